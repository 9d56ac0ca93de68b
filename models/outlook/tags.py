"""A special aggregate, such as core, as a series with a forecast of its own, for the table `outlook`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cpicast.models.causes import SEASON, TREND, ByCause
from cpicast.models.components.nodes import Nodes
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.outlook.tree import is_published
from cpicast.models.protocol import Forecast


def tag_forecasts(nodes: Nodes, forecast: Forecast) -> Iterator[tuple[Snapshot, Forecast]]:
    """Each tag's past and its forecast, both from its items. Its season is the weighted mean of theirs."""
    if (causes := forecast.causes) is None or not nodes.tags:
        return
    shares, paths = nodes.basket.shares_ahead(causes.part_paths), nodes.paths(causes.part_paths)
    published = is_published(nodes)
    for tag in nodes.tags:
        column = nodes.names.index(tag)
        history, path, inside = nodes.history[:, column], paths[:, column], shares * nodes.holds[:, column]
        started = np.cumsum(published[:, column]) > 0
        history = history[np.flatnonzero(np.isnan(history) | ~started).max(initial=-1) + 1 :]
        if not len(history) or np.isnan(path).any():
            continue
        season = (inside * causes.season[1:].T).sum(axis=1) / inside.sum(axis=1)
        own = replace(ByCause.of({TREND: path - season, SEASON: season}), unsplit=causes.unsplit)
        errors = forecast.tag_errors.get(tag)
        draws = None if errors is None else path + errors[:, : len(path)]
        snapshot = replace(nodes.snapshot, target=tag, changes=history, components={}, predictors={})
        yield snapshot, replace(Forecast.of_path(path), paths=draws, causes=own)
