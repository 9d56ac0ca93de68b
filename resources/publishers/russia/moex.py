"""Daily closes of the Moscow Exchange's indices, from its ISS service, a hundred rows to a page."""

import json
from datetime import date
from typing import Any

from cpicast.models.notices import Notice
from cpicast.resources.publishers.downloads import Download, Order, of_days
from cpicast.resources.publishers.errors import PublisherError
from cpicast.resources.readers import parse_number

_HISTORY = "https://iss.moex.com/iss/history/engines/stock/markets/index/securities"
_MOST_PAGES = 500


def index(order: Order) -> list[Download]:
    code = order.argument.upper()
    query = {"from": order.start(date(1995, 1, 1)), "till": order.client.today, "iss.meta": "off"}
    replies: dict[str, bytes] = {}
    rows: list[dict[str, Any]] = []
    for page in range(_MOST_PAGES):
        data = order.client.get(f"{_HISTORY}/{code}.json", {**query, "start": len(rows)})
        replies[f"moex_{code}_{page:03}.json"] = data
        answer = json.loads(data)
        found = _rows(answer["history"])
        total = next((cursor["TOTAL"] for cursor in _rows(answer.get("history.cursor"))), None)
        if (found and rows and found[0] == rows[0]) or (not found and len(rows) < (total or 0)):
            raise PublisherError(
                Notice(
                    "moex_cut_short",
                    "iss.moex.com stopped after {rows} rows of {index}, before the last page.",
                    rows=len(rows),
                    index=code,
                )
            )
        rows += found
        if not found or (total is not None and len(rows) >= total):
            break
    else:
        raise PublisherError(
            Notice(
                "moex_too_many_pages",
                "iss.moex.com sent more than {pages} pages of {index}.",
                pages=_MOST_PAGES,
                index=code,
            )
        )
    # A close of zero marks a day without trading.
    closes = [(date.fromisoformat(row["TRADEDATE"]), parse_number(row["CLOSE"]) or None) for row in rows]
    return [of_days(f"moex_{code}", replies, [(f"{code.lower()}_daily", day, close) for day, close in closes])]


def _rows(block: dict[str, Any] | None) -> list[dict[str, Any]]:
    return [dict(zip(block["columns"], row, strict=True)) for row in block["data"]] if block else []
