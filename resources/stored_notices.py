"""Notices as fields of the JSON files in a home."""

import json
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator

from cpicast.models.notices import from_json, to_json


def _read(stored: object) -> str:
    """Earlier releases stored plain text, which stays plain."""
    text = stored if isinstance(stored, str) else from_json(json.dumps(stored))
    if not isinstance(text, str):
        raise ValueError("it is neither text nor a notice")
    return text


StoredNotice = Annotated[str, PlainValidator(_read), PlainSerializer(lambda text: json.loads(to_json(text)))]
"""Text that keeps its code and arguments, if it has them, when a pydantic model is written and read."""
