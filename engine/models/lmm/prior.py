"""An earlier surface that a new one is drawn towards (Wu 7.30, 7.34)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from engine.errors import InputError
from engine.models.lmm.grid import Grid
from engine.numerics.arrays import Floats
from engine.numerics.interpolation import bracket


class Prior(BaseModel):
    """Normal volatilities, so that it carries over to another curve, shift or grid."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str
    market: str = ""
    """Its currency and index."""
    times: tuple[float, ...]
    normal_volatility: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _is_a_triangle(self) -> "Prior":
        lengths = [len(row) for row in self.normal_volatility]
        if not lengths or lengths != list(range(len(self.times) - 2, 0, -1)) or min(np.diff(self.times)) <= 0:
            raise ValueError("its volatilities do not match its times")
        return self

    def __str__(self) -> str:
        return self.name

    @staticmethod
    def from_parameters(name: str, parameters: Mapping[str, Any]) -> "Prior":
        try:
            shifted = np.array(parameters["forwards"]) + parameters["shift"]
            rows = [tuple(row * shifted[at + 1 :]) for at, row in enumerate(parameters["volatility"])]
            return Prior(name=name, times=parameters["times"], normal_volatility=tuple(rows))
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{name} holds no LMM surface; a prior is a parameter set of lmm or lmm-abcd") from None

    def on(self, grid: Grid, shift: float) -> Floats:
        """As lognormal volatilities on the grid's cells: interpolated, and flat beyond its own ends."""
        times = np.array(self.times)
        starts = grid.times[:-1]
        rows = np.array([np.interp(starts, times[at + 1 : -1], row) for at, row in enumerate(self.normal_volatility)])
        period, forward = grid.cells
        earlier = bracket(times, (grid.times[period] + grid.times[period + 1]) / 2)[0]
        return np.asarray(rows[np.minimum(earlier, len(rows) - 1), forward] / (grid.forwards + shift)[forward])
