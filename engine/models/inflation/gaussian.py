"""The HJM and Jarrow-Yildirim forms (Wu §12.2.4-5), in which each forward level of the index is lognormal.

Wu's compatibility condition (12.19) is not imposed, so a growth that starts in the future has a convexity.
"""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from pydantic import Field, model_validator
from scipy.special import exprel

from engine.models.inflation.dynamics import Dynamics, bond_volatility, swap_weights
from engine.models.inflation.periods import Periods
from engine.numerics.arrays import Floats
from engine.numerics.quadrature import legendre


class Gaussian(Dynamics):
    """The first factor is the nominal rate's."""

    @property
    @abstractmethod
    def correlations(self) -> Floats: ...

    @abstractmethod
    def loadings(self, times: Floats, maturities: Floats) -> Floats:
        """[time, maturity, factor]: the volatility of the index's forward level, which is 0 once it has matured."""

    def convexity(self, since: Floats, until: Floats) -> Floats:
        times, weights = self._nodes(since)
        first = self.loadings(times, since)
        real = self.loadings(times, until) - first
        real[..., 0] -= self.nominal_bonds(times, until) - self.nominal_bonds(times, since)
        return -self._integral(weights, first, real)

    def variance(self, since: Floats, until: Floats) -> Floats:
        times, weights = self._nodes(np.append(since, until))
        growth = self.loadings(times, until) - self.loadings(times, since)
        return np.maximum(self._integral(weights, growth, growth), 0.0)

    def swap_deviation(self, expiry: float, periods: Periods, forwards: Floats, strike: float) -> float:
        shares, tilts = swap_weights(periods, forwards)
        times, weights = self._nodes(np.array([expiry]))
        rate = shares @ (self.loadings(times, periods.until) - self.loadings(times, periods.since))
        rate[:, 0] -= self.nominal_bonds(times, periods.until) @ tilts
        return math.sqrt(max(self._integral(weights, rate[:, None], rate[:, None])[0], 0.0))

    def _integral(self, weights: Floats, left: Floats, right: Floats) -> Floats:
        return np.asarray(weights @ (left @ self.correlations * right).sum(axis=-1))

    def _nodes(self, marks: Floats) -> tuple[Floats, Floats]:
        """Up to the last mark, in panels of at most a year that no jump or kink falls inside."""
        last = marks.max()
        edges = np.unique(np.minimum(np.concatenate([[0.0], marks, self.times, np.arange(last)]), last))
        nodes, shares = legendre(1.0, 1, 5)
        widths = np.diff(edges)[:, None]
        return (edges[:-1, None] + widths * nodes).ravel(), (widths * shares).ravel()


class Hjm(Gaussian):
    """The instantaneous inflation forward of maturity T has the volatility σ(T) exp(-κ (T - t)) (Wu 12.26)."""

    form = "hjm"
    inflation_reversion: float = Field(ge=0)
    rho_nominal_inflation: float = Field(ge=-1, le=1)

    @property
    def correlations(self) -> Floats:
        return np.array([[1.0, self.rho_nominal_inflation], [self.rho_nominal_inflation, 1.0]])

    def loadings(self, times: Floats, maturities: Floats) -> Floats:
        left, last = np.maximum(maturities - times[:, None], 0.0), maturities.max()
        own = self._tail(times, last)[:, None] - np.exp(-self.inflation_reversion * left) * self._tail(maturities, last)
        return np.stack([np.zeros_like(left), np.where(left > 0, own, 0.0)], axis=-1)

    def _tail(self, times: Floats, last: float) -> Floats:
        """The forwards' volatilities at each time, summed over the maturities up to `last`."""
        edges = np.maximum(np.minimum([0.0, *self.times[:-1], last], last) - times[:, None], 0.0)
        return np.asarray(np.diff(edges * exprel(-self.inflation_reversion * edges)) @ self.volatility)


class JarrowYildirim(Gaussian):
    """Hull-White nominal and real rates, and an index of its own `volatility`, in steps of time (Wu 12.28)."""

    form = "jarrow-yildirim"
    real_volatility: float
    real_reversion: float
    rho_nominal_real: float
    rho_nominal_index: float
    rho_real_index: float

    @model_validator(mode="after")
    def _possible(self) -> Any:
        if np.linalg.eigvalsh(self.correlations)[0] < -1e-9:
            raise ValueError("its three correlations contradict each other")
        return self

    @property
    def correlations(self) -> Floats:
        rates, nominal, real = (
            self.rho_nominal_real,
            self.rho_nominal_index,
            self.rho_real_index,
        )
        return np.array([[1.0, rates, nominal], [rates, 1.0, real], [nominal, real, 1.0]])

    def loadings(self, times: Floats, maturities: Floats) -> Floats:
        real = bond_volatility(self.real_volatility, self.real_reversion, times, maturities)
        own = self.steps(self.volatility, times)[:, None] * (times[:, None] < maturities)
        return np.stack([self.nominal_bonds(times, maturities), -real, own], axis=-1)
