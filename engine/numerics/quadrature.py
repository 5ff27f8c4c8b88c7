"""Gaussian quadrature rules."""

from functools import cache

import numpy as np

from engine.numerics.arrays import Floats


@cache
def _unit_legendre(points: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def legendre(length: float, panels: int, points: int = 4) -> tuple[Floats, Floats]:
    """Nodes and weights for an integral from 0 to `length`, in equal panels."""
    nodes, weights = _unit_legendre(points)
    width = length / panels
    return width * (np.arange(panels)[:, None] + nodes).ravel(), np.tile(width * weights, panels)


@cache
def hermite(points: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Nodes, one a row, and weights for the expectation over independent standard normals."""
    nodes, weights = np.zeros((1, 0)), np.ones(1)
    for count in points:
        line, shares = np.polynomial.hermite_e.hermegauss(count)
        nodes = np.column_stack([np.repeat(nodes, count, axis=0), np.tile(line, len(nodes))])
        weights = np.outer(weights, shares / shares.sum()).ravel()
    return nodes, weights
