"""What every run says about a study's data."""

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.models.checks.remarks import doubts_about, reading_of, remarks_on_series
from cpicast.models.data.months import format_month
from cpicast.models.phrases import first_few
from cpicast.resources.studies.scenarios import read_scenarios


def data_notices(loaded: LoadedStudy) -> list[str]:
    dataset, target = loaded.dataset, loaded.target
    notices = [reading_of(dataset, target)]
    doubts = [f"{name}: {doubt}" for name in loaded.targets for doubt in doubts_about(dataset, name)]
    notices += [f"Check {first_few(doubts, 8, '; ')}"] if doubts else []
    if overdue := loaded.releases_overdue:
        newest = format_month(int(dataset.target(target).months[-1]))
        notices.append(f"Not a current forecast: the newest CPI is for {newest}, and {overdue} releases are overdue")
    if dataset.components and not dataset.target(target).is_monthly:
        notices.append("The components are left out: they add up to a monthly change only")
    if absent := loaded.study.absent(loaded.vintages):
        notices.append(f"Not in the data, and left out: {first_few(absent, 30)}")
    return notices + loaded.judging.ignored + remarks_on_series(dataset)


def lapsed_scenarios(loaded: LoadedStudy) -> list[str]:
    scenarios = read_scenarios(map(loaded.study.path, loaded.study.scenarios))
    return [lapse for one in scenarios if (lapse := one.lapse(loaded.origins(loaded.target)[-1]))]
