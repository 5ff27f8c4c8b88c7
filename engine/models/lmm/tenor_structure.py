"""What every market model's simulation shares: its steps, and the bonds and deflator that its forwards imply.

A deflated bond over its price today is a martingale from 1; call it R. The forwards give R at the nodes, and R is
linear in maturity between them, so every bond is a martingale and today's curves are met on every date. The forward
whose period has begun goes on moving, without drift, and gives the bonds within that period their volatility.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from engine.errors import InputError
from engine.numerics.arrays import Floats, Ints
from engine.numerics.interpolation import bracket
from engine.pricing.model import Paths, Today

_SAME_TIME = 1e-9


class TenorStructure:
    """Forward j spans nodes j and j + 1. Its value today comes from the projection curve."""

    def __init__(self, today: Today, nodes: Floats, accruals: Floats) -> None:
        self.today, self.nodes, self.accruals = today, nodes, accruals
        self.growth = np.exp(-np.diff(today.projection.log_discount(nodes)))
        self.forwards = (self.growth - 1) / accruals
        # Every batch asks for the same bonds, and a spline's discount factors are slow.
        self.located = lru_cache(maxsize=8192)(self._locate)

    @staticmethod
    def with_lags(today: Today, nodes: Floats, accruals: Floats) -> "TenorStructure":
        """With one more forward, of a few days, for the lags and rolls of a trade that ends on the last node."""
        years = (7 + 2 * (today.convention.spot_lag + today.convention.payment_lag)) / 365
        accrual = years * accruals[-1] / (nodes[-1] - nodes[-2])
        return TenorStructure(today, np.append(nodes, nodes[-1] + years), np.append(accruals, accrual))

    def up_to(self, last: float) -> "TenorStructure":
        """Only the forwards that bonds up to `last` depend on; under the spot measure, later ones move none of them."""
        self.check_reach(last)
        count = max(int(np.searchsorted(self.nodes, last - _SAME_TIME)), 1)
        return TenorStructure(self.today, self.nodes[: count + 1], self.accruals[:count])

    def check_reach(self, last: float) -> None:
        if last > self.nodes[-1] + _SAME_TIME:
            raise InputError(
                f"it runs for {last:.2f} years, and the model's forwards end at {self.nodes[-1]:.2f}; "
                "calibrate to longer quotes, with a longer horizon"
            )

    def place(self, times: Floats) -> tuple[Ints, Floats]:
        """Each time's period, and how far through it the time lies."""
        period = bracket(self.nodes, times + _SAME_TIME)[0]
        return period, np.maximum(times - self.nodes[period], 0) / np.diff(self.nodes)[period]

    def _locate(self, time: float, packed: bytes, index: bool) -> tuple[Ints, Ints, Floats, Floats]:
        """The maturities' order, periods and shares, and today's forward prices of their bonds at `time`."""
        maturities = np.maximum(np.frombuffer(packed), time)
        self.check_reach(maturities.max(initial=0.0))
        logs = (self.today.projection if index else self.today.discount).log_discount(np.append(maturities, time))
        return np.argsort(maturities), *self.place(maturities), np.exp(logs[:-1] - logs[-1])


@dataclass(frozen=True, eq=False)
class ForwardPaths(Paths):
    structure: TenorStructure
    today: Today
    time: float
    period: int
    share: float
    """How much of the period has passed."""
    forwards: Floats
    """[forward, path], from the one whose period this is."""
    rolled: Floats
    """R of the bond that ends this period, which the numeraire holds."""
    deflator: Floats
    variables: Floats
    """[variable, path]: the model's other states, if it has any."""

    def bonds(self, maturities: Floats) -> Floats:
        return self._bonds(maturities, False)

    def index_bonds(self, maturities: Floats) -> Floats:
        return self._bonds(maturities, True)

    def take(self, chosen: Ints) -> Self:
        forwards, variables = self.forwards.take(chosen, axis=1), self.variables.take(chosen, axis=1)
        return replace(
            self, forwards=forwards, rolled=self.rolled[chosen], deflator=self.deflator[chosen], variables=variables
        )

    def hidden(self) -> Floats:
        return self.variables

    def _bonds(self, maturities: Floats, index: bool) -> Floats:
        from engine.models.lmm.kernels import bonds

        structure = self.structure
        located = structure.located(self.time, np.asarray(maturities, dtype=float).tobytes(), index)
        prices = np.empty((len(maturities), len(self.deflator)))
        bonds(self.forwards, structure.accruals, structure.growth, self.period, self.share, *located, prices)
        return prices


class ForwardDynamics(ABC):
    """Steps to each node and each time asked for, under the measure of the bond that rolls from node to node.

    A model supplies `move`, and `start_variables` if it has states besides its forwards.
    """

    def __init__(self, structure: TenorStructure, times: Floats, last: float, factors: int) -> None:
        asked = np.union1d(times, 0.0)
        self.structure, self.factors = structure.up_to(max(last, asked[-1])), factors
        nodes = self.structure.nodes[self.structure.nodes < asked[-1]]
        apart = asked[np.searchsorted(asked, nodes - _SAME_TIME)] - nodes > _SAME_TIME
        self.times = np.union1d(asked, nodes[apart])
        self.periods, self.shares = self.structure.place(self.times)
        self.discounts = structure.today.discount.discount(self.times)

    def start_variables(self, count: int) -> Floats:
        return np.empty((0, count))

    @abstractmethod
    def move(
        self, paths: ForwardPaths, step: int, normals: Floats, generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The forwards and variables after a step, in new arrays of the same shapes.

        The step lies within `paths.period`. The first forward is that period's: it has no drift, and adds to none.
        """

    def start(self, count: int) -> ForwardPaths:
        forwards = self.structure.forwards[:, None].repeat(count, axis=1)
        return self._paths(0, forwards, np.ones(count), self.start_variables(count), True)

    def advance(self, paths: Paths, step: int, normals: Floats, generator: np.random.Generator) -> ForwardPaths:
        assert isinstance(paths, ForwardPaths)
        forwards, variables = self.move(paths, step, normals, generator)
        passed = int(self.periods[step + 1]) - paths.period
        return self._paths(step + 1, forwards[passed:], paths.rolled, variables, passed > 0)

    def _paths(self, step: int, forwards: Floats, rolled: Floats, variables: Floats, rolls: bool) -> ForwardPaths:
        from engine.models.lmm.kernels import deflate

        structure, period, share = self.structure, int(self.periods[step]), float(self.shares[step])
        accrual, growth = structure.accruals[period], structure.growth[period]
        rolled, deflator = deflate(forwards[0], accrual, growth, share, self.discounts[step], rolled, rolls)
        time = float(self.times[step])
        return ForwardPaths(structure, structure.today, time, period, share, forwards, rolled, deflator, variables)
