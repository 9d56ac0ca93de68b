"""Every tariff and tax that the forecast holds, announced or assumed."""

from cpicast.assets.report.blocks import Column, Section, Table
from cpicast.assets.report.facts import Facts
from cpicast.assets.report.labels import node_label
from cpicast.assets.report.wording import Wording
from cpicast.models.data.events import SALES_TAXES

_NAMED = 3
"""A longer list of nodes is shown by its codes."""


def events(facts: Facts, say: Wording) -> Section:
    if (rows := facts.published("events")).empty:
        return Section("events")

    def name(kind: str, component: str) -> str:
        if not component or kind in (component.casefold(), say.series(component).casefold()):
            return say.name(kind)
        nodes = [component] if component in facts.tree.index else component.split()
        labels = [node_label(facts, say, node) for node in nodes] if set(nodes) <= set(facts.tree.index) else []
        return f"{say.name(kind)}: {'; '.join(labels) if 0 < len(labels) <= _NAMED else say.series(component)}"

    sizes = [
        say(
            "events.called_off" if not size else "events.points" if kind in SALES_TAXES else "events.percent", size=size
        )
        for kind, size in zip(rows["kind"], rows["size"], strict=True)
    ]
    sources = [say("events.announced", day=day) if day else say("events.assumed") for day in rows["known_by"]]
    columns = [
        Column(say("words.month"), rows["date"], "month"),
        Column(say("events.kind"), list(map(name, rows["kind"], rows["component"])), "text"),
        Column(say("events.size"), sizes, "text"),
        Column(say("events.share"), rows["share"], decimals=1, minor=True),
        Column(say("events.effect"), rows["effect"], "signed"),
        Column(say("events.source"), sources, "text"),
    ]
    table = Table(key="events", title=say("events.title"), note=say("events.note"), columns=columns, wide=True)
    return Section("events", [table])
