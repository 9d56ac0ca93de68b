"""The page in Chromium: silent, offline, and with all its text in the clear."""

from pathlib import Path

import pytest
from browser import chromium

FAULTS = (Path(__file__).parent / "layout_faults.js").read_text()
# An A4 page within its margins is 695 pixels wide.
VIEWS = [("screen", 1280), ("screen", 1050), ("screen", 830), ("screen", 750), ("screen", 360), ("print", 695)]
# DejaVu is the fallback on a bare Linux, and about a seventh wider than the fonts that the page asks for.
FONTS = {
    "as installed": b"",
    "DejaVu": b"<style>html { font-family: 'DejaVu Sans'; --serif: 'DejaVu Serif' !important }</style>",
}


@pytest.fixture(scope="module")
def browser(full, russian, regions, judged_nowcast):
    """The reports come first: Dagster cannot run inside Playwright's event loop."""
    with chromium() as launched:
        yield launched


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report from a file. Gives the tab and all that it logged or asked for."""
    tab, events, file = browser.new_page(offline=True), [], tmp_path / "report.html"
    for kind in ("console", "pageerror", "dialog"):
        tab.on(kind, lambda event: events.append(str(event)))
    tab.on("request", lambda request: request.url == file.as_uri() or events.append(request.url))

    def show(html):
        file.write_bytes(html)
        tab.goto(file.as_uri())
        return tab, events

    yield show
    tab.close()


@pytest.mark.parametrize("font", FONTS)
@pytest.mark.parametrize("report", ["full", "russian", "regions", "judged_nowcast"])
def test_no_error_no_request_and_no_text_clipped_or_overlapping(opened, request, report, font):
    tab, events = opened(request.getfixturevalue(report).html.replace(b"<main>", FONTS[font] + b"<main>"))
    faults = []
    for media, width in VIEWS:
        tab.emulate_media(media=media)
        tab.set_viewport_size({"width": width, "height": 800})
        faults += [(media, width, fault) for fault in tab.evaluate(FAULTS)]
    assert not events
    assert not faults, "\n".join(map(str, faults))


def test_the_checks_see_a_spoilt_page(opened, full):
    spoilt = b"<style>h1 { margin-bottom: -50px } dd { white-space: pre; padding-left: 90vw }</style><img src='x.png'>"
    tab, events = opened(full.html.replace(b"<main>", spoilt + b"<main>"))
    assert events
    assert {"overlap", "clipped", "off the page"} <= {fault.partition(":")[0] for fault in tab.evaluate(FAULTS)}


def test_on_a_phone_two_taps_lead_from_the_top_to_the_track_record(opened, russian):
    tab, _ = opened(russian.html)
    tab.set_viewport_size({"width": 360, "height": 640})
    for link in ("header a", "nav a[href='#section-record']", "#section-record .to-contents"):
        box = tab.locator(link).bounding_box()
        assert 0 <= box["y"] + box["height"] / 2 < 640 and box["height"] >= 24
        tab.locator(link).click()
    assert abs(tab.locator("nav").bounding_box()["y"]) < 1
