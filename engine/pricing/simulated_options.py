"""Swaptions, caplets and caps valued together on one set of paths, under any model's dynamics."""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from engine.numerics.arrays import Floats, Ints
from engine.pricing.batches import Batch
from engine.pricing.model import Paths, Today
from engine.products.swaps import Leg
from engine.volatility.option_set import OptionSet

_DAY = 1 / 365
# Of a compounded rate's variance, the share that may be lost by not observing it every day.
_LOST_VARIANCE = 5e-4


class SimulatedOptions:
    """Gives each quote's time value on each path. `normal` is a rough normal volatility for each quote."""

    def __init__(self, options: OptionSet, today: Today, normal: Floats) -> None:
        self._options, time = options, today.discount.time
        self.last = float(time(options.swaps.last_payment).max()) + _DAY
        # Each option is hedged with its delta in its own swap, whose value is known: that removes much of the noise.
        swaps = options.annuity * (options.forward - options.strike)
        self._deltas = ndtr((options.forward - options.strike) / (normal[options.part_quote] * options.root_time))
        self._known = options.total(self._deltas * swaps - np.maximum(swaps, 0))

        in_arrears = options.variance_time > options.expiry
        expiry = np.maximum(options.expiry, 0)
        self._expiring = {
            when: _Swaps(options, np.flatnonzero(~in_arrears & (expiry == when)), time)
            for when in np.unique(expiry[~in_arrears]).tolist()
        }
        self._observed: dict[float, list[tuple[int, float | None]]] = defaultdict(list)
        for optionlet in np.flatnonzero(in_arrears).tolist():
            days = _observations(expiry[optionlet], options.end[optionlet])
            for when, following in zip(days, [*days[1:], None], strict=True):
                self._observed[when].append((optionlet, following))
        self._paid = time(options.swaps.last_payment)
        self._accruals = options.swaps.fixed.total(options.swaps.fixed.accrual)
        self.times = np.array(sorted({*self._expiring, *self._observed}))

    def __call__(self, batch: Batch) -> Floats:
        values = self._known[:, None].repeat(batch.count, axis=1)
        compounding: dict[int, tuple[Floats, float]] = {}
        for _, paths in batch:
            if swaps := self._expiring.get(paths.time):
                for optionlet, floating, annuity in zip(swaps.chosen, *swaps.legs(paths), strict=True):
                    self._pay(values, optionlet, floating * paths.deflator, annuity * paths.deflator)
            for optionlet, following in self._observed.get(paths.time, ()):
                if following is not None:
                    compounding[optionlet] = _compound(paths, following, compounding.get(optionlet))
                else:
                    grown, weight = compounding.pop(optionlet)
                    rate = np.expm1(grown - weight * np.log(paths.index_bonds(np.array([paths.time + _DAY]))[0]))
                    bond = paths.bonds(self._paid[[optionlet]])[0] * paths.deflator
                    self._pay(values, optionlet, rate * bond, self._accruals[optionlet] * bond)
        return values

    def _pay(self, values: Floats, optionlet: int, floating: Floats, annuity: Floats) -> None:
        options = self._options
        for part in np.flatnonzero(options.part_optionlet == optionlet):
            swap = floating - options.strike[part] * annuity
            values[options.part_quote[part]] += np.maximum(swap, 0) - self._deltas[part] * swap


class _Swaps:
    """Swaps that are valued at one time. They share most of their periods."""

    def __init__(self, options: OptionSet, chosen: Ints, time: Callable[..., Floats]) -> None:
        def periods(leg: Leg, amounts: Floats) -> tuple[Floats, Floats]:
            """The distinct periods' times, and how much of each is in each swap."""
            kept = np.isin(leg.owner, chosen)
            times = np.column_stack([time(dates[kept]) for dates in (leg.start, leg.end, leg.payment)])
            distinct, which = np.unique(times, axis=0, return_inverse=True)
            held = np.zeros((len(chosen), len(distinct)))
            held[np.searchsorted(chosen, leg.owner[kept]), which.ravel()] = amounts[kept]
            return distinct.T, held

        self.chosen, fixed, floating = chosen.tolist(), options.swaps.fixed, options.swaps.floating
        self._fixed, self._accruals = periods(fixed, fixed.accrual)
        self._floating, self._members = periods(floating, np.ones(len(floating.owner)))

    def legs(self, paths: Paths) -> tuple[Floats, Floats]:
        """[swap, path]: the floating legs and the annuities."""
        start, end, paid = self._floating
        coupons = (paths.index_bonds(start) / paths.index_bonds(end) - 1) * paths.bonds(paid)
        return self._members @ coupons, self._accruals @ paths.bonds(self._fixed[2])


def _observations(start: float, end: float) -> list[float]:
    """The trapezoid rule in n steps loses 1 / (12 n²) of the period's length from the time that the rate varies."""
    steps = math.ceil(math.sqrt((end - start) / (12 * _LOST_VARIANCE * (start + (end - start) / 3))))
    return np.linspace(start, end, steps + 1).tolist()


def _compound(paths: Paths, following: float, earlier: tuple[Floats, float] | None) -> tuple[Floats, float]:
    """The log growth up to `following`, but for the overnight rate then, and that rate's weight.

    A step earns the term rate at its start, and half the surprise in the overnight rate at its end.
    """
    overnight, term, beyond = np.log(paths.index_bonds(np.array([paths.time + _DAY, following, following + _DAY])))
    grown = 0.0 if earlier is None else earlier[0] - earlier[1] * overnight
    weight = (following - paths.time) / (2 * _DAY)
    return grown - term - weight * (term - beyond), weight
