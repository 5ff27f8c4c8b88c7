"""From the settings' few named numbers to the model's volatilities and correlations."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import exprel

from engine.errors import InputError
from engine.fitting.parametric import Range
from engine.models.lmm.grid import Grid
from engine.models.sabr_lmm.process import Process, backbone
from engine.numerics.arrays import Floats
from engine.numerics.interpolation import hat_functions
from engine.pricing.model import Today

_KNOT_YEARS = (0, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40)
_SCALE = Range(0.05, 5.0, 0.5, 2.5)
_CORRELATIONS = ("rho", "loss_rho")


class Shape:
    """`grid` holds the discount curve's forwards. Scales have knots up to `reach` years, if that is not 0."""

    def __init__(self, grid: Grid, today: Today, shift: float, loss_rates: Floats, reach: float) -> None:
        self.grid, self.shift, self.loss_rates = grid, shift, loss_rates
        period, self._forward = grid.cells
        self._to_go = grid.times[self._forward] - (grid.times[period] + grid.times[period + 1]) / 2
        loadings = grid.correlation.loadings
        self.level = np.linalg.lstsq(loadings, np.ones(len(loadings)))[0]
        """The mix of factors whose correlation with every forward is nearest to the same."""
        knots = [*(year for year in _KNOT_YEARS if year < 0.9 * reach), round(reach, 1)] if reach else []
        self.scales = {f"scale at {year:g}Y": _SCALE for year in knots}
        self._hats = hat_functions(np.array(knots), grid.times[:-1]) if knots else None
        count, still = len(grid.accruals), np.zeros(len(self.level))
        blank = {"beta": 1.0, "nu": np.zeros(count), "rho": still, "loss_rho": still}
        cuts = np.cumsum(np.arange(count - 1, 1, -1))
        cells = dict.fromkeys(("volatility", "loss_volatility"), np.split(np.zeros(len(period)), cuts))
        fixed = {"times": grid.times, "accruals": grid.accruals, "shift": shift, "loss_rates": loss_rates}
        self._blank = Process.read(blank | cells | fixed | {"loadings": [grid.loadings]}, today)

    def hump(self, named: Mapping[str, float], to_go: Floats) -> Floats:
        passing = named["short_volatility"] - named["long_volatility"] + named["hump"] * to_go
        return named["long_volatility"] + passing * np.exp(-named["hump_decay"] * to_go)

    def forward_scales(self, named: Mapping[str, float]) -> Floats:
        if self._hats is None:
            return np.ones(len(self.grid.accruals))
        return self._hats @ np.array([named[name] for name in self.scales])

    def process(self, named: Mapping[str, float]) -> Process:
        blank, beta, nodes = self._blank, named["beta"], self._blank.structure.nodes
        scales = self.forward_scales(named) / blank.frame.shifted[:-1] ** beta
        # Each period has the root mean square of ν.
        falling = exprel(-2 * named["nu_decay"] * np.diff(nodes))
        nu = named["nu"] * np.exp(-named["nu_decay"] * nodes[:-1]) * np.sqrt(falling)
        return replace(
            blank,
            beta=beta,
            volatility=self.hump(named, self._to_go) * scales[self._forward],
            nu=np.append(nu[:-1], nu[-2]),
            rho=named["rho"] * self.level,
            loss_volatility=named["loss_volatility"] * backbone(blank.loss_rates, 1 - beta)[self._forward],
            loss_rho=named["loss_rho"] * self.level,
        )

    def record(self, process: Process) -> dict[str, Any]:
        """What `Process.read` takes."""
        grid, dual = self.grid, len(self.loss_rates) > 0
        return {
            "times": grid.times.tolist(),
            "dates": [str(date) for date in grid.discount.dates],
            "forwards": grid.forwards.tolist(),
            "accruals": grid.accruals.tolist(),
            "shift": self.shift,
            "beta": process.beta,
            "nu": process.nu[:-1].tolist(),
            "rho": process.rho.tolist(),
            "volatility": grid.ragged(process.volatility),
            "loadings": grid.ragged(grid.loadings),
            "loss_rates": self.loss_rates.tolist(),
            "loss_volatility": grid.ragged(process.loss_volatility) if dual else [],
            "loss_rho": process.loss_rho.tolist(),
        }

    def admissible(self, free: Mapping[str, Range], given: Mapping[str, float]) -> dict[str, Range]:
        """`free`, narrowed to where the joint correlation matrix is positive definite; `given` must leave it so."""
        room = 1 / float(self.level @ self.level)
        fixed = {name: given[name] for name in _CORRELATIONS if given.get(name)}
        left = room - sum(value**2 for value in fixed.values())
        if left <= 0:
            raise InputError(
                f"with {' and '.join(f'{name}={value:g}' for name, value in fixed.items())}, the correlation matrix of "
                "the forwards, the loss rates and the volatility is not positive definite: rates so unlike each other "
                f"cannot all follow one volatility so closely. Keep √(rho² + loss_rho²) under {math.sqrt(room):.3f}, "
                "or raise long_correlation"
            )
        loose = [name for name in _CORRELATIONS if name in free]
        most = 0.99 * math.sqrt(left / max(len(loose), 1))
        return {**free, **{name: free[name]._replace(low=-most, high=most) for name in loose}}
