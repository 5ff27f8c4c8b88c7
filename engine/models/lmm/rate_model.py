"""The LIBOR market model of a parameter set: Black's formula with frozen weights, and simulation (Wu §6.3-6.6)."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from engine.curves.rate_options import RateOptions
from engine.errors import InputError
from engine.market.quote import in_unit
from engine.models.lmm.pricing import forward_slopes
from engine.models.lmm.tenor_structure import ForwardDynamics, ForwardPaths, TenorStructure
from engine.numerics.arrays import Floats, Ints
from engine.numerics.options import black
from engine.pricing.model import RateModel, Today


class LmmModel(RateModel):
    """Today's forwards come from `today`'s curves, so that a bumped curve moves them."""

    def __init__(self, parameters: Mapping[str, Any], today: Today) -> None:
        super().__init__(parameters, today)
        nodes, accruals = (np.array(parameters[name], dtype=float) for name in ("times", "accruals"))
        if len(nodes) != len(accruals) + 1 or nodes[0] != 0 or min(np.diff(nodes).min(), accruals.min()) <= 0:
            raise ValueError("its times must rise from 0, with a positive accrual between each two")
        self.structure = TenorStructure.with_lags(today, nodes, accruals)
        self.horizon, self.shift = float(self.structure.nodes[-1]), float(parameters["shift"])
        self.shifted = self.structure.forwards + self.shift
        if self.shifted.min() <= 0:
            at = self.shifted.argmin()
            raise InputError(
                f"the forward in {self.structure.nodes[at]:.2f} years is {in_unit(self.structure.forwards[at], '%')}, "
                f"too low for a shift of {in_unit(self.shift, '%')}; calibrate with a larger shift"
            )
        if [len(row) for row in parameters["volatility"]] != list(range(len(accruals) - 1, 0, -1)):
            raise ValueError("its volatility must have a row for each period, with each forward that is yet to start")
        self.volatility, self.loadings = (np.concatenate(parameters[name]) for name in ("volatility", "loadings"))
        self.cells = _cells(len(accruals))
        self.scales = np.ones(self.cells.shape)
        # The first forward borrows the second's normal volatility, as it does in the calibration.
        self.scales[0, 0] = self.shifted[1] / self.shifted[0]
        self.vectors = (self.volatility[:, None] * self.loadings)[self.cells] * self.scales[:, :, None]
        """[period, forward, factor]; those of forwards whose period has ended are never used."""

    @property
    def rate_formulas(self) -> Mapping[str, Callable[[RateOptions], Floats]]:
        return {"black": self._black}

    @property
    def simulations(self) -> Mapping[str, Callable[[Floats, float], "LmmDynamics"]]:
        return {
            "predictor-corrector": partial(LmmDynamics, self, correct=True),
            "log-euler": partial(LmmDynamics, self, correct=False),
        }

    def _black(self, options: RateOptions) -> Floats:
        """(6.48) for a caplet on one forward; any other rate is lognormal with frozen weights (6.70)."""
        structure, rates, swap = self.structure, options.rates, options.swap
        structure.check_reach(options.discount.time(options.swaps.last_payment)[swap].max())
        forward, strike = rates.rate[swap] + self.shift, options.strike + self.shift
        if forward.min() <= 0:
            raise InputError(f"its rate is too low for a shift of {in_unit(self.shift, '%')}; price it by simulation")
        slopes = forward_slopes(rates, structure.nodes, structure.accruals, structure.forwards)
        vectors = np.tensordot(slopes * self.shifted, self.vectors, (1, 1))
        durations = np.clip(options.expiry[:, None] - structure.nodes[:-1], 0, np.diff(structure.nodes))
        # A rate compounded in arrears goes on moving after its start, at its last volatility.
        last = np.maximum(np.searchsorted(structure.nodes, options.expiry - 1e-9) - 1, 0)
        durations[np.arange(len(swap)), last] += options.variance_time - np.maximum(options.expiry, 0)
        deviation = np.sqrt(np.maximum(((vectors**2).sum(axis=2)[swap] * durations).sum(axis=1), 0)) / forward
        # The rate cannot reach a strike below minus the shift.
        reachable = strike > 0
        return rates.annuity[swap] * black(forward, np.where(reachable, strike, forward), deviation)[0] * reachable


class LmmDynamics(ForwardDynamics):
    def __init__(self, model: LmmModel, times: Floats, last: float, correct: bool) -> None:
        super().__init__(model.structure, times, last, model.vectors.shape[2])
        self.model, self.correct = model, correct

    def terms(self, step: int) -> tuple[Floats, float, Floats, float]:
        """The accruals, shift, volatility vectors and root of the time with which a step moves its forwards."""
        period, root = self.periods[step], math.sqrt(self.times[step + 1] - self.times[step])
        return self.structure.accruals[period:], self.model.shift, self.model.vectors[period, period:], root

    def move(
        self, paths: ForwardPaths, step: int, normals: Floats, generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        from engine.models.lmm.kernels import evolve

        return evolve(paths.forwards, *self.terms(step), normals, self.correct), paths.variables


def _cells(forwards: int) -> Ints:
    """[period, forward]: which local volatility applies, with the forward that `with_lags` adds taking the last one's.

    Within its own period a forward keeps the volatility that it had just before.
    """
    number = np.zeros((forwards, forwards), dtype=np.int64)
    number[np.triu_indices(forwards, 1)] = np.arange(forwards * (forwards - 1) // 2)
    period, forward = np.indices((forwards + 1, forwards + 1))
    forward = np.clip(forward, 1, forwards - 1)
    return number[np.minimum(period, forward - 1), forward]
