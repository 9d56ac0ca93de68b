"""What a run tells the terminal: the next twelve months, the year-end figure and what to watch out for."""

import pandas as pd

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.leading_path import path_table
from cpicast.models.outcome import ONE_YEAR_ONLY
from cpicast.orchestration.commands.terminal import print_table


def print_outlook(loaded: LoadedStudy, path: pd.DataFrame) -> None:
    target, model, origin = path.iloc[0][["target", "model", "origin"]]
    label = loaded.dataset.targets[target].label or target
    fresh = f", with what was public by {path['as_of'].iloc[0]}" if "as_of" in path else ""
    print_table(f"{label}: the forecast of `{model}` from {origin}{fresh}", path_table(path, loaded), decimals=2)
    december = path[path["date"].str.endswith("-12") & path["yoy"].notna()]
    for row in december.to_dict("records"):
        band = f" (90% band {row['yoy_5%']:.1f} to {row['yoy_95%']:.1f})" if pd.notna(row.get("yoy_5%")) else ""
        basis = "Q4 on Q4" if loaded.form.is_quarterly else "December on December"
        print(f"\nYear-end {row['date'][:4]}, {basis}: {row['yoy']:.1f}%{band}")


def failure_notices(loaded: LoadedStudy) -> list[str]:
    lines = []
    failures = loaded.results.table("failures", loaded.models)
    # A member that stops at twelve months is no news where its combination goes on.
    failures = failures[
        (failures["note"] != ONE_YEAR_ONLY) | failures["model"].isin(loaded.selection.models or loaded.study.models)
    ]
    for (model, status), cells in failures[failures["target"].isin(loaded.targets)].groupby(["model", "status"]):
        last = cells.iloc[-1]
        lines.append(f"{model}: {len(cells)} cells {status}, the last at origin {last['origin']}: {last['note']}")
    return lines
