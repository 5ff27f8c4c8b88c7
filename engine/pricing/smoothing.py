"""A step function for grids, with which a kink or a digital converges as a smooth payoff does.

Rolling back sums payoff × state price over the nodes, which is the trapezoid rule. Where a payoff starts between
two nodes, that rule errs by an amount that jumps about as the grid changes. The Euler-Maclaurin formula gives the
error, and weights on the four nearest nodes take it out, whatever the state prices are.
"""

from typing import TypeVar

import numpy as np

from engine.numerics.arrays import Floats

Number = TypeVar("Number", float, Floats)

_AROUND = np.arange(-1, 3)
# [power, node]: the cubics that are one at a node of `_AROUND` and zero at the others.
_CUBICS = np.linalg.inv(np.vander(_AROUND, increasing=True).astype(float))


def _corrections() -> Floats:
    """[power, node]: ∫ from a root in (0, 1) on, less the sum over the nodes from 1 on, as polynomials in the root."""
    powers = np.arange(4)
    integrals = _CUBICS / (powers + 1)[:, None]
    tail = (-1 / 2 + powers / 12 - (powers == 3) / 120) @ _CUBICS
    return np.vstack([integrals.sum(axis=0) + tail, -integrals])


_CORRECTIONS = _corrections()


def _shifts(before: Number, left: Number, right: Number, after: Number) -> Floats:
    """The powers of the root between the middle two of four values, negated where the values fall.

    Newton's method finds it on the cubic through them. Its slope is kept from vanishing, and the root in its cell.
    """
    rise = right - left
    start, square = left / rise, (before - 2 * left + right) / (2 * rise)
    cube = ((after - before) / rise - 3) / 6
    linear, root = 1 - square - cube, -start
    for _ in range(2):
        slope = linear + root * (2 * square + 3 * root * cube)
        moved = root - (start + root * (linear + root * (square + root * cube))) / (abs(slope) + 1e-9)
        root = root + (moved - root) * ((moved >= 0) & (moved <= 1))
    sign = 2.0 * (rise > 0) - 1
    return np.array([sign * root**power for power in range(5)])


def smooth_above(values: Floats, shape: tuple[int, ...] = (-1,)) -> Floats:
    """One where `values` are positive and zero elsewhere, but for the nodes beside a change of sign.

    The last axis runs over a grid's states, which lie as `shape` says.
    """
    if len(shape) > 1:
        laid = values.reshape(*values.shape[:-1], *shape)
        # The axis along which the sign changes most often cuts the boundary most squarely.
        axis = max(range(-len(shape), 0), key=lambda each: np.count_nonzero(np.diff(laid > 0, axis=each)))
        return np.swapaxes(smooth_above(np.swapaxes(laid, axis, -1)), axis, -1).reshape(values.shape)
    flat = values.reshape(-1, values.shape[-1])
    positive = flat > 0
    weights = positive.astype(float)
    line, cell = np.nonzero(positive[:, 1:-2] != positive[:, 2:-1])
    if len(line) == 1:
        # The usual case, in which plain numbers are several times as quick as arrays.
        beside = line[0], slice(cell[0], cell[0] + 4)
        weights[beside] += _shifts(*flat[beside].tolist()) @ _CORRECTIONS
    elif len(line):
        nodes = line[:, None], cell[:, None] + 1 + _AROUND
        np.add.at(weights, nodes, _shifts(*flat[nodes].T).T @ _CORRECTIONS)
    return weights.reshape(values.shape)
