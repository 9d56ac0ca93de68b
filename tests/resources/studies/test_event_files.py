"""Calendars of events as users write them, and the built-in ones against the facts that they were made from."""

from datetime import date

import openpyxl
import pytest

from cpicast.models.data.component_spec import ComponentSpec
from cpicast.models.data.events import Event
from cpicast.models.errors import InputError
from cpicast.resources.studies.tables.event_files import read_events

HEADER = "kind,effective,size,known_by"
RISE = Event(kind="utilities", effective=date(2026, 10, 1), size=9.9, known_by=date(2025, 9, 30))


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "events.csv").write_text(text, encoding=encoding)
    return read_events(tmp_path / "events.csv", **options)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f"{HEADER}\nutilities,2026-10,9.9,2025-09-30\n", "utf-8-sig"),
        (f"{HEADER},note\nutilities,2026-10-01,9.9%,2025-09,a\n\nutilities,Oct 2026,9.9,2025-09-30,b\n", "utf-8"),
        ("Our calendar\n\nKnown by;Kind;Size, %;Effective\n30.09.2025;Utilities;9,9;01.10.2026\n", "utf-16"),
        (f"{HEADER},component\n# ours\nＵtilities.,2026-10,9.9,2025-09-30,-\n", "utf-8"),
        ("Вид;Действует с;Размер;Известно с\nutilities;октябрь 2026;9,9;30.09.2025\n", "cp1251"),
    ],
)
def test_usual_spellings_give_the_same_row(tmp_path, text, encoding):
    (event,) = read(tmp_path, text, encoding)
    assert event.model_copy(update={"by_month": False}) == RISE


def test_a_workbook_with_a_sheet_of_notes_and_a_cell_shown_as_per_cent(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Kept by the prices unit"])
    sheet = book.create_sheet("calendar")
    sheet.append(HEADER.split(","))
    sheet.append(["utilities", date(2026, 10, 1), 0.099, date(2025, 9, 30)])
    sheet["C2"].number_format = "0.0%"
    book.save(tmp_path / "events.xlsx")
    assert read_events(tmp_path / "events.xlsx") == (RISE,)


def test_a_kind_falls_on_the_component_of_its_name_and_an_undated_row_is_known_when_it_happens(tmp_path):
    (row,) = read(tmp_path, f"{HEADER}\nutilities,2016-10,,\n", components=["Utilities"])
    assert (row.component, row.size, row.known_by) == ("Utilities", None, date(2016, 10, 1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,value\n2026-01,1\n", "needs the columns kind, effective, size, known_by"),
        ("kind,effective,size\nvat,2026-01,2\n", "line 1: there is no column known_by"),
        (f"{HEADER}\nvat,2026,2,2025-01-01\n", "line 2: effective .*2026.* is not a day or a month"),
        (f"{HEADER}\nvat,2026-01,2,soon\n", "line 2: known_by 'soon' is not"),
        (f"{HEADER}\nvat,2026-01,two,2025-01-01\n", "line 2: .*'two'"),
        (f"{HEADER}\n,2026-01,2,2025-01-01\n", "line 2: kind is empty"),
        (f"{HEADER}\nfares,2026-01,-100,2025-01-01\n", "line 2: size"),
        (f"{HEADER}\nvat,2026-01,120,2025-01-01\n", "line 2: .*points"),
        (f"{HEADER},share\nvat,2026-01,2,2025-01-01,120\n", "line 2: share"),
        (f"{HEADER},component\nvat,2026-01,2,2025-01-01,fod\n", "line 2: the study has no component 'fod'"),
        (f"{HEADER}\nvat,2026-01,2,2025-01-01\nvat,2026-01,3,2025-01-01\n", "line 3: it differs from .*line 2"),
        (f"{HEADER},country\nvat,2026-01,2,2025-01-01,RU\nvat,2026-01,4,2025-01-01,KZ\n", "set the study's `country`"),
    ],
)
def test_a_bad_calendar_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=f"events.csv.*{message}"):
        read(tmp_path, text)


def test_a_tax_names_several_codes_and_tags_and_no_item_counts_twice(tmp_path):
    tree = {"01": ComponentSpec(), "02": ComponentSpec(), "Hot meals": ComponentSpec(parent="01", tags=("services",))}
    tree["02.1"] = ComponentSpec(parent="02", tags=("services",))
    rows = f'{HEADER},component\nvat,2026-01,2,2025-01-01,"Services 02"\ngst,2026-01,2,2025-01-01,"hot meals; 02.1"\n'
    vat, gst = read(tmp_path, rows, components=tree)
    assert (vat.component, vat.codes) == ("02 services", ("02", "Hot meals"))
    assert gst.codes == ("02.1", "Hot meals")
    with pytest.raises(InputError, match="line 2: the study has no component '03'"):
        read(tmp_path, f"{HEADER},component\nvat,2026-01,2,2025-01-01,02 03\n", components=tree)
