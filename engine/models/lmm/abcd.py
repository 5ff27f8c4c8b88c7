"""The `lmm-abcd` calibration: Rebonato's humped volatility, by least squares (Wu §6.5, 6.79)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field
from scipy.optimize import least_squares

from engine.correlation.calibration import Correlation
from engine.curves.bootstrap import Curves
from engine.fitting.target import BestFitSettings, missed_best_fit
from engine.market.market import Day
from engine.market.quote import Message
from engine.models.lmm.grid import Grid
from engine.models.lmm.model import Lmm
from engine.models.lmm.setup import MarketModelSettings, Setup
from engine.numerics.arrays import Floats
from engine.numerics.interpolation import hat_functions
from engine.numerics.smoothest.fit import standardised
from engine.progress import Progress

_KNOT_YEARS = (0, 0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 25, 30, 40, 50, 70)
# In bp of RMS miss for each unit of RMS departure from 1. It settles what the quotes leave open.
SCALING_PENALTY = 3.0
# The unknowns are chosen so that plain bounds keep every volatility non-negative.
NAMES = ("a + d", "b", "c", "d")
LOWER, UPPER = (0.0, 0.0, 0.01, 0.0), (np.inf, np.inf, 10.0, np.inf)


class AbcdSettings(BestFitSettings, MarketModelSettings):
    scaling: bool = Field(
        default=True,
        title="Scale each forward",
        description="Fit Wu's factors δ, which scale the hump for each forward. Without them the model is "
        "time-homogeneous.",
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class AbcdLmm(Lmm):
    abcd: dict[str, float]
    scales: Floats

    def parameters(self) -> dict[str, Any]:
        return super().parameters() | self.abcd | {"scales": self.scales.tolist()}

    def details(self) -> list[str]:
        hump = ", ".join(f"{name} = {value:.4f}" for name, value in self.abcd.items())
        return [
            *super().details(),
            f"{hump}; δ from {self.scales[1:].min():.2f} to {self.scales[1:].max():.2f}",
        ]


class Hump:
    """δ [(a + bτ) exp(−cτ) + d] at the middle of each cell, with δ linear between knots."""

    def __init__(self, grid: Grid, scaling: bool) -> None:
        period, self._forward = grid.cells
        self._to_go = grid.times[self._forward] - (grid.times[period] + grid.times[period + 1]) / 2
        starts = grid.times[:-1]
        knots = np.array([*(year for year in _KNOT_YEARS if year < 0.9 * starts[-1]), starts[-1]])
        self.hats = hat_functions(knots, starts)[:, : len(knots) * scaling]
        self.knots = self.hats.shape[1]

    def scales(self, unknowns: Floats) -> Floats:
        return self.hats @ unknowns[4:] if self.knots else np.ones(len(self.hats))

    def surface(self, unknowns: Floats) -> Floats:
        start, b, c, d = unknowns[:4]
        hump = (start - d + b * self._to_go) * np.exp(-c * self._to_go) + d
        return np.asarray(self.scales(unknowns)[self._forward] * hump)

    def slopes(self, unknowns: Floats) -> Floats:
        start, b, c, d = unknowns[:4]
        decay = np.exp(-c * self._to_go)
        passing = (start - d + b * self._to_go) * decay
        own = np.column_stack([decay, self._to_go * decay, -self._to_go * passing, 1 - decay])
        by_knot = self.hats[self._forward] * (passing + d)[:, None]
        return np.hstack([own * self.scales(unknowns)[self._forward, None], by_knot])


def calibrate_abcd(
    settings: AbcdSettings, day: Day, progress: Progress, curves: Curves, correlation: Correlation
) -> AbcdLmm:
    setup = Setup(settings, day, curves, correlation)
    hump = Hump(setup.grid, settings.scaling)
    scale = np.sqrt(setup.weights / setup.weights.sum())
    penalty = SCALING_PENALTY / np.sqrt(max(hump.knots, 1)) * np.eye(hump.knots, 4 + hump.knots, 4)

    def misses(unknowns: Floats) -> Floats:
        miss = scale * (setup.pricer(hump.surface(unknowns)).values - setup.target)
        progress.report(f"{np.linalg.norm(miss):.2f} bp")
        return np.concatenate([miss, penalty @ (unknowns - 1)])

    def jacobian(unknowns: Floats) -> Floats:
        gradients = setup.pricer(hump.surface(unknowns)).gradients()
        return np.vstack([scale[:, None] * (gradients.T @ hump.slopes(unknowns)), penalty])

    level = setup.level
    lower, upper = [*LOWER, *[0.0] * hump.knots], [*UPPER, *[np.inf] * hump.knots]
    # One start with an early hump and one with a slow decay: either alone can end in the wrong valley.
    starts = ([level, 0.5 * level, 0.8, 0.8 * level], [level, 0.05 * level, 0.1, 0.5 * level])
    best = min(
        (
            least_squares(
                misses,
                [*start, *[1.0] * hump.knots],
                jacobian,
                (lower, upper),
                x_scale="jac",
                ftol=1e-6,
                max_nfev=150,
            )
            for start in starts
        ),
        key=lambda found: found.cost,
    )
    volatility = hump.surface(best.x)
    values = setup.pricer(volatility).values
    start, b, c, d = best.x[:4].tolist()
    bounds = tuple(
        f"{name} is at its bound of {limit:g}"
        for name, value, *limits in zip(NAMES, best.x, LOWER, UPPER, strict=False)
        for limit in limits
        if abs(value - limit) < 1e-5
    )
    messages = [*setup.messages, *(Message("warning", bound) for bound in bounds)]
    if best.status == 0:
        messages.append(
            Message("warning", "the fit was still creeping when it stopped; a, b, c and d are poorly identified")
        )
    rows = setup.rows(values, standardised(np.abs(scale * (values - setup.target))), {})
    return AbcdLmm(
        rows=rows,
        messages=(*messages, *missed_best_fit(rows, settings.tolerance)),
        bounds=bounds,
        grid=setup.grid,
        shift=setup.shift,
        volatility=volatility,
        abcd={"a": start - d, "b": b, "c": c, "d": d},
        scales=hump.scales(best.x),
    )
