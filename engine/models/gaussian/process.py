"""The Gaussian short rate r = f(0, t) + Σ x_i, with piecewise-constant volatilities (Lee 54-59, Zeng §1.1-1.3).

Nothing here divides by a mean reversion, so all is smooth through zero and below it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import exprel

from engine.numerics.arrays import Floats
from engine.numerics.quadrature import legendre


@dataclass(frozen=True, eq=False)
class Process:
    """`volatility` is [piece, factor], and changes at `times`. Two factors' shocks have the `correlation`."""

    mean_reversion: Floats
    times: Floats
    volatility: Floats
    correlation: float = 0.0

    @staticmethod
    def hull_white(mean_reversion: float, times: Floats, volatility: Floats) -> "Process":
        return Process(np.array([mean_reversion]), times, volatility[:, None])

    @property
    def factors(self) -> int:
        return len(self.mean_reversion)

    @property
    def vector(self) -> Floats:
        """The mean reversions, the volatilities piece by piece, and the correlation."""
        return np.concatenate([self.mean_reversion, self.volatility.ravel(), [self.correlation]])

    def twinned(self, step: float) -> "Process":
        """Its factors, and then each again with a mean reversion higher by `step`."""
        reversions = np.concatenate([self.mean_reversion, self.mean_reversion + step])
        return Process(reversions, self.times, np.concatenate([self.volatility] * 2, axis=1))

    def volatility_at(self, times: Floats) -> Floats:
        return self.volatility[np.searchsorted(self.times, times, side="right")]

    def decay(self, spans: Floats | float) -> Floats:
        """[..., factor]: the share of each factor that is left after `spans`."""
        return np.exp(-np.multiply.outer(spans, self.mean_reversion))

    def duration(self, spans: Floats | float) -> Floats:
        """[..., factor]: how far each factor lowers the log price of a bond with `spans` to run."""
        return np.asarray(spans)[..., None] * exprel(-np.multiply.outer(spans, self.mean_reversion))

    def covariance(self, until: Floats | float, since: Floats | float = 0.0) -> Floats:
        """[..., factor, factor]: of the factors at `until`, given them at `since`. From 0 it is Lee's Θ, Zeng's ν."""
        return (self.shocks * self.covariance_per_shock(until, since)).sum(axis=-3)

    def covariance_per_shock(self, until: Floats | float, since: Floats | float = 0.0) -> Floats:
        """[..., piece, factor, factor]: what each of `shocks` is multiplied by."""
        low, high = (each[..., None, None] for each in self._overlaps(since, until))
        rate, width = np.add.outer(self.mean_reversion, self.mean_reversion), high - low
        left = np.asarray(until)[..., None, None, None] - high
        return np.exp(-rate * left) * width * exprel(-rate * width)

    def mean(self, times: Floats) -> Floats:
        """[..., factor]: the factors' risk-neutral means, Zeng's ν^h. With f(0, t) they add up to Lee's φ (33)."""
        return (self.shocks * self._integral(0.0, times, self.decay, 48)).sum(axis=(-3, -1))

    def accrual_variance(self, since: Floats | float, until: Floats, points: int = 48) -> Floats:
        """Of the short rate's integral over the span, given the factors at its start. From 0 it is twice Zeng's ν^H."""
        return (self.shocks * self.accrual_per_shock(since, until, points)).sum(axis=(-3, -2, -1))

    def accrual_per_shock(self, since: Floats | float, until: Floats, points: int) -> Floats:
        return self._integral(since, until, self.duration, points)

    def log_bonds(self, time: float, maturities: Floats, factors: Floats) -> Floats:
        """[maturity, state]: log zero bonds over their forward prices, from [factor, state] (Lee 58)."""
        duration = self.duration(maturities - time)
        return -duration @ factors - ((duration @ self._variance(time)) * duration).sum(axis=1, keepdims=True) / 2

    def forward_mean(self, since: float, until: float, factors: Floats) -> Floats:
        """The mean of [factor, state] at `until`, under the measure of the bond that matures then."""
        drift = self._variance(since) @ self.duration(until - since)
        return self.decay(until - since)[:, None] * (factors + drift[:, None])

    @cached_property
    def _variance(self) -> Callable[[float], Floats]:
        """`covariance` from 0, remembered: a pricer asks for each of its dates many times."""
        return lru_cache(maxsize=1 << 12)(replace(self).covariance)

    @cached_property
    def shocks(self) -> Floats:
        """[piece, factor, factor]: covariance per year."""
        return self.volatility[:, :, None] * self.volatility[:, None, :] * self.correlations

    @cached_property
    def correlations(self) -> Floats:
        return np.array([[1.0, self.correlation], [self.correlation, 1.0]])[: self.factors, : self.factors]

    @cached_property
    def _edges(self) -> Floats:
        return np.concatenate([[0.0], self.times, [np.inf]])

    def _overlaps(self, since: Floats | float, until: Floats | float) -> tuple[Floats, Floats]:
        """[..., piece]: where each piece's share of the span starts and ends."""
        edges = np.minimum(np.maximum(self._edges, np.asarray(since)[..., None]), np.asarray(until)[..., None])
        return edges[..., :-1], edges[..., 1:]

    def _integral(
        self, since: Floats | float, until: Floats, weight: Callable[[Floats], Floats], points: int
    ) -> Floats:
        """[..., piece, i, j]: weight_i times duration_j, both of the time left, over each piece's share of the span."""
        (low, high), (nodes, shares) = self._overlaps(since, until), legendre(1.0, 1, points)
        left = (until[..., None] - low)[..., None] - (high - low)[..., None] * nodes
        inner = np.swapaxes(weight(left) * shares[:, None], -1, -2) @ self.duration(left)
        return inner * (high - low)[..., None, None]


def root(covariance: Floats) -> Floats:
    """L with L Lᵀ = covariance, the widest direction first. A singular covariance has one too."""
    if covariance.shape[-1] == 1:
        return np.sqrt(covariance)
    variances, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(np.maximum(variances, 0.0))[..., None, :])[..., ::-1]
