"""Posting one message to a webhook, in the form that its service takes."""

import logging
import os
import re
from collections.abc import Callable
from functools import cache

import httpx

VARIABLE = "CPICAST_WEBHOOK"
"""The address is a secret, so it stays out of the study, which goes into the archive, and out of every message."""
FORM_VARIABLE = "CPICAST_WEBHOOK_FORM"
_TIMEOUT_SECONDS = 5
_WRONG_FORM = (400, 415, 422)
_MAY_PASS = (408, 425, 429)
_LONGEST_FOR_DISCORD, _LONGEST_TEXT = 2000, 4000
_TEAMS_HOSTS = (".logic.azure.com", ".powerplatform.com", ".powerautomate.com")

Body = dict[str, object]


class Undelivered(Exception):
    """The message was not taken."""


class Refused(Undelivered):
    """Sending the same message again would not help."""


def _json(study: str, event: str, message: str) -> Body:
    # Slack and Mattermost read `text`, in which angle brackets make links and mentions.
    text = _titled(study, message).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return {"text": text, "study": study, "event": event, "message": message}


def _text(study: str, event: str, message: str) -> Body:
    """Google Chat refuses any further field. Angle brackets make mentions there too."""
    return {"text": _titled(study, message).replace("<", "‹").replace(">", "›")[:_LONGEST_TEXT]}


def _discord(study: str, event: str, message: str) -> Body:
    plain = re.sub(r"[\\*_~`|<>\[\]]", r"\\\g<0>", _titled(study, message))
    return {"content": plain[:_LONGEST_FOR_DISCORD], "allowed_mentions": {"parse": []}}


def _teams(study: str, event: str, message: str) -> Body:
    # A text run is not read as Markdown, unlike a text block.
    block = {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": _titled(study, message)}]}
    card = {"type": "AdaptiveCard", "version": "1.2", "body": [block]}
    return {
        "type": "message",
        "attachments": [{"contentType": "application/vnd.microsoft.card.adaptive", "content": card}],
    }


def _titled(study: str, message: str) -> str:
    return f"cpicast, {study}: {message}"


FORMS: dict[str, Callable[[str, str, str], Body]] = {"json": _json, "text": _text, "discord": _discord, "teams": _teams}


def forms_for(host: str) -> list[str]:
    """Those to try, in order. Teams takes any JSON and shows nothing of it, so it has to be known by its host."""
    if not (stated := os.environ.get(FORM_VARIABLE, "").strip().lower()):
        return ["teams"] if host.endswith(_TEAMS_HOSTS) else ["json", "text", "discord"]
    if stated not in FORMS:
        raise Undelivered(f"{FORM_VARIABLE} must be one of {', '.join(FORMS)}; no message was sent.")
    return [stated]


def post(address: str, study: str, event: str, message: str) -> None:
    """Raises Refused, or Undelivered if the cause may pass."""
    try:
        _hide_from_log(url := httpx.URL(address))
        for form in forms_for(url.host):
            reply = httpx.post(address, json=FORMS[form](study, event, message), timeout=_TIMEOUT_SECONDS)
            if reply.status_code not in _WRONG_FORM:
                break
    except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError) as error:
        cause, is_final = type(error).__name__, isinstance(error, httpx.InvalidURL | httpx.UnsupportedProtocol)
    else:
        if reply.is_success:
            return
        cause, is_final = f"status {reply.status_code}", reply.status_code < 500 and reply.status_code not in _MAY_PASS
    if is_final:
        raise Refused(
            f"The webhook in {VARIABLE} refused a message ({cause}), which is not sent again. "
            f"Check the address and {FORM_VARIABLE}."
        )
    raise Undelivered(f"The webhook in {VARIABLE} took no message ({cause}); trying again later.")


@cache
def _hide_from_log(url: httpx.URL) -> None:
    """httpx logs the address of every request."""
    secret = (url.netloc + url.raw_path.rstrip(b"/")).decode()
    logging.getLogger("httpx").addFilter(lambda record: secret not in record.getMessage())
