"""Every tariff and tax that the forecast holds, announced or assumed."""

from cpicast.assets.report.blocks import Column, Section, Table
from cpicast.assets.report.facts import Facts
from cpicast.assets.report.wording import Wording
from cpicast.models.data.events import SALES_TAXES


def events(facts: Facts, say: Wording) -> Section:
    if (rows := facts.published("events")).empty:
        return Section("events")
    sizes = [
        say(
            "events.called_off" if not size else "events.points" if kind in SALES_TAXES else "events.percent", size=size
        )
        for kind, size in zip(rows["kind"], rows["size"], strict=True)
    ]
    sources = [say("events.announced", day=day) if day else say("events.assumed") for day in rows["known_by"]]
    columns = [
        Column(say("words.month"), rows["date"], "month"),
        Column(say("events.kind"), list(map(say.name, rows["kind"])), "text"),
        Column(say("events.size"), sizes, "text"),
        Column(say("events.share"), rows["share"], decimals=1, minor=True),
        Column(say("events.effect"), rows["effect"], "signed"),
        Column(say("events.source"), sources, "text"),
    ]
    table = Table(key="events", title=say("events.title"), note=say("events.note"), columns=columns, wide=True)
    return Section("events", [table])
