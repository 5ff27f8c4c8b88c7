"""Bachelier's and Black's formulas, and their inversion.

They give time value, which a call and a put share. Adding the intrinsic value first would
drown a far strike's volatility in rounding error.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from engine.numerics.arrays import Floats

ROOT_TWO_PI = float(np.sqrt(2 * np.pi))
_TINY = 1e-100


def bachelier(forward: Floats, strike: Floats, deviation: Floats) -> tuple[Floats, Floats]:
    """Time value, and its slope in `deviation`, which is volatility times root time."""
    deviation = np.maximum(deviation, _TINY)
    distance = np.abs(forward - strike) / deviation
    density = np.exp(-0.5 * distance**2) / ROOT_TWO_PI
    return deviation * (density - distance * ndtr(-distance)), density


def black(forward: Floats, strike: Floats, deviation: Floats) -> tuple[Floats, Floats]:
    """As `bachelier`, for a positive forward and strike. Add any shift to both beforehand."""
    deviation = np.maximum(deviation, _TINY)
    low, high = np.minimum(forward, strike), np.maximum(forward, strike)
    d1 = np.log(low / high) / deviation + deviation / 2
    return low * ndtr(d1) - high * ndtr(d1 - deviation), low * np.exp(-0.5 * d1**2) / ROOT_TWO_PI


def implied_volatility(
    value_and_vega: Callable[[Floats], tuple[Floats, Floats]], target: Floats, guess: Floats
) -> Floats:
    """Volatilities at which increasing values meet `target`; NaN where none is high enough."""
    reachable = target > 0
    vol = np.maximum(guess, 1e-8)
    low, high = np.zeros_like(vol), np.full_like(vol, np.inf)
    with np.errstate(all="ignore"):
        for _ in range(80):
            value, vega = value_and_vega(vol)
            low, high = np.where(value < target, vol, low), np.where(value > target, vol, high)
            # Newton's method on the logarithm, which far strikes leave nearly straight.
            step = np.log(target / value) * value / vega
            close = np.abs(step) <= 1e-8 * vol
            inside = (vol + step > low) & (vol + step < np.minimum(high, 4 * vol))
            vol = np.where(close | inside, vol + step, np.where(np.isinf(high), 2 * vol, (low + high) / 2))
            if np.all(close | ~reachable):
                break
    return np.where(reachable, np.where(close | np.isfinite(high), vol, np.nan), 0.0)
