"""Hull-White and G2++ as the pricers see them."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from engine.curves.rate_options import FlowOptions, RateOptions
from engine.models.gaussian.approximations import edgeworth, low_variance
from engine.models.gaussian.coupons import averaged
from engine.models.gaussian.grid import Mesh
from engine.models.gaussian.options import Book
from engine.models.gaussian.process import Process
from engine.models.gaussian.states import ExactSteps
from engine.models.lattice.hull_white import hull_white_tree
from engine.numerics.arrays import Floats
from engine.pricing.coupons import Coupon
from engine.pricing.model import Dynamics, Grid, RateModel, Today


def read_process(parameters: Mapping[str, Any]) -> Process:
    """From a parameter set of either model. Raises `ValueError` if its parts do not fit together."""
    reversion, times = (np.array(parameters[name], dtype=float, ndmin=1) for name in ("mean_reversion", "times"))
    volatility = np.array(parameters["volatility"], dtype=float, ndmin=2).T
    rho = float(parameters["rho"]) if len(reversion) > 1 else 0.0
    if volatility.shape != (len(times) + 1, len(reversion)) or (np.diff(times, prepend=0.0) <= 0).any():
        raise ValueError("its times should rise, and be one fewer than each factor's volatilities")
    if len(reversion) > 2 or not abs(rho) <= 1 or not np.isfinite(volatility.sum() + reversion.sum()):
        raise ValueError("it should have one or two factors, finite numbers and a correlation from -1 to 1")
    return Process(reversion, times, volatility, rho)


class GaussianModel(RateModel):
    def __init__(self, parameters: Mapping[str, Any], today: Today) -> None:
        super().__init__(parameters, today)
        self.process = read_process(parameters)

    @property
    def coupon_formulas(self) -> Mapping[str, Callable[[Coupon], float | None]]:
        return dict.fromkeys(("asian", "timing", "futures"), partial(averaged, self.today, self.process))

    @property
    def grids(self) -> Mapping[str, Callable[[Floats, float, int | None], Grid]]:
        return {"pde": lambda times, _last, nodes: Mesh(self.today, self.process, times, nodes)}

    @property
    def simulations(self) -> Mapping[str, Callable[[Floats, float], Dynamics]]:
        return {"simulation": lambda times, _last: ExactSteps(self.today, self.process, times)}

    def _by(self, formula: Callable[[Book, Process], Floats]) -> Callable[[FlowOptions], Floats]:
        return lambda options: formula(Book(options, self.today.discount), self.process)


class HullWhiteModel(GaussianModel):
    @property
    def flow_formulas(self) -> Mapping[str, Callable[[FlowOptions], Floats]]:
        return {"jamshidian": self._by(Book.exact)}

    @property
    def grids(self) -> Mapping[str, Callable[[Floats, float, int | None], Grid]]:
        return {**super().grids, "tree": self._tree}

    def _tree(self, times: Floats, last: float, steps: int | None) -> Grid:
        process = self.process
        reversion = float(process.mean_reversion[0])
        return hull_white_tree(self.today, reversion, process.times, process.volatility[:, 0], times, last, steps)


class G2Model(GaussianModel):
    @property
    def flow_formulas(self) -> Mapping[str, Callable[[FlowOptions], Floats]]:
        formulas = {"exact": Book.exact, "hyperplane": Book.hyperplane, "edgeworth": edgeworth}
        return {name: self._by(formula) for name, formula in formulas.items()}

    @property
    def rate_formulas(self) -> Mapping[str, Callable[[RateOptions], Floats]]:
        return {**super().rate_formulas, "low-variance": lambda options: low_variance(options, self.process)}
