"""A step function for grids, with which a kink or a digital converges as a smooth payoff does.

Rolling back sums payoff × state price over the nodes, which is the trapezoid rule. Where a payoff starts between
two nodes, that rule errs by an amount that jumps about as the grid changes. The Euler-Maclaurin formula gives the
error, and weights on the four nearest nodes take it out, whatever the state prices are.
"""

import numpy as np

from engine.numerics.arrays import Floats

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


def smooth_above(values: Floats, shape: tuple[int, ...] = (-1,)) -> Floats:
    """One where `values` are positive and zero elsewhere, but for the nodes beside a change of sign.

    The last axis runs over a grid's states, which lie as `shape` says.
    """
    laid = values.reshape(*values.shape[:-1], *shape)
    axis = -1
    if len(shape) > 1:
        # The axis along which the sign changes most often cuts the boundary most squarely.
        axis = max(range(-len(shape), 0), key=lambda each: np.count_nonzero(np.diff(laid > 0, axis=each)))
    lines = np.swapaxes(laid, axis, -1)
    flat = lines.reshape(-1, lines.shape[-1])
    positive = flat > 0
    weights = positive.astype(float)
    line, cell = np.nonzero(positive[:, 1:-2] != positive[:, 2:-1])
    if len(line):
        nodes = line[:, None], cell[:, None] + 1 + _AROUND
        near = flat[nodes]
        a, b, c, d = _CUBICS @ near.T
        root = straight = a / (a - near[:, 2])
        with np.errstate(all="ignore"):
            for _ in range(2):
                root = root - (a + root * (b + root * (c + root * d))) / (b + root * (2 * c + 3 * root * d))
        root = np.where((root >= 0) & (root <= 1), root, straight)
        rising = np.where(near[:, 2:3] > 0, 1.0, -1.0)
        np.add.at(weights, nodes, rising * (root[:, None] ** np.arange(5) @ _CORRECTIONS))
    return np.swapaxes(weights.reshape(lines.shape), axis, -1).reshape(values.shape)
