"""Payments that hang on one name's survival or default, and their values on many curves at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.curves.curve import Curve
from engine.market.dates import Dates, as_dates
from engine.models.credit.survival import CreditCurve
from engine.numerics.arrays import Floats

_NO_DATES, _NOTHING = as_dates([]), np.zeros(0)


class Leg(NamedTuple):
    """`on_survival` is paid if the name outlives each of `observed`, and is a present value.

    A default from `start` to `end` pays `on_default`, plus `per_recovery` times the recovery rate. These too are
    present values, unless `at_once`: then they are paid at the default, with `per_day` for each day since `start`.
    """

    observed: Dates = _NO_DATES
    on_survival: Floats = _NOTHING
    start: Dates = _NO_DATES
    end: Dates = _NO_DATES
    on_default: Floats | float = 0.0
    per_recovery: Floats | float = 0.0
    at_once: bool = False
    per_day: float = 0.0


class Legs:
    """Legs on one grid of dates. They are exact for hazard and forward rates that are constant between `cuts`."""

    def __init__(self, legs: Sequence[Leg], discount: Curve, cuts: Dates) -> None:
        today = discount.dates[:1]
        own = np.concatenate([today, *(each for leg in legs for each in (leg.observed, leg.start, leg.end))])
        days = np.unique(np.clip(np.concatenate([own, cuts, discount.dates]), today[0], own.max()))
        self.times = discount.time(days)
        self.middles = (self.times[1:] + self.times[:-1]) / 2
        logs = discount.log_discount(self.times)
        self._decay, discounts = -np.diff(logs), np.exp(logs[:-1])
        self._alive = np.zeros((len(days), len(legs)))
        # Paid later, or at once; then each per unit of recovery; then what accrues within a step.
        self._dead = np.zeros((5, len(days) - 1, len(legs)))
        for at, leg in enumerate(legs):
            np.add.at(self._alive[:, at], np.searchsorted(days, leg.observed), leg.on_survival)
            if not len(leg.end):
                continue
            steps = np.flatnonzero((days[:-1] >= leg.start[0]) & (days[1:] <= leg.end[-1]))
            period = np.searchsorted(leg.end, days[steps], side="right")
            fixed, shared = (
                np.broadcast_to(each, leg.end.shape)[period] for each in (leg.on_default, leg.per_recovery)
            )
            if leg.at_once:
                accrued = leg.per_day * (days[steps] - leg.start[period]).astype(float)
                rows = [fixed + accrued, shared, leg.per_day * np.diff(days).astype(float)[steps]]
                self._dead[2:, steps, at] = discounts[steps] * np.array(rows)
            else:
                self._dead[:2, steps, at] = fixed, shared
        self._any_at_once = any(leg.at_once for leg in legs)

    def on(self, curve: CreditCurve) -> Floats:
        return self.values(curve.cumulative_hazard(self.times), curve.recovery(self.middles))

    def values(self, cumulative: Floats, recovery: Floats) -> Floats:
        """[..., leg], from the cumulative hazards at `times` and the recovery rates at `middles`."""
        survival, rise = np.exp(-cumulative), np.diff(cumulative)
        defaults = -survival[..., :-1] * np.expm1(-rise)
        total = survival @ self._alive + defaults @ self._dead[0] + (defaults * recovery) @ self._dead[1]
        if self._any_at_once:
            level, slope = _moments(rise + self._decay)
            density = survival[..., :-1] * rise
            total += (density * level) @ self._dead[2] + (density * level * recovery) @ self._dead[3]
            total += (density * slope) @ self._dead[4]
        return np.asarray(total)


def _moments(rate: Floats) -> tuple[Floats, Floats]:
    """The integrals from 0 to 1 of exp(-rate u) and of u exp(-rate u)."""
    small = np.abs(rate) < 1e-4
    safe = np.where(small, 1.0, rate)
    fall = np.expm1(-safe)
    level = np.where(small, 1 - rate * (1 / 2 - rate / 6), -fall / safe)
    return level, np.where(small, 1 / 2 - rate * (1 / 3 - rate / 8), (level - 1 - fall) / safe)
