"""A best fit where the model's own formula is too slow to search on, and a rough one shows the way."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import approx_fprime

from engine.fitting.best_fit import BestFit, Misses, best_fit
from engine.fitting.parametric import Range
from engine.numerics.arrays import Floats
from engine.progress import Progress

_MOST_ROUNDS = 10
# Shares of the miss. Hedge ratios need the first. The second is for a fit that leaves a parameter open, whose search
# would only creep along a valley.
_SETTLED, _ROUGHLY_SETTLED = 1e-5, 0.02
# In bp: the least miss that counts.
_UNSEEN = 0.05
# In bp per scale. It ties each round to where the last ended, so that what no quote pins down does not wander.
_TETHER = 0.01
# The rough slopes lead to a point beside the least miss, so the way there may rise by this share.
_RISE = 0.002
# In scales. Rough formulas have rounding errors that scipy's own step would magnify.
_STEP = 1e-6


def guided_fit(
    precise: Misses,
    rough: Misses,
    free: Mapping[str, Range],
    starts: Sequence[Mapping[str, float]],
    progress: Progress,
    settled: float = _SETTLED,
) -> BestFit:
    """Each round searches on the `rough` misses, offset to agree with the `precise` ones where the last round ended.

    It ends when the offset changes by less than `settled` of the miss. The precise misses are then at right angles
    to the rough slopes, which is the condition that hedge ratios differentiate.
    """
    if not free:
        return BestFit({})
    best, least, offset, tether, goal = BestFit({}), math.inf, np.zeros(1), _TETHER, _ROUGHLY_SETTLED
    for done in range(_MOST_ROUNDS):
        found = _round(rough, offset, tether, free, starts, progress, goal**2 / 100)
        misses = precise(found.values)
        miss, needed = float(np.linalg.norm(misses)), misses - rough(found.values)
        change = np.linalg.norm(needed - offset) / max(miss, _UNSEEN)
        if not done or miss < least * (1 + _RISE):
            # A tight tether would pass for what the quotes pin down.
            best = found if tether == _TETHER else found._replace(unidentified=best.unidentified)
            least, starts, offset = min(miss, least), [found.values], needed
        else:
            # It went further than the offset holds.
            tether *= 10
        if done and change < goal:
            break
        goal = _ROUGHLY_SETTLED if best.unidentified else settled
    return best


def _round(
    rough: Misses,
    offset: Floats,
    tether: float,
    free: Mapping[str, Range],
    starts: Sequence[Mapping[str, float]],
    progress: Progress,
    precision: float,
) -> BestFit:
    home = np.array([starts[0][name] for name in free])
    scale, high = np.array([(each.scale, each.high) for each in free.values()]).T

    def at(point: Floats) -> Floats:
        progress.check()
        return np.append(rough(dict(zip(free, point.tolist(), strict=True))) + offset, tether * (point - home) / scale)

    def misses(values: dict[str, float]) -> Floats:
        return at(np.array([values[name] for name in free]))

    def slopes(values: dict[str, float]) -> Floats:
        point, step = np.array([values[name] for name in free]), _STEP * scale
        return np.asarray(approx_fprime(point, at, np.where(point + step > high, -step, step)))

    return best_fit(misses, free, starts, progress, slopes, precision)
