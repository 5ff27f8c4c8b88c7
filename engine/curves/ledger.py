"""Every curve instrument as a ratio of two sums over discount factors, so that one solver serves them all.

A point is a curve and a date; Y is the log discount factor there. A flow is worth
(growth × (exp(Y[start] − Y[end]) − 1) + cash) × exp(Y[paid]).
An instrument's rate is the sum of its flows over the sum of its annuity's.
"""

import numpy as np
from numpy.typing import ArrayLike

from engine.market.dates import Dates
from engine.numerics.arrays import Floats, Ints

# A point is coded as curve × this + days from 1970. Code 0 is a point whose Y is always zero.
_CURVE_STRIDE = 1 << 20
NOWHERE = 0


def points(curve: int, dates: Dates) -> Ints:
    return (curve + 1) * _CURVE_STRIDE + dates.astype(np.int64)


class Ledger:
    def __init__(self, count: int) -> None:
        self._count = count
        self._flows: list[Floats] = []

    def flow(
        self,
        owner: ArrayLike,
        paid: ArrayLike = NOWHERE,
        cash: ArrayLike = 0.0,
        growth: ArrayLike = 0.0,
        start: ArrayLike = NOWHERE,
        end: ArrayLike = NOWHERE,
    ) -> None:
        # As floats, which hold the codes exactly.
        table = np.empty((6, np.broadcast(owner, paid, cash, growth, start, end).size))
        table[0], table[1], table[2], table[3], table[4], table[5] = cash, growth, owner, paid, start, end
        self._flows.append(table)

    def annuity(self, owner: ArrayLike, accrual: ArrayLike, paid: ArrayLike = NOWHERE) -> None:
        self.flow(np.add(owner, self._count), paid, accrual)

    def close(self) -> None:
        """Numbers the distinct points, each curve's together and in order."""
        table = np.concatenate(self._flows, axis=1)
        self._cash, self._growth, self._owner = table[0], table[1], table[2].astype(np.int64)
        self._codes, at = np.unique(table[3:].astype(np.int64).ravel(), return_inverse=True)
        self._paid, self._start, self._end = at = at.reshape(3, -1)
        self._cells = (self._owner * len(self._codes) + at).ravel()
        self.size = len(self._codes)

    def points_of(self, curve: int) -> tuple[slice, Dates]:
        first, last = np.searchsorted(self._codes, (np.array([0.5, 1.5]) + curve) * _CURVE_STRIDE)
        return slice(first, last), (self._codes[first:last] - (curve + 1) * _CURVE_STRIDE).astype("datetime64[D]")

    def rates(self, logs: Floats) -> tuple[Floats, Floats]:
        """Each instrument's rate, and its slope in each point's Y."""
        discount, excess = np.exp(logs)[self._paid], np.expm1(logs[self._start] - logs[self._end])
        values = (self._growth * excess + self._cash) * discount
        grown = self._growth * (1 + excess) * discount
        above, below = np.bincount(self._owner, values, 2 * self._count).reshape(2, -1)
        slopes = np.bincount(self._cells, np.concatenate([values, grown, -grown]), 2 * self._count * self.size)
        above_slopes, below_slopes = slopes.reshape(2, self._count, -1)
        rates = above / below
        return rates, (above_slopes - rates[:, None] * below_slopes) / below[:, None]
