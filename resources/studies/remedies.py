"""What to do about data that were stopped or held back, worded for the place where it is read.

`command` is empty for a message that `cpicast run` prints. The UI has no options, so there it is the whole command.
"""

import os
import shlex
import subprocess
from collections.abc import Sequence

from cpicast.models.checks.breaks import Break
from cpicast.models.notices import Notice
from cpicast.models.phrases import first_few
from cpicast.resources.stores.home import StudyFolders


def run_command(folders: StudyFolders) -> str:
    words = ["cpicast", "run", folders.study, "--home", str(folders.home.root)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def using(option: str, command: str) -> str:
    """Such as "pass --accept"."""
    if command:
        return Notice("run_in_terminal", "run `{command} {option}` in a terminal", command=command, option=option)
    return Notice("pass_option", "pass {option}", option=option)


def described(breaks: Sequence[Break]) -> str:
    return first_few((one.described for one in breaks), 5, "; ")


def stop_at_breaks(place: str, breaks: Sequence[Break], command: str) -> str:
    """The message of a run that a target's breaks have stopped."""
    can_splice = any(one.spoilt for one in breaks)
    splice = f", {using('--splice', command)} to bridge it" if can_splice else ""
    why_not = ". --splice is for an index, and would change a published y/y rate" * any(one.in_yoy for one in breaks)
    return (
        f"{place} has a break in {described(breaks)}. No forecast was made. "
        f"Correct the data{splice}, or {using('--accept', command)} if it is true{why_not}"
    )
