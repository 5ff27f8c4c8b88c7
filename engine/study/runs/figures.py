"""The numbers of a day's result that can be followed through time, and the days on which they jump."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from engine.curves.bootstrap import Curves
from engine.fitting.result import Result
from engine.market.dates import Dates
from engine.market.tenor import Tenor
from engine.numerics.arrays import Bools, Floats

_ZERO_TENORS = tuple(Tenor(months) for months in (24, 120, 3, 6, 12, 60, 240, 360))
# Axes, inputs, and tables that follow from the parameters.
_NOT_FOLLOWED = frozenset({
    "accruals", "arbitrage", "attachment", "by_year", "cap_prices", "conventions", "curve_shift", "curves",
    "detachment", "detachments", "discounts", "ends", "expiries", "factors", "fixings", "forwards", "greeks", "input",
    "lgm", "loadings", "pool_size", "rejected", "seasonality", "steps", "strikes", "survival", "time", "years",
})  # fmt: skip
_LABELS = ("kind", "expiry", "tenor", "strike", "vol")
_MOST_LISTED = 12

JUMP_DEVIATIONS = 6
_SMALLEST_JUMP = 0.01
_FEWEST_CHANGES = 5
# Below this a change is the solver's rounding.
_NOISE = 1e-6
_MEDIAN_TO_DEVIATION = 1.4826


def figures_of(result: Result, parameters: Mapping[str, Any]) -> dict[str, float]:
    """Named by their place in the parameter set. A curve's pillars move with the date, so it gives zero rates."""
    if not isinstance(result, Curves):
        return dict(_flatten("", parameters))
    return {
        f"{index} zero {tenor}": float(curve.zero_rate(np.array([tenor.years]))[0])
        for index, curve in result.by_index.items()
        for tenor in _ZERO_TENORS
        if tenor.years <= curve.times[-1] + 0.1
    }


def _flatten(name: str, value: Any) -> Iterator[tuple[str, float]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            drift = key == "theta" and isinstance(item, Mapping)
            if not (drift or key in _NOT_FOLLOWED or key.endswith("times")):
                yield from _flatten(f"{name}.{key}" if name else key, item)
    elif not isinstance(value, list):
        yield from ((name, number) for number in _numbers(value))
    elif value and isinstance(value[0], Mapping):
        labels = [" ".join(each[key] for key in _LABELS if isinstance(each.get(key), str)) for each in value]
        distinct = all(labels) and len(set(labels)) == len(labels)
        for at, (label, item) in enumerate(zip(labels, value, strict=True)):
            yield from _flatten(f"{name}[{label if distinct else at}]", item)
    elif len(numbers := list(_numbers(value))) > _MOST_LISTED:
        yield from ((f"{name} {each.__name__}", float(each(numbers))) for each in (np.mean, np.min, np.max))
    else:
        for at, item in enumerate(value):
            yield from _flatten(f"{name}[{at}]" if value[1:] else name, item)


def _numbers(value: Any) -> Iterator[float]:
    if isinstance(value, list):
        for item in value:
            yield from _numbers(item)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield float(value)


def jumps(dates: Dates, values: Floats) -> Bools:
    """Where a series moves far more than it usually does. Gaps are NaN, and allow a move of their square root."""
    flagged = np.zeros(len(values), bool)
    known = np.flatnonzero(~np.isnan(values))
    if len(known) > _FEWEST_CHANGES:
        moves = np.abs(np.diff(values[known]))
        daily = moves / np.sqrt(np.maximum(np.busday_count(dates[known[:-1]], dates[known[1:]]), 1))
        unusual = daily > JUMP_DEVIATIONS * _MEDIAN_TO_DEVIATION * np.median(daily)
        flagged[known[1:]] = unusual & (moves > max(_SMALLEST_JUMP * np.median(np.abs(values[known])), _NOISE))
    return flagged
