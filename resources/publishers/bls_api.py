"""The last ten years of the US CPI from the BLS's API, asked for no more often than the BLS allows."""

import json
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from filelock import FileLock
from pydantic import BaseModel, ValidationError

from cpicast.models.errors import InputError
from cpicast.models.notices import Notice, reason_of
from cpicast.resources.atomic import write_atomically
from cpicast.resources.publishers import api_keys
from cpicast.resources.publishers.client import Client
from cpicast.resources.publishers.downloads import Download, Order, add_months, of_file
from cpicast.resources.publishers.errors import PublisherError
from cpicast.resources.readers.layouts.bls import SERIES
from cpicast.resources.stored_notices import StoredNotice

_ADDRESS = "https://api.bls.gov/publicAPI/v2/timeseries/data/"
_YEARS = 10
_CURRENT_FOR = 12 * 3600
"""Seconds for which a reply that reaches last month is used again: only a correction could follow it."""


@dataclass(frozen=True)
class _Ration:
    """At most `burst` requests at once, and one more for every `interval` seconds."""

    burst: int
    interval: float


# In any 24 hours these are at most 23 of the 25 requests allowed, and 308 of 500.
_WITHOUT_KEY, _WITH_KEY = _Ration(5, 80 * 60), _Ration(20, 5 * 60)


class _Record(BaseModel):
    """What the studies and processes of one home share."""

    used_until: float = 0
    """The time by which the ration is whole again."""
    reply: str = ""
    replied: float = 0
    failure: StoredNotice = ""
    """Of the latest request."""


def consumer_prices(order: Order) -> list[Download]:
    if order.folder is None:
        return [_read(_ask(order))]
    order.folder.mkdir(parents=True, exist_ok=True)
    with FileLock(order.folder / "bls_api.lock"):
        return [_rationed(order, order.folder / "bls_api.json")]


def _rationed(order: Order, path: Path) -> Download:
    record, now = _Record(), time.time()
    with suppress(FileNotFoundError, ValidationError):
        record = _Record.model_validate_json(path.read_bytes())
    last = _read(record.reply) if record.reply else None
    if last and 0 <= now - record.replied < _CURRENT_FOR and _reaches_last_month(last, order.client.today):
        return last
    ration = _WITH_KEY if api_keys.api_key(api_keys.BLS_KEY) else _WITHOUT_KEY
    # A clock that was set back must not stop the downloads for as long.
    used_until = min(max(record.used_until, now), now + ration.burst * ration.interval)
    if (wait := used_until - now - (ration.burst - 1) * ration.interval) > 0:
        if used_until != record.used_until:
            _save(path, record.model_copy(update={"used_until": used_until}))
        if last and not record.failure:
            return last
        raise PublisherError(
            Notice(
                "bls_rationed",
                "{failure} To keep within its limit, the BLS is asked again in {minutes:.0f} min.",
                failure=record.failure,
                minutes=wait // 60 + 1,
            )
        )
    # A request counts even if this process dies waiting for the answer.
    record.used_until, record.failure = (
        used_until + ration.interval,
        Notice("bls_no_answer", "The last request got no usable answer."),
    )
    _save(path, record)
    try:
        reply = _ask(order)
        got = _read(reply)
    except (PublisherError, InputError) as error:
        _save(path, record.model_copy(update={"failure": api_keys.redact(reason_of(error))}))
        raise
    _save(path, _Record(used_until=record.used_until, reply=reply, replied=now))
    return got


def _save(path: Path, record: _Record) -> None:
    write_atomically(path, record.model_dump_json().encode())


def _reaches_last_month(got: Download, today: date) -> bool:
    frame = got.reading.frame
    return bool(frame.groupby("series")["date"].max().min().date() >= add_months(today, -1))


def _ask(order: Order) -> str:
    year = order.client.today.year
    query: dict[str, object] = {"seriesid": list(SERIES), "startyear": str(year - _YEARS + 1), "endyear": str(year)}
    if key := api_keys.api_key(api_keys.BLS_KEY):
        query["registrationkey"] = key
    # A second attempt would count against the limit too.
    with Client(order.client.mirror, attempts=1, read_timeout=20) as client:
        data = client.post(_ADDRESS, json.dumps(query), {"Content-Type": "application/json"})
    # The BLS quotes the key in its messages.
    return api_keys.redact(data.decode())


def _read(reply: str) -> Download:
    return of_file("bls_api.json", reply.encode(), "cpi_all")
