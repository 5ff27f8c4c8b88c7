"""One rate simulated, by SABR's own equations or by a local volatility, to check the smiles that are claimed for it."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from engine.numerics.arrays import BP, Floats, Ints
from engine.numerics.options import bachelier
from engine.pricing.batches import Batch, Simulation
from engine.pricing.model import Paths
from engine.progress import Progress
from engine.volatility.dupire import LocalVolatility
from engine.volatility.sabr_smiles import Smiles
from engine.volatility.smile import implied

_SABR_STEPS = 256
# Steps to the first expiry, and then for each growth of time by a factor e: more where paths meet the floor.
_FIRST_STEPS, _STEPS_PER_GROWTH, _STEPS_FOR_THE_FLOOR = 96, 80, 600
_BATCH, _TABLE = 16384, 2048


class SimulatedSmile(NamedTuple):
    """Normal volatilities. A strike that no path reaches has NaN."""

    strikes: Floats
    formula: Floats
    simulated: Floats
    stderr: Floats

    @property
    def gaps(self) -> Floats:
        """Formula less simulation, in bp."""
        return (self.formula - self.simulated) / BP


@dataclass(eq=False)
class _Rates(Paths):
    """The rate less its forward, in its own annuity's measure, where no curve is needed."""

    moved: Floats
    brownian: Floats
    alpha: Floats = field(default_factory=lambda: np.zeros(0))

    def bonds(self, maturities: Floats) -> Floats:
        raise NotImplementedError

    def take(self, chosen: Ints) -> Self:
        raise NotImplementedError


class _SabrDynamics:
    """Euler's steps, with the volatility exact. A rate that passes its floor stays where it lands, and has no drift.

    The states are [smile, path]. Each smile's time runs from 0 to 1, so that all share the draws.
    """

    factors = 2

    def __init__(self, smiles: Smiles) -> None:
        self._smiles, self.times = smiles.take(smiles.by_row), np.linspace(0, 1, _SABR_STEPS + 1)

    def start(self, count: int) -> Paths:
        alpha = self._smiles.alpha.repeat(count, axis=1)
        return _Rates(0 * alpha, np.zeros(count), alpha)

    def advance(self, paths: Paths, step: int, normals: Floats, generator: np.random.Generator) -> Paths:
        assert isinstance(paths, _Rates)
        smiles = self._smiles
        root = np.sqrt(smiles.time / _SABR_STEPS)
        rate, spread = smiles.forward + paths.moved, smiles.nu * root
        local = (rate > smiles.floor) * np.abs(rate + smiles.shift) ** smiles.beta
        loadings = spread * np.hstack([smiles.rho, np.sqrt(1 - smiles.rho**2)])
        alpha = paths.alpha * np.exp(loadings @ normals - spread**2 / 2)
        brownian = paths.brownian + normals[0] / math.sqrt(_SABR_STEPS)
        return _Rates(paths.moved + paths.alpha * local * (root * normals[0]), brownian, alpha)


class _LocalDynamics:
    """Platen's steps of weak order 2, in the joined variable. Where the far tails cross, it stands still."""

    factors = 1

    def __init__(self, surface: LocalVolatility) -> None:
        pieces = [np.zeros(1)]
        for (start, end), law in zip(pairwise(surface.times), surface.laws[1:], strict=True):
            fineness = _STEPS_PER_GROWTH + _STEPS_FOR_THE_FLOOR * math.sqrt(law.absorbed)
            count = 2 + int(fineness * math.log(end / start)) if start else _FIRST_STEPS
            pieces.append(
                (np.geomspace(start, end, count + 1) if start else end * np.linspace(0, 1, count + 1) ** 2)[1:]
            )
        self.times = np.concatenate(pieces)
        self._tables = []
        for start, end in pairwise(self.times):
            joined, variance = surface.variance((start + end) / 2)
            # On an even grid in asinh, a path finds its place without a search.
            width = (joined[len(joined) * 2 // 3] - joined[len(joined) // 3]) / 2 or 1.0
            places = np.linspace(math.asinh(joined[0] / width), math.asinh(joined[-1] / width), _TABLE)
            points, variance = width * np.sinh(places), variance * (end - start)
            here = np.sqrt(np.maximum(np.interp(points, joined, variance), 0))
            up, down = (np.sqrt(np.maximum(np.interp(points + each, joined, variance), 0)) for each in (here, -here))
            self._tables.append((width, places[0], places[1] - places[0], (up + down + 2 * here) / 4, (up - down) / 4))

    def start(self, count: int) -> Paths:
        return _Rates(np.zeros(count), np.zeros(count))

    def advance(self, paths: Paths, step: int, normals: Floats, generator: np.random.Generator) -> Paths:
        assert isinstance(paths, _Rates)
        width, first, spacing, spread, skew = self._tables[step]
        nearest, draw = ((np.arcsinh(paths.moved / width) - first) / spacing + 0.5).astype(np.int64), normals[0]
        move = spread.take(nearest, mode="clip") * draw + skew.take(nearest, mode="clip") * (draw * draw - 1)
        return _Rates(paths.moved + move, paths.brownian + math.sqrt(self.times[step + 1] - self.times[step]) * draw)


def simulate_sabr(smile: Smiles, strikes: Floats, paths: int, progress: Progress) -> SimulatedSmile:
    """`smile` holds one."""
    owner = np.zeros(len(strikes), dtype=np.int64)
    return _as_smiles(smile, owner, strikes, *sabr_time_values(smile, owner, strikes, paths, 1, progress))[0]


def sabr_time_values(
    smiles: Smiles, owner: Ints, strikes: Floats, paths: int, seed: int, progress: Progress
) -> tuple[Floats, Floats]:
    """Undiscounted, with their standard errors."""

    def ends(batch: Batch) -> tuple[Floats, Floats]:
        _, rates = deque(batch, maxlen=1)[0]
        assert isinstance(rates, _Rates)
        return rates.moved, np.sqrt(smiles.time)[:, None] * rates.brownian

    batch = max(_BATCH >> len(smiles).bit_length() - 1, 128)
    return _time_values(
        Simulation(_SabrDynamics(smiles), paths, seed, batch=batch), ends, smiles, owner, strikes, progress
    )


def simulate_local(
    surface: LocalVolatility, smiles: Smiles, strikes: Sequence[Floats], paths: int, progress: Progress
) -> list[SimulatedSmile]:
    """`smiles` are those that the surface went through."""
    dynamics = _LocalDynamics(surface)
    steps = {int(np.abs(dynamics.times - time).argmin()) for time in smiles.time}

    def ends(batch: Batch) -> tuple[Floats, Floats]:
        found = [rates for step, rates in batch if step in steps and isinstance(rates, _Rates)]
        moved = surface.scales[-len(smiles) :, None] * np.array([each.moved for each in found])
        return moved, np.array([each.brownian for each in found])

    owner, flat = np.repeat(np.arange(len(smiles)), [len(each) for each in strikes]), np.concatenate(strikes)
    values = _time_values(Simulation(dynamics, paths, 1, batch=_BATCH), ends, smiles, owner, flat, progress)
    return _as_smiles(smiles, owner, flat, *values)


def _time_values(
    simulation: Simulation,
    ends: Callable[[Batch], tuple[Floats, Floats]],
    smiles: Smiles,
    owner: Ints,
    strikes: Floats,
    progress: Progress,
) -> tuple[Floats, Floats]:
    """`ends` gives each rate's move and its Brownian motion at its expiry, as [smile, path]."""
    apart, levels = (strikes - smiles.forward[owner])[:, None], smiles.at_the_money[owner]
    # The same option on the driving Brownian motion, whose value is known, takes out most of the noise.
    controls = bachelier(smiles.forward[owner], strikes, levels * np.sqrt(smiles.time[owner]))[0]

    def payoffs(batch: Batch) -> Floats:
        moved, brownian = (each[owner] for each in ends(batch))
        control = levels[:, None] * brownian
        puts = np.maximum(apart - moved, 0) - np.maximum(apart - control, 0)
        return np.stack([puts, puts + moved - control]) + controls[:, None]

    estimate = simulation.mean(payoffs, progress)
    # A put and a call share their time value. A call's may lie in a few wild paths, so it counts if far steadier.
    side = (2 * estimate.stderr[1] < estimate.stderr[0]).astype(int)
    return np.choose(side, estimate.mean), np.choose(side, estimate.stderr)


def _as_smiles(smiles: Smiles, owner: Ints, strikes: Floats, mean: Floats, stderr: Floats) -> list[SimulatedSmile]:
    simulated, higher = (
        implied(smiles.forward[owner], strikes, smiles.time[owner], each) for each in (mean, mean + stderr)
    )
    columns = strikes, smiles.normal_volatilities(owner, strikes), simulated, higher - simulated
    return [SimulatedSmile(*(each[owner == at] for each in columns)) for at in range(len(smiles))]
