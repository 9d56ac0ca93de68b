import numpy as np
import pytest
from scipy import stats

from cpicast.models.bayes.ucsv.model import StochasticVolatility
from cpicast.models.data.snapshot import Snapshot

MONTHS = 12


def walk(step_sd, generator, months=MONTHS):
    return 3 * generator.standard_normal() + np.append(0, step_sd * generator.standard_normal(months - 1)).cumsum()


def draw_from_prior(model, generator):
    if model.volatile_trend:
        volatility = model.volatility_sd**2
        drift = np.append(0, walk(model.volatility_sd, generator, MONTHS - 1))
    else:
        means = np.array([model.volatility_sd, model.trend_sd]) ** 2
        volatility, step = means * (model.prior_shape - 1) / generator.gamma(model.prior_shape, size=2)
        drift = np.full(MONTHS, np.log(step))
    return np.array([walk(np.exp(drift[1:] / 2), generator), walk(np.sqrt(volatility), generator), drift])


def joint_distribution_p_values(truth, assumed, chains):
    """Geweke's test: drawing data and sweeping in turn must leave a draw from the prior a draw from the prior."""
    generator = np.random.default_rng(0)

    def summary(state):
        steps = np.diff(state[:, 1:])
        return [*state[:, -1], *state[:, 1], *steps[:2].std(axis=1), np.std(steps[0] / np.exp(state[2, 2:] / 2))]

    moved = []
    for _ in range(chains):
        state = draw_from_prior(truth, generator)
        for _ in range(2):
            assumed.sample(state[0] + np.exp(state[1] / 2) * generator.standard_normal(MONTHS), generator, state)
        moved.append(summary(state))
    fresh = [summary(draw_from_prior(truth, generator)) for _ in range(3 * chains)]
    return stats.ks_2samp(moved, fresh, axis=0, method="asymp").pvalue


@pytest.mark.parametrize("volatile_trend", [False, True])
def test_the_sampler_keeps_the_joint_distribution(volatile_trend):
    model = StochasticVolatility(volatile_trend=volatile_trend, draws=50, burn_in=0)
    assert joint_distribution_p_values(model, model, chains=1500).min() > 0.002
    wrong = model.model_copy(update={"volatility_sd": 0.23})
    assert joint_distribution_p_values(model, wrong, chains=300).min() < 0.002


@pytest.mark.parametrize("volatile_trend", [False, True])
def test_the_forecast_finds_a_new_level_and_the_bands_a_new_volatility(volatile_trend):
    noise = np.random.default_rng(1).standard_normal(160)
    level, scale = np.repeat([0.2, 1.0], 80), np.repeat([1.0, 0.1], 80)
    model = StochasticVolatility(volatile_trend=volatile_trend, seasonal=False, trend_sd=0.05)
    calm, wild = (model.forecast(Snapshot("cpi", 24000, level + sd * noise), [1]) for sd in (scale, scale[::-1]))
    assert calm.mean[1] == calm.mean[12] == pytest.approx(1.0, abs=0.12)
    assert calm.paths[:, 0].std() < 0.2 < 0.7 < wild.paths[:, 0].std()
