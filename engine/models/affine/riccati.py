"""One factor's Riccati equations in closed form (Wu §9.2). Times run back from the payment; arguments may be complex.

Each gives α and β of E[exp(−rate ∫X + u X)] = exp(α + β x), for dX = (drift − reversion X) dt + noise.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Floats

Numbers = NDArray[Any]
"""Real or complex."""

# Series in reversion × time, for where the closed forms cancel.
_SERIES_BELOW = 0.1
_DECAY = [(-1) ** n / math.factorial(n + 1) for n in range(11)]
_AREA = [(-1) ** n / math.factorial(n + 2) for n in range(11)]
_SQUARE = [(-1) ** n * (2 ** (n + 2) - 2) / math.factorial(n + 3) for n in range(11)]


def gaussian(
    reversion: float, drift: float, variance: float, u: Numbers, times: Floats, rate: Numbers | float
) -> tuple[Numbers, Numbers]:
    """The noise is √variance dW. Smooth through a reversion of zero, and below it."""
    x = reversion * times
    small = np.abs(x) < _SERIES_BELOW
    safe = np.where(small, 1.0, x)
    decay = -np.expm1(-safe) / safe
    area = (1 - decay) / safe
    decay, area, square = (
        np.where(small, np.polyval(series[::-1], x), closed) * times**power
        for series, closed, power in ((_DECAY, decay, 1), (_AREA, area, 2), (_SQUARE, (area - decay**2 / 2) / safe, 3))
    )
    left = np.exp(-x)
    squares = u**2 * decay * (1 + left) / 2 - u * rate * decay**2 + rate**2 * square
    return drift * (u * decay - rate * area) + variance * squares / 2, u * left - rate * decay


def square_root(
    reversion: float, drift: float, variance: float, u: Numbers, times: Floats, rate: Numbers | float
) -> tuple[Numbers, Numbers]:
    """The noise is √(variance X) dW. Only decaying exponentials appear, so the logarithm keeps to one branch."""
    limit, left, width = _square_root_terms(reversion, variance, times, rate)
    gap = u - limit
    spent = -width * gap
    return drift * (limit * times - 2 / variance * _log1p(spent)), limit + gap * left / (1 + spent)


def chi_square(
    reversion: float, drift: float, variance: float, start: float, u: Floats, times: Floats
) -> tuple[Floats, float, Floats]:
    """Under the measure tilted by exp(−∫X + u X), X is a scale times a chi-square of this freedom and noncentrality."""
    limit, left, width = _square_root_terms(reversion, variance, times, 1.0)
    rest = 1 - width * (u - limit)
    return width / (2 * rest), 4 * drift / variance, 2 * start * left / (width * rest)


def _square_root_terms(
    reversion: float, variance: float, times: Floats, rate: Numbers | float
) -> tuple[Numbers, Numbers, Numbers]:
    speed = np.sqrt(reversion**2 + 2 * variance * rate)
    gone = -np.expm1(-speed * times)
    return -2 * rate / (reversion + speed), 1 - gone, variance * gone / (2 * speed)


def _log1p(x: Numbers) -> Numbers:
    """numpy's own loses the real part of a small complex number."""
    if not np.iscomplexobj(x):
        return np.log1p(x)
    return np.log1p(x.real * (2 + x.real) + x.imag**2) / 2 + 1j * np.arctan2(x.imag, 1 + x.real)
