"""The two-currency model as the pricers see it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from engine.curves.rate_options import FlowOptions
from engine.models.gaussian.model import HullWhiteModel, read_process
from engine.models.gaussian.process import root
from engine.models.gaussian.states import FactorPaths, FactorStates
from engine.models.two_currency.calibration import CORRELATIONS
from engine.models.two_currency.process import DOMESTIC, FOREIGN, FX, JointProcess, correlation_matrix
from engine.numerics.arrays import Floats, Ints
from engine.numerics.lognormal_sum import positive_part
from engine.pricing.model import Dynamics, Grid, Paths, Today


class TwoCurrencyModel(HullWhiteModel):
    def __init__(self, parameters: Mapping[str, Any], today: Today) -> None:
        super().__init__(parameters, today)
        times, volatility = (np.array(parameters["fx"][name], dtype=float) for name in ("times", "volatility"))
        if volatility.shape != (len(times) + 1,):
            raise ValueError("its FX times should be one fewer than its FX volatilities")
        correlations = correlation_matrix(*(float(parameters[name]) for name in CORRELATIONS))
        self.joint = JointProcess(self.process, read_process(parameters["foreign"]), times, volatility, correlations)

    @property
    def exchange_formulas(self) -> Mapping[str, Callable[[FlowOptions, FlowOptions], Floats]]:
        return {"jamshidian": self._exchange}

    @property
    def grids(self) -> Mapping[str, Callable[[Floats, float, int | None], Grid]]:
        return {}

    @property
    def simulations(self) -> Mapping[str, Callable[[Floats, float], Dynamics]]:
        return {"simulation": lambda times, _last: JointSteps(self.today, self.joint, times)}

    def fx_exposure(self, time: float) -> float:
        return self.joint.spot_covariance(time) / math.sqrt(max(self.joint.foreign.covariance(time).item(), 1e-300))

    def _exchange(self, home: FlowOptions, abroad: FlowOptions) -> Floats:
        """Zeng (13). Under the expiry's forward measure every flow is lognormal, so one of his integrals is closed."""
        today, joint, found = self.today, self.joint, []
        assert today.foreign
        for at, expiry in enumerate(home.expiry.tolist()):
            ours, theirs, shocks = home.take([at]), abroad.take([at]), root(joint.covariance(expiry))
            domestic = ours.amounts * today.discount.discount(ours.times)
            values = np.append(domestic, today.spot * theirs.amounts * today.foreign.discount.discount(theirs.times))
            foreign = shocks[FX] - joint.foreign.duration(theirs.to_go) * shocks[FOREIGN]
            loadings = np.vstack([-joint.domestic.duration(ours.to_go) * shocks[DOMESTIC], foreign])
            found.append(positive_part(-values if values.sum() > 0 else values, loadings))
        return np.array(found)


@dataclass(eq=False)
class JointPaths(FactorPaths):
    abroad: FactorStates
    rate: Floats

    def foreign(self) -> FactorStates:
        return self.abroad

    def fx(self) -> Floats:
        return self.rate

    def take(self, chosen: Ints) -> Self:
        abroad = replace(self.abroad, factors=self.abroad.factors[:, chosen])
        return replace(super().take(chosen), abroad=abroad, rate=self.rate[chosen])


class JointSteps:
    """Exact, under the measure of the domestic bond that matures at each step's end."""

    factors = 3

    def __init__(self, today: Today, joint: JointProcess, times: Floats) -> None:
        self._today, self._joint, self.times = today, joint, np.union1d([0.0], times)
        self._covariances = np.array([joint.covariance(until, since) for since, until in pairwise(self.times)])
        # With the exchange rate first, the best of the Sobol points go to the largest risk.
        order = np.array([FX, DOMESTIC, FOREIGN])
        ordered = self._covariances[:, order][:, :, order]
        steady = 1e-12 * ordered * np.eye(3) + 1e-300 * np.eye(3)
        self._roots = np.linalg.cholesky(ordered + steady)[:, np.argsort(order)]

    def start(self, count: int) -> JointPaths:
        today, still = self._today, np.zeros((1, count))
        assert today.foreign
        abroad = FactorStates(today.foreign, self._joint.foreign, 0.0, still)
        return JointPaths(today, self._joint.domestic, 0.0, still, np.ones(count), abroad, np.full(count, today.spot))

    def advance(self, paths: Paths, step: int, normals: Floats, generator: np.random.Generator) -> JointPaths:
        assert isinstance(paths, JointPaths)
        joint, covariance, shocks = self._joint, self._covariances[step], self._roots[step] @ normals
        since, until = self.times[step : step + 2].tolist()
        (ours,), (theirs,) = (states.bonds(np.array([until])) for states in (paths, paths.abroad))
        foreign = joint.foreign.forward_mean(since, until, paths.abroad.factors) - covariance[FOREIGN, FX]
        return replace(
            paths,
            time=until,
            factors=joint.domestic.forward_mean(since, until, paths.factors) + shocks[DOMESTIC],
            deflator=paths.deflator * ours,
            abroad=replace(paths.abroad, time=until, factors=foreign + shocks[FOREIGN]),
            rate=paths.rate * theirs / ours * np.exp(shocks[FX] - covariance[FX, FX] / 2),
        )
