"""Risk-neutral paths, of the whole forward curve (Wu §4.6) or of its few Markovian states (§5.2).

Paths come in antithetic pairs: the second half of each batch mirrors the first.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.curves.curve import Curve
from engine.models.hjm.volatility import TwoFactor, Volatility, square_root
from engine.numerics.arrays import Floats
from engine.numerics.quadrature import legendre
from engine.progress import Progress

_BATCH = 4096


class Snapshot(NamedTuple):
    """A row a path, at one time."""

    deflator: Floats
    """One over the money-market account."""
    log_bonds: Floats
    """For each maturity that was asked for; zero for one that has passed."""
    shock: Floats
    """The Brownian motion that drives the zero bond which matures at the last time."""


class Draws:
    """Seeded normal numbers for one batch of paths."""

    def __init__(self, generator: np.random.Generator, paths: int) -> None:
        self._generator, self.paths = generator, paths

    def __call__(self, count: int) -> Floats:
        half = self._generator.standard_normal((self.paths // 2, count))
        return np.concatenate([half, -half])


def batches(paths: int, seed: int, progress: Progress) -> Iterator[Draws]:
    """An odd number of paths is rounded up to whole pairs."""
    generator, paths = np.random.default_rng(seed), paths + paths % 2
    for done in range(0, paths, _BATCH):
        progress.report(f"{done:,} of {paths:,} paths")
        yield Draws(generator, min(_BATCH, paths - done))


class Average:
    """A running mean. Its standard error counts pairs, since a path and its mirror are not independent."""

    def __init__(self) -> None:
        self._count = 0
        self.mean: Floats = np.zeros(())
        self._squares: Floats = np.zeros(())

    def add(self, values: Floats) -> None:
        pairs = np.mean(np.split(values, 2), axis=0)
        mean, count = pairs.mean(axis=0), self._count + len(pairs)
        apart = mean - self.mean
        self._squares = self._squares + ((pairs - mean) ** 2).sum(axis=0) + apart**2 * self._count * len(pairs) / count
        self.mean, self._count = self.mean + apart * len(pairs) / count, count

    @property
    def stderr(self) -> Floats:
        return np.sqrt(self._squares / (self._count * (self._count - 1)))


def _bond_direction(volatility: Volatility, to_go: Floats) -> Floats:
    """The unit vector along a zero bond's volatility; the first factor where it has none."""
    along = -volatility.integral(to_go)
    length = np.linalg.norm(along, axis=-1, keepdims=True)
    return np.where(length > 0, along / np.maximum(length, 1e-300), np.eye(1, along.shape[-1]))


@dataclass(frozen=True, eq=False)
class FullCurve:
    """Steps every forward rate on a grid that holds `times` and `maturities`, with no step over `step` years.

    A forward's volatility and drift are the averages of σ and of (4.56) over its period, at the middle of
    the step. That keeps discounted bonds martingales on the grid itself, whatever the step.
    """

    curve: Curve
    volatility: Volatility
    times: Floats
    maturities: Floats
    step: float

    def paths(self, draws: Draws, progress: Progress) -> Iterator[Snapshot]:
        last = float(self.times[-1])
        steps = np.linspace(0, last, math.ceil(last / self.step - 1e-9) + 1)
        grid = np.unique(np.round(np.concatenate([steps, self.times, self.maturities]), 10))
        stops, wanted = (np.searchsorted(grid, each - 1e-9) for each in (self.times, self.maturities))
        lengths = np.diff(grid)
        # A row a period, so that the periods still alive are one block of memory.
        forwards = np.repeat((-np.diff(self.curve.log_discount(grid)) / lengths)[:, None], draws.paths, axis=1)
        accrued, shock = np.zeros((2, draws.paths))
        for now in range(stops[-1]):
            progress.check()
            middle, length, alive = grid[now] + lengths[now] / 2, lengths[now], lengths[now:, None]
            bonds = self.volatility.integral(np.maximum(grid[now:] - middle, 0.0))
            drift = np.diff((bonds**2).sum(axis=1, keepdims=True), axis=0) / (2 * alive)
            moves = np.sqrt(length) * draws(bonds.shape[1])
            forwards[now:] += np.hstack([drift, np.diff(bonds, axis=0) / alive]) @ np.vstack(
                [np.full(draws.paths, length), moves.T]
            )
            accrued = accrued + length * forwards[now]
            shock = shock + moves @ _bond_direction(self.volatility, np.array([last - middle]))[0]
            if now + 1 in stops:
                spans = (np.arange(now + 1, len(lengths)) < wanted[:, None]) * lengths[now + 1 :]
                yield Snapshot(np.exp(-accrued), -(spans @ forwards[now + 1 :]).T, shock)


@dataclass(frozen=True, eq=False)
class Markovian:
    """Steps only the states χ, and rebuilds bonds from them and φ (Wu 5.23, 5.39).

    Each step is drawn from its exact law, where the book takes Euler's (5.64), so a year is short enough.
    """

    curve: Curve
    volatility: TwoFactor
    times: Floats
    maturities: Floats

    def paths(self, draws: Draws, progress: Progress) -> Iterator[Snapshot]:
        vol, last = self.volatility, float(self.times[-1])
        grid = np.unique(np.concatenate([np.arange(0.0, last - 1e-6), self.times]))
        chi, (accrued, shock) = np.zeros((draws.paths, len(vol.decays))), np.zeros((2, draws.paths))
        for start, end in zip(grid[:-1].tolist(), grid[1:].tolist(), strict=True):
            progress.check()
            phi, beta = vol.phi(start), vol.beta(end - start)
            left, weights = legendre(end - start, 4)
            # How a shock, with `left` of the step to go, moves each state, the accrued interest and `shock`.
            terms = np.exp(-np.outer(left, vol.decays))[:, :, None] * vol.scales
            others = np.stack([vol.integral(left), _bond_direction(vol, last - end + left)], axis=1)
            kernels = np.concatenate([terms, others], axis=1)
            covariance = np.einsum("n,nik,njk->ij", weights, kernels, kernels)
            root = square_root(covariance)
            noise = draws(root.shape[1]) @ root.T
            accrued = accrued + chi @ beta + (beta @ phi @ beta + covariance[-2, -2]) / 2 + noise[:, -2]
            chi = np.exp(-vol.decays * (end - start)) * (chi + phi @ beta) + covariance[:-2, -2] + noise[:, :-2]
            shock = shock + noise[:, -1]
            if end in self.times:
                ends = np.maximum(self.maturities, end)
                betas, today = vol.beta(ends - end), self.curve.log_discount(np.append(ends, end))
                convexity = (betas @ vol.phi(end) * betas).sum(axis=1) / 2
                yield Snapshot(np.exp(today[-1] - accrued), today[:-1] - today[-1] - chi @ betas.T - convexity, shock)
