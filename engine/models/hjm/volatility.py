"""Forward-rate volatilities, as functions of the time to maturity (Wu 4.55)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import exprel

from engine.numerics.arrays import Floats, Ints
from engine.numerics.quadrature import legendre


class Volatility(ABC):
    """Its results have one more axis than their argument, for the factor."""

    @abstractmethod
    def at(self, to_go: Floats) -> Floats:
        """σ, the normal volatility of the instantaneous forward rate."""

    @abstractmethod
    def integral(self, to_go: Floats) -> Floats:
        """−Σ: minus the volatility of a zero bond's price."""

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """As the parameter set holds them."""

    def drift(self, to_go: Floats) -> Floats:
        """The only risk-neutral drift that leaves no arbitrage (Wu 4.56)."""
        return (self.at(to_go) * self.integral(to_go)).sum(axis=-1)

    def bond_loadings(self, expiry: float, maturities: Floats) -> Floats:
        """Rows whose products are the covariances of the bonds' log prices at `expiry` (Wu 4.123)."""
        left, weights = legendre(expiry, max(math.ceil(2 * expiry), 8))
        spread = self.integral((maturities - expiry)[:, None] + left) - self.integral(left)
        wide = (spread * np.sqrt(weights)[:, None]).reshape(len(maturities), -1)
        return wide if wide.shape[1] <= len(wide) else square_root(wide @ wide.T)


@dataclass(frozen=True, eq=False)
class Tabulated(Volatility):
    """Linear between `times` and flat beyond them. `values` has a column a factor."""

    times: Floats
    values: Floats

    def at(self, to_go: Floats) -> Floats:
        return np.stack([np.interp(to_go, self.times, column) for column in self.values.T], axis=-1)

    def integral(self, to_go: Floats) -> Floats:
        knots = np.append(0.0, self.times)
        heights = self.at(knots)
        areas = np.cumsum(np.diff(knots, prepend=0.0)[:, None] * (heights + np.roll(heights, 1, axis=0)) / 2, axis=0)
        last = np.maximum(np.searchsorted(knots, to_go, side="right") - 1, 0)
        return areas[last] + (to_go - knots[last])[..., None] * (heights[last] + self.at(to_go)) / 2

    def parameters(self) -> dict[str, Any]:
        return {"form": "pca", "times": self.times.tolist(), "volatility": self.values.T.tolist()}


@dataclass(frozen=True, eq=False)
class TwoFactor(Volatility):
    """σ1 = a exp(−k1 τ) and σ2 = b (1 − 2 exp(−k2 τ)) (Wu 4.59).

    These are three exponential terms, each of the separable kind (5.22), so three states carry the whole curve.
    """

    a: float
    b: float
    k1: float
    k2: float

    @property
    def decays(self) -> Floats:
        return np.array([self.k1, 0.0, self.k2])

    @property
    def scales(self) -> Floats:
        """A row a term, a column a factor."""
        return np.array([[self.a, 0.0], [0.0, self.b], [0.0, -2 * self.b]])

    def beta(self, to_go: Floats | float) -> Floats:
        """Each term's decay, integrated."""
        lengths = np.asarray(to_go)[..., None]
        return lengths * exprel(-self.decays * lengths)

    def phi(self, time: float) -> Floats:
        """The covariance of the states at `time`, which is Wu's φ with its cross terms."""
        return self.scales @ self.scales.T * time * exprel(-np.add.outer(self.decays, self.decays) * time)

    def at(self, to_go: Floats) -> Floats:
        return np.exp(-self.decays * to_go[..., None]) @ self.scales

    def integral(self, to_go: Floats) -> Floats:
        return self.beta(to_go) @ self.scales

    def bond_loadings(self, expiry: float, maturities: Floats) -> Floats:
        return self.beta(maturities - expiry) @ square_root(self.phi(expiry))

    def parameters(self) -> dict[str, Any]:
        return {"form": "two-factor", "a": self.a, "b": self.b, "k1": self.k1, "k2": self.k2}


def square_root(covariance: Floats) -> Floats:
    """A matrix whose rows have these products, even where the covariance is singular."""
    values, vectors = np.linalg.eigh(covariance)
    kept: Ints = np.flatnonzero(values >= min(1e-15 * values[-1], values[-1]))
    return vectors[:, kept] * np.sqrt(np.maximum(values[kept], 0.0))


def read_volatility(parameters: Mapping[str, Any]) -> Volatility:
    """The inverse of `parameters()`. Raises `KeyError`, `TypeError` or `ValueError` on anything else."""
    if parameters["form"] == "two-factor":
        numbers = [float(parameters[name]) for name in ("a", "b", "k1", "k2")]
        if not all(0 <= each < math.inf for each in numbers):
            raise ValueError("a, b, k1 and k2 are not negative")
        return TwoFactor(*numbers)
    times, values = np.array(parameters["times"], dtype=float), np.array(parameters["volatility"], dtype=float).T
    if values.ndim != 2 or times.shape != values.shape[:1] or not np.isfinite(values).all():
        raise ValueError("the volatilities do not match the times")
    if not (np.diff(times, prepend=0.0) > 0).all():
        raise ValueError("the times do not rise")
    return Tabulated(times, values)
