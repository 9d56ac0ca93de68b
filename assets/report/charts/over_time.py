"""Charts over months: lines, dots, bands and stacked bars."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from cpicast.assets.report.blocks import Band, TimeChart
from cpicast.assets.report.charts.scales import Scale, month_ticks
from cpicast.assets.report.wording import Wording
from cpicast.models.data.months import format_month, parse_month

_BAR_WIDTH = 0.78


class Shape(NamedTuple):
    """An SVG path. `style` is its CSS class."""

    path: str
    colour: str
    style: str


@dataclass
class Plot:
    y_ticks: list[tuple[float, str, bool]]
    """Position, label, and whether it is zero."""
    x_ticks: list[tuple[float, list[str]]]
    shapes: list[Shape] = field(default_factory=list)
    legend: dict[str, tuple[str, str]] = field(default_factory=dict)
    forecast_from: float | None = None
    callout: tuple[float, float, str] | None = None


def value_ticks(scale: Scale, say: Wording, suffix: str = "") -> list[tuple[float, str, bool]]:
    return [(round(100 - scale(tick), 2), say.number(tick, scale.decimals) + suffix, tick == 0) for tick in scale.ticks]


class _Frame:
    """From months and values to the plot. Each month has a slot, and stands in its middle."""

    def __init__(self, months: list[str], scale: Scale) -> None:
        self.first, self.last, self.scale = parse_month(months[0]), parse_month(months[-1]), scale
        self.slot = 100 / (self.last - self.first + 1)

    def x(self, month: str, offset: float = 0.0) -> float:
        return round((parse_month(month) - self.first + 0.5 + offset) * self.slot, 2)

    def y(self, value: float) -> float:
        return round(100 - self.scale(value), 2)

    def runs(self, values: pd.Series) -> list[list[str]]:
        """Points, split where a value is missing. Months that have no entry at all are bridged."""
        runs: list[list[str]] = [[]]
        for month, value in values.items():
            if math.isfinite(value):
                runs[-1].append(f"{self.x(month):g} {self.y(value):g}")
            elif runs[-1]:
                runs.append([])
        return [run for run in runs if run]

    def bar(self, month: str, bottom: float, top: float) -> str:
        left, right = self.x(month, -_BAR_WIDTH / 2), self.x(month, _BAR_WIDTH / 2)
        return f"M{left:g} {self.y(bottom):g}V{self.y(top):g}H{right:g}V{self.y(bottom):g}Z"

    def band(self, band: Band) -> str:
        if len(band.low) == 1:
            return self.bar(band.low.index[0], band.low.iloc[0], band.high.iloc[0])
        outline = [point for edge in (band.low, band.high[::-1]) for run in self.runs(edge) for point in run]
        return f"M{'L'.join(outline)}Z"


def _piled(chart: TimeChart) -> list[list[tuple[str, float, float]]]:
    """For each layer, its bars' month, bottom and top. Gains pile up from zero and losses down."""
    reached: dict[tuple[str, bool], float] = {}
    piles = []
    for layer in chart.stacks:
        bars = []
        for month, value in layer.values.dropna().items():
            bottom = reached.get((month, value > 0), 0.0)
            reached[month, value > 0] = bottom + value
            bars.append((month, bottom, bottom + value))
        piles.append(bars)
    return piles


def _dots(points: list[str]) -> str:
    """A stroke of next to no length with round caps stays a circle however the plot is stretched."""
    return "".join(f"M{point}h.01" for point in points)


def time_plot(chart: TimeChart, say: Wording) -> Plot:
    piles = _piled(chart)
    values = [edge for bars in piles for bar in bars for edge in bar[1:]]
    values += [value for band in chart.bands for value in (*band.low, *band.high)]
    values += [value for line in chart.lines for value in line.values]
    frame = _Frame(chart.months, Scale.over(values, 8 if chart.tall else 6))
    ticks, years_only = month_ticks(frame.first, frame.last)
    plot = Plot(
        value_ticks(frame.scale, say),
        [
            (frame.x(month), [month[:4]] if years_only else [say.month_name(month, "short"), month[:4]])
            for month in map(format_month, ticks)
        ],
    )
    plot.shapes += [Shape(frame.band(band), band.colour, "area") for band in chart.bands]
    for layer, bars in zip(chart.stacks, piles, strict=True):
        plot.shapes.append(Shape("".join(frame.bar(*bar) for bar in bars), layer.colour, "area"))
        plot.legend[layer.label] = (layer.colour, "area")
    for line in chart.lines:
        runs = frame.runs(line.values.loc[format_month(frame.first) : format_month(frame.last)])
        joined = [run for run in runs if len(run) > 1 and line.style != "dots"]
        if joined:
            plot.shapes.append(Shape("".join(f"M{'L'.join(run)}" for run in joined), line.colour, line.style))
        if alone := [point for run in runs if run not in joined for point in run]:
            plot.shapes.append(Shape(_dots(alone), line.colour, "dots"))
        if runs:
            plot.legend[line.legend or line.label] = (line.colour, line.style)
    plot.legend |= {band.label: (band.colour, "area") for band in reversed(chart.bands)}
    if chart.origin and parse_month(chart.origin) < frame.last:
        plot.forecast_from = max(frame.x(chart.origin, 0.5 if chart.stacks else 0.0), 0.0)
    if chart.callout:
        month, value, text = chart.callout
        plot.callout = (frame.x(month), frame.y(value), text)
    return plot
