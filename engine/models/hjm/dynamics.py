"""Paths to price on: of the whole forward curve (Wu §4.6), or of its few Markovian states (§5.2)."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from engine.models.hjm.volatility import TwoFactor, Volatility
from engine.numerics.arrays import Floats, Ints
from engine.numerics.interpolation import subdivided
from engine.numerics.quadrature import legendre
from engine.pricing.model import Paths, Today

# Years. A short trade gets `_FEWEST_STEPS` all the same.
_STEP = 0.25
_FEWEST_STEPS = 12


@dataclass(frozen=True, eq=False)
class HjmPaths(Paths):
    dynamics: "CurveDynamics | MarkovDynamics"
    step: int
    today: Today
    time: float
    state: Floats
    """[forward rate or Markovian state, path]"""
    deflator: Floats
    shock: Floats

    def bonds(self, maturities: Floats) -> Floats:
        return np.exp(self.dynamics.log_bonds(self, maturities))

    def take(self, chosen: Ints) -> Self:
        return replace(self, state=self.state[:, chosen], deflator=self.deflator[chosen], shock=self.shock[chosen])

    def bond_shock(self) -> Floats:
        return self.shock

    def next(self, state: Floats, interest: Floats, shock: Floats) -> Self:
        step, deflator = self.step + 1, self.deflator * np.exp(-interest)
        time = float(self.dynamics.times[step])
        return replace(self, step=step, time=time, state=state, deflator=deflator, shock=self.shock + shock)


class CurveDynamics:
    """The forward rates of periods no longer than a quarter, out to the last maturity.

    A forward's volatility and drift are the averages of σ and of (4.56) over its period, at the middle of
    the step. That keeps discounted bonds martingales on the grid itself, whatever the step.
    """

    def __init__(self, today: Today, volatility: Volatility, times: Floats, last: float) -> None:
        end = float(times[-1])
        steps = _filled(times, min(_STEP, end / _FEWEST_STEPS))
        span = np.array([end, max(last, end + 1e-4)])
        self.today, self.times = today, steps
        self._grid = grid = np.append(steps, subdivided(span, np.diff(span) / _STEP)[1:])
        self._forwards = -np.diff(today.discount.log_discount(grid)) / np.diff(grid)
        self.factors = volatility.integral(np.zeros(1)).shape[1]
        self._directions = _bond_direction(volatility, end - (steps[1:] + steps[:-1]) / 2)
        self._terms = [_drifts_and_volatilities(volatility, grid[now:]) for now in range(len(steps) - 1)]
        self._variances = [np.zeros(len(grid) - 1)]
        for terms, length in zip(self._terms, np.diff(steps).tolist(), strict=True):
            self._variances.append((self._variances[-1] + length * (terms[:, 1:] ** 2).sum(axis=1))[1:])

    def start(self, count: int) -> HjmPaths:
        forwards = np.broadcast_to(self._forwards[:, None], (len(self._forwards), count))
        return HjmPaths(self, 0, self.today, 0.0, forwards, np.ones(count), np.zeros(count))

    def advance(self, paths: Paths, step: int, normals: Floats, generator: np.random.Generator) -> HjmPaths:
        assert isinstance(paths, HjmPaths)
        length = self.times[step + 1] - self.times[step]
        shocks = math.sqrt(length) * normals
        forwards = self._terms[step] @ np.vstack([np.full(normals.shape[1], length), shocks])
        forwards += paths.state
        return paths.next(forwards[1:], length * forwards[0], self._directions[step] @ shocks)

    def log_bonds(self, paths: HjmPaths, maturities: Floats) -> Floats:
        """Within a period, today's curve keeps its shape, and a convexity term keeps the bond a martingale."""
        grid, curve = self._grid[paths.step :], self.today.discount
        lengths = np.diff(grid)
        spans = np.clip(maturities[:, None] - grid[:-1], 0, lengths)
        today = curve.log_discount(maturities) - curve.log_discount(grid[:1]) + spans @ self._forwards[paths.step :]
        convexity = (spans * (lengths - spans)) @ self._variances[paths.step] / 2
        return np.asarray((today + convexity)[:, None] - spans @ paths.state)


class MarkovDynamics:
    """Steps only the states χ, and rebuilds bonds from them and φ (Wu 5.23, 5.39).

    Each step is drawn from its exact law, where the book takes Euler's (5.64), so a year is short enough.
    """

    factors = 5

    def __init__(self, today: Today, volatility: TwoFactor, times: Floats, last: float) -> None:
        self.today, self.volatility, self.times = today, volatility, _filled(times, 1.0)
        self._covariances, self._roots = [], []
        for start, end in pairwise(self.times.tolist()):
            left, weights = legendre(end - start, 4)
            # How a shock, with `left` of the step to go, moves each state, the accrued interest and `shock`.
            terms = np.exp(-np.outer(left, volatility.decays))[:, :, None] * volatility.scales
            others = [volatility.integral(left), _bond_direction(volatility, times[-1] - end + left)]
            kernels = np.concatenate([terms, np.stack(others, axis=1)], axis=1)
            self._covariances.append(np.einsum("n,nik,njk->ij", weights, kernels, kernels))
            self._roots.append(_triangular(self._covariances[-1]))

    def start(self, count: int) -> HjmPaths:
        return HjmPaths(self, 0, self.today, 0.0, np.zeros((3, count)), np.ones(count), np.zeros(count))

    def advance(self, paths: Paths, step: int, normals: Floats, generator: np.random.Generator) -> HjmPaths:
        assert isinstance(paths, HjmPaths)
        vol, covariance, noise = self.volatility, self._covariances[step], self._roots[step] @ normals
        length = self.times[step + 1] - paths.time
        phi, beta = vol.phi(paths.time), vol.beta(length)
        today = -np.diff(self.today.discount.log_discount(self.times[step : step + 2]))
        interest = today + beta @ paths.state + (beta @ phi @ beta + covariance[-2, -2]) / 2 + noise[-2]
        drifted = np.exp(-vol.decays * length)[:, None] * (paths.state + (phi @ beta)[:, None])
        return paths.next(drifted + covariance[:-2, -2, None] + noise[:-2], interest, noise[-1])

    def log_bonds(self, paths: HjmPaths, maturities: Floats) -> Floats:
        betas = self.volatility.beta(maturities - paths.time)
        today = self.today.discount.log_discount(np.append(maturities, paths.time))
        convexity = (betas @ self.volatility.phi(paths.time) * betas).sum(axis=1) / 2
        return np.asarray((today[:-1] - today[-1] - convexity)[:, None] - betas @ paths.state)


def _filled(times: Floats, longest: float) -> Floats:
    """From 0, with each gap cut into equal steps. One that is only a few days too long stays whole."""
    ends = np.append(0.0, times)
    return subdivided(ends, np.diff(ends) / longest - 0.05)


def _drifts_and_volatilities(volatility: Volatility, grid: Floats) -> Floats:
    """A row for each period of `grid`: its forward's drift during the first, and then its volatilities."""
    bonds = volatility.integral(np.maximum(grid - (grid[0] + grid[1]) / 2, 0.0))
    return np.diff(np.hstack([(bonds**2).sum(axis=1, keepdims=True) / 2, bonds]), axis=0) / np.diff(grid)[:, None]


def _triangular(covariance: Floats) -> Floats:
    """Cholesky's root, with no column for what the earlier ones explain. It is smooth in a bump."""
    root = np.zeros_like(covariance)
    for at in range(len(root)):
        rest = covariance[at:, at] - root[at:] @ root[at]
        if rest[0] > 1e-12 * covariance[at, at]:
            root[at:, at] = rest / math.sqrt(rest[0])
    return root


def _bond_direction(volatility: Volatility, to_go: Floats) -> Floats:
    """The unit vector along a zero bond's volatility; the first factor where it has none."""
    along = -volatility.integral(to_go)
    length = np.linalg.norm(along, axis=-1, keepdims=True)
    return np.where(length > 0, along / np.maximum(length, 1e-300), np.eye(1, along.shape[-1]))
