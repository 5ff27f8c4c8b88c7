"""A calibrated LMM as the pictures want it."""

import numpy as np

from engine.fitting.result import Result
from engine.models.lmm.model import Lmm
from engine.models.lmm.nonparametric import SmoothestLmm
from engine.numerics.arrays import BP, Floats
from workbench.widgets.surface import Heights
from workbench.widgets.theme import ColourScale

TIME, FORWARD = "Time (years)", "Forward's start (years)"


def is_smooth_in_lognormal(result: Result) -> bool:
    return not isinstance(result, SmoothestLmm) or result.smooth_in == "lognormal"


def volatility_table(model: Lmm, lognormal: bool) -> Floats:
    """Periods by the forwards that ever move, in % or bp. The first forward has fixed already."""
    return model.grid.square(100 * model.volatility if lognormal else model.normal_volatility / BP)[:, 1:]


def volatility_heights(model: Lmm, lognormal: bool) -> Heights:
    times, table, unit = model.grid.times, volatility_table(model, lognormal), "%" if lognormal else "bp"

    def describe(period: int, live: int) -> str:
        return (
            f"{table[period, live]:.2f} {unit} from {times[period]:.2f} to {times[period + 1]:.2f} years, "
            f"for the forward that starts at {times[live + 1]:.2f}"
        )

    scale = ColourScale.spanning(table, least=0.02 * float(np.nanmax(table)))
    return Heights(times[:-2], times[1:-1], table, (TIME, FORWARD, f"Volatility ({unit})"), scale, describe)
