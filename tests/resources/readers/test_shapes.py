"""One small table for each kind of shape that statistical offices export. The numbers are invented."""

import io
import json
import zipfile

import openpyxl
import pytest

from cpicast.models.errors import InputError
from cpicast.resources.readers import NotASeriesFile, read_bytes


def reading(data):
    return read_bytes("mine.csv", data.encode() if isinstance(data, str) else data)


def read(data):
    """By series, its first month and its values."""
    groups = reading(data).frame.groupby("series")
    return {name: (f"{own['date'].iloc[0]:%Y-%m}", *own["value"]) for name, own in groups}


def flat(header, series, dates=("2024-01", "2024-02", "2024-03")):
    """A long table. Each of `series` is a line with {date} and {value}; the n-th has the values n.1, n.2 and n.3."""
    lines = [
        line.format(date=date, value=f"{n}.{m}") for n, line in enumerate(series, 1) for m, date in enumerate(dates, 1)
    ]
    return "\n".join([header, *lines])


ONE, TWO, THREE = ("2024-01", 1.1, 1.2, 1.3), ("2024-01", 2.1, 2.2, 2.3), ("2024-01", 3.1, 3.2, 3.3)

SHAPES = {
    "the unit is the only dimension": (
        flat(
            "freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG", ["M,I15,DE,{date},{value},", "M,RCH_A,DE,{date},{value},p"]
        ),
        {"I15": ONE, "RCH_A": TWO},
    ),
    "decimals and scale are no series": (
        flat(
            "REF_DATE,GEO,Products,UOM,UOM_ID,SCALAR_ID,COORDINATE,VALUE,DECIMALS",
            ["{date},Canada,All,2002=100,17,0,2.2,{value},1"],
        ),
        {"value": ONE},
    ),
    "codes that are numbers": (
        flat("date,division,cpi", ["{date},1,{value}", "{date},2,{value}"]),
        {"1": ONE, "2": TWO},
    ),
    "codes that are partly numbers": (
        flat("date,index,division", ["{date},{value},overall", "{date},{value},01", "{date},{value},02"]),
        {"overall": ONE, "01": TWO, "02": THREE},
    ),
    "a dimension that does not always apply": (
        flat("date,group,subgroup,value", ["{date},Food,,{value}", "{date},Food,Egg,{value}", "{date},Fuel,,{value}"]),
        {"Food": ONE, "Food_Egg": TWO, "Fuel": THREE},
    ),
    "a code for the period beside the period": (
        "時間軸 コード,時間軸,総合\n2024000101,2024年1月,1.1\n2024000202,2024年2月,1.2\n2024000303,2024年3月,1.3\n"
        "2023100000,2023年度,9",
        {"総合": ONE},
    ),
    "years and months in one column of codes": (
        'ID;Perioden;CPI_1\n7;"2023JJ00";9\n8;"2024MM01";1.1\n9;"2024MM02";1.2\n10;"2024MM03";1.3',
        {"CPI_1": ONE},
    ),
    "the measure and the period in one heading": (
        '"Prices by group"\n\n"group","Index 2024M01","Index 2024M02","Index 2024M03","Change 2024M01",'
        '"Change 2024M02","Change 2024M03"\n"Total",1.1,1.2,1.3,2.1,2.2,2.3',
        {"Index": ONE, "Change": TWO},
    ),
    "a tier above dates that repeat": (
        "Geography,Canada,,,Ontario,,\nProducts,Jan 2024,Feb 2024,Mar 2024,Jan 2024,Feb 2024,Mar 2024\n"
        "All-items,1.1,1.2,1.3,2.1,2.2,2.3\nFood,3.1,3.2,3.3,,,",
        {"Canada_All-items": ONE, "Ontario_All-items": TWO, "Canada_Food": THREE},
    ),
    "a date written once over its measures": (
        ";janeiro 2024;;fevereiro 2024;;março 2024;\n;Índice;Variação;Índice;Variação;Índice;Variação\n"
        "Brasil;1,1;2,1;1,2;2,2;1,3;2,3",
        {"Índice": ONE, "Variação": TWO},
    ),
    "flags in columns of their own": (
        "Unit of measure,,Index\n\nTIME,2024-01,,2024-02,,2024-03,\nGEO (Labels),,,,,,\n"
        "Euro area,1.1,,1.2,,1.3,p\nSpain,2.1,d,2.2,d,2.3,d\n\nSpecial value\n:,not available",
        {"Euro area": ONE, "Spain": TWO},
    ),
    "flags in rows of their own": (
        "Libellé;idBank;Période;2024-01;2024-02;2024-03\nEnsemble;001;;1.1;1.2;1.3\nCodes;;;A;A;P\n"
        "Tabac;002;;2.1;2.2;2.3\nCodes;;;A;A;A",
        {"Ensemble": ONE, "Tabac": TWO},
    ),
    "stubs written once": (
        ",,2024M01,2024M02,2024M03\nTotal,Index,1.1,1.2,1.3\n,Change,2.1,2.2,2.3\nFood,Index,3.1,3.2,3.3",
        {"Total Index": ONE, "Total Change": TWO, "Food Index": THREE},
    ),
    "measures under their item": (
        "Data Series,2024 Mar,2024 Feb,2024 Jan\nAll Items,1.3,1.2,1.1\n  Change,2.3,2.2,2.1\nFood,3.3,3.2,3.1\n"
        "  Change,1.3,1.2,1.1",
        {"All Items": ONE, "All Items Change": TWO, "Food": THREE, "Food Change": ONE},
    ),
    "tiers with merged cells": (
        "Prices\n,Town,,Country\nMonth,Index,% change,Index\n"
        "2024-01,1.1,2.1,3.1\n2024-02,1.2,2.2,3.2\n2024-03,1.3,2.3,3.3",
        {"Town Index": ONE, "Town % change": TWO, "Country Index": THREE},
    ),
    "weights and column numbers under the header": (
        "Period,All,Food\n1,2,3\nWeights 2020,1000,250\n2024-01,1.1,2.1\n2024-02,1.2,2.2\n2024-03,1.3,2.3",
        {"All": ONE, "Food": TWO},
    ),
    "the year on the first month only": (
        "Period,cpi\n2023 Dec,1.0\n2024 Jan,1.1\nFeb,1.2\nMar,1.3",
        {"cpi": ("2023-12", 1.0, 1.1, 1.2, 1.3)},
    ),
    "a period that counts the months": (
        "Year,Period,cpi\n2023,11,1\n2023,12,2\n2024,1,4\n2024,2,5",
        {"cpi": ("2023-11", 1, 2, 4, 5)},
    ),
    "years with a thousands mark": (
        "Rok;Miesiąc;cpi\n2 024;1;1,1\n2 024;2;1,2\n2 024;3;1,3",
        {"cpi": ONE},
    ),
    "a header on every page": (
        "ANO,MÊS,ÍNDICE,VARIAÇÃO\n,,(1993=100),12\n2023,DEZ,6500.5,4.5\nANO,MÊS,ÍNDICE,VARIAÇÃO\n,,(1993=100),12\n"
        "2024,JAN,6510.5,4.25\n,FEV,6590.5,4",
        {"ÍNDICE": ("2023-12", 6500.5, 6510.5, 6590.5), "VARIAÇÃO": ("2023-12", 4.5, 4.25, 4)},
    ),
    "dimensions joined by semicolons in a file of commas": (
        "freq;unit;geo\\TIME_PERIOD,2024-01 ,2024-02 ,2024-03 \nM;RCH_M;IT,1.1 ,1.2 ,1.3 p",
        {"M;RCH_M;IT": ONE},
    ),
    "October as a spreadsheet saves it": (
        "Period,cpi\n2024.09,1\n2024.1,2\n2024.11,4",
        {"cpi": ("2024-09", 1, 2, 4)},
    ),
    "years over Roman months": (
        ",2023" + "," * 12 + "2024\n,I,II,III,IV,V,VI,VII,VIII,IX,X,XI,XII,I\ncpi" + ",1.5" * 12 + ",2.5",
        {"cpi": ("2023-01", *[1.5] * 12, 2.5)},
    ),
    "subheadings between the dates": (
        "Period,All\nIndex\n2024-01,1.1\n2024-02,1.2\n2024-03,1.3\nChange\n2024-01,2.1\n2024-02,2.2\n2024-03,2.3",
        {"Index_All": ONE, "Change_All": TWO},
    ),
    "blocks with their own titles": (
        "Index to March 2024\ndate,All\n2024-01,1.1\n2024-02,1.2\n2024-03,1.3\nSource: us\n\n"
        "Change to March 2024\ndate,All\n2024-01,2.1\n2024-02,2.2\n2024-03,2.3",
        {"Index to_All": ONE, "Change to_All": TWO},
    ),
    "blocks that continue one another": (
        "Item,2019,2020,2021\nAll,1,2,4\n\nItem,2022,2023,2024\nAll,5,7,8",
        {"All": ("2019-01", 1, 2, 4, 5, 7, 8)},
    ),
    "calendars one under another": (
        ";2024;2025\nдо попереднього місяця\nСічень;1,1;\nЛютий;1,2;\nБерезень;1,3;\n"
        "до грудня\nСічень;2,1;\nЛютий;2,2;\nБерезень;2,3;",
        {"до попереднього місяця": ONE, "до грудня": TWO},
    ),
    "a calendar headed in two languages": (
        ",Ocak,Şubat,Mart\n,January,February,March\n2024,1.1,1.2,1.3",
        {"value": ONE},
    ),
    "a calendar from right to left": (
        "XII,XI,X,IX,VIII,VII,VI,V,IV,III,II,I,Total,Year\n,,,,,,,,,1.3,1.2,1.1,9,2024",
        {"value": ONE},
    ),
    "fiscal years": (
        "Year,Oct,Nov,Dec,Jan\n2009-10,1,2,4,5\n2010-11,6,,,\n2011-12,7,,,",
        {"value": ("2009-10", 1, 2, 4, 5, 6, 7)},
    ),
    "the day of an update above the years": (
        "Data Source,WDI\nLast Updated Date,2025-01-28\n\nCountry,2022,2023,2024\nAruba,1.5,2.5,3.5",
        {"Aruba": ("2022-01", 1.5, 2.5, 3.5)},
    ),
    "quarters dated by first and last days": (
        "date,cpi\n2023-06-01,1\n2023-09-01,2\n2023-12-31,4\n2024-03-31,5",
        {"cpi": ("2023-04", 1, 2, 4, 5)},
    ),
    "an index on several bases": (
        "Date,1993-05-01,2020-12-01\n2024-01,1.1,2.1\n2024-02,1.2,2.2\n2024-03,1.3,2.3",
        {"1993-05-01": ONE, "2020-12-01": TWO},
    ),
    "a list of records": (
        json.dumps([{"data": f"01/0{month}/2024", "valor": f"1.{month}"} for month in (1, 2, 3)]),
        {"value": ONE},
    ),
    "PX": (
        'CHARSET="ANSI";\nCONTENTS="Prices; all";\nUNITS="index";\nSTUB="group";\nHEADING="month";\n'
        'VALUES("group")="All","Fo"\n"od";\nVALUES("month")="2024M01","2024M02",\n"2024M03";\n'
        'DATA=\n1.1 1.2 1.3\n"-" ".." 2\n;',
        {"All": ONE, "Food": ("2024-01", 0, 2)},
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape_gives_its_series(shape):
    text, truth = SHAPES[shape]
    assert read(text) == truth


def json_stat(values):
    measure = {"index": {"b": 1, "a": 0}, "label": {"a": "Index", "b": "Change"}, "unit": {"b": {"base": "per cent"}}}
    months = {"index": ["2024M01", "2024M02", "2024M03"]}
    dimension = {"Contents": {"category": measure}, "Tid": {"category": months}}
    return json.dumps({"label": "Prices", "id": ["Contents", "Tid"], "dimension": dimension, "value": values})


def test_json_stat_gives_its_series_with_their_units():
    text = json_stat([1.1, 1.2, 1.3, 2.1, 2.2, 2.3])
    assert read(text) == {"Index": ONE, "Change": TWO}
    assert reading(text).captions["Change"] == ("per cent", "Change", "Prices")
    assert read(json_stat({"1": 5, "5": 7})) == {"Index": ("2024-02", 5), "Change": ("2024-03", 7)}
    with pytest.raises(InputError, match="call for 6 values, but it has 2"):
        read(json_stat([1, 2]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year,Nov,Dec,Jan,Feb\n2023,1,2,3,4", "line 2, column 1: the months run over two years"),
        ("Year,Jan,Feb,Mra,Apr\n2023,1,2,3,4", "line 1, column 4: 'Mra' is not a month"),
        ("year,month,cpi\n2024,Marcrh,1\n2024,Feb,2\n2024,Jan,4", "line 2, column 2: 'Marcrh' is not a date"),
        ("year,month,cpi\n2023,Nov,1\n,Dec,2\n,Jan,4", "line 4, column 1: a new year begins here"),
        ("date,v\n2024-01,1\n2024-02,2\n2024-03,4\nRevised\n2024-03,5\n2024-04,6", "line 6, column 2: .* second value"),
        ("date,v\nA\n2024-01,1\n2024-02,2\nB\n2024-01,3\n2024-02,x4", "line 7, column 2: 'x4' is not a number"),
        ("date,v,note\n2024-01,1,\n2024-02,2,\n2024-02,3,new\n2024-03,4,", "line 4, column 2: .* second value"),
        ("Release,Actual\n11 Mar 2024 (Feb),1\n10 Feb 2024,2", "line 3, column 1: .* does not name the month"),
    ],
)
def test_what_a_shape_leaves_open_is_named(text, message):
    with pytest.raises(InputError, match=f"^mine.csv, {message}"):
        read(text)


def test_a_name_used_twice_in_a_long_list_is_numbered():
    found = reading("date,a,b,c,d,e,f,g,g\n2024-01,1,2,3,4,5,6,7,8")
    assert list(found.frame["series"][-2:]) == ["g", "g (2)"]
    assert "'g' is used twice" in found.notes[0]


def test_codes_of_countries_are_no_months():
    codes = "AGO ALB ARG AUS AUT BEL BRA CAN CZE DEU FRA GBR ITA JPN MAR".split()  # noqa: SIM905
    wide = [",".join(["year", *codes]), *(f"{year}{',1.5' * len(codes)}" for year in (2022, 2023, 2024))]
    long = ["iso,year,cpi", *(f"{code},{year},1.5" for code in codes for year in (2022, 2023, 2024))]
    assert list(read("\n".join(wide))) == list(read("\n".join(long))) == codes


def test_a_sheet_of_metadata_gives_the_unit():
    book = openpyxl.Workbook()
    for row in (["region", "2024.01", "2024.02"], ["All", 1.1, 1.2]):
        book.active.append(row)
    book.create_sheet("About").append(["Unit", "2020=100"])
    book.save(saved := io.BytesIO())
    assert reading(saved.getvalue()).captions["All"][-1] == "2020=100"


def test_a_legend_describes_a_code():
    text = "Tarih,TP FG J0\n2024-01,1\n2024-02,2\n\nTP.FG.J0,General level,Original"
    assert reading(text).captions["TP FG J0"][0] == "General level"


@pytest.mark.parametrize(
    ("header", "index", "changes", "truth"),
    [
        ("date,index,change", (100, 100.5, 100.5, 101), ("-", 0.5, "-", 0.5), [0.5, 0, 0.5]),
        ("date,index,change", (100, 100.5, 100.9, 101.4), ("-", 0.5, "-", 0.5), [0.5, 0.5]),
        ("date,index,Veränderung zum Vormonat", (1, 7, 9, "-"), ("-", -0.5, "-", "-"), [-0.5, 0]),
    ],
)
def test_a_dash_is_zero_only_on_evidence(header, index, changes, truth):
    lines = [f"2024-0{month},{a},{b}" for month, a, b in zip((1, 2, 3, 4), index, changes, strict=True)]
    found = reading("\n".join([header, *lines]))
    assert list(found.frame.loc[found.frame["series"] != "index", "value"]) == truth
    assert "'-' among changes" in found.notes[0]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp932", "総合指数"),
        ("cp949", "총지수"),
        ("gb18030", "居民消费价格指数"),
        ("cp950", "消費者物價總指數"),
        ("cp1250", "Wskaźnik ogółem"),
        ("cp1250", "Úhrn, předchozí měsíc"),
        ("cp1254", "Tüketici fiyatları değişimi"),
        ("cp1251", "Індекс споживчих цін"),
        ("cp1252", "Variação mês"),
        ("cp1252", "Índice año m³"),
        ("cp1252", "Føde og tøj"),
    ],
)
def test_a_code_page_is_told_from_one_name(encoding, name):
    assert list(read(f"date;{name}\n2024-01;1".encode(encoding))) == [name]


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return packed.getvalue()


def test_an_archive_gives_its_one_table_of_data():
    data = "date,cpi\n2024-01,1.1\n2024-02,1.2\n2024-03,1.3"
    assert read(zipped({"1_MetaData.csv": "start,n\n1914-01,5", "1.csv": data, "codes.csv": "A,Normal"})) == {
        "cpi": ONE
    }
    with pytest.raises(NotASeriesFile, match="holds 2 files"):
        read(zipped({"1.csv": data, "2.csv": data}))


@pytest.mark.parametrize(("name", "noted"), [("cpi_al", True), ("CPI all", True), ("usd_rub", False)])
def test_a_name_on_one_row_that_nearly_equals_another_is_noted(name, noted):
    lines = [f"cpi_all,2024-0{month},1" for month in range(1, 7)]
    notes = reading("\n".join(["Series,Date,Value", *lines, f"{name},2024-07,1"])).notes
    assert [f"line 8, column 3: {name!r}" in note for note in notes] == [True] * noted
