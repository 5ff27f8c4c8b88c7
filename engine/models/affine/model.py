"""An affine model as the pricers see it. The shift δ0(t) puts it on today's discount curve, whatever it was fit to."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from engine.curves.rate_options import FlowOptions, RateOptions
from engine.models.affine import forms, options
from engine.models.affine.low_variance import low_variance
from engine.models.affine.process import Process
from engine.models.affine.simulation import AffineDynamics
from engine.numerics.arrays import Floats
from engine.pricing.model import Dynamics, RateModel, Today

_YEARS = np.arange(101.0)


def finite_until(process: Process) -> float:
    """A moving variance can make long bonds' prices infinite. This is the last whole year before it does."""
    infinite = np.flatnonzero(~np.isfinite(process.log_discount(_YEARS)))
    return float(_YEARS[infinite[0] - 1]) if len(infinite) else math.inf


class AffineModel(RateModel):
    def __init__(self, parameters: Mapping[str, Any], today: Today) -> None:
        super().__init__(parameters, today)
        form = parameters["form"]
        names = forms.parameter_names(form, parameters["factors"])
        self.process = forms.admissible(form, {name: float(parameters[name]) for name in names})
        self.horizon = finite_until(self.process)

    @property
    def flow_formulas(self) -> Mapping[str, Callable[[FlowOptions], Floats]]:
        formulas = (options.jamshidian, options.transform, options.fft)[len(self.process) > 1 :]
        return {each.__name__: partial(each, self.process, self.today.discount) for each in formulas}

    @property
    def rate_formulas(self) -> Mapping[str, Callable[[RateOptions], Floats]]:
        return {**super().rate_formulas, "low-variance": partial(low_variance, self.process)}

    @property
    def simulations(self) -> Mapping[str, Callable[[Floats, float], Dynamics]]:
        return {"simulation": lambda times, last: AffineDynamics(self.process, self.today, times)}
