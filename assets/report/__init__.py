"""The HTML report and the Excel workbook: facts are composed into blocks once, and shown twice."""

from cpicast.assets.report.facts import Facts
from cpicast.assets.report.page import render_page
from cpicast.assets.report.sections import compose
from cpicast.assets.report.wording import Wording
from cpicast.assets.report.workbook import render_workbook
from cpicast.assets.session import Session


def build_report(session: Session, issue: str | None) -> tuple[bytes, bytes]:
    """The page and the workbook. `issue` is the forecast's id in the archive, if it is there."""
    say = Wording(session.study.language)
    report = compose(Facts(session, issue), say)
    return render_page(report, say), render_workbook(report, say)
