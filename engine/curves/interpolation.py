"""The five ways from log discount factors at the nodes to any time. The first node is today, at zero.

Each gives a matrix W with log P(times) = W @ nodes' values. Four are linear. Monotone convex is
homogeneous of degree one, so its Jacobian at the given values serves as its W.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from engine.numerics.arrays import Floats
from engine.numerics.interpolation import bracket

Interpolation = Literal["log-linear", "linear-zero", "cubic", "monotone-convex", "smoothest"]
# Beyond either end, the forward rate of the nearest day runs on.
_DAY = 1 / 365


def weights(name: Interpolation, nodes: Floats, values: Floats, times: Floats) -> Floats:
    if len(nodes) == 1:
        return np.zeros((len(times), 1))
    if name == "log-linear" or len(nodes) == 2:
        return _linear(nodes, times)
    end = nodes[-1]
    inside = _SCHEMES[name](nodes, values, np.append(np.clip(times, 0, end), [_DAY, end - _DAY, end]))
    matrix, (first, before_last, last) = inside[:-3], inside[-3:]
    matrix += np.outer(np.minimum(times, 0) / _DAY, first)
    matrix += np.outer(np.maximum(times - end, 0) / _DAY, last - before_last)
    return matrix


def _linear(nodes: Floats, times: Floats) -> Floats:
    left, share = bracket(nodes, times)
    matrix, rows = np.zeros((len(times), len(nodes))), np.arange(len(times))
    matrix[rows, left], matrix[rows, left + 1] = 1 - share, share
    return matrix


def _natural_spline(nodes: Floats, times: Floats) -> Floats:
    """Straight lines, bent by the second derivatives that make the slope continuous."""
    widths, inner = np.diff(nodes), np.arange(len(nodes) - 2)
    bands = np.diag((widths[:-1] + widths[1:]) / 3) + np.diag(widths[1:-1] / 6, 1) + np.diag(widths[1:-1] / 6, -1)
    curvature = np.zeros((len(nodes), len(nodes)))
    curvature[inner + 1] = np.linalg.solve(
        bands, np.diff(np.diff(np.eye(len(nodes)), axis=0) / widths[:, None], axis=0)
    )
    left, share = bracket(nodes, times)
    near, far = (((each**3 - each) * widths[left] ** 2 / 6)[:, None] for each in (1 - share, share))
    return _linear(nodes, times) + near * curvature[left] + far * curvature[left + 1]


def _on_zero_rates(scheme: Callable[[Floats, Floats], Floats], nodes: Floats, times: Floats) -> Floats:
    """Today has no zero rate of its own, so it takes the first pillar's."""
    by_rate = scheme(nodes, times)
    by_rate[:, 1] += by_rate[:, 0]
    by_rate[:, 0] = 0.0
    by_rate[:, 1:] /= nodes[1:]
    return by_rate * times[:, None]


def _monotone_convex(nodes: Floats, values: Floats, times: Floats) -> Floats:
    """Hagan and West's forwards, without the floor at zero that negative rates forbid."""
    widths = np.diff(nodes)
    average = np.diff(np.eye(len(nodes)), axis=0) / widths[:, None]
    shares = (widths[:-1] / (widths[:-1] + widths[1:]))[:, None]
    inner = shares * average[1:] + (1 - shares) * average[:-1]
    at_node = np.vstack([1.5 * average[0] - 0.5 * inner[0], inner, 1.5 * average[-1] - 0.5 * inner[-1]])
    left, x = bracket(nodes, times)
    start, end = (at_node[:-1] - average)[left], (at_node[1:] - average)[left]
    # A complex step gives each derivative to full precision.
    g0, g1, step = start @ values, end @ values, 1e-40
    by_start = _hump(g0 + 1j * step, g1 + 0j, x).imag / step
    by_end = _hump(g0 + 0j, g1 + 1j * step, x).imag / step
    return _linear(nodes, times) + widths[left, None] * (by_start[:, None] * start + by_end[:, None] * end)


def _hump(g0: np.ndarray, g1: np.ndarray, x: Floats) -> np.ndarray:
    """∫ g from 0 to x, where g is the forward's excess over its average, and runs from g0 to g1."""
    a, b = g0.real, g1.real
    flat = np.maximum(np.abs(a), np.abs(b)) < 1e-13
    result = g0 * x * (1 - x) ** 2 - g1 * x**2 * (1 - x)
    with np.errstate(all="ignore"):
        late_turn = (g1 + 2 * g0) / (g1 - g0)
        late = g0 * x + (g1 - g0) * np.where(x > late_turn.real, (x - late_turn) ** 3 / (1 - late_turn) ** 2, 0) / 3
        early_turn = 3 * g1 / (g1 - g0)
        rest = np.where(x < early_turn.real, (early_turn - x) ** 3 / early_turn**2, 0)
        early = g1 * x + (g0 - g1) * (early_turn - rest) / 3
        turn, level = g1 / (g0 + g1), -g0 * g1 / (g0 + g1)
        falling = (g0 - level) * (turn - np.where(x < turn.real, (turn - x) ** 3 / turn**2, 0)) / 3
        rising = (g1 - level) * np.where(x > turn.real, (x - turn) ** 3 / (1 - turn) ** 2, 0) / 3
    zones = [flat | (x <= 0) | (x >= 1), a * b >= 0, np.abs(b) > 2 * np.abs(a), np.abs(b) < np.abs(a) / 2]
    return np.select(zones, [result, level * x + falling + rising, late, early], result)


_SCHEMES: dict[str, Callable[[Floats, Floats, Floats], Floats]] = {
    "linear-zero": lambda nodes, _, times: _on_zero_rates(_linear, nodes, times),
    "cubic": lambda nodes, _, times: _on_zero_rates(_natural_spline, nodes, times),
    "monotone-convex": _monotone_convex,
    # Of all forward curves with these discount factors, this one has the least ∫ f'² (Wu 4.45).
    "smoothest": lambda nodes, _, times: _natural_spline(nodes, times),
}
