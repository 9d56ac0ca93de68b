"""The HTML report and the Excel workbook."""

import io

from cpicast.assets.session import Session


def build_report(session: Session, issue: str | None) -> tuple[bytes, bytes]:
    """The page and the workbook. `issue` is the forecast's id in the archive, if it is there."""
    forecasts, workbook = session.table("forecasts"), io.BytesIO()
    newest = forecasts[forecasts["origin"] == forecasts["origin"].max()]
    newest.to_excel(workbook, engine="xlsxwriter", index=False)
    return newest.to_html(index=False).encode(), workbook.getvalue()
