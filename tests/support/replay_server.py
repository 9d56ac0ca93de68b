"""A loopback stand-in for the publishers, in the form of a mirror: `/<host>/<path>` answers for that address."""

import threading
from collections import namedtuple
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

from shared_data import shared

Request = namedtuple("Request", "address query body headers")


@dataclass
class Reply:
    body: bytes | str = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    stall: bool = False
    """Send nothing until the server is closed."""


class ReplayServer:
    """`routes` maps `host/path` to a Reply, bytes, text, a file, a function of the request, or a list of those.

    A list is played in turn and its last item repeats. Any other address is a 404.
    """

    def __init__(self, routes=None, tls=None):
        self.routes = dict(routes or {})
        self.requests = []
        self.closing = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.replay = self
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_port
        self.address = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def asked(self, part=""):
        return [request for request in self.requests if part in request.address]

    def reply(self, request):
        self.requests.append(request)
        answer = self.routes.get(request.address, Reply("not found", 404))
        if isinstance(answer, list):
            answer = answer.pop(0) if len(answer) > 1 else answer[0]
        if callable(answer):
            answer = answer(request)
        if hasattr(answer, "read_bytes"):
            answer = answer.read_bytes()
        return answer if isinstance(answer, Reply) else Reply(answer)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        parts = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        reply = self.server.replay.reply(
            Request(unquote(parts.path[1:]), dict(parse_qsl(parts.query)), body, self.headers)
        )
        if reply.stall:
            self.server.replay.closing.wait()
            return
        data = reply.body.encode() if isinstance(reply.body, str) else reply.body
        self.send_response(reply.status)
        for name, value in {"Content-Length": len(data), **reply.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(data)

    do_POST = do_GET

    def log_message(self, *_):
        pass


def page(*links):
    return "<!DOCTYPE html><html><body>" + "".join(f'<a href="{link}">XLSX</a>' for link in links) + "</body></html>"


def recorded_routes():
    """The recorded files, each at its publisher's address and behind the page that links to it."""
    rosstat = {
        "ipc_mes_03-2026.xlsx": shared("ru/raw/rosstat/ipc_mes_03-2026.xlsx"),
        "ipc_spr_03-2026.xlsx": shared("ru/raw/rosstat/ipc_spr_03-2026.xlsx"),
        "CPR_Gr-Tov-RF_2001-2021.xlsx": shared("ru/raw/rosstat/cpi_weights_2006-2021.xlsx"),
        "Nedel_ipc.xlsx": shared("responses/rosstat_nedel_ipc_2023.xlsx"),
        "tab1-zpl_02-2026.xlsx": shared("ru/raw/rosstat/tab1-zpl_02-2026.xlsx"),
        "Trud_3_15-72.xlsx": shared("ru/raw/rosstat/trud_3_15-72.xlsx"),
        "ind_02-2026.xlsx": shared("ru/raw/rosstat/ind_04-2021.xlsx"),
    }
    listing = page(*(f"/storage/mediabank/{name}" for name in rosstat))
    bank = {
        "Content/Document/File/108632/indicators_cpd.xlsx": "indicators_cpd_2026-03.xlsx",
        "Content/Document/File/175223/reg_cpd.xlsx": "reg_cpd_2026-03.xlsx",
        "vfs/statistics/credit_statistics/monetary_agg.xlsx": "monetary_agg_2025-08.xlsx",
        "vfs/statistics/credit_statistics/survey/balance_odc.xlsx": "balance_odc_2026-03.xlsx",
        "vfs/statistics/credit_statistics/ex_rate_ind/exchange_rate.xlsx": "exchange_rate_2025-08.xlsx",
    }
    fao = "www.fao.org/docs/worldfoodsituationlibraries/default-document-library/food_price_indices_data_apr26.csv"
    pink_sheet = "thedocs.worldbank.org/en/doc/0/related/CMO-Historical-Data-Monthly.xlsx"
    fred_md = "www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md/monthly"
    hicp = shared("ru/raw/intl/fred_CP0000EZ19M086NEST.csv")
    return {
        **{f"rosstat.gov.ru/storage/mediabank/{name}": path for name, path in rosstat.items()},
        "rosstat.gov.ru/statistics/price": listing,
        "rosstat.gov.ru/labor_market_employment_salaries": listing,
        "rosstat.gov.ru/labour_force": listing,
        **{f"www.cbr.ru/{path}": shared("ru/raw/cbr", name) for path, name in bank.items()},
        "www.cbr.ru/scripts/XML_dynamic.asp": shared("responses/cbr_xml_dynamic_usd.xml"),
        "www.fao.org/worldfoodsituation/foodpricesindex/en/": page(f"https://{fao}?sfvrsn=1&amp;download=true"),
        fao: shared("ru/raw/intl/fao_food_price_indices_data.csv"),
        "www.worldbank.org/en/research/commodity-markets": page(f"https://{pink_sheet}"),
        pink_sheet: shared("ru/raw/intl/CMO-Historical-Data-Monthly.xlsx"),
        "fred.stlouisfed.org/graph/fredgraph.csv": lambda request: (
            hicp if request.query["id"] == "CP0000EZ19M086NEST" else Reply(page(), 404)
        ),
        **{f"{fred_md}/2026-0{n}-md.csv": shared(f"us/raw/fred_md/2026-0{n}-MD.csv") for n in (1, 2, 3)},
        "data-api.ecb.europa.eu/service/data/EXR/D.USD.EUR.SP00.A": shared("responses/ecb_exr_usd_excerpt.csv"),
    }
