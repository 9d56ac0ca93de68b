"""Each block as the table that its worksheet holds."""

import pandas as pd

from cpicast.assets.report.blocks import Block, Column, Ranking, Remarks, Shares, Table, TimeChart, Waterfall
from cpicast.assets.report.wording import Wording


def block_columns(block: Block, say: Wording) -> list[Column]:
    match block:
        case Table():
            return list(block.columns)
        case TimeChart():
            return _time_columns(block, say)
        case Waterfall():
            labels, values = zip(block.start, *block.steps, block.end, strict=True)
            return [Column("", labels, "text"), Column(say("workbook.value"), values, decimals=3)]
        case Ranking():
            names = Column(say("workbook.feature"), block.importance.index, "text")
            return [names, Column(say("workbook.importance"), block.importance, decimals=4)]
        case Shares():
            return [Column("", block.labels, "text"), Column(say("workbook.share"), block.shares, "share")]
        case Remarks():
            return [Column("", texts, "text") for texts in zip(*block.entries, strict=True)]
    raise TypeError(f"no worksheet for {type(block).__name__}")


def band_edges(chart: TimeChart) -> list[pd.Series]:
    """From the lowest to the highest."""
    return [band.low for band in chart.bands] + [band.high for band in reversed(chart.bands)]


def _time_columns(chart: TimeChart, say: Wording) -> list[Column]:
    """Months, stacks, lines, the bands' edges and the distances between them: Excel draws a fan as stacked areas."""
    months = chart.months
    columns = [Column(say("words.month"), months, "month")]
    columns += [Column(trace.label, trace.values.reindex(months)) for trace in (*chart.stacks, *chart.lines)]
    edges = [edge.reindex(months) for edge in band_edges(chart)]
    names = [say("workbook.low", band=band.label) for band in chart.bands]
    names += [say("workbook.high", band=band.label) for band in reversed(chart.bands)]
    columns += [Column(name, edge) for name, edge in zip(names, edges, strict=True)]
    layers = [*chart.bands, *reversed(chart.bands[:-1])]
    columns += [
        Column(say("workbook.layer", band=band.label), upper - lower, minor=True)
        for band, lower, upper in zip(layers, edges, edges[1:], strict=False)
    ]
    return columns
