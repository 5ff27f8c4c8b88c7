"""Levenberg's steps within bounds, for small problems whose Jacobian is cheap.

There scipy's trust region costs more than the problem itself. It is surer, so it takes over where these fail.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Floats

# As shares of the mean curvature.
_FIRST_DAMPING, _LEAST_DAMPING = 1e-5, 1e-13
# A cost that is rounding error, and a last step that is short enough to take unchecked.
_NOTHING, _SAFE_STEP = 1e-18, 0.01


class Search(NamedTuple):
    cost: float
    """The sum of squares."""
    x: Floats
    jacobian: Floats
    settled: bool = True


def damped_steps(
    residuals: Callable[[Floats], Floats],
    slopes: Callable[[Floats], Floats],
    x: Floats,
    bounds: tuple[Floats, Floats],
    tolerance: float,
    most: int,
) -> Search:
    """Settles when a step promises less than `tolerance` of the cost. `slopes` is asked where `residuals` last was."""
    misses, damping, rise = residuals(x), _FIRST_DAMPING, 4.0
    cost, jacobian = float(misses @ misses), slopes(x)
    for _ in range(most):
        downhill, curvature = -(misses @ jacobian), jacobian.T @ jacobian
        size = curvature.trace() / len(x)
        if not 0 < size < np.inf:
            break
        trial, promised = _step(x, downhill, curvature, damping * size, bounds)
        if promised <= tolerance * cost + _NOTHING:
            # Damping shortens a step, so only one with next to none can tell that the search is over.
            last, rest = _step(x, downhill, curvature, _LEAST_DAMPING * size, bounds)
            if 0 <= rest <= tolerance * cost + _NOTHING:
                # A volatility that has reached zero has no slope left to tell whether it should rise again.
                settled = bool(curvature.diagonal().min() > 1e-20 * size)
                return Search(cost, last if np.abs(last - x).max() < _SAFE_STEP else x, jacobian, settled)
        found = residuals(trial)
        if promised > 0 and (gain := cost - float(found @ found)) > 0:
            x, misses, cost, jacobian = trial, found, float(found @ found), slopes(trial)
            damping, rise = max(damping * max(0.2, 1 - (2 * min(gain / promised, 1) - 1) ** 3), _LEAST_DAMPING), 4.0
        else:
            damping, rise = damping * rise, 2 * rise
    return Search(cost, x, jacobian, False)


def _step(
    x: Floats, downhill: Floats, curvature: Floats, damping: float, bounds: tuple[Floats, Floats]
) -> tuple[Floats, float]:
    """Where it leads, and the gain that it promises. What would cross a bound stops there, and the rest adapts."""
    (lower, upper), identity = bounds, np.eye(len(x))
    system, right = curvature + damping * identity, downhill.copy()
    held = np.where(downhill > 0, x >= upper, x <= lower)
    trial = x
    while True:
        system[held], right[held] = identity[held], (trial - x)[held]
        free = x + np.linalg.solve(system, right)
        trial = np.where(held, trial, np.minimum(np.maximum(free, lower), upper))
        crossed = (trial != free) & ~held
        if not crossed.any() or not np.isfinite(free).all():
            return trial, float((trial - x) @ (2 * downhill - curvature @ (trial - x)))
        held |= crossed
