"""A discount curve, and swaps valued on a pair of them."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.curves.interpolation import Interpolation, weights
from engine.market.dates import Dates, DayCount, as_date, as_dates, year_fraction
from engine.numerics.arrays import Floats
from engine.numerics.interpolation import bracket, interpolate
from engine.products.swaps import Swaps

_INSTANT = 1e-5
# Years.
_FAR = 1e3


@dataclass(frozen=True, eq=False)
class Curve:
    """The first node is today. The last forward rate runs on beyond the last."""

    dates: Dates
    log_discounts: Floats
    day_count: DayCount = "ACT/365F"
    interpolation: Interpolation = "log-linear"

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Curve":
        """From an entry of a parameter set's `curves`."""
        return Curve(
            as_dates(record["dates"]), np.log(record["discounts"]), record["day_count"], record["interpolation"]
        )

    def record(self) -> dict[str, Any]:
        return {
            "dates": [str(date) for date in self.dates],
            "times": self.times.tolist(),
            "discounts": np.exp(self.log_discounts).tolist(),
            "interpolation": self.interpolation,
            "day_count": self.day_count,
        }

    @property
    def today(self) -> dt.date:
        return as_date(self.dates[0])

    def time(self, dates: Dates) -> Floats:
        """Model time: years from today."""
        return year_fraction(self.dates[:1], dates, self.day_count)

    @cached_property
    def times(self) -> Floats:
        return self.time(self.dates)

    @cached_property
    def _line(self) -> tuple[Floats, Floats]:
        """The nodes, with a far one each side, since `np.interp` holds the ends flat."""
        times = np.concatenate([[-_FAR], self.times, [_FAR]])
        return times, interpolate(self.times, self.log_discounts, times)

    def log_discount(self, times: Floats) -> Floats:
        if self.interpolation == "log-linear":
            return np.interp(times, *self._line)
        distinct, at = np.unique(times, return_inverse=True)
        logs = weights(self.interpolation, self.times, self.log_discounts, distinct) @ self.log_discounts
        return logs[at].reshape(np.shape(times))

    def discount(self, times: Floats) -> Floats:
        return np.exp(self.log_discount(times))

    def zero_rate(self, times: Floats) -> Floats:
        """Continuously compounded; `times` are positive."""
        return -self.log_discount(times) / times

    def forward_rate(self, times: Floats) -> Floats:
        """Instantaneous; where it jumps, the value just after."""
        if self.interpolation == "log-linear":
            return self.step_forwards[bracket(self.times, times)[0]]
        here, near, far = (self.log_discount(times + steps * _INSTANT) for steps in range(3))
        return (3 * here - 4 * near + far) / (2 * _INSTANT)

    @property
    def step_forwards(self) -> Floats:
        """The average forward rate from each node to the next."""
        return (self.log_discounts[:-1] - self.log_discounts[1:]) / (self.times[1:] - self.times[:-1])

    def on(self, dates: Dates) -> "Curve":
        """The log-linear curve that agrees with this one at `dates`, and has no other nodes."""
        return Curve(dates, self.log_discount(self.time(dates)), self.day_count)


class ParRates:
    """Each swap's par rate and annuity. A floating period pays the growth of the projection curve."""

    def __init__(self, swaps: Swaps, discount: Curve, projection: Curve) -> None:
        self._swaps, fixed, floating = swaps, swaps.fixed, swaps.floating
        self._fixed_paid, self._paid, self._start, self._end = (
            projection.time(each) for each in (fixed.payment, floating.payment, floating.start, floating.end)
        )
        self._growth = np.expm1(projection.log_discount(self._start) - projection.log_discount(self._end))
        self._discounts = discount.discount(self._paid)
        self._coupons = fixed.accrual * discount.discount(self._fixed_paid)
        self.annuity = fixed.total(self._coupons)
        self.rate = floating.total(self._growth * self._discounts) / self.annuity

    def jacobian(self, nodes: Floats) -> Floats:
        """∂ rate / ∂ log discount factor at `nodes`, as both curves move together, log-linearly."""
        fixed, floating = self._swaps.fixed, self._swaps.floating
        grown = (1 + self._growth) * self._discounts
        parts = [
            (floating.owner, self._start, grown),
            (floating.owner, self._end, -grown),
            (floating.owner, self._paid, self._growth * self._discounts),
            (fixed.owner, self._fixed_paid, -self.rate[fixed.owner] * self._coupons),
        ]
        owner, times, amounts = (np.concatenate(each) for each in zip(*parts, strict=True))
        left, share = bracket(nodes, times)
        cell, size = owner * len(nodes) + left, len(self.rate) * len(nodes)
        total = np.bincount(cell, amounts * (1 - share), size) + np.bincount(cell + 1, amounts * share, size)
        return np.asarray(total.reshape(len(self.rate), len(nodes)) / self.annuity[:, None])
