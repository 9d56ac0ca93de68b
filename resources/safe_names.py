"""Users' names as parts of paths and asset keys."""

import re

from cpicast.resources.atomic import checksum

_SOUNDS = "a b v g d e zh z i y k l m n o p r s t u f kh ts ch sh shch - y - e yu ya"
_LATIN = {ord("а") + place: sound.strip("-") for place, sound in enumerate(_SOUNDS.split())}


def in_latin(text: str) -> str:
    """With lower-case Russian letters spelt out. Folders in users' homes are named by this, so it must not change."""
    return text.translate(_LATIN)


def safe_name(name: str) -> str:
    """A name fit for a path or an asset key on any system. Different names stay different, also in letter case."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_]{0,63}", name) and not re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", name):
        return name
    readable = re.sub(r"[^a-z0-9]+", "_", in_latin(name.lower())).strip("_")[:48] or "name"
    return f"{readable}_{checksum(name.encode(errors='replace'))[:6]}"
