"""What a run tells the terminal: the next twelve months, the year-end figure and what to watch out for."""

import pandas as pd

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.models.data.units import DESCRIPTIONS
from cpicast.models.phrases import first_few
from cpicast.orchestration.commands.terminal import print_table


def print_outlook(loaded: LoadedStudy, path: pd.DataFrame) -> None:
    target, model, origin = path.iloc[0][["target", "model", "origin"]]
    label = loaded.dataset.targets[target].label or target
    names = {"date": "month", "mom": "m/m %", "yoy": "y/y %", "yoy_5%": "y/y 5%", "yoy_95%": "y/y 95%"}
    shown = path[[column for column in names if column in path]].rename(columns=names)
    print_table(f"{label}: the forecast of `{model}` from {origin}", shown, decimals=2)
    december = path[path["date"].str.endswith("-12") & path["yoy"].notna()]
    for row in december.to_dict("records"):
        band = f" (90% band {row['yoy_5%']:.1f} to {row['yoy_95%']:.1f})" if pd.notna(row.get("yoy_5%")) else ""
        print(f"\nYear-end {row['date'][:4]}, December on December: {row['yoy']:.1f}%{band}")


def remarks(loaded: LoadedStudy) -> list[str]:
    """On the data and the models, each a sentence."""
    lines = [f"The values of {loaded.target} are read as {DESCRIPTIONS[loaded.dataset.unit(loaded.target)]}"]
    if absent := loaded.study.absent(loaded.vintages):
        lines.append(f"Not in the data, and left out: {first_few(absent, 30)}")
    health = loaded.results.table("series")
    if len(health):
        ended = health[health["stale"]]
        odd = health[health["implausible"] != ""]
        lines += [f"Ends early: {first_few(ended['series'] + ' (' + ended['last'] + ')', 30)}"] if len(ended) else []
        lines += (
            [f"Implausible values: {first_few(odd['series'] + ' (' + odd['implausible'] + ')', 30)}"]
            if len(odd)
            else []
        )
    failures = loaded.results.table("failures", loaded.models)
    for (model, status), cells in failures[failures["target"].isin(loaded.targets)].groupby(["model", "status"]):
        last = cells.iloc[-1]
        lines.append(f"{model}: {len(cells)} cells {status}, the last at origin {last['origin']}: {last['note']}")
    return lines
