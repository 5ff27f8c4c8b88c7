"""The one-factor models that a tree is built for (Wu 5.104)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from engine.numerics.arrays import Floats
from engine.numerics.quadrature import legendre

# A lognormal rate stops at 1,000%. Nothing paid beyond such a node has a value, and its bonds must not underflow.
HIGHEST_RATE = 10.0


class Moments(NamedTuple):
    """For each step: the state's mean is `decay` times its last value, and the step's rate moves by `loading`."""

    decay: Floats
    variance: Floats
    loading: Floats


@dataclass(frozen=True, eq=False)
class ShortRate:
    """The rate, or with a `shift` ln(rate + shift), is a function of time plus x, where dx = -a·x·dt + σ(t)·dW.

    σ(t) is constant between `breaks`. If `scaled`, x is σ(t)·W instead, as in Black-Derman-Toy, and W is the state.
    """

    mean_reversion: float
    breaks: Floats
    volatility: Floats
    shift: float | None = None
    binomial: bool = False
    scaled: bool = False

    def sigma(self, times: Floats) -> Floats:
        """Where it jumps, the value just after."""
        return self.volatility[np.searchsorted(self.breaks, times, side="right")]

    def loading(self, years: Floats) -> Floats:
        """B: the integral of x over `years`, for each unit of x at their start."""
        return np.asarray(years * exprel(-self.mean_reversion * years))

    def variance(self, start: Floats, end: Floats) -> Floats:
        """Of the state at each `end`, given its value at `start`."""
        if self.scaled:
            return end - start
        return self._integral(self.volatility**2, 2 * self.mean_reversion, start, end)

    def moments(self, times: Floats) -> Moments:
        """Exact, where the book's are of first order in the step."""
        start, end, lengths = times[:-1], times[1:], np.diff(times)
        loading = self._integral(self.volatility, 0.0, start, end) if self.scaled else self.loading(lengths)
        return Moments(np.exp(-self.mean_reversion * lengths), self.variance(start, end), loading / lengths)

    def accrual_deviation(self, start: Floats, end: Floats) -> Floats:
        """The standard deviation of the integral of x from each `start` to `end`, given x at the start."""
        shares, weights = legendre(1.0, 1, 8)
        to_go = np.outer(end - start, shares)
        return np.sqrt((end - start) * ((self.sigma(end[:, None] - to_go) * self.loading(to_go)) ** 2 @ weights))

    def _integral(self, levels: Floats, fading: float, start: Floats, end: Floats) -> Floats:
        edges = np.clip(np.concatenate([[-np.inf], self.breaks, [np.inf]]), start[:, None], end[:, None])
        spans = np.diff(edges, axis=1)
        if fading:
            spans = spans * exprel(-fading * spans) * np.exp(-fading * (end[:, None] - edges[:, 1:]))
        return np.asarray(spans @ levels)
