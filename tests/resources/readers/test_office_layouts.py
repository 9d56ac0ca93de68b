"""The files of ../shared/data/user_files give the answers that their README states."""

import pandas as pd
import pytest
from shared_data import shared

from cpicast.resources.readers import read_file

# The file, its number of series, one of them, its length, and its first and last observation.
ANSWERS = [
    ("06_abs.xlsx", 2, "A0000002X", 8, ("2022-01", 121.5), ("2023-10", 128.5)),
    ("07_ons_long_run.csv", 1, "ZZ11", 12, ("2025-01", 130.0), ("2025-12", 135.5)),
    ("07b_ons_name.csv", 1, "ZZ11", 12, ("2025-01", 130.0), ("2025-12", 135.5)),
    ("08_statcan.csv", 3, "All-items", 6, ("2024-01", 110.1), ("2024-06", 111.8)),
    ("09_estat_japan.csv", 2, "All items", 6, ("2024-01", 110.1), ("2024-06", 111.8)),
    ("10_sidra_across.csv", 1, "Brasil", 12, ("2023-01", 0.20), ("2023-12", 0.53)),
    ("10b_sidra_down.tsv", 1, "value", 24, ("2022-01", 0.20), ("2023-12", 0.53)),
    ("11_turkstat.xlsx", 2, "General", 24, ("2023-01", 1000.5), ("2024-12", 1520.5)),
    ("12_destatis_flat.csv", 1, "Verbraucherpreisindex", 12, ("2023-01", 110.0), ("2024-06", 114.0)),
    ("13_indec.csv", 20, "NIVEL GENERAL_Nacional_Indice_IPC", 6, ("2024-01", 110.1), ("2024-06", 111.8)),
    ("13b_indec_blocks.xlsx", 6, "Región GBA_Alimentos", 6, ("2024-01", 113.1), ("2024-06", 114.8)),
    ("14_bis.csv", 1, "M:GB:628", 6, ("2024-01", 110.1), ("2024-06", 111.8)),
    ("15_gus.csv", 2, "Poprzedni miesiąc = 100", 24, ("2023-01", 100.0), ("2024-12", 101.1)),
    ("16_quarterly.csv", 1, "cpi", 60, ("2010-01", 100.8), ("2024-10", 150.6)),
    ("17_zero.csv", 1, "cpi", 60, ("2019-01", 100.4), ("2023-12", 119.0)),
    ("20_destatis_dash.csv", 2, "Veränderung zum Vormonat", 4, ("2024-01", 0.2), ("2024-04", 0.0)),
    ("m_bls_oct_web.csv", 1, "value", 23, ("2024-01", 300.5), ("2025-12", 326.5)),
    ("m_estat_c.tsv", 3, "M,I15,CP00,EA", 5, ("2024-02", 112.4), ("2024-06", 113.8)),
    ("m_estat_du.tsv", 3, "M,I15,CP00,DE", 6, ("2024-01", 110.1), ("2024-06", 111.8)),
    ("m_flags.csv", 1, "cpi", 6, ("2024-01", 123.1), ("2024-06", 124.4)),
    ("m_investing.txt", 1, "Actual", 14, ("2023-01", 0.1), ("2024-02", 0.4)),
    ("m_statssa.csv", 2, "CPS00000", 6, ("2024-01", 110.1), ("2024-06", 111.8)),
    ("m_ukr.csv", 1, "value", 24, ("2023-01", 100.0), ("2024-12", 100.5)),
]


def read(file):
    return read_file(shared("user_files", file))


def values(reading, series):
    return reading.frame[reading.frame["series"] == series].set_index("date")["value"]


@pytest.mark.parametrize(("file", "count", "series", "length", "first", "last"), ANSWERS, ids=[a[0] for a in ANSWERS])
def test_a_file_gives_its_series(file, count, series, length, first, last):
    reading = read(file)
    found = list(values(reading, series).items())
    assert (reading.frame["series"].nunique(), len(found)) == (count, length)
    assert [found[0], found[-1]] == [(pd.Timestamp(month), value) for month, value in (first, last)]


@pytest.mark.parametrize(
    ("file", "series", "texts"),
    [
        ("06_abs.xlsx", "A0000002X", {"Index Numbers", "Index Numbers ; All groups CPI ; Australia ;"}),
        ("07b_ons_name.csv", "ZZ11", {"Index, base year = 100", "TEST INDEX 2015=100"}),
        ("08_statcan.csv", "Food 5", {"2002=100", "Canada"}),
        ("09_estat_japan.csv", "All items", {"総合"}),
        ("10b_sidra_down.tsv", "value", {"Variável - IPCA - Variação mensal (%)"}),
        ("14_bis.csv", "M:GB:628", {"628:Index, 2010 = 100", "GB:United Kingdom"}),
        ("m_estat_c.tsv", "M,I15,CP00,DE", {"I15", "CP00", "DE"}),
        ("m_statssa.csv", "CPS00000", {"CPI Headline", "Dec 2021 = 100"}),
    ],
)
def test_a_series_has_its_description_and_no_footnote(file, series, texts):
    captions = read(file).captions[series]
    assert texts <= set(captions)
    assert not [text for text in captions if "note" in text.lower() or "Fonte" in text]


def test_a_zero_stays_and_so_does_a_dash_that_means_one():
    assert values(read("17_zero.csv"), "cpi")["2021-07-01"] == 0
    assert list(values(read("20_destatis_dash.csv"), "Veränderung zum Vormonat")) == [0.2, 0, 0.4, 0]


def test_rates_that_the_export_does_not_tell_apart_are_left_out_with_a_note():
    assert any("'in' was left out" in note for note in read("12_destatis_flat.csv").notes)


def test_a_name_with_a_stray_full_stop_joins_its_series_and_is_given_with_its_line():
    reading = read_file(shared("user_cases/11_stray_name.csv"))
    assert values(reading, "cpi")["2025-10-01"] == 122.83
    assert "line 61: 'cpi.'" in reading.notes[0]
