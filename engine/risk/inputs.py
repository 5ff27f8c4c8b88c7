"""The quotes that a hedge is told in, and the market after one of them has moved."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.curves.bootstrap import Curves
from engine.market.market import Day
from engine.market.quote import UNITS, Quote
from engine.numerics.arrays import Floats
from engine.pricing.model import Today
from engine.volatility.option_set import OptionSet


@dataclass(frozen=True, eq=False)
class Inputs:
    day: Day
    curves: Curves

    @cached_property
    def today(self) -> Today:
        return Today(self.day.index, self.curves.discount, self.curves.projection)

    def moved(self, quote: int, size: float) -> "Inputs":
        """After the rate of `curves.used[quote]` rises by `size` bp. The curves follow to first order."""
        curves, day = self.curves, self.day
        old, step = curves.used[quote], size * curves.per_basis_point[quote]
        by_index = {
            index: replace(
                curve, log_discounts=curve.log_discounts + size * (bumped.log_discounts - curve.log_discounts)
            )
            for (index, curve), bumped in zip(curves.by_index.items(), curves.bumped(quote).values(), strict=True)
        }
        discount, projection = by_index[day.discount_index.index], by_index[day.index.index]
        quotes = tuple(replace(each, value=each.value + step) if each is old else each for each in day.quotes)
        return Inputs(
            replace(day, quotes=quotes), replace(curves, by_index=by_index, discount=discount, projection=projection)
        )


def volatility_bump(quote: Quote) -> float:
    """A basis point of a normal volatility, and a percentage point of any other."""
    return UNITS["bp" if quote.vol == "normal" else "%"]


def normal_slopes(options: OptionSet) -> Floats:
    """The rise in each quote's normal volatility, in bp, that its own bump makes."""
    bumps = np.array([volatility_bump(quote) for quote in options.quotes])
    normal = np.nan_to_num(options.as_normal(options.market))
    own, plain = options.values(options.market, options.quoted)[1], options.values(normal, options.normal)[1]
    return np.nan_to_num(np.divide(own, plain, out=np.zeros_like(own), where=plain > 0)) * bumps / UNITS["bp"]


def own_vegas(quotes: list[Quote], inputs: Inputs) -> Floats:
    """What each quoted option gains from its own bump, per unit of notional."""
    if not quotes:
        return np.zeros(0)
    options = OptionSet(quotes, inputs.day.index, inputs.curves.discount, inputs.curves.projection)
    return np.asarray(options.values(options.market, options.quoted)[1] * [volatility_bump(each) for each in quotes])
