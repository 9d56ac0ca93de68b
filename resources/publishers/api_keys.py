"""API keys: read from the environment, and blotted out of messages and of the HTTP library's log."""

import logging
import os
import re

FRED_KEY = "FRED_API_KEY"
BLS_KEY = "BLS_API_KEY"
_IN_ADDRESS = re.compile(r"(api_key=)[^&\s'\"]+")


def api_key(variable: str) -> str:
    return os.environ.get(variable, "").strip()


def redact(text: str) -> str:
    """A notice that holds no key stays a notice. One that does becomes plain text, since its arguments hold it too."""
    hidden = _IN_ADDRESS.sub(r"\1***", text)
    for key in filter(None, map(api_key, (FRED_KEY, BLS_KEY))):
        hidden = hidden.replace(key, "***")
    return text if hidden == text else hidden


def _redact_record(record: logging.LogRecord) -> bool:
    record.msg, record.args = redact(record.getMessage()), ()
    return True


def guard_logs() -> None:
    """httpx logs every address with its query, and httpcore the headers of a redirect."""
    for name in ("httpx", "httpcore.http11"):
        logging.getLogger(name).addFilter(_redact_record)
