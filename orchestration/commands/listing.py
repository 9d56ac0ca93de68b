"""`cpicast models` and `cpicast studies`."""

import textwrap

from cpicast.models.registry import lookup, model_names
from cpicast.resources.readers.by_country.countries import countries
from cpicast.resources.studies.files import built_in_names, load_study

_SOURCES = {"Eurostat": "Eurostat's HICP", "BIS": "CPI from the BIS", "IMF": "CPI from the IMF"}


def models() -> None:
    _columns({name: lookup(name)[0].summary for name in model_names()})


def studies() -> None:
    _columns({name: load_study(name).title or "" for name in built_in_names()})
    print("Countries, by ISO code (`cpicast run CZ`):")
    for publisher, heading in _SOURCES.items():
        # A country's code and name stay on one line.
        listed = [
            f"{one.code} {one.name}".replace(" ", "~")
            for one in countries().values()
            if one.publisher == publisher and one.code != "US"
        ]
        lines = textwrap.fill(
            ", ".join(listed), 100, initial_indent=f"  {heading}: ", subsequent_indent="    ", break_on_hyphens=False
        )
        print(lines.replace("~", " "))


def _columns(rows: dict[str, str]) -> None:
    width = max(map(len, rows))
    print("\n".join(f"{name:<{width}}  {text}" for name, text in rows.items()))
