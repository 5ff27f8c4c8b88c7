"""Runs a model's dynamics in batches on all cores, and averages what a caller makes of the paths."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import numpy as np

from engine.errors import InputError
from engine.numerics.arrays import Floats, Ints
from engine.numerics.brownian import SCRAMBLINGS, SobolBridge, random_stream
from engine.pricing.model import Dynamics, Paths
from engine.progress import Progress

T = TypeVar("T")

_SCRAMBLING, _FILLING, _DYNAMICS, _BRANCHING = range(4)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Means over the paths. The last axis of each array runs over `counts` or the scramblings."""

    counts: Ints
    """Powers of two, and last the number of paths."""
    running_mean: Floats
    running_stderr: Floats
    samples: Floats
    """Each scrambling's mean. They are independent, so they give the error of any function of the means."""

    @property
    def mean(self) -> Floats:
        return self.running_mean[..., -1]

    @property
    def stderr(self) -> Floats:
        return self.running_stderr[..., -1]

    def __getitem__(self, rows: int | slice) -> "Estimate":
        return Estimate(self.counts, self.running_mean[rows], self.running_stderr[rows], self.samples[rows])


class Batch:
    """Paths `first` to `first + count`. Iterating gives each step and its `Paths`, from step 0; one may stop early."""

    def __init__(self, simulation: "Simulation", bridge: SobolBridge, first: int, progress: Progress) -> None:
        self.first, self.count = first, min(simulation.batch, simulation.paths - first)
        self._simulation, self._bridge, self._progress = simulation, bridge, progress
        self._branching = self._stream(_BRANCHING)

    def __iter__(self) -> Iterator[tuple[int, Paths]]:
        """The same paths each time."""
        paths = self._simulation.dynamics.start(self.count)
        yield 0, paths
        yield from self._walk(paths, 0, self.normals(), self._stream(_DYNAMICS))

    def normals(self) -> Iterator[Floats]:
        """Each step's draws, [factor, path]."""
        return self._bridge.normals(self.first, self.count, self._stream(_FILLING))

    def branch(self, paths: Paths, step: int) -> Iterator[tuple[int, Paths]]:
        """The steps after `step` of nested paths, such as `paths.take(...)`, on fresh pseudo-random draws."""
        dynamics = self._simulation.dynamics
        shape = dynamics.factors, len(paths.deflator)
        draws = (self._branching.standard_normal(shape) for _ in range(step + 1, len(dynamics.times)))
        return self._walk(paths, step, draws, self._branching)

    def _walk(
        self, paths: Paths, start: int, draws: Iterable[Floats], generator: np.random.Generator
    ) -> Iterator[tuple[int, Paths]]:
        for step, normals in enumerate(draws, start):
            self._progress.check()
            paths = self._simulation.dynamics.advance(paths, step, normals, generator)
            yield step + 1, paths

    def _stream(self, use: int) -> np.random.Generator:
        return random_stream(self._simulation.seed, self._simulation.stream, use, self.first)


@dataclass(frozen=True, eq=False)
class Simulation:
    """The results depend on every field but `threads`."""

    dynamics: Dynamics
    paths: int
    seed: int = 0
    stream: int = 0
    """Streams of one seed are independent: fit an exercise rule on one, and price on another."""
    batch: int = 4096
    """Paths held at once by a thread; a multiple of 32. Lower it where each path branches."""
    threads: int | None = None
    """By default, one a core."""

    def __post_init__(self) -> None:
        if self.paths < 2:
            raise InputError(f"paths is {self.paths}, and a standard error needs at least 2; raise it")
        if self.seed < 0:
            raise InputError(f"seed is {self.seed}; give a whole number from 0 up")
        if self.batch < 1 or self.batch % SCRAMBLINGS:
            raise ValueError(f"a batch holds a multiple of {SCRAMBLINGS} paths, not {self.batch}")
        if np.any(np.diff(self.dynamics.times) <= 0):
            raise ValueError("the times of a simulation must rise")

    def map(self, work: Callable[[Batch], T], progress: Progress | None = None) -> Iterator[T]:
        """What `work` makes of each batch, in order. It runs on several threads at once."""
        progress = progress or Progress()
        scrambling = random_stream(self.seed, self.stream, _SCRAMBLING)
        bridge = SobolBridge(self.dynamics.times, self.dynamics.factors, self.paths, scrambling)
        threads, firsts = self.threads or cores(), range(0, self.paths, self.batch)
        pool = ThreadPoolExecutor(threads, "paths")
        try:
            started = (pool.submit(work, Batch(self, bridge, first, progress)) for first in firsts)
            running: deque[Future[T]] = deque(islice(started, 2 * threads))
            for first in firsts:
                progress.report(f"{first:,} of {self.paths:,} paths")
                result = running.popleft().result()
                running.extend(islice(started, 1))
                yield result
        finally:
            pool.shutdown(cancel_futures=True)

    def mean(self, values: Callable[[Batch], Floats], progress: Progress | None = None) -> Estimate:
        """`values` gives an array of any shape whose last axis is the batch's paths."""
        counts = [2**power for power in range(6, (self.paths - 1).bit_length())] + [self.paths]

        def add_up(batch: Batch) -> tuple[Floats, list[Floats]]:
            found = values(batch)
            ends = [count - batch.first for count in counts if 0 < count - batch.first <= batch.count]
            return by_scrambling(found), [by_scrambling(found[..., :end]) for end in ends]

        total, totals = np.zeros(SCRAMBLINGS), []
        for whole, parts in self.map(add_up, progress):
            totals += [total + part for part in parts]
            total = total + whole
        means, errors, samples = zip(*map(_summary, totals, counts), strict=True)
        return Estimate(np.array(counts), np.stack(means, axis=-1), np.stack(errors, axis=-1), samples[-1])

    def mean_of_sums(self, sums: Callable[[Batch], Floats], progress: Progress | None = None) -> Estimate:
        """For figures too many to keep by path, which `sums` gives `by_scrambling`. There is no running estimate."""
        mean, error, samples = _summary(sum(self.map(sums, progress), np.zeros(SCRAMBLINGS)), self.paths)
        return Estimate(np.array([self.paths]), mean[..., None], error[..., None], samples)


def by_scrambling(values: Floats) -> Floats:
    """Sums over the last axis, whose paths start at a multiple of `SCRAMBLINGS`."""
    rounds, rest = divmod(values.shape[-1], SCRAMBLINGS)
    whole = rounds * SCRAMBLINGS
    sums = values[..., :whole].reshape(*values.shape[:-1], rounds, SCRAMBLINGS).sum(axis=-2, dtype=float)
    sums[..., :rest] += values[..., whole:]
    return sums


def error_of(estimates: Floats) -> Floats:
    """The standard error of the mean over the last axis."""
    return (estimates - estimates[..., :1]).std(axis=-1, ddof=1) / np.sqrt(estimates.shape[-1])


def _summary(sums: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """The mean, its standard error, and the scramblings' means."""
    sizes = count // SCRAMBLINGS + (np.arange(min(count, SCRAMBLINGS)) < count % SCRAMBLINGS)
    samples, mean = sums[..., : len(sizes)] / sizes, sums.sum(axis=-1) / count
    variance = (sizes * (samples - mean[..., None]) ** 2).sum(axis=-1) / (count * (len(sizes) - 1))
    return mean, np.sqrt(variance), samples


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
