"""The webhook's forms, against loopback servers that refuse as the chat services do."""

import json
from types import SimpleNamespace

import pytest
from replay_server import ReplayServer, Reply

from cpicast.orchestration.daemon import webhook
from cpicast.orchestration.daemon.health import Fault
from cpicast.orchestration.daemon.webhook_forms import Refused, Undelivered, forms_for, post
from cpicast.resources.stores.home import Home

MESSAGE = "Held back: <users/all> @everyone *cpi*"


def google_chat(request):
    return Reply("{}", 200 if set(json.loads(request.body)) == {"text"} else 400)


def discord(request):
    return Reply("", 204 if 0 < len(json.loads(request.body).get("content", "")) <= 2000 else 400)


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("CPICAST_WEBHOOK_FORM", raising=False)
    with ReplayServer({"google": google_chat, "discord": discord, "any": "ok"}) as server:
        yield server


def sent(hook, path, message=MESSAGE):
    post(f"{hook.address}/{path}", "toy", "held_back", message)
    return json.loads(hook.requests[-1].body)


def test_each_service_gets_a_form_that_it_takes_and_the_text_mentions_nobody(hook):
    assert sent(hook, "any")["event"] == "held_back" and len(hook.requests) == 1
    assert sent(hook, "google") == {"text": "cpicast, toy: Held back: ‹users/all› @everyone *cpi*"}
    assert sent(hook, "discord") == {
        "content": r"cpicast, toy: Held back: \<users/all\> @everyone \*cpi\*",
        "allowed_mentions": {"parse": []},
    }
    assert len(sent(hook, "discord", "long " * 1000)["content"]) == 2000


def test_a_form_can_be_stated(hook, monkeypatch):
    assert forms_for("prod-1.westeurope.logic.azure.com") == ["teams"]
    monkeypatch.setenv("CPICAST_WEBHOOK_FORM", "teams")
    (card,) = sent(hook, "any")["attachments"]
    assert card["content"]["body"][0]["inlines"][0]["text"].endswith(MESSAGE)
    monkeypatch.setenv("CPICAST_WEBHOOK_FORM", "pigeon")
    with pytest.raises(Undelivered, match="must be one of json, text, discord, teams"):
        sent(hook, "any")


@pytest.mark.parametrize(("status", "is_final"), [(400, True), (404, True), (429, False), (503, False)])
def test_a_refusal_that_will_not_change_is_given_up(hook, monkeypatch, tmp_path, status, is_final):
    hook.routes["secret"] = Reply("", status)
    monkeypatch.setenv("CPICAST_WEBHOOK", f"{hook.address}/secret")
    monkeypatch.setattr(webhook, "RETRY_SECONDS", 0)
    monkeypatch.setattr(webhook, "find_faults", lambda *_, **__: [Fault("overdue", "CPI is overdue")])
    told, instance = webhook.Told(), SimpleNamespace(get_runs=lambda *_, **__: [])
    arguments = (Home.open(tmp_path).folders("toy"), SimpleNamespace(name="toy"), instance, told)
    with pytest.raises(Undelivered) as error:
        webhook.tell_webhook(*arguments, "before")
    assert isinstance(error.value, Refused) == is_final and "secret" not in str(error.value)
    hook.routes["secret"], asked = "ok", len(hook.requests)
    webhook.tell_webhook(*arguments, "after")
    assert len(hook.requests) - asked == (0 if is_final else 1)
