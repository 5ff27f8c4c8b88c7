"""What each form of the model says of the index's growth between two model times."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator
from scipy.special import exprel

from engine.models.inflation.periods import Periods
from engine.numerics.arrays import Floats


class Record(BaseModel):
    """A part of the parameter set. Each of its lists has an entry for each of its `times`."""

    model_config = ConfigDict(frozen=True, extra="ignore", allow_inf_nan=False, defer_build=True)

    times: list[float] = Field(min_length=1)

    @model_validator(mode="after")
    def _aligned(self) -> Any:
        if any(isinstance(each, list) and len(each) != len(self.times) for _, each in self):
            raise ValueError("its lists should be as long as its times")
        if (np.diff(self.times, prepend=0.0) <= 0).any():
            raise ValueError("its times should be positive, and rise")
        return self

    def steps(self, values: list[float], times: Floats) -> Floats:
        """Each value holds up to its time, and the last for ever."""
        return np.array(values)[np.searchsorted(self.times[:-1], times)]

    def shares(self, ends: Floats) -> Floats:
        """[end, step]: each step's share of the year to that end, so that a day later is not a whole step later."""
        edges, ends = np.array([0.0, *self.times[:-1], np.inf]), np.maximum(ends, 1e-9)[:, None]
        spans = np.diff(np.clip(edges, ends - 1, ends))
        return np.asarray(spans / spans.sum(axis=1, keepdims=True))


class Dynamics(Record, ABC):
    """The nominal rate is Hull-White's, with a constant volatility."""

    form: ClassVar[str]
    volatility: list[float]
    nominal_volatility: float = 0.0
    mean_reversion: float = 0.0

    def nominal_bonds(self, times: Floats, maturities: Floats) -> Floats:
        """[time, maturity]: the volatility of the zero bond, Wu's Σ, but for its sign."""
        return bond_volatility(self.nominal_volatility, self.mean_reversion, times, maturities)

    def convexity(self, since: Floats, until: Floats) -> Floats:
        """The log of the expected growth, in the measure of its payment, over the curve's."""
        return np.zeros_like(until)

    @abstractmethod
    def variance(self, since: Floats, until: Floats) -> Floats:
        """Of the log growth, at the money."""

    def deviation(self, periods: Periods, at: Any, forwards: Floats, strikes: Floats) -> Floats:
        """Black's, of options on the growth over `periods[at]`."""
        return np.asarray(np.sqrt(self.variance(periods.since, periods.until))[at])

    @abstractmethod
    def swap_deviation(self, expiry: float, periods: Periods, forwards: Floats, strike: float) -> float:
        """Black's, of one plus the year-on-year swap rate, with frozen weights (Wu 12.41)."""


def bond_volatility(volatility: float, reversion: float, times: Floats, maturities: Floats) -> Floats:
    to_go = np.maximum(maturities - times[:, None], 0.0)
    return np.asarray(volatility * to_go * exprel(-reversion * to_go))


def swap_weights(periods: Periods, forwards: Floats) -> tuple[Floats, Floats]:
    """Wu's α, which weighs the forwards' volatilities, and α - w, which weighs the nominal bonds'."""
    weights = periods.discounts / periods.discounts.sum()
    shares = weights * forwards / (weights @ forwards)
    return shares, shares - weights
