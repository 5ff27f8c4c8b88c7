"""The compound and base correlations that one maturity's tranche quotes imply."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import brentq

from engine.market.quote import Quote
from engine.models.credit.cdo.tranches import Tranches
from engine.numerics.arrays import Floats
from engine.progress import Progress

HIGHEST_CORRELATION = 0.999
# Prices are smooth in the angle whose squared sine is the correlation, so a few nodes give them everywhere.
_WIDEST_ANGLE = float(np.arcsin(np.sqrt(HIGHEST_CORRELATION)))
_NODES, _SAMPLED_NODES = 28, 12
_SCAN = np.sin(np.linspace(0, _WIDEST_ANGLE, 721)) ** 2

Legs = Callable[[Floats], Floats]


@dataclass(eq=False)
class Slice:
    """A tranche that is fair at this coupon and upfront."""

    quote: Quote
    attachment: float
    detachment: float
    coupon: float
    upfront: float = 0.0
    compound: list[float] = field(default_factory=list)
    """Every single correlation that prices it."""
    base: float | None = None

    @property
    def label(self) -> str:
        return f"{self.attachment * 100:g}-{self.detachment * 100:g}%"

    @property
    def roots(self) -> str:
        """In %."""
        return " or ".join(f"{100 * root:.1f}" for root in self.compound) or "none"


class Surface:
    """Base tranches' legs as functions of the correlation."""

    def __init__(self, tranches: Tranches, points: Sequence[float], progress: Progress) -> None:
        self.tranches, self._points = tranches, sorted(set(points))
        nodes, values = chebyshev.chebpts2(_SAMPLED_NODES if tranches.pool.sampled else _NODES), []
        for correlation in np.sin((nodes + 1) / 2 * _WIDEST_ANGLE) ** 2:
            progress.report(f"correlation {correlation:.0%}")
            values.append(tranches.base_legs(tranches.pool.defaults(correlation), self._points))
        series = chebyshev.chebfit(nodes, np.reshape(values, (len(nodes), -1)), len(nodes) - 1)
        self._series = series.reshape(len(nodes), len(self._points), 2)

    def base(self, point: float, correlations: Floats) -> Floats:
        """[leg, correlation]"""
        place = 2 * np.arcsin(np.sqrt(correlations)) / _WIDEST_ANGLE - 1
        return np.asarray(chebyshev.chebval(place, self._series[:, self._points.index(point)]))

    def compound_legs(self, each: Slice) -> Legs:
        return lambda rho: self.base(each.detachment, rho) - self.base(each.attachment, rho)

    def base_legs(self, each: Slice, points: Sequence[float], found: Sequence[float]) -> Legs:
        """Against the correlation at its detachment. That at its attachment lies on the line through the others."""
        ends = [*points, each.detachment]
        known, share = (np.interp(each.attachment, ends, at) for at in ([*found, 0.0], [0.0] * len(found) + [1.0]))
        return lambda rho: self.base(each.detachment, rho) - self.base(each.attachment, known + share * rho)

    def value(self, each: Slice, legs: Floats) -> Floats:
        """To the buyer, per unit of the pool."""
        cash = each.upfront * self.tranches.settlement * (each.detachment - each.attachment)
        return np.asarray(legs[0] - each.coupon * legs[1] - cash)

    def roots(self, each: Slice, legs: Legs) -> list[float]:
        def value(correlation: float) -> float:
            return float(self.value(each, legs(np.array([correlation])))[0])

        signs = self.value(each, legs(_SCAN)) > 0
        return [float(brentq(value, _SCAN[at], _SCAN[at + 1])) for at in np.flatnonzero(signs[1:] != signs[:-1])]

    def as_quoted(self, each: Slice, legs: Floats) -> Floats:
        """An upfront, or a spread."""
        if each.quote.kind != "tranche_upfront":
            return np.asarray(legs[0] / legs[1])
        size = self.tranches.settlement * (each.detachment - each.attachment)
        return np.asarray((legs[0] - each.coupon * legs[1]) / size)

    def attainable(self, each: Slice, legs: Legs) -> tuple[float, float]:
        values = self.as_quoted(each, legs(_SCAN))
        return max(float(values.min()), -1.0 if each.quote.kind == "tranche_upfront" else 0.0), float(values.max())

    def refined(self, each: Slice, legs: Legs, root: float, lower: Callable[[float], float]) -> float:
        """One Newton step on the model itself, which takes out the interpolation's error."""
        width, ends = each.detachment - each.attachment, np.clip([root - 1e-4, root + 1e-4], 0, HIGHEST_CORRELATION)
        slope = float(np.diff(self.value(each, legs(ends)))[0] / (ends[1] - ends[0]))
        miss = self.value(each, width * self.tranches.legs((each.attachment, each.detachment), (lower(root), root)))
        step = float(miss) / slope if slope else 0.0
        return root - step if abs(step) < 0.01 and 0 <= root - step <= 1 else root
