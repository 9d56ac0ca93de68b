"""Choosing an ARIMA order by the stepwise search of Hyndman and Khandakar (2008)."""

from collections.abc import Iterator

import numpy as np

from cpicast.models.data.months import Floats
from cpicast.models.econometric.arima.fit import PERIOD, Order, fit_conditional, fit_exact
from cpicast.models.errors import CannotForecast
from cpicast.models.notices import Notice

_SEASONAL_STRENGTH = 0.64
_KPSS_FIVE_PER_CENT = 0.463
_MAX_REGULAR, _MAX_SEASONAL, _MAX_TRIED = 5, 2, 94
_EXACT_UP_TO = 150
_STARTS = ((2, 2, 1, 1), (0, 0, 0, 0), (1, 0, 1, 0), (0, 1, 0, 1))
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))


def seasonal_strength(y: Floats) -> float:
    """The share of the detrended variance that an STL decomposition calls seasonal."""
    from statsmodels.tsa.seasonal import STL

    parts = STL(y, period=PERIOD, seasonal=11, seasonal_deg=0).fit(inner_iter=2)
    detrended = np.var(parts.resid + parts.seasonal)
    return float(1 - np.var(parts.resid) / detrended) if detrended > 1e-18 else 0.0


def kpss_statistic(y: Floats) -> float:
    """Against a stationary level, with Bartlett weights."""
    count, centred = len(y), y - y.mean()
    lags = int(3 * np.sqrt(count) / 13)
    products = (2 * (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1))
    return float((np.cumsum(centred) ** 2).sum() / (count * (centred @ centred + sum(products))))


def choose_differences(y: Floats, seasonal: bool) -> tuple[int, int]:
    yearly = int(seasonal and seasonal_strength(y) > _SEASONAL_STRENGTH)
    rest, monthly = y[PERIOD:] - y[:-PERIOD] if yearly else y, 0
    while monthly < 2 and np.ptp(rest) > 1e-9 and kpss_statistic(rest) > _KPSS_FIVE_PER_CENT:
        rest, monthly = np.diff(rest), monthly + 1
    return monthly, yearly


def _neighbours(best: Order, seasonal_limit: int) -> Iterator[Order]:
    for ar, ma in _MOVES:
        if 0 <= best.P + ar <= seasonal_limit and 0 <= best.Q + ma <= seasonal_limit:
            yield best._replace(P=best.P + ar, Q=best.Q + ma)
    for ar, ma in _MOVES:
        if 0 <= best.p + ar <= _MAX_REGULAR and 0 <= best.q + ma <= _MAX_REGULAR:
            yield best._replace(p=best.p + ar, q=best.q + ma)
    if best.d + best.D < 2:
        yield best._replace(constant=not best.constant)


def choose_order(y: Floats, seasonal: bool = True) -> Order:
    """The order with the lowest AICc that the search meets and whose exact fit is admissible."""
    d, yearly = choose_differences(y, seasonal)
    limit = min(_MAX_SEASONAL, len(y) // (3 * PERIOD)) if seasonal else 0
    fit = fit_exact if len(y) <= _EXACT_UP_TO else fit_conditional
    starts = [Order(p, d, q, min(P, limit), yearly, min(Q, limit), d + yearly < 2) for p, q, P, Q in _STARTS]
    scores = {order: fit(y, order).aicc for order in dict.fromkeys([*starts, Order(0, d, 0, D=yearly)])}
    while len(scores) < _MAX_TRIED:
        # The first improvement becomes the best, so the scan starts again from there.
        best = min(scores, key=scores.__getitem__)
        untried = next((order for order in _neighbours(best, limit) if order not in scores), None)
        if untried is None:
            break
        scores[untried] = fit(y, untried).aicc
    for order in sorted(scores, key=scores.__getitem__):
        if np.isfinite(fit_exact(y, order).aicc):
            return order
    raise CannotForecast(Notice("no_arima_fitted", "no ARIMA order could be fitted"))
