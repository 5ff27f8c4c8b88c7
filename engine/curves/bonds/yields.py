"""Price against yield, for one bond or bill on one settlement date."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from engine.errors import InputError
from engine.numerics.arrays import Floats
from engine.products.bonds import Bill, Bond

LastPeriod = Literal["compound", "simple"]
LAST_PERIODS: tuple[LastPeriod, ...] = get_args(LastPeriod)
_LONGEST_BILL_DAYS = 371
_LONGEST_BOND_YEARS = 101
_MOST_STEPS = 100


@dataclass(frozen=True, eq=False)
class Compounded:
    """Wu (3.14): `amounts` fall due after `times` years, and the yield compounds `frequency` times a year."""

    amounts: Floats
    times: Floats
    frequency: int

    def prices(self, yields: Floats) -> Floats:
        return np.asarray((1 + yields[..., None] / self.frequency) ** (-self.frequency * self.times) @ self.amounts)

    def solve(self, dirty: float) -> float:
        """The log of the price is convex in the continuous yield, so Newton's method cannot stray."""
        paid = self.amounts > 0
        logs, times, rate = np.log(self.amounts[paid] / dirty), self.times[paid], 0.0
        for _ in range(_MOST_STEPS):
            exponents = logs - rate * times
            weights = np.exp(exponents - exponents.max())
            miss = exponents.max() + math.log(weights.sum())
            rate += float(miss * weights.sum() / (weights @ times))
            if abs(rate) > 50:
                return math.copysign(math.inf, rate)
            if abs(miss) < 1e-13:
                break
        return self.frequency * math.expm1(rate / self.frequency)

    def sensitivities(self, rate: float) -> tuple[float, float, float]:
        """Macaulay duration, modified duration and convexity: Wu (3.24) to (3.30)."""
        growth = 1 + rate / self.frequency
        values = self.amounts * growth ** (-self.frequency * self.times)
        weights = values / values.sum()
        macaulay = float(weights @ self.times)
        return (
            macaulay,
            macaulay / growth,
            float(weights @ (self.times * (self.times + 1 / self.frequency))) / growth**2,
        )


@dataclass(frozen=True)
class Simple:
    """One payment, at simple interest for `first` years and then, reinvested, for `rest`."""

    amount: float
    first: float
    rest: float = 0.0

    def prices(self, yields: Floats) -> Floats:
        return self.amount / ((1 + yields * self.first) * (1 + yields * self.rest))

    def solve(self, dirty: float) -> float:
        gain, years = self.amount / dirty - 1, self.first + self.rest
        # The quadratic's root, in the form that also holds when `rest` is zero.
        return 2 * gain / (years + math.sqrt(years**2 + 4 * self.first * self.rest * gain))

    def sensitivities(self, rate: float) -> tuple[float, float, float]:
        first, rest = (years / (1 + rate * years) for years in (self.first, self.rest))
        return self.first + self.rest, first + rest, (first + rest) ** 2 + first**2 + rest**2


def discounting(
    security: Bond | Bill, settlement: dt.date, last_period: LastPeriod
) -> tuple[Compounded | Simple, float]:
    """How the security's yield gives its dirty price, and its accrued interest."""
    days = (security.maturity - settlement).days
    if days <= 0:
        raise InputError(
            f"it matures on {security.maturity}, not after settlement on {settlement}; correct one of them"
        )
    if isinstance(security, Bill):
        if days > _LONGEST_BILL_DAYS:
            raise InputError(f"a bill runs a year at most, and this {days} days; give a coupon, or 0 for a strip")
        # Beyond half a year, a bond's holder would have a coupon to reinvest.
        return Simple(100.0, min(days / 365, 0.5), max(days / 365 - 0.5, 0.0)), 0.0
    if days > 365.25 * _LONGEST_BOND_YEARS:
        raise InputError(f"{security.maturity} is over 100 years from settlement; correct the maturity")
    flows = security.cash_flows(settlement)
    times = (flows.to_next + np.arange(len(flows.amounts), dtype=float)) / security.frequency
    if not times[-1]:
        raise InputError(f"under {security.day_count} no time is left to maturity, so it has no yield; remove it")
    if last_period == "simple" and len(times) == 1:
        return Simple(float(flows.amounts[0]), float(times[0])), flows.accrued
    return Compounded(flows.amounts, times, security.frequency), flows.accrued
