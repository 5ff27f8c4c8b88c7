"""A market model that adds a smile to the plain one, rebuilt from its parameter set."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from engine.curves.rate_options import RateOptions
from engine.fitting.parametric import ParametricSettings
from engine.models.lmm.rate_model import LmmModel
from engine.models.transforms.frozen import Coefficients, Frozen
from engine.numerics.arrays import Floats
from engine.numerics.filon import RESOLUTION, time_values
from engine.numerics.fourier import Transform
from engine.pricing.model import RateModel, Today


class TransformModel(RateModel, ABC):
    """Its parameters are the LMM's, a number for each of `scalars`, and a list for each of `by_forward`."""

    settings: ClassVar[type[ParametricSettings]]
    scalars: ClassVar[tuple[str, ...]]
    by_forward: ClassVar[tuple[str, ...]]

    def __init__(self, parameters: Mapping[str, Any], today: Today) -> None:
        super().__init__(parameters, today)
        self.lmm = LmmModel(parameters, today)
        self.structure, self.horizon, self.shift = self.lmm.structure, self.lmm.horizon, self.lmm.shift
        self.numbers = {name: float(parameters[name]) for name in self.scalars}
        self.lists = {}
        for name in self.by_forward:
            if np.shape(parameters[name]) != np.shape(parameters["accruals"]):
                raise ValueError(f"its {name} must have a value for each forward")
            # The few days that the tenor structure adds for lags take the last forward's.
            self.lists[name] = np.pad(np.array(parameters[name], dtype=float), (0, 1), "edge")
        for name, within in self.settings.ranges().items():
            if (
                name != "sigma"
                and not within.low <= np.min(parameters[name]) <= np.max(parameters[name]) <= within.high
            ):
                raise ValueError(f"its {name} must lie from {within.low:g} to {within.high:g}")

    @staticmethod
    @abstractmethod
    def cumulants(frozen: Frozen, coefficients: Coefficients) -> Transform:
        """Of each rate at its expiry, under its own swap measure."""

    @staticmethod
    @abstractmethod
    def sketch(frozen: Frozen, coefficients: Coefficients) -> Floats:
        """[term, rate]: a few numbers that give each rate nearly its law. A search runs on these."""

    @classmethod
    def resketch(cls, frozen: Frozen, coefficients: Coefficients, terms: Floats, moved: str) -> Floats:
        """The sketch, where `terms` were that before the parameter named `moved` changed."""
        return cls.sketch(frozen, coefficients)

    @staticmethod
    @abstractmethod
    def sketched(terms: Floats) -> Transform:
        """The laws that `sketch` stands for."""

    @property
    def rate_formulas(self) -> Mapping[str, Callable[[RateOptions], Floats]]:
        return {"transform": self.transform}

    def resolution(self, annuity: Floats | float, rate: Floats | float) -> Floats:
        """The least time value that the transform can tell from zero."""
        return np.asarray(RESOLUTION * annuity * (rate + self.shift))

    def freeze(self, options: RateOptions) -> tuple[Frozen, Coefficients]:
        frozen = Frozen(self.lmm, options)
        return frozen, Coefficients(self.lmm.vectors[frozen.periods], self.lists, self.numbers)

    def transform(self, options: RateOptions) -> Floats:
        frozen, coefficients = self.freeze(options)
        cumulants = self.cumulants(frozen, coefficients)
        return discounted(frozen, lambda strike: time_values(cumulants, frozen.forward, strike, frozen.rate))


def discounted(frozen: Frozen, formula: Callable[[Floats], Floats]) -> Floats:
    """From a formula for positive strikes. No rate reaches a strike below minus the shift, so it has no time value."""
    reachable = frozen.strike > 0
    return frozen.annuity * formula(np.where(reachable, frozen.strike, frozen.forward[frozen.rate])) * reachable
