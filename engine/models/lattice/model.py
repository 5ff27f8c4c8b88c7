"""Ho-Lee, Black-Karasinski and Black-Derman-Toy as the pricers see them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engine.curves.rate_options import FlowOptions
from engine.models.gaussian.model import HullWhiteModel, read_process
from engine.models.lattice.diffusion import Diffusion
from engine.models.lattice.european import DEFAULT_STEPS, time_values
from engine.models.lattice.short_rate import ShortRate
from engine.models.lattice.steps import step_times
from engine.models.lattice.tree import Tree
from engine.numerics.arrays import Floats
from engine.pricing.model import Dynamics, Grid, RateModel, Today

_FLAT = ShortRate(0.0, np.zeros(0), np.zeros(1))
SHAPES = {
    "hull-white": _FLAT,
    "ho-lee": replace(_FLAT, binomial=True),
    "black-karasinski": replace(_FLAT, shift=0.0),
    "bdt": replace(_FLAT, shift=0.0, binomial=True, scaled=True),
}
"""The models that have a tree, before they have their numbers."""


def read_short_rate(name: str, parameters: Mapping[str, Any]) -> ShortRate:
    """From a parameter set's `parameters`. Raises `KeyError` or `ValueError` if they are damaged."""
    shape = SHAPES[name]
    process = read_process({**parameters, "mean_reversion": 0.0} if shape.binomial else parameters)
    return replace(
        shape,
        mean_reversion=float(process.mean_reversion[0]),
        breaks=process.times,
        volatility=np.abs(process.volatility[:, 0]),
        shift=None if shape.shift is None else float(parameters["shift"]),
    )


class TreeModel(RateModel):
    name: str

    def __init__(self, parameters: Mapping[str, Any], today: Today) -> None:
        super().__init__(parameters, today)
        self.short_rate = read_short_rate(self.name, parameters)
        self._steps = int(parameters.get("steps", DEFAULT_STEPS))
        if self._steps < 1:
            raise ValueError("its steps should be at least 1")

    @property
    def flow_formulas(self) -> Mapping[str, Callable[[FlowOptions], Floats]]:
        """On the very trees that the calibration used, so that it is repriced exactly."""
        return {"arrow-debreu": lambda options: time_values(self.short_rate, self.today, options, self._steps)}

    @property
    def grids(self) -> Mapping[str, Callable[[Floats, float, int | None], Grid]]:
        return {"tree": self._tree}

    @property
    def simulations(self) -> Mapping[str, Callable[[Floats, float], Dynamics]]:
        return {"simulation": lambda dates, last: Diffusion(self.short_rate, self.today, dates, last)}

    def _tree(self, dates: Floats, last: float, steps: int | None) -> Tree:
        return Tree(self.short_rate, self.today, step_times(self.short_rate, dates, last, steps), last)


class BlackKarasinskiModel(TreeModel):
    name = "black-karasinski"


class BdtModel(TreeModel):
    name = "bdt"


class HoLeeModel(TreeModel):
    """Its limit is Hull-White without mean reversion, whose formula and exact simulation it borrows."""

    name = "ho-lee"

    def __init__(self, parameters: Mapping[str, Any], today: Today) -> None:
        super().__init__(parameters, today)
        self._limit = HullWhiteModel({**parameters, "mean_reversion": 0.0}, today)
        self._fitted_on_trees = "steps" in parameters

    @property
    def flow_formulas(self) -> Mapping[str, Callable[[FlowOptions], Floats]]:
        own, exact = super().flow_formulas, self._limit.flow_formulas
        return {**own, **exact} if self._fitted_on_trees else {**exact, **own}

    @property
    def simulations(self) -> Mapping[str, Callable[[Floats, float], Dynamics]]:
        return self._limit.simulations
