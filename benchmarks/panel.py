"""The panel of 27 countries as datasets, for `world.py` and `panel_priors.py`."""

from pathlib import Path

import pandas as pd

from cpicast.models.data.dataset import Dataset
from cpicast.models.data.specs import PredictorSpec, TargetSpec
from cpicast.models.data.vintages import histories
from cpicast.resources.readers import read_file

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
START = "1995-12"
"""The first level, so that changes start in 1996, after the hyperinflations."""
OIL = {"role": "oil", "lag": 0, "lag_days": 7}
"""The EIA publishes its daily prices once a week. With the default release day, the quote is that of the 3rd.

Without `lag`, a release's `backtest` would guess one from the file's end, which lies before the CPI's."""


def price_levels(data: Path) -> dict[str, pd.DataFrame]:
    """By country: `series,date,value`."""
    panel = pd.read_csv(data / "world/panel.csv").query("series == 'cpi' and date >= @START")
    panel["date"] = pd.to_datetime(panel["date"])
    return {str(country): rows.drop(columns="country") for country, rows in panel.groupby("country")}


def daily_oil(data: Path) -> pd.DataFrame:
    frame = read_file(data / "ru/raw/intl/fred_DCOILBRENTEU.json").frame
    return frame.loc[frame["series"] == "brent_daily", ["date", "value"]].assign(series="oil")


def dataset(levels: pd.DataFrame, oil: pd.DataFrame | None = None) -> Dataset:
    stored = histories(pd.concat([levels, oil]))
    return Dataset(stored, {"cpi": TargetSpec(unit="level")}, {"oil": PredictorSpec(**OIL)})
