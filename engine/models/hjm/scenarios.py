"""One simulation of the whole curve: the fan of future curves, and its bonds against today's."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.models.hjm.dynamics import CurveDynamics, HjmPaths
from engine.models.hjm.volatility import Volatility
from engine.numerics.arrays import Floats
from engine.pricing.batches import Batch, Simulation
from engine.pricing.model import Today
from engine.progress import Progress

PERCENTILES = (5, 25, 50, 75, 95)
_YEARS = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 70)
_STEP = 0.25
_EXAMPLES = 6


@dataclass(frozen=True, eq=False)
class Fan:
    """At `time`, the quarterly forward rates whose periods begin at `starts`, in years from today."""

    time: float
    starts: Floats
    today: Floats
    percentiles: Floats
    examples: Floats


@dataclass(frozen=True, eq=False)
class Scenarios:
    """`simulated` is the mean of one over the money-market account, at each of `maturities`."""

    maturities: Floats
    market: Floats
    simulated: Floats
    stderr: Floats
    fans: tuple[Fan, ...]
    paths: int

    @property
    def misses(self) -> Floats:
        """In standard errors. With no volatility there is none, only rounding."""
        return (self.simulated - self.market) / np.maximum(self.stderr, 1e-13)

    def diagnostics(self) -> dict[str, Any]:
        bonds = {name: getattr(self, name).tolist() for name in ("maturities", "market", "simulated", "stderr")}
        fans = [
            {"time": fan.time, "starts": fan.starts.tolist()}
            | {f"p{level}": row.round(7).tolist() for level, row in zip(PERCENTILES, fan.percentiles, strict=True)}
            for fan in self.fans
        ]
        return {"bonds": bonds, "fans": fans}


def simulate(
    today: Today, volatility: Volatility, years: float, paths: int, seed: int, progress: Progress
) -> Scenarios:
    """Out to the last whole quarter within `years`, and at least half a year."""
    quarters = max(math.floor(years / _STEP + 0.1), 2)
    grid = np.linspace(0, quarters * _STEP, quarters + 1)
    times = np.array([*(each for each in _YEARS if each < grid[-1]), grid[-1]], dtype=float)
    curve, dynamics = today.discount, CurveDynamics(today, volatility, grid[1:], grid[-1])
    stops, firsts = np.searchsorted(dynamics.times, times).tolist(), np.rint(times[:-1] / _STEP).astype(int).tolist()
    # By a batch's first path, [time]: the percentiles, times its paths, and the examples. Percentiles are averaged
    # over the batches, so that memory hardly grows with the paths.
    kept: dict[int, list[tuple[Floats, Floats]]] = {}

    def deflators(batch: Batch) -> Floats:
        found, kept[batch.first] = [], []
        ranks = np.rint(np.array(PERCENTILES) / 100 * (batch.count - 1)).astype(int)
        for at, then in enumerate(then for step, then in batch if step in stops):
            found.append(then.deflator)
            if at < len(firsts):
                assert isinstance(then, HjmPaths)
                forwards = -np.diff(dynamics.log_bonds(then, grid[firsts[at] :]), axis=0) / _STEP
                kept[batch.first].append((batch.count * np.sort(forwards)[:, ranks].T, forwards.T[:_EXAMPLES].copy()))
        return np.array(found)

    bonds = Simulation(dynamics, paths, seed).mean(deflators, progress)
    forwards, fans = -np.diff(curve.log_discount(grid)) / _STEP, []
    for at, first in enumerate(firsts):
        percentiles = np.sum([kept[batch][at][0] for batch in sorted(kept)], axis=0) / paths
        fans.append(Fan(float(times[at]), grid[first:-1], forwards[first:], percentiles, kept[0][at][1]))
    return Scenarios(times, curve.discount(times), bonds.mean, bonds.stderr, tuple(fans), paths)
