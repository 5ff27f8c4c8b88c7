"""The pricing PDE of a Gaussian model, by finite differences on a mesh that follows the factors' distribution.

Between two dates, a change of variables takes out the drift and the discounting and leaves the heat equation.
Each date's mesh lies along the axes that make it separable. Central differences of the eighth order stand for the
second derivatives, and the cosine transform solves the resulting equations exactly in time. So only the dates that a
trade needs are steps, and the error is the mesh's alone.
"""

from functools import cache

import numpy as np
from scipy.fft import dct

from engine.errors import InputError
from engine.models.gaussian.process import Process
from engine.models.gaussian.states import FactorStates
from engine.numerics.arrays import Floats, Ints
from engine.pricing.model import Today

# By number of factors: nodes along each axis, the most allowed, and the mesh's half width in standard deviations.
_NODES, _MOST_NODES, _WIDTH = {1: 201, 2: 81}, {1: 2001, 2: 401}, {1: 7.0, 2: 6.0}
_FEWEST_NODES = 21
_STENCIL = (8 / 5, -1 / 5, 8 / 315, -1 / 560)
_NEIGHBOURS = 6
# Gives a factor with no volatility a mesh of some width.
_LEAST_VARIANCE = 1e-16


class Mesh:
    def __init__(self, today: Today, process: Process, times: Floats, nodes: int | None) -> None:
        factors = process.factors
        self._today, self._process, self._nodes = today, process, nodes or _NODES[factors]
        if not _FEWEST_NODES <= self._nodes <= _MOST_NODES[factors]:
            raise InputError(
                f"steps={nodes} cannot be used: it is the mesh's nodes along each factor, from {_FEWEST_NODES} to "
                f"{_MOST_NODES[factors]}"
            )
        self.times = np.union1d([0.0], times)
        self.shape = (self._nodes,) * factors
        line, spacing = np.linspace(-_WIDTH[factors], _WIDTH[factors], self._nodes, retstep=True)
        self._offsets = np.array(np.meshgrid(*[line / spacing] * factors, indexing="ij")).reshape(factors, -1)
        scale = np.linalg.cholesky(process.covariance(self.times[1:]) + _LEAST_VARIANCE * np.eye(factors)) * spacing
        inverse = np.linalg.inv(scale)
        shocks = inverse @ process.covariance(self.times[1:], self.times[:-1]) @ np.swapaxes(inverse, 1, 2)
        # Each step's variances along the axes, in squared cells, and the factors that one cell of each axis adds.
        self._variances, turns = np.linalg.eigh(shocks)
        self._axes = scale @ turns
        self._to_cells = np.linalg.inv(self._axes)

    def states(self, step: int) -> FactorStates:
        factors = self._axes[step - 1] @ self._offsets if step else np.zeros((self._process.factors, 1))
        return FactorStates(self._today, self._process, float(self.times[step]), factors)

    def roll_back(self, values: Floats, later: int, earlier: int) -> Floats:
        for step in reversed(range(earlier, later)):
            states, until = self.states(step), self.times[step + 1 : step + 2]
            means = self._process.forward_mean(states.time, float(until[0]), states.factors)
            cells = self._to_cells[step] @ means + (self._nodes - 1) / 2
            values = self._interpolated(self._diffused(values, self._variances[step]), cells) * states.bonds(until)
        return values

    def today(self, values: Floats) -> Floats:
        return values[:, 0]

    def _diffused(self, values: Floats, variances: Floats) -> Floats:
        cosines, curvature = _second_difference(self._nodes)
        values = values.reshape(-1, *self.shape)
        for variance in variances[::-1]:
            values = np.moveaxis((values @ cosines.T * np.exp(curvature * variance / 2)) @ cosines, -1, 1)
        return values.reshape(len(values), -1)

    def _interpolated(self, values: Floats, cells: Floats) -> Floats:
        near, weights = _lagrange(cells[0], self._nodes)
        if len(cells) == 1:
            return np.einsum("cks,ks->cs", values.take(near, axis=1), weights)
        beside, shares = _lagrange(cells[1], self._nodes)
        lines = (np.einsum("cks,ks->cs", values.take(row * self._nodes + beside, axis=1), shares) for row in near)
        return sum((line * weight for line, weight in zip(lines, weights, strict=True)), np.zeros(1))


@cache
def _second_difference(nodes: int) -> tuple[Floats, Floats]:
    """Its eigenvectors, one a row, and eigenvalues, with the values mirrored at the mesh's edges."""
    angles = np.pi * np.arange(nodes) / nodes
    curvature = sum((2 * each * (np.cos(far * angles) - 1) for far, each in enumerate(_STENCIL, 1)), np.zeros(nodes))
    return dct(np.eye(nodes), axis=0, norm="ortho"), curvature


def _lagrange(cells: Floats, nodes: int) -> tuple[Ints, Floats]:
    """[neighbour, point]: the nodes around each point, and their weights. Beyond the mesh, its edge stands in."""
    cells = np.clip(cells, 0, nodes - 1)
    first = np.clip(cells.astype(np.int64) - _NEIGHBOURS // 2 + 1, 0, nodes - _NEIGHBOURS)
    powers = np.vander(cells - first - (_NEIGHBOURS - 1) / 2, _NEIGHBOURS)
    return first + np.arange(_NEIGHBOURS)[:, None], _polynomials() @ powers.T


@cache
def _polynomials() -> Floats:
    return np.linalg.inv(np.vander(np.arange(_NEIGHBOURS) - (_NEIGHBOURS - 1) / 2)).T
