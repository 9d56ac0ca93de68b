"""Invented countries in the forms of Eurostat, the BIS, the IMF, the Oil Bulletin and the BLS, and a mirror of them."""

import io
import json
from datetime import date
from functools import cache
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
from replay_server import Reply
from shared_data import shared

EUROSTAT = "ec.europa.eu/eurostat/api/dissemination/statistics/1.0/data"
BIS = "stats.bis.org/api/v2/data/dataflow/BIS"
IMF = "api.imf.org/external/sdmx/2.1/data/IMF.STA,CPI"
BULLETIN = "energy.ec.europa.eu/document/download/906e60ca-8b6a-44e7-8589-652854d2fd3f_en"
BLS = "api.bls.gov/publicAPI/v2/timeseries/data/"
FRED = "fred.stlouisfed.org/graph/fredgraph.csv"

TODAY = pd.Timestamp(date.today())
# The newest month whose release day has passed in every country.
NEWEST = TODAY.to_period("M") - (1 if TODAY.day > 28 else 2)
MONTHS = pd.period_range(end=NEWEST, periods=96)
DAYS = pd.bdate_range(MONTHS[0].start_time, TODAY - pd.Timedelta(days=4))
MONDAYS = DAYS[DAYS.day_of_week == 0]
PER_MILLE = {"FOOD": 250.0, "NRG": 125.0, "IGD_NNRG": 275.0, "SERV": 350.0}


def walk(index, seed, start, drift, spread):
    steps = np.random.default_rng(list(seed.encode())).normal(drift, spread, len(index))
    return pd.Series(start * np.exp(np.cumsum(steps)), index).round(4)


def petrol(area):
    """For a litre, in the country's currency."""
    return walk(MONDAYS, f"petrol {area}", 35, 0, 0.015)


def hicp(area):
    """Energy follows the pump price, and the parts add up to the whole."""
    parts = {code: walk(MONTHS, code + area, 80, 0.002, 0.002) for code in PER_MILLE}
    parts["NRG"] = 14 * petrol(area).groupby(MONDAYS.to_period("M")).mean()[MONTHS] ** 0.5
    change = sum(part.pct_change().fillna(0) * PER_MILLE[code] / 1000 for code, part in parts.items())
    return pd.DataFrame({"TOTAL": 80 * (1 + change).cumprod(), **parts}).round(2)


def cpi(area):
    return walk(MONTHS, f"cpi {area}", 130, 0.004, 0.002)


def dollar(area):
    return walk(DAYS, f"dollar {area}", 20, 0, 0.005)


def json_stat(dataset, dimensions, value_of):
    """Values are keyed by their position and missing ones left out, as Eurostat does."""
    values = enumerate(value_of(*key) for key in product(*dimensions.values()))
    described = {
        name: {"category": {"index": {c: n for n, c in enumerate(codes)}}} for name, codes in dimensions.items()
    }
    return json.dumps(
        {
            "version": "2.0",
            "class": "dataset",
            "value": {str(place): value for place, value in values if value is not None},
            "id": list(dimensions),
            "size": [len(codes) for codes in dimensions.values()],
            "dimension": described,
            "extension": {"id": dataset},
        }
    )


def eurostat_indices(*areas):
    tables = {area: hicp(area).set_axis(MONTHS.astype(str)).to_dict() for area in areas}
    times = [*MONTHS.astype(str), str(NEWEST + 1)]
    dimensions = {"freq": ["M"], "unit": ["I25"], "coicop18": ["TOTAL", *PER_MILLE], "geo": areas, "time": times}
    return json_stat("PRC_HICP_MINR", dimensions, lambda _, unit, item, area, time: tables[area][item].get(time))


def eurostat_weights(*areas):
    years = [str(year) for year in MONTHS.year.unique()]
    dimensions = {"freq": ["A"], "coicop18": list(PER_MILLE), "statinfo": ["IW"], "geo": areas, "time": years}
    return json_stat("PRC_HICP_IW", dimensions, lambda _, item, *rest: PER_MILLE[item])


@cache
def euro_area(kind):
    """The euro area's real `indices` or `weights` in ECOICOP 2, with a column for each code."""
    table = pd.read_csv(shared("baskets", "EA", f"ecoicop2_{kind}.csv.gz"), dtype={"time": str})
    return table[table["geo"] == "EA"].pivot(index="time", columns="coicop18", values="values")


def euro_area_routes(has_classes=True):
    """A request that names no code gets all of them or, without `has_classes`, Eurostat's refusal of its size."""

    def route(kind, dataset, before, after):
        def answer(request):
            table = euro_area(kind)
            if "coicop18" not in request.query and not has_classes:
                return Reply('{"error": [{"status": 413, "label": "EXTRACTION_TOO_BIG"}]}', 413)
            codes = ["TOTAL", *PER_MILLE] if "coicop18" in request.query else list(table)
            values = table.stack().dropna().to_dict()
            dimensions = before | {"coicop18": codes} | after | {"geo": ["EA"], "time": list(table.index)}
            return json_stat(dataset, dimensions, lambda *key: values.get((key[-1], key[len(before)])))

        return answer

    return {
        f"{EUROSTAT}/prc_hicp_minr": route("indices", "PRC_HICP_MINR", {"freq": ["M"], "unit": ["I25"]}, {}),
        f"{EUROSTAT}/prc_hicp_iw": route("weights", "PRC_HICP_IW", {"freq": ["A"]}, {"statinfo": ["IW"]}),
    }


def bis_prices(*areas):
    rows = (f"M,{area},628,{month},{value}\n" for area in areas for month, value in cpi(area).items())
    return "FREQ,REF_AREA,UNIT_MEASURE,TIME_PERIOD,OBS_VALUE\n" + "".join(rows)


def bis_rates(**currencies):
    rows = (
        f"D,{area},{currency},A,{day:%Y-%m-%d},{value}\n"
        for area, currency in currencies.items()
        for day, value in dollar(area).items()
    )
    return "FREQ,REF_AREA,CURRENCY,COLLECTION,TIME_PERIOD,OBS_VALUE\n" + "".join(rows)


def quarterly(monthly):
    quarters = monthly.groupby(monthly.index.asfreq("Q"))
    return quarters.mean()[quarters.size() == 3].round(4)


def imf_prices(area, *series, kind="CPI"):
    def element(values):
        frequency = values.index.freqstr[0]
        periods = values.index.strftime("%Y-M%m" if frequency == "M" else "%Y-Q%q")
        return (
            f'<Series COUNTRY="{area}" INDEX_TYPE="{kind}" COICOP_1999="_T" TYPE_OF_TRANSFORMATION="IX" '
            f'FREQUENCY="{frequency}">'
            + "".join(f'<Obs TIME_PERIOD="{p}" OBS_VALUE="{v}"/>' for p, v in zip(periods, values, strict=True))
            + "</Series>"
        )

    return (
        "<?xml version='1.0' encoding='UTF-8'?><message:StructureSpecificData "
        'xmlns:message="http://www.sdmx.org/resources/sdmxml/schemas/v2_1/message"><message:DataSet>'
        f"{''.join(map(element, series))}</message:DataSet></message:StructureSpecificData>"
    )


@cache
def oil_bulletin(with_rates=True):
    """Euros for 1,000 litres, newest first. Czechia's are converted at the week's rate; Germany's need none."""
    euros = walk(MONDAYS, "euros for a crown", 0.04, 0, 0.01) + 0.001
    book = openpyxl.Workbook()
    for title, kind, share in (("Prices wo taxes", "wo", 0.5), ("Prices with taxes", "with", 1)):
        columns = {"CZ_exchange_rate": euros} if with_rates else {}
        for area, (fuel, factor) in product(("CZ", "DE"), (("euro95", 1), ("diesel", 0.9))):
            price = petrol(area) * (euros if area == "CZ" else 1)
            columns[f"{area}_price_{kind}_tax_{fuel}"] = 1000 * share * factor * price
        sheet = book.create_sheet(title)
        sheet.append(["Consumer prices of petroleum products", "CTR", *columns])
        sheet.append([None, None, *("Fuel" for _ in columns)])
        sheet.append(["Date", None, *("1000 l" for _ in columns)])
        for day, *cells in pd.DataFrame(columns)[::-1].itertuples():
            sheet.append([day.to_pydatetime(), "CZ_", *cells])
        sheet.append(["Notes:"])
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def brent():
    rows = (f"{day:%Y-%m-%d},{value}\n" for day, value in walk(DAYS, "brent", 70, 0, 0.015).items())
    return "observation_date,DCOILBRENTEU\n" + "".join(rows)


def bls_reply(series):
    """`series` maps the BLS's ids to monthly values. NaN is a month that was never published."""

    def rows(values):
        return [
            {
                "year": str(month.year),
                "period": f"M{month.month:02}",
                "value": "-" if value != value else f"{value:.3f}",
            }
            for month, value in values[::-1].items()
        ]

    listed = [{"seriesID": code, "data": rows(values)} for code, values in series.items()]
    return json.dumps({"status": "REQUEST_SUCCEEDED", "message": [], "Results": {"series": listed}})


def country_routes():
    return {
        f"{EUROSTAT}/prc_hicp_minr": lambda request: eurostat_indices(request.query["geo"]),
        f"{EUROSTAT}/prc_hicp_iw": lambda request: eurostat_weights(request.query["geo"]),
        f"{BIS}/WS_LONG_CPI/1.0/M.ZA.628": bis_prices("ZA"),
        f"{BIS}/WS_XRU/1.0/D.CZ..A": lambda request: bis_rates(CZ="CZK"),
        f"{BIS}/WS_XRU/1.0/D.ZA..A": lambda request: bis_rates(ZA="ZAR"),
        BULLETIN: lambda request: oil_bulletin(),
        FRED: lambda request: brent(),
    }
