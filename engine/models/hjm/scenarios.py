"""One simulation of the whole curve: the fan of future curves, and its bonds against today's."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.curves.curve import Curve
from engine.models.hjm.simulation import Average, FullCurve, batches
from engine.models.hjm.volatility import Volatility
from engine.numerics.arrays import Floats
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
    curve: Curve, volatility: Volatility, years: float, paths: int, seed: int, progress: Progress
) -> Scenarios:
    """Out to the last whole quarter within `years`, and at least half a year."""
    quarters = max(math.floor(years / _STEP + 0.1), 2)
    grid = np.linspace(0, quarters * _STEP, quarters + 1)
    times = np.array([*(each for each in _YEARS if each < grid[-1]), grid[-1]], dtype=float)
    scheme, today = FullCurve(curve, volatility, times, grid, _STEP), -np.diff(curve.log_discount(grid)) / _STEP
    bonds, done = Average(), 0
    # Percentiles are averaged over the batches, so that memory does not grow with the paths.
    totals = np.zeros((len(times) - 1, len(PERCENTILES), len(today)))
    examples = np.zeros((len(times) - 1, _EXAMPLES, len(today)))
    for draws in batches(paths, seed, progress):
        deflators = []
        for at, then in enumerate(scheme.paths(draws, progress)):
            deflators.append(then.deflator)
            if at < len(totals):
                alive = slice(round(times[at] / _STEP), None)
                forwards = -np.diff(then.log_bonds[:, alive].T, axis=0) / _STEP
                examples[at, :, alive] = forwards.T[:_EXAMPLES]
                ranks = np.rint(np.array(PERCENTILES) / 100 * (draws.paths - 1)).astype(int)
                totals[at, :, alive] += draws.paths * np.sort(forwards, axis=1)[:, ranks].T
        bonds.add(np.column_stack(deflators))
        done += draws.paths
    fans = []
    for time, total, some in zip(times[:-1].tolist(), totals, examples, strict=True):
        first = round(time / _STEP)
        fans.append(Fan(time, grid[first:-1], today[first:], total[:, first:] / done, some[:, first:]))
    return Scenarios(times, curve.discount(times), bonds.mean, bonds.stderr, tuple(fans), done)
