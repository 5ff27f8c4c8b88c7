"""One rate's smile: what every smile model's result gives, and the density that follows from it."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from engine.curves.curve import Curve
from engine.curves.rate_options import RateOptions
from engine.market.conventions import Convention
from engine.market.quote import ATM, Quote
from engine.market.tenor import Tenor
from engine.numerics.arrays import Floats
from engine.numerics.options import ROOT_TWO_PI, bachelier, black, implied_volatility
from engine.volatility.option_set import OptionSet

# Less negative probability than this is not worth a word.
_NOTICED_MASS = 1e-4
AT_THE_MONEY = -5
"""The position of the forward among `checked_strikes`."""


@dataclass(frozen=True, eq=False)
class Underlying:
    """The rate under a swaption or a caplet. `time` is the years over which it varies."""

    expiry: Tenor
    tenor: Tenor
    is_caplet: bool
    forward: float
    annuity: float
    time: float
    convention: Convention
    _dated: OptionSet

    @staticmethod
    def of(
        expiry: Tenor, tenor: Tenor, is_caplet: bool, convention: Convention, discount: Curve, projection: Curve
    ) -> "Underlying":
        # A forward-starting cap of one period is a caplet that may also start today.
        kind = "swaption" if not is_caplet else "caplet" if expiry else "cap"
        quote = Quote(discount.today, convention.currency, kind, convention.index, 0.01, expiry, tenor, ATM, "normal")
        dated = OptionSet([quote], convention, discount, projection)
        forward, annuity, time = (float(each[0]) for each in (dated.forward, dated.annuity, dated.variance_time))
        return Underlying(expiry, tenor, is_caplet, forward, annuity, time, convention, dated)

    def options(self, strikes: Floats) -> RateOptions:
        """An option at each strike, as a model's formula takes them."""
        return self._dated.at(np.zeros(len(strikes), dtype=np.int64), strikes)

    def normal_volatilities(self, strikes: Floats, time_values: Floats) -> Floats:
        """From today's time values of `options(strikes)`; NaN where one is not positive."""
        return implied(self.forward, strikes, self.time, time_values / self.annuity)


@runtime_checkable
class SmileResult(Protocol):
    """A smile model's result. With a formula for `RateOptions`, the whole method is

    `rate.normal_volatilities(strikes, formula(rate.options(strikes)))`.
    """

    def smile(self, rate: Underlying, strikes: Floats) -> Floats:
        """Normal volatilities; NaN at a strike that the model cannot price, an `InputError` for such a rate."""


def implied(
    forward: Floats | float, strikes: Floats, time: Floats | float, values: Floats, shift: float | None = None
) -> Floats:
    """Normal volatilities from undiscounted time values, or Black ones if there is a shift; NaN where there is none."""
    forwards, level = np.broadcast_to(forward, strikes.shape) + (shift or 0.0), strikes + (shift or 0.0)
    formula, usable = (bachelier, values > 0) if shift is None else (black, (values > 0) & (level > 0) & (forwards > 0))
    forwards, level, values = forwards[usable], level[usable], values[usable]
    guess = (values * ROOT_TWO_PI + np.abs(forwards - level) / 4) / (1.0 if shift is None else forwards)
    deviations = np.full(strikes.shape, np.nan)
    deviations[usable] = implied_volatility(lambda each: formula(forwards, level, each), values, guess)
    return np.asarray(deviations / np.sqrt(time))


def butterflies(forward: Floats | float, strikes: Floats, time_values: Floats) -> Floats:
    """The probability about each inner strike, along the last axis. A negative one is an arbitrage."""
    steps = np.diff(strikes)
    # The intrinsic value is bent apart: added first, it would drown the wings in rounding error.
    return np.diff(np.diff(time_values) / steps) + np.diff(np.clip((strikes[..., 1:] - forward) / steps, 0, 1))


def density(forward: float, time: float, strikes: Floats, normal: Floats) -> Floats:
    """The rate's density at `strikes`, which rise, from a smile on them; NaN at both ends."""
    values = bachelier(np.full_like(strikes, forward), strikes, normal * np.sqrt(time))[0]
    inner = 2 * butterflies(forward, strikes, values) / (strikes[2:] - strikes[:-2])
    return np.concatenate([[np.nan], inner, [np.nan]])


def negative_ranges(strikes: Floats, masses: Floats) -> list[list[list[float]]]:
    """For each row, the first and last strike of each run whose probabilities are negative, or not known."""
    noticed = ~(np.minimum(masses, 0).sum(axis=1, keepdims=True) > -_NOTICED_MASS)
    rows, turns = np.nonzero(np.diff(noticed & ~(masses > -1e-9), prepend=False, append=False))
    ends = strikes[rows[::2, None], turns.reshape(-1, 2) - np.arange(2)].round(6)
    ranges: list[list[list[float]]] = [[] for _ in strikes]
    for row, run in zip(rows[::2].tolist(), ends.tolist(), strict=True):
        ranges[row].append(run)
    return ranges


def checked_strikes(forward: float, time: float, at_the_money: float, floor: float = -np.inf) -> Floats:
    """Where a simulation can check a smile: to two deviations from the forward, and clear of the floor."""
    strikes = forward + at_the_money * np.sqrt(time) * np.linspace(-2, 2, 9)
    return strikes[strikes > forward - 0.85 * (forward - floor)]
