import numba
import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from cpicast.models import lanes
from cpicast.models.bayes.chains import ChainSummary, effective_size
from cpicast.models.bayes.normals import fill_normal
from cpicast.models.bayes.tvp.shrinkage import draw_gig


def test_vector_exp_and_log_agree_with_numpy():
    @numba.njit
    def apply(values, grown, back):
        for first in range(0, len(values), lanes.WIDTH):
            lanes.store(grown, first, lanes.exp(lanes.load(values, first)))
            lanes.store(back, first, lanes.log(lanes.load(grown, first)))

    values = np.concatenate([np.linspace(-699, 699, 4000), np.linspace(-1, 1, 4002), [-np.inf, -1e9]])
    grown, back = np.empty_like(values), np.empty_like(values)
    apply(values, grown, back)
    np.testing.assert_allclose(grown[:-2], np.exp(values[:-2]), rtol=1e-13)
    np.testing.assert_allclose(back, np.log(grown), rtol=1e-15, atol=1e-15)
    assert (grown[-2:] < 1e-300).all()


def test_the_ziggurat_is_normal_out_to_its_tails():
    out = np.zeros((1_000_000, 4))
    fill_normal(np.random.default_rng(0), out, 3)
    assert not out[:, 3].any()
    edges = np.concatenate([[-np.inf], np.linspace(-4.25, 4.25, 69), [np.inf]])
    counts = np.histogram(out[:, :3], edges)[0]
    assert stats.chisquare(counts, np.diff(stats.norm.cdf(edges)) * counts.sum()).pvalue > 0.01
    assert abs(np.corrcoef(out[:, 0], out[:, 1])[0, 1]) < 0.004


@pytest.mark.parametrize(
    ("power", "chi", "psi"),
    [(-0.4, 1e-26, 3.0), (-0.4, 0.5, 2.0), (0.0, 1e-9, 1.0), (2.0, 1e-12, 5.0), (-130.0, 0.1, 1e3)],
)
def test_gig_draws_follow_their_density(power, chi, psi):
    generator = np.random.default_rng(1)
    logs = np.log([draw_gig(generator, power, chi, psi) for _ in range(3000)])
    grid = np.linspace(-80, 10, 200_001)
    density = power * grid - (chi * np.exp(-grid) + psi * np.exp(grid)) / 2
    below = np.cumsum(np.exp(density - density.max()))
    assert stats.kstest(logs, lambda x: np.interp(x, grid, below / below[-1])).pvalue > 0.01


@pytest.mark.parametrize("persistence", [0.0, 0.9])
def test_effective_size_of_an_autoregression(persistence):
    chain = lfilter([1], [1, -persistence], np.random.default_rng(2).standard_normal(50_000))
    assert effective_size(chain) == pytest.approx(len(chain) * (1 - persistence) / (1 + persistence), rel=0.1)


def test_a_chain_that_wanders_is_called_too_short():
    steps = np.random.default_rng(3).standard_normal(1000)
    assert ChainSummary.of(0.1 * steps, 1.0).warnings("draws") == []
    (warning,) = ChainSummary.of(0.1 * steps.cumsum(), 1.0).warnings("draws")
    assert "too short" in warning
    assert "draws" in warning
