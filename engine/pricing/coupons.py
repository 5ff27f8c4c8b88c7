"""The kinds of payment that contracts are made of. Amounts are per unit of the trade's notional.

A coupon is told its fixings one at a time, and answers with the part of its amount that each one settles.
"""

import datetime as dt
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from engine.numerics.arrays import Floats
from engine.numerics.options import black
from engine.pricing.model import Now, Paths, States, Today
from engine.pricing.rates import Rate, SwapRate

Above = Callable[[Floats], Floats]
"""One where its argument is positive and zero elsewhere. A grid gives a smoothed one."""
Amount = Floats | float


def above(values: Floats) -> Floats:
    return (values > 0).astype(float)


class Period(NamedTuple):
    start: dt.date
    end: dt.date
    payment: dt.date
    accrual: float
    paid: float
    """The payment's model time; negative if it has been made."""


class Optionlet(NamedTuple):
    """Adds `size` × max(`sign` × (rate − `strike`), 0) to a coupon's rate."""

    strike: float
    sign: float
    size: float = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Coupon:
    """Pays `size` × accrual × `level`: a fixed coupon, or with an accrual of one a principal."""

    period: Period
    size: float
    """Its notional, in the currency in which it is paid. Negative if we pay."""
    level: float = 0.0
    rates: tuple[Rate, ...] = ()
    """In the order of their times."""
    foreign: bool = False

    @property
    def kind(self) -> str:
        """The key of a model's own formula for it."""
        return "fixed"

    @property
    def plain(self) -> bool:
        """Whether the curves alone give its value, at any time up to its fixing."""
        return True

    @property
    def remembers(self) -> bool:
        """Whether it needs its leg's memory of the path, which no grid has."""
        return False

    @property
    def scale(self) -> float:
        return self.size * self.period.accrual

    def fix(self, at: int, states: States, memory: Amount, above: Above) -> tuple[Amount, Amount]:
        """The amount that fixing `at` settles, and the leg's memory after it."""
        return self.scale * self.level, memory

    def discount(self, states: States) -> Floats:
        """[state]: the value in the domestic currency of one unit of its amount."""
        paid = np.array([max(self.period.paid, states.time)])
        return np.asarray(states.fx() * states.foreign().bonds(paid)[0] if self.foreign else states.bonds(paid)[0])

    def on_forwards(self, today: Today) -> float:
        """Its value if every rate fixes at today's forward: with no convexity, timing or quanto adjustment."""
        now, total = Now(today), 0.0
        memory: Amount = 0.0
        for at in range(len(self.rates) or 1):
            amount, memory = self.fix(at, now, memory, above)
            total += float(np.sum(amount))
        return total * float(self.discount(now)[0])


@dataclass(frozen=True, eq=False, kw_only=True)
class Floating(Coupon):
    """Its rate is `level` + `gearing` × R + its `options` on R, where R is the weighted sum of `rates`."""

    weights: tuple[float, ...] = (1.0,)
    gearing: float = 1.0
    options: tuple[Optionlet, ...] = ()
    natural: bool = False
    """Whether R is the index of its own currency for its own period, and is paid when that ends."""

    @property
    def kind(self) -> str:
        """`timing` is any other rate of the index, such as one fixed in arrears or paid late."""
        if self.natural:
            return "caplet" if self.options else "floating"
        if any(rate.foreign != self.foreign for rate in self.rates):
            return "quanto"
        return "asian" if len(self.rates) > 1 else "cms" if isinstance(self.rates[0], SwapRate) else "timing"

    @property
    def plain(self) -> bool:
        return self.natural and not self.options

    @property
    def remembers(self) -> bool:
        return len(self.rates) > 1 and bool(self.options)

    def fix(self, at: int, states: States, memory: Amount, above: Above) -> tuple[Amount, Amount]:
        share = self.weights[at] * self.rates[at].at(states)
        if not self.options:
            return self.scale * (self.weights[at] * self.level + self.gearing * share), memory
        total = share + memory if at else share
        return self.scale * self.payoff(total, above) if at == len(self.rates) - 1 else 0.0, total

    def payoff(self, rate: Floats, above: Above = above) -> Floats:
        """The coupon's rate, given R."""
        paid = self.level + self.gearing * rate
        for strike, sign, size in self.options:
            paid = paid + size * sign * (rate - strike) * above(sign * (rate - strike))
        return paid


@dataclass(frozen=True, eq=False, kw_only=True)
class Margined(Floating):
    """Settled day by day, as a future is: its value is its risk-neutral mean, not discounted."""

    kind: ClassVar[str] = "futures"

    def discount(self, states: States) -> Floats:
        return np.ones(1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Range(Coupon):
    """Accrues `level` for the weight of each of `rates` that lies from `lower` to `upper`.

    Its value is linear in Lee's day counter A, so the counter needs no axis: each observation adds a digital.
    """

    kind: ClassVar[str] = "range"
    plain: ClassVar[bool] = False

    weights: tuple[float, ...]
    lower: float = -math.inf
    upper: float = math.inf

    def fix(self, at: int, states: States, memory: Amount, above: Above) -> tuple[Amount, Amount]:
        rate = self.rates[at].at(states)
        outside = sum(above(gap) for gap in (self.lower - rate, rate - self.upper) if np.isfinite(gap.flat[0]))
        return self.scale * self.level * self.weights[at] * (1 - outside), memory


@dataclass(frozen=True, eq=False, kw_only=True)
class Ratchet(Coupon):
    """The lesser of the fixing plus `level`, and the previous fixing plus `step`. The first has no `step`."""

    kind: ClassVar[str] = "ratchet"
    plain: ClassVar[bool] = False
    remembers: ClassVar[bool] = True

    step: float = math.inf

    def fix(self, at: int, states: States, memory: Amount, above: Above) -> tuple[Amount, Amount]:
        rate = self.rates[0].at(states)
        return self.scale * np.minimum(rate + self.level, memory + self.step), rate


@dataclass(frozen=True, eq=False, kw_only=True)
class Targeted(Floating):
    """A coupon, or the principal, of a note that ends once its coupons add up to `target`. The memory is that sum."""

    kind: ClassVar[str] = "target"
    remembers: ClassVar[bool] = True

    target: float
    capped: bool
    last: bool
    made_up: bool
    principal: bool

    def fix(self, at: int, states: States, memory: Amount, above: Above) -> tuple[Amount, Amount]:
        due, left = self.period.accrual * self.payoff(self.rates[0].at(states)), self.target - memory
        alive = np.greater(left, 1e-14)
        if self.principal:
            amount = alive * (self.last | (left - due <= 1e-14))
        else:
            amount = alive * (left if self.last and self.made_up else np.minimum(due, left) if self.capped else due)
        return self.size * amount, np.where(alive, memory + due, memory)


@dataclass(frozen=True, eq=False, kw_only=True)
class StockPayoff(Coupon):
    """An option on a lognormal stock. `spot` is net of dividends; `correlation` is with the expiry's zero bond."""

    kind: ClassVar[str] = "stock"
    plain: ClassVar[bool] = False
    remembers: ClassVar[bool] = True

    spot: float
    volatility: float
    correlation: float
    strike: float
    sign: float

    def fix(self, at: int, states: States, memory: Amount, above: Above) -> tuple[Amount, Amount]:
        """The mean over the stock's own noise, given the path of rates. The stock grows as the numeraire does."""
        assert isinstance(states, Paths)
        shared = self.volatility * self.correlation
        forward = self.spot * np.exp(shared * states.bond_shock() - shared**2 * states.time / 2) / states.deflator
        own = np.sqrt((self.volatility**2 - shared**2) * states.time)
        value = np.maximum(self.sign * (forward - self.strike), 0) + black(forward, np.array(self.strike), own)[0]
        return self.size * value, memory
