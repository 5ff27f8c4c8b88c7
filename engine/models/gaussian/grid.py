"""The pricing PDE of a Gaussian model, by finite differences on a mesh that follows the factors' distribution.

Between two dates, a change of variables takes out the drift and the discounting and leaves the heat equation.
Each date's mesh lies along the axes that make it separable. Central differences of the eighth order stand for the
second derivatives, and the cosine transform solves the resulting equations exactly in time. So only the dates that a
trade needs are steps, and the error is the mesh's alone.
"""

from dataclasses import dataclass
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
_RUN_STATES = 2048
# Gives a factor with no volatility a mesh of some width.
_LEAST_VARIANCE = 1e-16


@dataclass(eq=False)
class _MeshStates(FactorStates):
    """With what the mesh has worked out for all its times at once."""

    log_discount: float
    covariance: Floats

    def bonds(self, maturities: Floats) -> Floats:
        duration = self.process.duration(maturities - self.time)
        logs = self.today.discount.log_discount(maturities) - self.log_discount
        logs -= (duration @ self.covariance * duration).sum(axis=1) / 2
        return np.exp(logs[:, None] - duration @ self.factors)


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
        self._offsets = _offsets(self._nodes, factors)
        self._logs, self._covariances = today.discount.log_discount(self.times), process.covariance(self.times)
        spacing = 2 * _WIDTH[factors] / (self._nodes - 1)
        spread = self._covariances[1:] + _LEAST_VARIANCE * np.eye(factors)
        shocks = process.covariance(self.times[1:], self.times[:-1])
        # Each step's variances along the axes, in squared cells, and the factors that one cell of each axis adds.
        if factors == 1:
            self._axes = np.sqrt(spread) * spacing
            self._variances, self._to_cells = (shocks / self._axes**2)[:, 0], 1 / self._axes
        else:
            scale = np.linalg.cholesky(spread) * spacing
            inverse = np.linalg.inv(scale)
            self._variances, turns = np.linalg.eigh(inverse @ shocks @ np.swapaxes(inverse, 1, 2))
            self._axes = scale @ turns
            self._to_cells = np.linalg.inv(self._axes)
        self._moves: dict[int, tuple[Ints, Floats, Floats]] = {}

    def states(self, step: int) -> FactorStates:
        factors = self._axes[step - 1] @ self._offsets if step else np.zeros((self._process.factors, 1))
        known = float(self._logs[step]), self._covariances[step]
        return _MeshStates(self._today, self._process, float(self.times[step]), factors, *known)

    def roll_back(self, values: Floats, later: int, earlier: int) -> Floats:
        for step in reversed(range(earlier, later)):
            near, weights, bonds = self._move(step)
            values = self._interpolated(self._diffused(values, self._variances[step]), near, weights) * bonds
        return values

    def today(self, values: Floats) -> Floats:
        return values[:, 0]

    def _move(self, step: int) -> tuple[Ints, Floats, Floats]:
        """[factor, neighbour, state]: the nodes around each state's mean at the next step, and their weights; and each
        state's bond to then. A run of steps is worked out at once, since small arrays cost mostly their calls."""
        if step not in self._moves:
            process, first = self._process, max(step + 1 - max(_RUN_STATES // self._offsets.shape[1], 1), 0)
            times, steps = self.times[first : step + 2], np.arange(first, step + 1)
            # Today has one state, for which a whole mesh at zero stands in.
            factors = self._axes[steps - 1] * (steps > 0)[:, None, None] @ self._offsets
            spans = times[1:] - times[:-1]
            durations = process.duration(spans)[:, None]
            drifts = self._covariances[steps] @ np.swapaxes(durations, 1, 2)
            cells = self._to_cells[steps] @ (process.decay(spans)[..., None] * (factors + drifts))
            logs = self._logs[first : step + 2]
            bonds = np.exp((logs[1:] - logs[:-1])[:, None] - (durations @ (factors + drifts / 2))[:, 0])
            moves = zip(*_lagrange(cells + (self._nodes - 1) / 2, self._nodes), bonds, strict=True)
            self._moves = dict(enumerate(moves, first))
        near, weights, bonds = self._moves[step]
        return (near, weights, bonds) if step else (near[..., :1], weights[..., :1], bonds[:1])

    def _diffused(self, values: Floats, variances: Floats) -> Floats:
        cosines, curvature = _second_difference(self._nodes)
        values = values.reshape(-1, *self.shape)
        for variance in variances[::-1]:
            values = ((values @ cosines.T * np.exp(curvature * (variance / 2))) @ cosines).swapaxes(-1, 1)
        return values.reshape(len(values), -1)

    def _interpolated(self, values: Floats, near: Ints, weights: Floats) -> Floats:
        if len(near) == 1:
            return np.einsum("cks,ks->cs", values.take(near[0], axis=1), weights[0])
        rows = (values.take(row * self._nodes + near[1], axis=1) for row in near[0])
        lines = (np.einsum("cks,ks->cs", row, weights[1]) for row in rows)
        return sum((line * weight for line, weight in zip(lines, weights[0], strict=True)), np.zeros(1))


@cache
def _offsets(nodes: int, factors: int) -> Floats:
    """[factor, state]: in cells from the mesh's middle."""
    return np.asarray(np.indices((nodes,) * factors).reshape(factors, -1) - (nodes - 1) / 2)


@cache
def _second_difference(nodes: int) -> tuple[Floats, Floats]:
    """Its eigenvectors, one a row, and eigenvalues, with the values mirrored at the mesh's edges."""
    angles = np.pi * np.arange(nodes) / nodes
    curvature = sum((2 * each * (np.cos(far * angles) - 1) for far, each in enumerate(_STENCIL, 1)), np.zeros(nodes))
    return dct(np.eye(nodes), axis=0, norm="ortho"), curvature


def _lagrange(cells: Floats, nodes: int) -> tuple[Ints, Floats]:
    """[..., neighbour, point]: the nodes around each point, and their weights. Beyond the mesh, its edge stands in."""
    cells = np.clip(cells, 0, nodes - 1)
    first = np.clip(cells.astype(np.int64) - _NEIGHBOURS // 2 + 1, 0, nodes - _NEIGHBOURS)
    offsets, powers = cells - first - (_NEIGHBOURS - 1) / 2, np.ones((*cells.shape[:-1], _NEIGHBOURS, cells.shape[-1]))
    for power in range(1, _NEIGHBOURS):
        np.multiply(powers[..., power - 1, :], offsets, out=powers[..., power, :])
    return first[..., None, :] + np.arange(_NEIGHBOURS)[:, None], _polynomials() @ powers


@cache
def _polynomials() -> Floats:
    return np.linalg.inv(np.vander(np.arange(_NEIGHBOURS) - (_NEIGHBOURS - 1) / 2, increasing=True)).T
