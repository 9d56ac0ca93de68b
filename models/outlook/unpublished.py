"""The months that a target's publisher left out, as they stood at an origin."""

import numpy as np

from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import Month


def unpublished_months(dataset: Dataset, target: str, origin: Month) -> list[Month]:
    """The holes in an index or in y/y, in the edition that the origin's snapshot is made from."""
    series = dataset.target(target, dataset.target_edition(target, origin))
    holes = series.months[np.isnan(series.values) & (series.months < origin)]
    return holes.tolist() if series.base in ("level", "year") else []
