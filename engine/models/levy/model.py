"""The jump-diffusion market model of a parameter set: transform, Merton's series and simulation (Wu §11.3-11.6)."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from engine.curves.rate_options import RateOptions
from engine.models.levy.jumps import RateJumps, matched_jumps, merton_series, relative_jumps
from engine.models.levy.settings import LevySettings
from engine.models.lmm.rate_model import LmmDynamics
from engine.models.lmm.tenor_structure import ForwardPaths
from engine.models.transforms.frozen import Coefficients, Frozen
from engine.models.transforms.model import TransformModel, discounted
from engine.numerics.arrays import Floats, Ints
from engine.numerics.filon import NEGLIGIBLE_EXPONENT
from engine.numerics.fourier import Complexes, Transform
from engine.numerics.quadrature import hermite

_COMPENSATOR_NODES = 8


class LevyModel(TransformModel):
    settings = LevySettings
    scalars = ("intensity",)
    by_forward = ("jump_mean", "jump_volatility")

    @staticmethod
    def cumulants(frozen: Frozen, coefficients: Coefficients) -> Transform:
        variance, jumps = _variance(frozen, coefficients), RateJumps(frozen, coefficients)
        return partial(_with_diffusion, variance, jumps.exponent)

    @staticmethod
    def sketch(frozen: Frozen, coefficients: Coefficients) -> Floats:
        """The matched Merton model."""
        return np.array([np.log(_variance(frozen, coefficients)), *matched_jumps(frozen, coefficients)])

    @classmethod
    def resketch(cls, frozen: Frozen, coefficients: Coefficients, terms: Floats, moved: str) -> Floats:
        if moved == "sigma":
            return np.array([np.log(_variance(frozen, coefficients)), *terms[1:]])
        return np.array([terms[0], *matched_jumps(frozen, coefficients)])

    @staticmethod
    def sketched(terms: Floats) -> Transform:
        def jumps(z: Complexes, rows: Ints) -> Complexes:
            count, growth, spread = terms[1:, rows, None]
            return count * (np.exp(z * (growth + spread / 2 * (z - 1))) - 1 - z * np.expm1(growth))

        return partial(_with_diffusion, np.exp(terms[0]), jumps)

    @property
    def rate_formulas(self) -> Mapping[str, Callable[[RateOptions], Floats]]:
        return {**super().rate_formulas, "merton": self.merton}

    @property
    def simulations(self) -> Mapping[str, Callable[[Floats, float], "LevyDynamics"]]:
        return {"predictor-corrector": partial(LevyDynamics, self)}

    def merton(self, options: RateOptions) -> Floats:
        frozen, coefficients = self.freeze(options)
        terms = np.array([_variance(frozen, coefficients), *matched_jumps(frozen, coefficients)])[:, frozen.rate]
        return discounted(frozen, lambda strike: merton_series(frozen.forward[frozen.rate], strike, *terms))


def _variance(frozen: Frozen, coefficients: Coefficients) -> Floats:
    return np.einsum("rp,rp->r", frozen.durations, frozen.variance_rates(coefficients.vectors))


def _with_diffusion(variance: Floats, jumps: Transform, z: Complexes, rows: Ints) -> Complexes:
    """Jumps only damp the transform further, so they are not computed where the diffusion has left nothing of it."""
    cumulants = variance[rows, None] / 2 * z * (z - 1)
    alive = np.flatnonzero(cumulants.real.max(axis=1) > NEGLIGIBLE_EXPONENT)
    cumulants[alive] += jumps(z[alive], rows[alive])
    return cumulants


class LevyDynamics(LmmDynamics):
    """The plain model's step and then the jumps, between two halves of the drift that pays for them (11.22)."""

    def __init__(self, model: LevyModel, times: Floats, last: float) -> None:
        super().__init__(model.lmm, times, last, correct=True)
        draws, self._weights = hermite((_COMPENSATOR_NODES,))
        self._intensity, self._sizes = model.numbers["intensity"], relative_jumps(model.lists, draws[:, 0])
        self._means, self._deviations = (model.lists[name][: len(self.structure.forwards)] for name in model.by_forward)

    def move(
        self, paths: ForwardPaths, step: int, normals: Floats, generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        from engine.models.levy.kernels import compensate
        from engine.models.lmm.kernels import HIGHEST_RATE, evolve

        accruals, shift, vectors, root = self.terms(step)
        period, expected = self.periods[step], self._intensity * root**2
        half = accruals, shift, self._sizes[period:], self._weights * expected / 2
        forwards = evolve(compensate(paths.forwards, *half), accruals, shift, vectors, root, normals, True)
        counts = np.asarray(generator.poisson(expected, forwards.shape[1]))
        hit = np.flatnonzero(counts)
        draws = np.sqrt(counts[hit]) * generator.standard_normal(len(hit))
        logs = np.outer(self._means[period:], counts[hit]) + np.outer(self._deviations[period:], draws)
        forwards[:, hit] = np.minimum((forwards[:, hit] + shift) * np.exp(logs), HIGHEST_RATE) - shift
        return compensate(forwards, *half), paths.variables
