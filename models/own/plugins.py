"""The user's own models: a function, a scikit-learn estimator, or a class that follows the protocol."""

import importlib
import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, ValidationError

from cpicast.models.data.features import direct_design, predictor_panel
from cpicast.models.data.months import MAX_HORIZON, Month, format_month
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.specs import PredictorSpec, SeriesSpec
from cpicast.models.data.transforms import from_percent, to_percent
from cpicast.models.errors import InputError
from cpicast.models.protocol import Forecast, Forecaster, Model, source_stamp
from cpicast.models.validation import describe_errors


def _resolve(use: Any) -> Any:
    if not isinstance(use, str):
        return use
    module, _, attribute = use.partition(":")
    return getattr(importlib.import_module(module), attribute)


class _Own(Forecaster):
    use: Any = Field(exclude=True)
    """`module:name`, which a worker imports for itself, or the object."""
    parameters: dict[str, Any] = Field(default_factory=dict)

    def identity(self, target: str, origin: Month) -> str:
        own = _resolve(self.use)
        module = self.use.partition(":")[0] if isinstance(self.use, str) else getattr(own, "__module__", "")
        named = self.use if isinstance(self.use, str) else getattr(own, "__qualname__", type(own).__qualname__)
        return f"{super().identity(target, origin)} {named} {source_stamp(module)}"


class OwnFunction(_Own):
    """`function(history, **parameters)` returns the next months' per cent changes, from horizon 1 on.

    `history` is the target's m/m in per cent, indexed by month. A function with a parameter `predictors` also gets the
    transformed predictors on the same months, NaN where they are not yet known.
    """

    def reads(self, name: str, spec: SeriesSpec) -> bool:
        return isinstance(spec, PredictorSpec) and self._takes_predictors()

    def _takes_predictors(self) -> bool:
        return "predictors" in inspect.signature(_resolve(self.use)).parameters

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        months = pd.period_range(end=format_month(snapshot.origin), periods=len(snapshot.y), freq="M")
        arguments = dict(self.parameters)
        if self._takes_predictors():
            arguments["predictors"] = pd.DataFrame({n: one.values for n, one in snapshot.predictors.items()}, months)
        history = pd.Series(to_percent(snapshot.y), months, name=snapshot.target)
        path = np.asarray(_resolve(self.use)(history, **arguments), dtype=float)
        if path.ndim != 1:
            raise ValueError(
                f"the function must return a sequence of up to {MAX_HORIZON} changes, not shape {path.shape}"
            )
        reasons = dict.fromkeys(horizons, f"the function forecasts {len(path)} months") if len(path) else {}
        return Forecast(Forecast.of_path(from_percent(path[:MAX_HORIZON])).mean, reasons=reasons)


class OwnEstimator(_Own):
    """A fresh copy of the estimator per horizon, fitted on month dummies, lags and the predictors."""

    lags: int = Field(12, ge=0, le=48)
    predictors: bool = True

    def reads(self, name: str, spec: SeriesSpec) -> bool:
        return self.predictors and isinstance(spec, PredictorSpec)

    def estimator(self, seed: int) -> Any:
        from sklearn.base import clone

        own = _resolve(self.use)
        made = own(**self.parameters) if isinstance(own, type) else clone(own).set_params(**self.parameters)
        unseeded = [key for key, value in made.get_params().items() if key.endswith("random_state") and value is None]
        return made.set_params(**dict.fromkeys(unseeded, seed))

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        panel, mean = predictor_panel(snapshot), {}
        for horizon in horizons:
            design = direct_design(snapshot, horizon, self.lags, panel)
            estimator = self.estimator(int(self.generator(snapshot, horizon).integers(2**31)))
            # The first column is the constant, which an estimator brings itself.
            estimator.fit(design.x[:, 1:], design.y)
            mean[horizon] = float(np.ravel(estimator.predict(design.now[None, 1:]))[0])
        return Forecast(mean, notes=panel.notes)


def plug_in(name: str, use: Any, settings: Mapping[str, Any]) -> Model:
    """`use` is `module:name` or the object itself. Settings that are not ours go to the function or the estimator."""
    try:
        own = _resolve(use)
    except Exception as error:
        raise InputError(f"settings.{name}.use: cannot load {use} ({type(error).__name__}: {error})") from None
    kind: type[Model] = own if isinstance(own, type) and issubclass(own, Model) else OwnEstimator
    try:
        if isinstance(own, Model):
            return own
        if kind is own:
            return kind(**settings)
        if hasattr(own, "fit") and hasattr(own, "predict"):
            ours = {key: value for key, value in settings.items() if key in ("lags", "predictors")}
            model = OwnEstimator(use=use, parameters={k: v for k, v in settings.items() if k not in ours}, **ours)
            model.estimator(0)
            return model
        if callable(own):
            inspect.signature(own).bind_partial(None, **settings)
            return OwnFunction(use=use, parameters=dict(settings))
    except ValidationError as error:
        raise InputError(describe_errors(error, kind, prefix=f"settings.{name}")) from None
    except (TypeError, ValueError) as error:
        raise InputError(f"settings.{name}: {error}") from None
    raise InputError(f"settings.{name}.use: {use} is neither a function, an estimator nor a cpicast model")
