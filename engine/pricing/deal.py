"""A contract as the valuers see it: dated legs of coupons, and at most one right.

Strikes such as ATM are resolved, and nothing else in it depends on a curve: it can be valued again under any bump.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Literal, NamedTuple

from engine.pricing.coupons import Coupon, Margined
from engine.pricing.rates import Rate
from engine.products.swaps import Swaps


class Leg(NamedTuple):
    name: str
    coupons: tuple[Coupon, ...]
    runs: Literal["always", "until exercise", "from exercise"] = "always"


class Trigger(NamedTuple):
    """Met when `sign` × (rate − `level`) is positive."""

    rate: Rate
    level: float
    sign: float


class Exercise(NamedTuple):
    date: dt.date
    time: float
    since: dt.date
    """It starts or stops the coupons whose periods begin on this date or later. None of them has fixed by `time`."""
    coupons: tuple[Coupon, ...] = ()
    """What changes hands besides, such as a strike or a chosen caplet. They are known at `time`."""
    trigger: Trigger | None = None
    """If there is one, it decides in place of the holder."""


class Underlying(NamedTuple):
    """The swap of a plain European swaption, for models whose formulas take swap rates."""

    swaps: Swaps
    strike: float


@dataclass(frozen=True, eq=False)
class Right:
    name: str
    exercises: tuple[Exercise, ...]
    holder: float = 1.0
    """1 if it is ours, −1 if the counterparty's."""
    uses: int = 1
    """With more than one, each exercise brings only its own coupons."""
    underlying: Underlying | None = None

    @property
    def chosen(self) -> bool:
        return self.exercises[0].trigger is None


@dataclass(frozen=True, eq=False)
class Deal:
    """Coupons are per unit of `notional`."""

    notional: float
    legs: tuple[Leg, ...]
    right: Right | None = None
    resolved: Mapping[str, float] = field(default_factory=dict)
    """What each field such as an ATM strike came to."""
    notes: tuple[str, ...] = ()

    def coupons(self) -> list[Coupon]:
        """The legs', then the exercises' own."""
        return list(chain.from_iterable(each.coupons for each in chain[Leg | Exercise](self.legs, self.exercises)))

    @property
    def exercises(self) -> tuple[Exercise, ...]:
        return self.right.exercises if self.right else ()

    @cached_property
    def last(self) -> float:
        """The last maturity that its value depends on."""
        coupons = self.coupons()
        return max(
            0.0, *[each.period.paid for each in coupons], *[rate.last for each in coupons for rate in each.rates]
        )

    @cached_property
    def two_currencies(self) -> bool:
        return any(each.foreign or any(rate.foreign for rate in each.rates) for each in self.coupons())

    @cached_property
    def margined(self) -> bool:
        return any(isinstance(each, Margined) for each in self.coupons())
