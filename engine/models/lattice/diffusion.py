"""Paths of a tree's model. The state moves freely between the nodes; a tree supplies the drift and the bonds."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline

from engine.models.lattice.short_rate import HIGHEST_RATE, ShortRate
from engine.models.lattice.steps import graded_times
from engine.models.lattice.tree import Tree
from engine.numerics.arrays import Floats, Ints
from engine.pricing.model import Paths, Today

# With this many steps to a date, the nodes there reach six standard deviations.
_STEPS_TO_A_DATE = 12


class Diffusion:
    """A walk on the nodes themselves would give a digital payoff only as many outcomes as there are nodes."""

    factors = 1

    def __init__(self, model: ShortRate, today: Today, dates: Floats, last: float) -> None:
        model = replace(model, binomial=False)
        self._tree = tree = Tree(model, today, graded_times(model, dates, last, _STEPS_TO_A_DATE), last)
        self.times = tree.times[: tree.step_of(dates).max(initial=0) + 1]

    def start(self, count: int) -> Paths:
        return _Paths(self._tree, 0, np.zeros(count), np.ones(count))

    def advance(self, paths: Paths, step: int, normals: Floats, generator: np.random.Generator) -> Paths:
        assert isinstance(paths, _Paths)
        tree, shift = self._tree, self._tree.model.shift
        decay, variance, loading = (each[step] for each in tree.moments)
        centre, move = tree.centres[step], loading * paths.state
        rate = centre + move
        if shift is not None:
            rate = np.minimum((centre + shift) * np.exp(np.minimum(move, 200)), HIGHEST_RATE) - shift
        deflator = paths.deflator * np.exp(-rate * (tree.times[step + 1] - tree.times[step]))
        return _Paths(tree, step + 1, decay * paths.state + np.sqrt(variance) * normals[0], deflator)


@dataclass(eq=False)
class _Paths(Paths):
    tree: Tree
    step: int
    state: Floats
    deflator: Floats

    def __post_init__(self) -> None:
        self.today, self.time = self.tree.market, float(self.tree.times[self.step])

    def take(self, chosen: Ints) -> Self:
        return replace(self, state=self.state[chosen], deflator=self.deflator[chosen])

    def bonds(self, maturities: Floats) -> Floats:
        if self.tree.model.shift is None:
            return self.tree.normal_bonds(self.step, maturities, self.state)
        nodes, on_nodes = self.tree.state(self.step), self.tree.bonds(self.step, maturities)
        if len(nodes) == 1 or not len(maturities):
            return np.repeat(on_nodes[:, :1], len(self.state), axis=1)
        return np.exp(CubicSpline(nodes, np.log(on_nodes), axis=1)(np.clip(self.state, nodes[0], nodes[-1])))
