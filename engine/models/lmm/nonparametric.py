"""The `lmm` calibration: the smoothest local volatility surface that reprices the quotes (Wu §7.2-7.4)."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from engine.correlation.calibration import Correlation
from engine.curves.bootstrap import Curves
from engine.fitting.target import TargetSettings, explain_misses, nearest_values
from engine.market.market import Day
from engine.market.quote import Message
from engine.models.lmm.grid import Grid, surface_roughness
from engine.models.lmm.model import Lmm
from engine.models.lmm.pricing import Pricer, Valuation
from engine.models.lmm.prior import Prior
from engine.models.lmm.setup import MarketModelSettings, Setup
from engine.numerics.arrays import Floats
from engine.numerics.smoothest.fit import fit_smoothest
from engine.numerics.smoothest.problem import Problem, Roughness, Solution, path_roughness
from engine.progress import Progress

# Wu's ε: just enough to make the Laplacian definite.
_PULL = 1e-4


class LmmSettings(TargetSettings, MarketModelSettings):
    volatility: Literal["piecewise", "constant"] = Field(
        default="piecewise",
        title="Volatility in time",
        description="piecewise: a volatility for each forward in each period. constant: one for each forward, "
        "which with the caps basket is the surface of Wu §7.2.",
    )
    prior: Prior | None = Field(
        default=None,
        title="Prior surface",
        description="An earlier LMM parameter set, such as yesterday's, that the surface is drawn towards.",
    )
    prior_weight: float = Field(
        default=0.01,
        ge=_PULL,
        le=1000,
        title="Prior weight",
        description="The weight of the distance from the prior, against a weight of 1 on roughness.",
    )


@dataclass(frozen=True)
class Certificate:
    """Where no generalised eigenvalue of (B, A) exceeds 1, no smoother surface fits the quotes."""

    eigenvalue: float | None
    has_caps: bool

    @property
    def certified(self) -> bool:
        return self.eigenvalue is not None and self.eigenvalue <= 1 + 1e-6

    def __str__(self) -> str:
        if self.eigenvalue is None:
            return "Not certified: the quotes are repriced, but a smoother exact fit may exist"
        figure = f"largest eigenvalue {self.eigenvalue:.8f}"
        if not self.certified:
            return f"Only a local optimum ({figure}, above 1): a smoother exact fit may exist"
        scope = " for these caplet volatilities" if self.has_caps else ""
        return f"Certified global optimum{scope} ({figure})"


@dataclass(frozen=True, kw_only=True, eq=False)
class SmoothestLmm(Lmm):
    certificate: Certificate | None
    solution: Solution

    def details(self) -> list[str]:
        return super().details() + ([str(self.certificate)] if self.certificate else [])

    def diagnostics(self) -> dict[str, Any]:
        found = self.certificate
        certificate = found and {"certified": found.certified, "eigenvalue": found.eigenvalue}
        return super().diagnostics() | {"certificate": certificate}


def calibrate_lmm(
    settings: LmmSettings,
    day: Day,
    progress: Progress,
    curves: Curves,
    correlation: Correlation,
    previous: SmoothestLmm | None = None,
) -> SmoothestLmm:
    setup = Setup(settings, day, curves, correlation)
    pull = settings.prior_weight if settings.prior else _PULL
    shape = _Shape(setup.grid, setup.pricer, settings.volatility == "constant", pull)
    prior = None
    if settings.prior:
        factor = shape.roughness.factor
        prior = pull * factor.backward(
            factor.forward(shape.average(settings.prior.on(setup.grid, setup.shift)))
        )
    problem = Problem(
        shape.evaluate, shape.roughness, setup.target, setup.weights, settings.allowed_rms, setup.level, prior
    )
    fit = fit_smoothest(problem, progress, _warm_start(previous, setup, shape))

    solution = fit.solution
    model, nearest = (setup.as_quoted(each) for each in (solution.values, nearest_values(fit)))
    notes, messages = explain_misses(fit, problem, setup.quotes, model, nearest)
    bounds: tuple[str, ...] = ()
    if solution.zeros:
        bounds = (f"{solution.zeros} local volatilities are at their bound of zero",)
        suspect = setup.quotes[int(fit.suspicion.argmax())]
        text = f"{bounds[0]}: the quotes strain the model. Check {suspect} first, or raise the tolerance"
        messages.append(Message("warning", text, suspect))
    certificate = None
    if settings.fit == "exact" and fit.met:
        progress.report("certificate")
        has_caps = any(q.kind == "cap" and w for q, w in zip(setup.quotes, setup.weights, strict=True))
        certificate = Certificate(shape.largest_eigenvalue(solution), has_caps)
    return SmoothestLmm(
        rows=setup.rows(solution.values, fit.suspicion, notes),
        messages=(*setup.messages, *messages),
        bounds=bounds,
        grid=setup.grid,
        shift=setup.shift,
        volatility=shape.spread(solution.x),
        certificate=certificate,
        solution=solution,
    )


def _warm_start(previous: SmoothestLmm | None, setup: Setup, shape: "_Shape") -> Solution | None:
    """The last solution, if it had the same unknowns, instruments and roughness."""
    if previous is None or previous.solution.linearisation is None or previous.shift != setup.shift:
        return None
    before = [row.quote.instrument for row in previous.rows[: len(previous.solution.values)]]
    same = previous.solution.linearisation.factor is shape.roughness.factor
    return previous.solution if same and before == [quote.instrument for quote in setup.quotes] else None


class _Shape:
    """The unknowns: every cell of the triangle, or one volatility for each forward."""

    def __init__(self, grid: Grid, pricer: Pricer, constant: bool, pull: float) -> None:
        self._pricer = pricer
        forwards, cells = len(grid.accruals), np.arange(len(grid.loadings))
        self._basis = (
            sparse.csr_array((np.ones(len(cells)), (cells, grid.cells[1] - 1))) if constant else None
        )
        self.roughness: Roughness = (
            path_roughness(forwards - 1, pull) if constant else surface_roughness(forwards, pull)
        )

    def spread(self, unknowns: Floats) -> Floats:
        return unknowns if self._basis is None else np.asarray(self._basis @ unknowns)

    def gather(self, cells: Floats) -> Floats:
        """The transpose of `spread`."""
        return cells if self._basis is None else np.asarray(self._basis.T @ cells)

    def average(self, cells: Floats) -> Floats:
        return self.gather(cells) / self.gather(np.ones_like(cells))

    def evaluate(self, unknowns: Floats) -> "_Evaluation":
        return _Evaluation(self, self._pricer(self.spread(unknowns)))

    def largest_eigenvalue(self, solution: Solution) -> float | None:
        """Of B, the multipliers' sum of the quotes' variance forms, against A."""
        if solution.linearisation is None:
            return None
        pricer, factor, size = self._pricer, self.roughness.factor, len(solution.x)
        multipliers = pricer(self.spread(solution.x)).variance_multipliers(solution.multipliers)

        def product(vector: Floats) -> Floats:
            vectors = pricer.rate_vectors(self.spread(factor.backward(vector.ravel())))
            return factor.forward(self.gather(pricer.variance_gradient(vectors, multipliers)))

        if size < 30:
            return float(np.linalg.eigvalsh(np.array([product(unit) for unit in np.eye(size)]))[-1])
        operator = LinearOperator((size, size), product, dtype=float)
        guess = np.random.default_rng(0).standard_normal(size)
        try:
            return float(
                eigsh(operator, 1, which="LA", v0=guess, tol=1e-8, maxiter=40, return_eigenvectors=False)[0]
            )
        except ArpackNoConvergence:
            return None


class _Evaluation:
    def __init__(self, shape: _Shape, valuation: Valuation) -> None:
        self._shape, self._valuation, self.values = shape, valuation, valuation.values

    def gradient(self, multipliers: Floats) -> Floats:
        return self._shape.gather(self._valuation.gradient(multipliers))

    def gradients(self) -> Floats:
        return self._shape.gather(self._valuation.gradients())
