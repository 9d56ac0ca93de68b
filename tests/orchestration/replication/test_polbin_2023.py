from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from shared_data import shared

from cpicast.models.backtest import Backtest
from cpicast.orchestration.replication.polbin_2023 import PUBLISHED, compare, monte_carlo_errors
from cpicast.resources.intake.in_memory import open_study

EXACT = ["naive", "seasonal_naive", "ols_ar1", "ols_ar12"]


def replicated(names, **chain):
    study, dataset = open_study("polbin_2023", [shared("ru", "tidy", "cpi.csv")])
    assert list(study.models) == list(PUBLISHED)
    origins = range(study.first_origin, study.last_origin + 1)
    models = study.build_models(names)
    models |= {name: model.model_copy(update=chain) for name, model in models.items() if name.startswith("tvp")}
    tables = Backtest(dataset, models, study.first_origin, study.horizons).tables(names, origins)
    loaded = SimpleNamespace(
        study=study,
        dataset=dataset,
        target="cpi_all",
        origins=lambda target: origins,
        table=lambda name: tables.get(name, pd.DataFrame()),
    )
    return compare(loaded)[:2]


def test_the_rows_without_chains_or_predictors_equal_the_published_ones():
    msfe, mafe = replicated(EXACT)
    for comparison in (msfe, mafe):
        table = comparison.table.set_index("model")
        assert len(table) == 18
        np.testing.assert_allclose(table.loc[EXACT].iloc[:, ::2], table.loc[EXACT].iloc[:, 1::2], atol=0.0015)
        assert table.loc["tvp_ar1"].iloc[::2].isna().all()
    assert msfe.notes[0].startswith("Forecasts scored: 144, 142, 139, 133.")
    assert "miacr" in msfe.notes[1]


def test_the_row_of_tvp_ar1_is_close_to_the_published_one():
    tables = replicated(["seasonal_naive", "tvp_ar1"], draws=100, burn_in=100, max_draws=100)
    # At one month and at twelve a few origins after a shock have several modes, of which so short a chain sees one.
    for comparison, tolerances in zip(tables, ([0.1, 0.02, 0.02, 0.25], [0.03, 0.02, 0.02, 0.12]), strict=True):
        row = comparison.table.set_index("model").loc["tvp_ar1"].to_numpy()
        assert (np.abs(row[::2] - row[1::2]) < tolerances).all(), row


def test_the_monte_carlo_error_of_a_ratio_is_that_of_a_simulation():
    generator = np.random.default_rng(0)
    error, base, noise = generator.standard_normal(30), generator.standard_normal(30), generator.uniform(0, 0.2, 30)
    keys = {"origin": np.arange(30), "horizon": 1}
    errors = pd.concat(
        pd.DataFrame({"model": model, **keys, "error": values})
        for model, values in (("tvp_ar1", error), ("seasonal_naive", base))
    )
    diagnostics = pd.concat(
        pd.DataFrame({"model": "tvp_ar1", **keys, "statistic": name, "value": values})
        for name, values in (("mc_error", noise), ("draws", 800.0))
    )
    ratios = ((error + noise * generator.standard_normal((5000, 30))) ** 2).sum(axis=1) / (base**2).sum()
    assert monte_carlo_errors(errors, diagnostics).at[0, "h=1"] == pytest.approx(ratios.std(), rel=0.06)
