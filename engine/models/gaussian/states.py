"""The curves that a Gaussian model's factors imply, and their exact simulation."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from engine.models.gaussian.process import Process, root
from engine.numerics.arrays import Floats, Ints
from engine.pricing.model import Paths, States, Today


@dataclass(eq=False)
class FactorStates(States):
    today: Today
    process: Process
    time: float
    factors: Floats
    """[factor, state]"""

    def bonds(self, maturities: Floats) -> Floats:
        logs = self.today.discount.log_discount(np.append(maturities, self.time))
        return np.exp((logs[:-1] - logs[-1])[:, None] + self.process.log_bonds(self.time, maturities, self.factors))


@dataclass(eq=False)
class FactorPaths(FactorStates, Paths):
    deflator: Floats

    def take(self, chosen: Ints) -> Self:
        return replace(self, factors=self.factors[:, chosen], deflator=self.deflator[chosen])


class ExactSteps:
    """The numeraire rolls over the bond that matures at the next time, so a step of any length has no bias."""

    def __init__(self, today: Today, process: Process, times: Floats) -> None:
        self._today, self._process = today, process
        self.times, self.factors = np.union1d([0.0], times), process.factors
        self._roots = root(process.covariance(self.times[1:], self.times[:-1]))

    def start(self, count: int) -> FactorPaths:
        return FactorPaths(self._today, self._process, 0.0, np.zeros((self.factors, count)), np.ones(count))

    def advance(self, paths: Paths, step: int, normals: Floats, generator: np.random.Generator) -> FactorPaths:
        assert isinstance(paths, FactorPaths)
        since, until = self.times[step : step + 2].tolist()
        factors = self._process.forward_mean(since, until, paths.factors) + self._roots[step] @ normals
        return replace(paths, time=until, factors=factors, deflator=paths.deflator * paths.bonds(np.array([until]))[0])
