"""The `lmm` calibration: the smoothest local volatility surface that reprices the quotes (Wu §7.2-7.4)."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from engine.correlation.calibration import Correlation
from engine.curves.bootstrap import Curves
from engine.fitting.target import TargetSettings, explain_misses, nearest_values
from engine.market.market import Day
from engine.market.quote import Message
from engine.models.lmm.model import Lmm
from engine.models.lmm.prior import Prior
from engine.models.lmm.setup import MarketModelSettings, Setup
from engine.models.lmm.shape import Shape
from engine.numerics.smoothest.fit import fit_smoothest
from engine.numerics.smoothest.problem import Problem, Solution
from engine.progress import Progress

# Wu's ε: just enough to make the Laplacian definite.
PULL = 1e-4


class LmmSettings(TargetSettings, MarketModelSettings):
    volatility: Literal["piecewise", "constant"] = Field(
        default="piecewise",
        title="Volatility in time",
        description="piecewise: a volatility for each forward in each period. constant: one for each forward, "
        "which with the caps basket is the surface of Wu §7.2.",
    )
    smooth_in: Literal["auto", "normal", "lognormal"] = Field(
        default="auto",
        title="Smooth in",
        description="Which local volatilities are made smooth; the others inherit the steps of the forward curve. "
        "Wu smooths the lognormal ones. auto follows the type of most of the quotes.",
    )
    prior: Prior | None = Field(
        default=None,
        title="Prior surface",
        description="An earlier LMM parameter set, such as yesterday's, that the surface is drawn towards.",
        json_schema_extra={"from_file": True},
    )
    prior_weight: float = Field(
        default=0.01,
        ge=PULL,
        le=1000,
        title="Prior weight",
        description="The weight of the distance from the prior, against a weight of 1 on roughness.",
    )

    def applies(self, name: str) -> bool:
        return super().applies(name) and (name != "prior_weight" or self.prior is not None)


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
    smooth_in: str
    solution: Solution
    setup: Setup

    def details(self) -> list[str]:
        return super().details() + ([str(self.certificate)] if self.certificate else [])

    def diagnostics(self) -> dict[str, Any]:
        found = self.certificate
        certificate = found and {"certified": found.certified, "eigenvalue": found.eigenvalue}
        return super().diagnostics() | {"smooth_in": self.smooth_in, "certificate": certificate}


def calibrate_lmm(
    settings: LmmSettings,
    day: Day,
    progress: Progress,
    curves: Curves,
    correlation: Correlation,
    previous: SmoothestLmm | None = None,
) -> SmoothestLmm:
    setup = Setup(settings, day, curves, correlation, previous.setup if previous else None)
    pull = settings.prior_weight if settings.prior else PULL
    smooth_in = settings.smooth_in
    if smooth_in == "auto":
        smooth_in = (
            "lognormal" if np.average(setup.pricer.options.quoted.black, weights=setup.weights) > 0.5 else "normal"
        )
    shape = Shape(setup, settings.volatility == "constant", smooth_in == "normal", pull)
    prior = None
    if settings.prior:
        factor = shape.roughness.factor
        prior = pull * factor.backward(factor.forward(shape.average(settings.prior.on(setup.grid, setup.shift))))
    problem = Problem(
        shape.evaluate, shape.roughness, setup.target, setup.weights, settings.allowed_rms, shape.level, prior
    )
    warm = _warm_start(previous, setup, shape) if previous and previous.smooth_in == smooth_in else None
    fit = fit_smoothest(problem, progress, warm)

    solution = fit.solution
    model, nearest = (setup.as_quoted(each) for each in (solution.values, nearest_values(fit)))
    notes, messages = explain_misses(fit, problem, setup.quotes, model, nearest)
    if settings.prior and settings.prior.market not in ("", own := f"{day.index.currency} {day.index.index}"):
        text = f"the prior {settings.prior} is a surface of {settings.prior.market}, and these quotes are on {own}"
        messages.append(Message("warning", text))
    bounds: tuple[str, ...] = ()
    if solution.zeros:
        bounds = (f"{solution.zeros} local volatilities are at their bound of zero",)
        suspect = setup.quotes[int(np.abs(fit.suspicion * solution.multipliers).argmax())]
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
        smooth_in=smooth_in,
        solution=solution,
        setup=setup,
    )


def _warm_start(previous: SmoothestLmm, setup: Setup, shape: Shape) -> Solution | None:
    """The last solution, if it had the same unknowns, instruments and roughness."""
    if previous.solution.linearisation is None or previous.shift != setup.shift:
        return None
    same = previous.solution.linearisation.factor is shape.roughness.factor
    return previous.solution if same and previous.setup.instruments == setup.instruments else None
