"""Facts are composed into blocks once, and shown twice: as the page and as the workbook."""

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.report.facts import Facts
from cpicast.assets.report.labels import series_labels
from cpicast.assets.report.page import render_page
from cpicast.assets.report.sections import compose
from cpicast.assets.report.wording import Wording
from cpicast.assets.report.workbook import render_workbook


def build_report(loaded: LoadedStudy, issue: str | None) -> tuple[bytes, bytes]:
    """The page and the workbook. `issue` is the forecast's id in the archive, if it is there."""
    facts = Facts(loaded, issue)
    say = Wording(loaded.study.language, quarterly=facts.form.is_quarterly, labels=series_labels(loaded))
    report = compose(facts, say)
    return render_page(report, say), render_workbook(report, say)
