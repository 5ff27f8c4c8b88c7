"""The rates that coupons follow. Each is read off the curves at one time, in every state at once."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from engine.numerics.arrays import Floats
from engine.pricing.model import Now, States, Today


@dataclass(frozen=True, eq=False)
class Rate(ABC):
    time: float
    """When it is observed; 0 if it is known."""
    foreign: bool

    @property
    @abstractmethod
    def last(self) -> float:
        """The last maturity that it reads."""

    @abstractmethod
    def _on(self, states: States) -> Floats: ...

    def at(self, states: States) -> Floats:
        """[state]: the fixing, or before `time` the forward rate."""
        return self._on(states.foreign() if self.foreign else states)

    def forward(self, today: Today) -> float:
        return float(self.at(Now(today))[0])


@dataclass(frozen=True, eq=False)
class Fixing(Rate):
    """One that has been published."""

    value: float

    @property
    def last(self) -> float:
        return 0.0

    def _on(self, states: States) -> Floats:
        return np.array([self.value])


@dataclass(frozen=True, eq=False)
class Forward(Rate):
    """The index from `start` to `end`: a term rate, or an overnight rate compounded over the period.

    A compounded rate goes on moving after `start`. Where that matters it is observed once, at the `time` within
    the period by which a term rate would have gathered as much variance.
    """

    start: float
    end: float
    accrual: float
    grown: float = 1.0
    """What published fixings made of one unit before `start`, which is then today."""
    averaged: bool = False
    """The overnight rates are added up, not compounded."""

    @property
    def last(self) -> float:
        return self.end

    def _on(self, states: States) -> Floats:
        if states.time <= self.start + 1e-9:
            first, last = states.index_bonds(np.array([max(self.start, states.time), self.end]))
            growth = first / last
        else:
            growth = self._begun(states)
        return (np.log(self.grown * growth) if self.averaged else self.grown * growth - 1) / self.accrual

    def _begun(self, states: States) -> Floats:
        """The bond that matured at `start`, by a parabola through three that are alive. It is still a martingale."""
        maturities = np.array([states.time, (states.time + self.end) / 2, self.end])
        bonds, today = (
            states.index_bonds(maturities),
            states.today.projection.discount(np.append(maturities, self.start)),
        )
        back = 2 * (states.time - self.start) / (self.end - states.time)
        weights = np.array([(back + 1) * (back + 2) / 2, -back * (back + 2), back * (back + 1) / 2])
        return np.asarray(today[-1] * (weights / today[:-1]) @ bonds / bonds[-1])


@dataclass(frozen=True, eq=False)
class SwapRate(Rate):
    """The par rate of a swap. A bond's par yield has `floating` empty."""

    start: float
    fixed: Floats
    """The fixed leg's payment times."""
    accruals: Floats
    floating: Floats
    """The floating periods' ends."""
    floating_paid: Floats

    @property
    def last(self) -> float:
        return float(self.floating_paid.max(initial=self.fixed[-1]))

    def _on(self, states: States) -> Floats:
        start = max(self.start, states.time)
        times, at = np.unique(np.concatenate([[start], self.fixed, self.floating_paid]), return_inverse=True)
        first, fixed, paid = np.split(states.bonds(times)[at], [1, 1 + len(self.fixed)])
        if not len(self.floating):
            return np.asarray((first[0] - fixed[-1]) / (self.accruals @ fixed))
        index = states.index_bonds(np.append(start, self.floating))
        return np.asarray(((index[:-1] / index[1:] - 1) * paid).sum(axis=0) / (self.accruals @ fixed))
