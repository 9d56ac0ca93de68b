"""Quantiles of draws against NumPy's."""

import numpy as np
import pytest

from cpicast.models.data.draws import column_quantiles
from cpicast.models.protocol import QUANTILES


@pytest.mark.parametrize("count", [1, 2, 101, 4000])
def test_quantiles_are_numpys_and_a_missing_draw_spoils_its_column(count):
    draws = np.random.default_rng(count).standard_t(3, (count, 4))
    draws[0, 2] = np.nan
    np.testing.assert_allclose(column_quantiles(draws, QUANTILES), np.quantile(draws, QUANTILES, axis=0), atol=1e-12)
