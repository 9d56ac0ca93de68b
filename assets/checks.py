"""The checks on the asset `vintage`. Each says in words what it found, and none blocks: the forecast is due anyway."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd
from dagster import AssetCheckResult, AssetCheckSeverity, MetadataValue

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.pages import markdown_text, overdue_sentence
from cpicast.models.phrases import first_few
from cpicast.resources.intake.taking_in import ledger_of
from cpicast.resources.studies.remedies import run_command

REFUSALS = "nothing_refused"
CHECKS = {
    "no_gaps": "No month is missing between a series' first and last.",
    "plausible_values": "No price is zero or negative, or jumps like a slipped decimal point.",
    "not_stale": "No CPI release is overdue, and every series reaches the month that its publication lag allows.",
    REFUSALS: "No file or download is held back or refused, and nothing in the data stops the forecast.",
}
_SHOWN_SERIES = 10


def check_results(loaded: LoadedStudy, health: pd.DataFrame) -> list[AssetCheckResult]:
    """`health` is the table `series`."""
    gaps, implausible = (_found(health, column, column) for column in ("gaps", "implausible"))
    command = run_command(loaded.folders)
    stale = _found(health, "stale", "last")
    stale_sentences = _sentences(stale, "{series} ends in {months}")
    if loaded.releases_overdue:
        stale |= _found(health[health["series"] == loaded.target], "last", "last")
        stale_sentences.insert(0, overdue_sentence(loaded))
    return [
        _result("no_gaps", _sentences(gaps, "{series} has no value for {months}"), {"months": gaps}),
        _result(
            "plausible_values", _sentences(implausible, "{series} is implausible in {months}"), {"months": implausible}
        ),
        _result("not_stale", stale_sentences, {"ends in": stale}),
        _result(REFUSALS, ledger_of(loaded.folders).held_back(command), {}, command),
    ]


def _found(health: pd.DataFrame, flag: str, detail: str) -> dict[str, str]:
    rows = health[health[flag].astype(bool)]
    return dict(zip(rows["series"], rows[detail], strict=True))


def _sentences(found: Mapping[str, str], wording: str) -> list[str]:
    parts = [wording.format(series=series, months=months) for series, months in found.items()]
    return [first_few(parts, _SHOWN_SERIES, "; ")] if parts else []


def in_words(findings: Sequence[str]) -> str:
    return " ".join(f"{finding.rstrip('.')}." for finding in findings)


def description_of(findings: Sequence[str], command: str) -> str | None:
    """Dagster shows it as Markdown. The names of files and series stay text, and a remedy's command stays code."""
    parts = re.split(f"(`{re.escape(command)} --[a-z]+`)", in_words(findings))
    escaped = (
        part if position % 2 and "`" not in command else markdown_text(part) for position, part in enumerate(parts)
    )
    return " ".join(escaped) or None


def _result(
    name: str, findings: Sequence[str], lists: Mapping[str, dict[str, str]], command: str = ""
) -> AssetCheckResult:
    """`lists` have the findings by series, for programs."""
    return AssetCheckResult(
        check_name=name,
        passed=not findings,
        severity=AssetCheckSeverity.WARN,
        description=description_of(findings, command),
        metadata={label: MetadataValue.json(found) for label, found in lists.items() if found},
    )
