"""What the user is told of the files that were held back, passed over or not used."""

from collections.abc import Collection, Mapping, Sequence

from cpicast.models.checks.naming import with_detail
from cpicast.models.notices import Notice, joined
from cpicast.models.phrases import first_few
from cpicast.resources.intake.sources import INBOX
from cpicast.resources.stores.vintage_store import StoredVintages
from cpicast.resources.studies.remedies import using

_FILES_WITH_A_REASON = 5


def held_back(file: str, reasons: Mapping[str, str], whole: bool, can_splice: bool) -> str:
    arguments = {"file": file, "reasons": _listed(reasons), "can_splice": can_splice}
    if whole:
        return Notice("held_back_whole", "Held back, with all the rest of {file}: {reasons}", **arguments)
    return Notice("held_back", "Held back from {file}: {reasons}", **arguments)


def older_edition(file: str, reasons: Mapping[str, str]) -> str:
    return Notice("older_edition", "Older edition in {file}: {reasons}", file=file, reasons=_listed(reasons))


def refused(file: str, reason: str) -> str:
    return Notice("file_refused", "Refused: {reason}", reason=reason, file=file)


def with_remedy(finding: str, command: str) -> str:
    """A refusal names its own remedy, and so does the plain text that earlier releases stored."""
    if not isinstance(finding, Notice) or finding.code not in ("held_back", "held_back_whole", "older_edition"):
        return finding
    sentences: list[str] = [finding]
    if finding.arguments["file"].startswith(INBOX):
        sentences.append(Notice("correct_or_delete", "Correct the file, or delete it from the inbox"))
    if finding.arguments.get("can_splice"):
        sentences.append(Notice("how_to_splice", "To bridge the break, {how}", how=using("--splice", command)))
    sentences.append(Notice("how_to_accept", "To take it anyway, {how}", how=using("--accept", command)))
    return joined(sentences, ". ")


def _listed(reasons: Mapping[str, str]) -> str:
    return first_few((with_detail(series, reason) for series, reason in reasons.items()), 3, "; ")


def passed_over(reasons: Mapping[str, str], other_files: Sequence[str]) -> list[str]:
    """`reasons` are by file. `other_files` were not opened, because of their endings."""
    files = list(reasons)
    notices: list[str] = [
        Notice("passed_over", "Passed over: {reason}", reason=reasons[file], file=file)
        for file in files[:_FILES_WITH_A_REASON]
    ]
    if rest := files[_FILES_WITH_A_REASON:]:
        notices.append(
            Notice(
                "passed_over_too", "Also passed over, with no series for this study: {files}", files=first_few(rest, 30)
            )
        )
    if other_files:
        notices.append(
            Notice(
                "not_data_files",
                "Not read, since their endings are not those of data files: {files}",
                files=first_few(other_files, 30),
            )
        )
    return notices


def unused_and_lost(files: Mapping[str, Sequence[str]], used: Collection[str], stored: StoredVintages) -> list[str]:
    """`files` has each file's series. Either notice may mean that a heading was changed."""
    notices: list[str] = []
    for file, series in files.items():
        if lost := [one for one in used if series and one not in series and stored.editions(one)[-1].file == file]:
            notices.append(
                Notice(
                    "series_gone_from_file",
                    "{file} no longer has {lost}, so what was stored earlier is used. "
                    "If a heading was changed, restore it or set `source` in the study",
                    file=file,
                    lost=first_few(map(repr, lost), 8),
                )
            )
    unused = {file: [one for one in series if one not in used] for file, series in files.items()}
    # The fewest come first: one stray series is more likely a mistake than the hundreds of a publisher's workbook.
    ordered = sorted((file for file in unused if unused[file]), key=lambda file: len(unused[file]))
    if listed := [with_detail(file, first_few(map(repr, unused[file]), 5)) for file in ordered]:
        notices.append(
            Notice(
                "series_given_and_not_used",
                "The study does not use these series: {files}",
                files=first_few(listed, 10, "; "),
            )
        )
    return notices
