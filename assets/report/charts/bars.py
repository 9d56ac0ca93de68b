"""Charts of bars: the waterfall, the ranking with its beeswarm, and the histogram."""

from collections import Counter
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpicast.assets.report.blocks import GREY, PALETTE, RED, Ranking, Shares, Waterfall
from cpicast.assets.report.charts.over_time import Plot, Shape, value_ticks
from cpicast.assets.report.charts.scales import Scale
from cpicast.assets.report.wording import Wording

SWARM_COLOURS = ("#2166ac", "#7fa9d1", "#b9b4b8", "#dd8f7a", "#b2182b")
"""From a feature's lowest values to its highest."""
_SWARM_COLUMNS = 70


class Step(NamedTuple):
    """A waterfall's row. A total has the same `start` and `end`."""

    label: str
    text: str
    start: float
    end: float
    colour: str | None


class Rank(NamedTuple):
    label: str
    text: str
    length: float
    dots: list[Shape]


def waterfall_steps(chart: Waterfall, say: Wording) -> list[Step]:
    """The axis spans the running total and not zero, so totals are marks and only steps are bars."""
    levels = list(accumulate((value for _, value in chart.steps), initial=chart.start[1]))
    # Changes too small to print must not fill the chart.
    margin = max((max(levels) - min(levels)) * 0.03, 2 * 0.1**chart.decimals)
    place = Scale(min(levels) - margin, max(levels) + margin, 1.0)
    steps = [
        Step(
            label,
            say.number(value, chart.decimals, True),
            place(before),
            place(after),
            RED if value > 0 else PALETTE[0],
        )
        for (label, value), before, after in zip(chart.steps, levels, levels[1:], strict=False)
    ]
    first, last = (
        Step(label, say.number(at, chart.decimals), place(at), place(at), None)
        for label, at in (chart.start, chart.end)
    )
    return [first, *steps, last]


def ranking_rows(chart: Ranking, say: Wording) -> tuple[list[Rank], Scale]:
    scale = Scale.over([0.0, *(value for points in chart.points for value in points["contribution"])], ticks=4)
    longest = chart.importance.max() or 1.0
    rows = [
        Rank(label, say.number(size, 3), round(100 * size / longest, 1), _swarm(points, scale))
        for (label, size), points in zip(chart.importance.items(), chart.points, strict=True)
    ]
    return rows, scale


def _swarm(points: pd.DataFrame, scale: Scale) -> list[Shape]:
    """Dots that would cover each other fan out above and below the row's middle."""
    places = [scale(value) for value in points["contribution"]]
    columns = [int(place * _SWARM_COLUMNS / 100) for place in places]
    spacing = min(14.0, 70 / max(Counter(columns).values()))
    shares = (points["value"].rank() - 0.5) / points["value"].count()
    taken: Counter[int] = Counter()
    paths: dict[str, str] = {}
    for place, column, share in zip(places, columns, shares, strict=True):
        height = 50 + spacing * ((taken[column] + 1) // 2) * (-1) ** taken[column]
        taken[column] += 1
        colour = GREY if np.isnan(share) else SWARM_COLOURS[int(share * len(SWARM_COLOURS))]
        paths[colour] = paths.get(colour, "") + f"M{place:.1f} {height:.0f}h.01"
    return [Shape(path, colour, "swarm") for colour, path in paths.items()]


def histogram_plot(chart: Shares, say: Wording) -> Plot:
    even = 100 * (chart.even or 0)
    scale, width = Scale.over([0.0, 1.5 * even, *(100 * share for share in chart.shares)], 5), 100 / len(chart.shares)
    plot = Plot(value_ticks(scale, say, "%"), [(place, [say.number(place / 100, 1)]) for place in range(0, 101, 20)])
    for position, (share, colour) in enumerate(zip(chart.shares, chart.colours, strict=True)):
        path = f"M{position * width + 0.4:g} 100V{100 - scale(100 * share):g}h{width - 0.8:g}V100Z"
        plot.shapes.append(Shape(path, colour, "area"))
    plot.shapes.append(Shape(f"M0 {100 - scale(even):g}H100", RED, "thin"))
    plot.legend[say("pit.even")] = (RED, "thin")
    return plot
