"""`cpicast models` and `cpicast studies`."""

from cpicast.models.registry import lookup, model_names
from cpicast.resources.studies.files import built_in_names, load_study


def models() -> None:
    _columns({name: lookup(name)[0].summary for name in model_names()})


def studies() -> None:
    _columns({name: load_study(name).title or "" for name in built_in_names()})


def _columns(rows: dict[str, str]) -> None:
    width = max(map(len, rows))
    print("\n".join(f"{name:<{width}}  {text}" for name, text in rows.items()))
