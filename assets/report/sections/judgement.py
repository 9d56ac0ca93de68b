"""Each judgement with its author and reason, and whether judgement has helped so far."""

from cpicast.assets.incremental.judging import JUDGED
from cpicast.assets.report.blocks import Block, Column, Remarks, Section, Table
from cpicast.assets.report.facts import Facts
from cpicast.assets.report.wording import Wording


def judgement(facts: Facts, say: Wording) -> Section:
    blocks: list[Block | None] = [
        _adjustments(facts, say),
        _effects(facts, say),
        _by_author(facts, say),
        _ignored(facts, say),
    ]
    lead = ""
    if facts.leading == JUDGED:
        measure, date = ("yoy", facts.year_end) if facts.year_end else facts.milestones[-1]
        figures = {"judged": facts.path.at[date, measure], "model": facts.unjudged.at[date, measure]}
        lead = say("judgement.lead", date=date, unit=say(f"units.{measure}"), **figures)
    return Section("judgement", [block for block in blocks if block], lead)


def _adjustments(facts: Facts, say: Wording) -> Table | None:
    if facts.leading != JUDGED:
        return None
    rows = sorted(facts.loaded.judging.settings["judgements"], key=lambda row: row["date"])
    return Table(
        key="judgement",
        title=say("judgement.title"),
        columns=[
            Column(say("words.month"), [row["date"] for row in rows], "month"),
            Column(
                say("judgement.what"), [say(f"judgement.{row['kind']}", value=row["value"]) for row in rows], "text"
            ),
            Column(say("judgement.author"), [row["author"] for row in rows], "text"),
            Column(say("judgement.reason"), [row["reason"] for row in rows], "text"),
        ],
        wide=True,
    )


def _effects(facts: Facts, say: Wording) -> Table | None:
    """A column per judgement, under its author, and a row for each month that any of them moves."""
    if facts.leading != JUDGED or (rows := facts.judgement_effects).empty:
        return None
    keys = ["author", "stated_for", "kind", "value"]
    effects = rows.groupby(["date", *keys])["effect"].sum().unstack(keys, fill_value=0.0).sort_index(axis=1)
    columns = [Column(say("words.month"), effects.index, "month")]
    for (author, month, kind, value), effect in effects.items():
        heading = say("judgement_effects.column", date=month, what=say(f"judgement_effects.{kind}", value=value))
        columns.append(Column(heading, effect, "signed", group=author))
    if len(effects.columns) > 1:
        columns.append(Column(say("judgement_effects.total"), effects.sum(axis=1), "signed"))
    return Table(
        key="judgement_effects",
        title=say("judgement_effects.title"),
        subtitle=say("judgement_effects.subtitle"),
        columns=columns,
        wide=True,
    )


def _by_author(facts: Facts, say: Wording) -> Table | None:
    if (rows := facts.table("judgement_scores")).empty:
        return None
    error = say("judgement_scores.error")
    return Table(
        key="judgement_scores",
        title=say("judgement_scores.title"),
        subtitle=say("judgement_scores.subtitle"),
        note=say("judgement_scores.note"),
        columns=[
            Column(say("judgement.author"), rows["author"], "text"),
            Column(say("scores.n"), rows["n"], minor=True),
            Column(say("judgement_scores.with"), rows["mae"], group=error),
            Column(say("judgement_scores.without"), rows["mae_without"], group=error),
            Column(say("judgement_scores.helped"), rows["helped"], "share"),
        ],
    )


def _ignored(facts: Facts, say: Wording) -> Remarks | None:
    ignored = [facts.without_folders(say.note(notice)) for notice in facts.loaded.judging.ignored]
    entries = [(say("judgement.ignored"), text) for text in ignored]
    return Remarks(key="judgement_ignored", title="", entries=entries, wide=True) if entries else None
