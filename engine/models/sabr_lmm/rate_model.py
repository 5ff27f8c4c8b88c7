"""The dual-curve SABR-LMM of a parameter set, to price with."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, get_args

import numpy as np

from engine.curves.rate_options import RateOptions
from engine.errors import InputError
from engine.market.quote import in_unit
from engine.models.sabr_lmm.formulas import Formula, Projection
from engine.models.sabr_lmm.process import Process
from engine.models.sabr_lmm.rates import Rates
from engine.models.sabr_lmm.simulation import SabrLmmDynamics
from engine.numerics.arrays import Floats
from engine.pricing.model import RateModel, Today


class SabrLmmModel(RateModel):
    """`today` may be that of any tenor's index: the same forwards and loss rates move them all (Wu §14.5)."""

    def __init__(self, parameters: Mapping[str, Any], today: Today) -> None:
        super().__init__(parameters, today)
        self.process, self._fitted = Process.read(parameters, today), parameters["formula"]
        if self._fitted not in get_args(Formula):
            raise ValueError(f"its formula must be {' or '.join(get_args(Formula))}")
        self.horizon, self.moving_spread = self.process.frame.horizon, self.process.moving_losses

    @property
    def rate_formulas(self) -> Mapping[str, Callable[[RateOptions], Floats]]:
        """The one that was fitted comes first, so that the quotes reprice."""
        return {name: partial(self._time_values, name) for name in (self._fitted, *get_args(Formula))}

    @property
    def simulations(self) -> Mapping[str, Callable[[Floats, float], SabrLmmDynamics]]:
        return {"ito-taylor": partial(SabrLmmDynamics, self.process, self.today)}

    def _time_values(self, formula: Formula, options: RateOptions) -> Floats:
        projection = Projection(Rates(options, self.process), self.process)
        volatilities = projection.volatilities(formula)
        values = projection.time_values(volatilities)
        for at in np.flatnonzero(np.isnan(values))[:1]:
            strike = in_unit(round(options.strike[at], 6), "%")
            raise InputError(f"at the strike {strike}, {failure(volatilities[at])}; set method=simulation")
        return values


def failure(volatility: float) -> str:
    """Why a formula has no price."""
    if volatility <= 0:
        return f"the formula's volatility is negative, {in_unit(round(volatility, 4), '%')}"
    return "the formula finds no way for the rate to get there, as happens near its floor"
