"""Which of a study's judgements apply now. They are for the newest origin alone, and never for a backtest."""

from dataclasses import dataclass, field
from typing import Any

from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import LAST_HORIZON, Month, format_month
from cpicast.models.errors import InputError
from cpicast.models.notices import Notice
from cpicast.resources.readers.places import located
from cpicast.resources.studies.judgement_file import read_judgements
from cpicast.resources.studies.study import Study

JUDGED = "judged"


@dataclass(frozen=True)
class Judging:
    origin: Month | None = None
    """None where no judgement applies."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The model's. They hold the rows themselves, so that an issue can be made again after the file has changed."""
    ignored: list[str] = field(default_factory=list)


def judging(study: Study, dataset: Dataset, target: str, is_past: bool) -> Judging:
    """`is_past` where the run's as-of day lies before the newest data."""
    if study.judgement is None:
        return Judging()
    path, series = study.path(study.judgement), dataset.target(target)
    rows, origin = read_judgements(path), dataset.origins(target)[-1]
    if is_past:
        return Judging(
            ignored=[
                located(
                    path,
                    Notice(
                        "judgement_for_past_day", "ignored, since a judgement is never put into a past day's forecast"
                    ),
                )
            ]
        )
    applying, ignored = [], []
    for place, one in rows.items():
        month = format_month(one.date)
        if one.date <= origin:
            ignored.append(
                located(
                    place, Notice("judgement_published", "ignored, since {period} is published already", period=month)
                )
            )
        elif one.date > origin + LAST_HORIZON:
            ignored.append(
                located(
                    place,
                    Notice(
                        "judgement_too_far",
                        "ignored for now, since {period} is over {months} months ahead",
                        period=month,
                        months=LAST_HORIZON,
                    ),
                )
            )
        elif (one.date - origin) % series.period:
            raise InputError(f"{place}: {target} is quarterly, so date it by a quarter or by its last month")
        elif one.kind == "set" and series.base == "year":
            raise InputError(f"{place}: {target} is known as y/y alone, so no m/m can be set")
        else:
            applying.append(one.model_dump(mode="json"))
    if not applying:
        return Judging(ignored=ignored)
    own = {key: value for key, value in study.settings.get("combined", {}).items() if key != "use"}
    return Judging(origin, own | {"judgements": applying, "origin": format_month(origin)}, ignored)
