"""From a model's name to the model. Its module is imported only when it is built."""

import difflib
import importlib
import re
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from cpicast.models.entries import REGISTRY, Entry
from cpicast.models.errors import InputError
from cpicast.models.protocol import Model
from cpicast.models.validation import describe_errors

PAPER_LAGS = (1, 3, 6, 12)


def model_names() -> list[str]:
    """Every registered name, those with a lag order `{p}` at the orders of the papers."""
    return list(dict.fromkeys(name.format(p=lags) for name in REGISTRY for lags in PAPER_LAGS))


def lookup(name: str) -> tuple[Entry, dict[str, Any]]:
    """The entry of a name, and the settings that the name stands for."""
    if name in REGISTRY and "{p}" not in name:
        return REGISTRY[name], dict(REGISTRY[name].settings)
    for pattern, entry in REGISTRY.items():
        if "{p}" in pattern and (match := re.fullmatch(pattern.replace("{p}", r"([1-9]\d?)"), name)):
            return entry, {**entry.settings, "lags": int(match[1])}
    near = difflib.get_close_matches(name, model_names(), n=1)
    hint = f"did you mean {near[0]!r}?" if near else "`cpicast models` lists them"
    raise InputError(f"there is no model {name!r}; {hint}")


def build_model(name: str, settings: Mapping[str, Any] | None = None) -> Model:
    """The model of a name. The setting `use` names another registered model, or the user's own as `module:name`."""
    given = dict(settings or {})
    use = str(given.pop("use", name))
    if ":" in use:
        from cpicast.models.own.plugins import plug_in

        return plug_in(name, use, given)
    entry, preset = lookup(use)
    module, attribute = entry.path.split(":")
    kind = getattr(importlib.import_module(f"cpicast.models.{module}"), attribute)
    try:
        return kind(**{**preset, **given})
    except ValidationError as error:
        raise InputError(describe_errors(error, kind, prefix=f"settings.{name}")) from None
