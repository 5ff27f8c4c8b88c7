"""One rate simulated, by SABR's own equations or by a local volatility, to check the smiles that are claimed for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from engine.numerics.arrays import BP, Floats, Ints
from engine.numerics.options import bachelier
from engine.pricing.batches import Batch, Simulation
from engine.pricing.model import Dynamics, Paths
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
    """Euler's steps, with the volatility exact. A rate that passes its floor stays where it lands, and has no drift."""

    factors = 2

    def __init__(self, smile: Smiles) -> None:
        self._smile, self.times = smile, np.linspace(0, smile.time[0], _SABR_STEPS + 1)

    def start(self, count: int) -> Paths:
        return _Rates(np.zeros(count), np.zeros(count), np.full(count, self._smile.alpha[0]))

    def advance(self, paths: Paths, step: int, normals: Floats, generator: np.random.Generator) -> Paths:
        assert isinstance(paths, _Rates)
        smile, root = self._smile, math.sqrt(self.times[1])
        beta, rho, nu = smile.beta[0], smile.rho[0], smile.nu[0]
        rate = smile.forward[0] + paths.moved
        local = (rate > smile.floor[0]) * np.abs(rate + smile.shift[0]) ** beta
        shock = rho * normals[0] + math.sqrt(1 - rho**2) * normals[1]
        alpha = paths.alpha * np.exp(nu * root * (shock - nu * root / 2))
        return _Rates(paths.moved + paths.alpha * local * root * normals[0], paths.brownian + root * normals[0], alpha)


class _LocalDynamics:
    """Euler's steps in the joined variable. Where the far tails cross, it stands still."""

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
            table = np.sqrt(np.maximum(np.interp(width * np.sinh(places), joined, variance), 0))
            self._tables.append((width, places[0], places[1] - places[0], table))

    def start(self, count: int) -> Paths:
        return _Rates(np.zeros(count), np.zeros(count))

    def advance(self, paths: Paths, step: int, normals: Floats, generator: np.random.Generator) -> Paths:
        assert isinstance(paths, _Rates)
        shock = math.sqrt(self.times[step + 1] - self.times[step]) * normals[0]
        width, first, spacing, table = self._tables[step]
        nearest = ((np.arcsinh(paths.moved / width) - first) / spacing + 0.5).astype(np.int64)
        return _Rates(paths.moved + table.take(nearest, mode="clip") * shock, paths.brownian + shock)


def simulate_sabr(smile: Smiles, strikes: Floats, paths: int, progress: Progress) -> SimulatedSmile:
    """`smile` holds one."""
    return _simulate(_SabrDynamics(smile), smile, np.ones(1), [strikes], paths, progress)[0]


def simulate_local(
    surface: LocalVolatility, smiles: Smiles, strikes: Sequence[Floats], paths: int, progress: Progress
) -> list[SimulatedSmile]:
    """`smiles` are those that the surface went through."""
    return _simulate(_LocalDynamics(surface), smiles, surface.scales[-len(smiles) :], strikes, paths, progress)


def _simulate(
    dynamics: Dynamics, smiles: Smiles, scales: Floats, strikes: Sequence[Floats], paths: int, progress: Progress
) -> list[SimulatedSmile]:
    expiring = {int(np.abs(dynamics.times - time).argmin()): at for at, time in enumerate(smiles.time)}
    owner, flat = np.repeat(np.arange(len(smiles)), [len(each) for each in strikes]), np.concatenate(strikes)
    apart, levels = flat - smiles.forward[owner], smiles.at_the_money
    # The same option on the driving Brownian motion, whose value is known, takes out most of the noise.
    controls = bachelier(smiles.forward[owner], flat, (levels * np.sqrt(smiles.time))[owner])[0]

    def payoffs(batch: Batch) -> Floats:
        found = np.empty((2, len(flat), batch.count))
        for step, rates in batch:
            if step in expiring and isinstance(rates, _Rates):
                at, own = expiring[step], owner == expiring[step]
                moved, control = scales[at] * rates.moved, levels[at] * rates.brownian
                puts = np.maximum(apart[own, None] - moved, 0) - np.maximum(apart[own, None] - control, 0)
                found[:, own] = np.stack([puts, puts + moved - control]) + controls[own, None]
        return found

    estimate = Simulation(dynamics, paths, 1, batch=_BATCH).mean(payoffs, progress)
    # A put and a call share their time value. A call's may lie in a few wild paths, so it counts if far steadier.
    side = (2 * estimate.stderr[1] < estimate.stderr[0]).astype(int)
    mean, stderr = np.choose(side, estimate.mean), np.choose(side, estimate.stderr)
    simulated, higher = (
        implied(smiles.forward[owner], flat, smiles.time[owner], each) for each in (mean, mean + stderr)
    )
    columns = flat, smiles.normal_volatilities(owner, flat), simulated, higher - simulated
    return [SimulatedSmile(*(each[owner == at] for each in columns)) for at in range(len(smiles))]
