"""Paths of the forwards, the loss rates and their common volatility, under the spot measure."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.models.lmm.tenor_structure import ForwardDynamics, ForwardPaths
from engine.models.sabr_lmm.process import Process, backbone
from engine.numerics.arrays import Floats
from engine.numerics.interpolation import subdivided
from engine.pricing.model import Today

# The most variance of log V in one step.
_STEP_VARIANCE = 0.02
_LEAST_STEPS = 4


@dataclass(frozen=True, eq=False)
class DualCurvePaths(ForwardPaths):
    """`variables` are the loss rates, if they move, from this period's on, and last V."""

    loss_growth: Floats
    """1 + accrual × loss rate today, for every period."""

    def index_bonds(self, maturities: Floats) -> Floats:
        """Today's spread between the curves, changed by as much as the loss rates have (14.17)."""
        from engine.models.lmm.kernels import bonds

        structure, spread = self.structure, self.today.spread(self.time, maturities)
        if len(self.variables) == 1:
            return self.bonds(maturities) * spread[:, None]
        located = structure.located(self.time, np.asarray(maturities, dtype=float).tobytes(), False)[:3]
        spreads = np.empty((len(maturities), len(self.deflator)))
        bonds(self.variables, structure.accruals, self.loss_growth, self.period, self.share, *located, spread, spreads)
        return self.bonds(maturities) * spreads

    def hidden(self) -> Floats:
        if len(self.variables) == 1:
            return self.variables
        return np.stack([self.variables[-1], self.variables[:-1].mean(axis=0)])


class SabrLmmDynamics(ForwardDynamics):
    def __init__(self, process: Process, today: Today, times: Floats, last: float) -> None:
        links = process.links
        super().__init__(process.structure, times, last, 1 + len(links))
        self.times = _refined(self.times, process.nu[self.periods[:-1]])
        self.periods, self.shares = self.structure.place(self.times)
        self.discounts = today.discount.discount(self.times)
        self.process, self.today = process, today
        count = len(self.structure.accruals)
        self._losses = process.loss_rates[: count * process.moving_losses]
        self._loss_growth = 1 + self.structure.accruals * process.loss_rates[:count]
        # The root of the factors' covariance once Z is known.
        self._rest = np.eye(len(links)) - np.outer(links, links) / (1 + math.sqrt(1 - links @ links))

    def start_variables(self, count: int) -> Floats:
        return np.append(self._losses, 1.0)[:, None].repeat(count, axis=1)

    def move(
        self, paths: ForwardPaths, step: int, normals: Floats, generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        from engine.models.sabr_lmm.step import evolve

        process, period, years = self.process, paths.period, self.times[step + 1] - self.times[step]
        nu, before = max(process.nu[period], 1e-12), paths.variables[-1]
        rise = before * np.expm1(nu * math.sqrt(years) * normals[-1] - nu**2 * years / 2)
        variances = (before**2 + (before + rise) ** 2) * (years / 2)
        # ∫ V dZ is V's own rise over ν, exactly.
        shocks = np.outer(process.links, rise / nu) + self._rest @ normals[:-1] * np.sqrt(variances)
        accruals, factors = self.structure.accruals[period:], len(process.rho)

        def moved(rates: Floats, accruals: Floats, shift: float, vectors: Floats, shocks: Floats) -> Floats:
            powers = backbone(rates + shift, process.beta)
            own = vectors[period, period:]
            return evolve(rates, powers, accruals, shift, process.beta, own, shocks, variances, before**2 * years)

        losses = paths.variables[:-1]
        if len(losses):
            losses = moved(losses, np.zeros_like(accruals), 0.0, process.loss_vectors, shocks[factors:])
        forwards = moved(paths.forwards, accruals, process.frame.shift, process.vectors, shocks[:factors])
        return forwards, np.vstack([losses, before + rise])

    def _paths(self, step: int, forwards: Floats, rolled: Floats, variables: Floats, rolls: bool) -> DualCurvePaths:
        plain = super()._paths(step, forwards, rolled, variables[-len(forwards) - 1 :], rolls)
        return DualCurvePaths(**vars(replace(plain, today=self.today)), loss_growth=self._loss_growth)


def _refined(times: Floats, nu: Floats) -> Floats:
    """With steps added where V moves much, and early on, where one step would be all of an option's life."""
    lengths = np.diff(times)
    early = _LEAST_STEPS * lengths / np.maximum(times[1:], 0.05)
    return subdivided(times, np.maximum(nu**2 * lengths / _STEP_VARIANCE, early))
