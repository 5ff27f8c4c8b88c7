"""Linear interpolation, with the weights that its derivatives need."""

import numpy as np

from engine.numerics.arrays import Floats, Ints


def bracket(nodes: Floats, points: Floats) -> tuple[Ints, Floats]:
    """Each point's interval, and how far along it the point lies. End intervals reach outwards."""
    left = nodes[1:-1].searchsorted(points, side="right")
    return left, (points - nodes[left]) / (nodes[left + 1] - nodes[left])


def interpolate(nodes: Floats, values: Floats, points: Floats) -> Floats:
    left, share = bracket(nodes, points)
    return values[left] * (1 - share) + values[left + 1] * share


def subdivided(nodes: Floats, counts: Floats | Ints) -> Floats:
    """With each interval cut into its count of equal steps, rounded up, and at least one."""
    places = np.append(0, np.cumsum(np.maximum(np.ceil(counts), 1)))
    return np.interp(np.arange(places[-1] + 1), places, nodes)


def hat_functions(nodes: Floats, points: Floats) -> Floats:
    """The matrix that takes values at `nodes` to `points`, flat beyond the ends."""
    return np.stack([np.interp(points, nodes, unit) for unit in np.eye(len(nodes))], axis=-1)
