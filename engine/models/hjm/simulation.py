"""Risk-neutral paths, of the whole forward curve (Wu §4.6).

Paths come in antithetic pairs: the second half of each batch mirrors the first.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.curves.curve import Curve
from engine.models.hjm.volatility import Volatility
from engine.numerics.arrays import Floats
from engine.progress import Progress

_BATCH = 4096


class Snapshot(NamedTuple):
    """A row a path, at one time."""

    deflator: Floats
    """One over the money-market account."""
    log_bonds: Floats
    """For each maturity that was asked for; zero for one that has passed."""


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

    @cached_property
    def grid(self) -> Floats:
        last = float(self.times[-1])
        steps = np.linspace(0, last, math.ceil(last / self.step - 1e-9) + 1)
        return np.unique(np.round(np.concatenate([steps, self.times, self.maturities]), 10))

    @cached_property
    def forwards(self) -> Floats:
        """Today's, over each period of the grid."""
        return -np.diff(self.curve.log_discount(self.grid)) / np.diff(self.grid)

    def terms(self, now: int) -> Floats:
        """A row for each period from `now` on: its forward's drift in that step, and then its volatilities."""
        grid = self.grid[now:]
        bonds = self.volatility.integral(np.maximum(grid - (grid[0] + grid[1]) / 2, 0.0))
        return np.diff(np.hstack([(bonds**2).sum(axis=1, keepdims=True) / 2, bonds]), axis=0) / np.diff(grid)[:, None]

    def moved(self, forwards: Floats, now: int, normals: Floats) -> Floats:
        """[period from `now` on, path] after that step. `normals` is [factor, path]."""
        length = self.grid[now + 1] - self.grid[now]
        moved = self.terms(now) @ np.vstack([np.full(normals.shape[1], length), math.sqrt(length) * normals])
        moved += forwards
        return np.asarray(moved)

    def paths(self, draws: Draws, progress: Progress) -> Iterator[Snapshot]:
        stops, wanted = (np.searchsorted(self.grid, each - 1e-9) for each in (self.times, self.maturities))
        lengths, factors = np.diff(self.grid), self.terms(0).shape[1] - 1
        forwards, accrued = self.forwards[:, None], np.zeros(draws.paths)
        for now in range(stops[-1]):
            progress.check()
            forwards = self.moved(forwards, now, draws(factors).T)
            accrued, forwards = accrued + lengths[now] * forwards[0], forwards[1:]
            if now + 1 in stops:
                spans = (np.arange(now + 1, len(lengths)) < wanted[:, None]) * lengths[now + 1 :]
                yield Snapshot(np.exp(-accrued), -(spans @ forwards).T)
