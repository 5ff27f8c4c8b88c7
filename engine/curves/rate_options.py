"""European options on swaps and on fixed cash flows, many at once, as models' formulas take them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.curves.curve import Curve, ParRates
from engine.numerics.arrays import Bools, Floats, Ints
from engine.products.swaps import Swaps, starts_of_runs


@dataclass(frozen=True, eq=False)
class FlowOptions:
    """Each option is the right, at its `expiry`, to receive its `amounts` at their `times`; a strike is one of them.

    The flows of all the options stand in one list, in order of `owner` and then of time.
    """

    expiry: Floats
    owner: Ints
    times: Floats
    amounts: Floats
    in_arrears: Floats
    """For a caplet on a compounded rate, the years after its expiry over which the rate still moves; else zero."""

    @staticmethod
    def single(expiry: float, times: Floats, amounts: Floats) -> "FlowOptions":
        return FlowOptions.merged(np.array([expiry]), np.zeros(len(times), dtype=np.int64), times, amounts, np.zeros(1))

    @staticmethod
    def merged(expiry: Floats, owner: Ints, times: Floats, amounts: Floats, in_arrears: Floats) -> "FlowOptions":
        """From flows in any order. Those of one option on one date are added up."""
        # One key sorts faster than two, and the flows come in long sorted runs.
        order = np.argsort(owner * (np.abs(times).max(initial=0.0) * 2 + 1) + times, kind="stable")
        owner, times = owner[order], times[order]
        is_new = np.concatenate([owner[:1] >= 0, (owner[1:] != owner[:-1]) | (times[1:] - times[:-1] > 1e-10)])
        starts = is_new.nonzero()[0]
        return FlowOptions(expiry, owner[starts], times[starts], np.add.reduceat(amounts[order], starts), in_arrears)

    def __len__(self) -> int:
        return len(self.expiry)

    @cached_property
    def firsts(self) -> Ints:
        return starts_of_runs(self.owner)

    @cached_property
    def to_go(self) -> Floats:
        """Years from each flow's expiry to its payment."""
        return self.times - self.expiry[self.owner]

    def total(self, by_flow: Floats) -> Floats:
        """Sums over each option's flows, along the last axis."""
        return np.add.reduceat(by_flow, self.firsts, axis=-1)

    def take(self, chosen: Sequence[int] | Ints) -> "FlowOptions":
        flows, owner = _gather(self.owner, np.asarray(chosen))
        return FlowOptions(self.expiry[chosen], owner, self.times[flows], self.amounts[flows], self.in_arrears[chosen])


@dataclass(frozen=True, eq=False)
class RateOptions:
    """Options on swap rates. A caplet is a swaption of one period; `swap` says which of `swaps` each is on."""

    swaps: Swaps
    swap: Ints
    expiry: Floats
    strike: Floats
    is_caplet: Bools
    variance_time: Floats
    """Later than the expiry where the rate is compounded in arrears."""
    discount: Curve
    projection: Curve

    @cached_property
    def rates(self) -> ParRates:
        """Of `swaps`."""
        return ParRates(self.swaps, self.discount, self.projection)

    @cached_property
    def flows(self) -> FlowOptions:
        """The receiver swaps as fixed cash flows, where the spread between the curves is deterministic."""
        discount, projection = self.discount, self.projection
        fixed, floating = self.swaps.fixed, self.swaps.floating
        start, end, paid = (discount.time(each) for each in (floating.start, floating.end, floating.payment))
        # A period is worth its grown principal less the principal. A payment lag delays both alike.
        delayed = start + paid - end
        grown = np.exp(
            projection.log_discount(start)
            - projection.log_discount(end)
            + discount.log_discount(paid)
            - discount.log_discount(delayed)
        )
        coupons, paying = _gather(fixed.owner, self.swap)
        periods, floats = (coupons, paying) if floating is fixed else _gather(floating.owner, self.swap)
        span = discount.time(self.swaps.end)[self.swap] - discount.time(self.swaps.start)[self.swap]
        return FlowOptions.merged(
            self.expiry,
            np.concatenate([paying, floats, floats]),
            np.concatenate([discount.time(fixed.payment)[coupons], paid[periods], delayed[periods]]),
            np.concatenate([self.strike[paying] * fixed.accrual[coupons], np.ones(len(periods)), -grown[periods]]),
            np.where(self.variance_time > self.expiry, span, 0.0),
        )


def _gather(owner: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """The positions in `owner`, which is sorted, of each chosen one's entries, and which of `chosen` each is for."""
    first = np.searchsorted(owner, chosen)
    counts = np.searchsorted(owner, chosen, side="right") - first
    which = np.repeat(np.arange(len(chosen)), counts)
    return np.arange(len(which)) + (first - np.cumsum(counts) + counts)[which], which
