"""The Wu-Zhang model of a parameter set: transforms with frozen coefficients, and simulation (Wu §10.2-10.4)."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from engine.models.lmm.tenor_structure import ForwardDynamics, ForwardPaths
from engine.models.transforms.frozen import Coefficients, Frozen
from engine.models.transforms.model import TransformModel
from engine.models.wu_zhang.riccati import heston_cumulants
from engine.models.wu_zhang.settings import WuZhangSettings
from engine.numerics.arrays import Floats
from engine.numerics.fourier import Transform

# The coefficients are averaged over at most so many stretches of a rate's life.
_PIECES = 8
_LONGEST_VARIANCE_STEP = 1 / 16
_FEWEST_VARIANCE_STEPS = 12


class WuZhangModel(TransformModel):
    settings = WuZhangSettings
    scalars = ("nu", "kappa")
    by_forward = ("rho",)

    @staticmethod
    def cumulants(frozen: Frozen, coefficients: Coefficients, most: int = _PIECES) -> Transform:
        durations, rates = frozen.durations, len(frozen.forward)
        ends = np.cumsum(durations, axis=1)
        piece = np.minimum(most * (ends - durations / 2) / np.maximum(ends[:, -1:], 1e-300), most - 1).astype(int)
        cell = (piece * rates + np.arange(rates)[:, None]).ravel()
        totals = [
            np.bincount(cell, (durations * each).ravel(), most * rates).reshape(most, rates)
            for each in (1.0, *_coefficients(frozen, coefficients))
        ]
        pieces = np.stack(totals, axis=1, dtype=float)
        nu, kappa = (np.full(rates, coefficients.scalars[name]) for name in ("nu", "kappa"))
        return lambda z, rows: heston_cumulants(z, pieces[:, :, rows], nu[rows], kappa[rows])

    @staticmethod
    def sketch(frozen: Frozen, coefficients: Coefficients) -> Floats:
        """Heston's model with constant coefficients, over a time of 1: log variance, ρ, ν, κ and ξ."""
        durations, (nu, kappa) = frozen.durations, map(coefficients.scalars.__getitem__, ("nu", "kappa"))
        time, (squares, along, pull) = durations.sum(axis=1), _coefficients(frozen, coefficients)
        # A pull on the variance counts for as long as the rate has left to run.
        left = 2 - (2 * np.cumsum(durations, axis=1) - durations) / time[:, None]
        variance, covariance, drift = (np.einsum("rp,rp->r", durations, each) for each in (squares, along, pull * left))
        rho = covariance / np.sqrt(variance * time)
        return np.array([np.log(variance), rho, nu * np.sqrt(time), kappa * time, drift / np.sqrt(time)])

    @staticmethod
    def sketched(terms: Floats) -> Transform:
        variance, (rho, nu, kappa, drift) = np.exp(terms[0]), terms[1:]
        pieces = np.array([[np.ones(len(rho)), variance, rho * np.sqrt(variance), drift]])
        return lambda z, rows: heston_cumulants(z, pieces[:, :, rows], nu[rows], kappa[rows])

    @property
    def simulations(self) -> Mapping[str, Callable[[Floats, float], "WuZhangDynamics"]]:
        return {"predictor-corrector": partial(WuZhangDynamics, self)}


def full_vectors(vectors: Floats, rho: Floats) -> Floats:
    """The unit loading of a forward is √(1 − ρ²) times the plain model's, and last ρ, on the variance's own noise."""
    sizes = np.sqrt(np.einsum("pjf,pjf->pj", vectors, vectors))
    return np.dstack([vectors * np.sqrt(1 - rho**2)[:, None], sizes * rho])


def _coefficients(frozen: Frozen, coefficients: Coefficients) -> tuple[Floats, Floats, Floats]:
    """[rate, period]: λ², ρλ and ξ of (10.24) and (10.26). ξ sums over the forwards that have yet to fix."""
    vectors = full_vectors(coefficients.vectors, coefficients.by_forward["rho"])
    along = vectors[:, :, -1]
    unfixed = np.arange(along.shape[1]) > frozen.periods[:, None]
    return frozen.variance_rates(vectors), frozen.weights @ along.T, frozen.annuity_weights @ (along * unfixed).T


class WuZhangDynamics(ForwardDynamics):
    """The variance takes short steps of its own. Its integral is then the clock on which the forwards take one."""

    def __init__(self, model: WuZhangModel, times: Floats, last: float) -> None:
        self._vectors = full_vectors(model.lmm.vectors, model.lists["rho"])
        super().__init__(model.structure, times, last, self._vectors.shape[2])
        self._shift, self._nu, self._kappa = model.shift, model.numbers["nu"], model.numbers["kappa"]

    def start_variables(self, count: int) -> Floats:
        return np.ones((1, count))

    def move(
        self, paths: ForwardPaths, step: int, normals: Floats, generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        from engine.models.wu_zhang.kernels import move_forwards, move_variance

        period, end = self.periods[step], self.times[step + 1]
        length = end - self.times[step]
        longest = min(_LONGEST_VARIANCE_STEP / max(self._kappa, self._nu / 2, 1), end / _FEWEST_VARIANCE_STEPS)
        count = math.ceil(length / longest)
        # The short steps' draws add up to the one given, so that Sobol points serve the variance too.
        draws = generator.standard_normal((count, normals.shape[1]))
        draws += normals[-1] / math.sqrt(count) - draws.mean(axis=0)
        variance, clock, noise = move_variance(paths.variables[0], self._nu, self._kappa, length / count, draws)
        shocks = np.vstack([normals[:-1] * np.sqrt(clock), noise])
        accruals, vectors = self.structure.accruals[period:], self._vectors[period, period:]
        return move_forwards(paths.forwards, accruals, self._shift, vectors, shocks, clock), variance[None]
