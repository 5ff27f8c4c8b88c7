"""The Riccati equations of three coupled factors (Wu 9.71), by Runge-Kutta steps that follow their stiffness.

`c` holds, in rows of three: Σᵀ; the linear terms of α and of each β; their quadratic terms; δ; how strongly each noise
feeds back on a variance; and the quickest reversion.
"""

import math
from typing import Any

import numpy as np

from engine.numerics.arrays import Floats
from engine.numerics.compiled import inlined

Triple = tuple[complex, complex, complex]
Table = tuple[float, ...]

# Steps in units of the quickest time scale: the first, the growth with time as transients die, and the longest.
_FIRST, _GROWTH, _LONGEST = 0.2, 0.15, 2.0
_SLOWEST_PACE = 0.2
# An exploding solution takes ever shorter steps.
_MOST_STEPS, _SHORTEST = 5000, 1e-13
# Equations that advance side by side, with no branch between them, so that the compiler uses vector instructions.
_LANES = 16


@inlined
def _dot(x: float, y: float, z: float, b: Triple) -> complex:
    """By parts, since a real number would be made complex before it multiplied."""
    return complex(x * b[0].real + y * b[1].real + z * b[2].real, x * b[0].imag + y * b[1].imag + z * b[2].imag)


@inlined
def _plus(base: complex, times: float, more: complex) -> complex:
    return complex(base.real + times * more.real, base.imag + times * more.imag)


@inlined
def _moved(b: Triple, step: float, slope: Triple) -> Triple:
    return _plus(b[0], step, slope[0]), _plus(b[1], step, slope[1]), _plus(b[2], step, slope[2])


@inlined
def _loadings(c: Table, b: Triple) -> Triple:
    return _dot(c[0], c[1], c[2], b), _dot(c[3], c[4], c[5], b), _dot(c[6], c[7], c[8], b)


@inlined
def _slopes(c: Table, rate: complex, b: Triple) -> tuple[complex, Triple]:
    p, q, r = _loadings(c, b)
    squares = p * p, q * q, r * r
    return _dot(c[9], c[10], c[11], b) + _dot(c[21], c[22], c[23], squares), (
        _plus(_dot(c[12], c[13], c[14], b) + _dot(c[24], c[25], c[26], squares), -c[33], rate),
        _plus(_dot(c[15], c[16], c[17], b) + _dot(c[27], c[28], c[29], squares), -c[34], rate),
        _plus(_dot(c[18], c[19], c[20], b) + _dot(c[30], c[31], c[32], squares), -c[35], rate),
    )


@inlined
def _feedback(c: Table, b: Triple) -> float:
    p, q, r = _loadings(c, b)
    sizes = (p * p.conjugate()).real, (q * q.conjugate()).real, (r * r.conjugate()).real
    return math.sqrt(c[36] * sizes[0] + c[37] * sizes[1] + c[38] * sizes[2])


@inlined
def _read(lanes: Floats, row: int, lane: int) -> complex:
    return complex(lanes[2 * row * _LANES + lane], lanes[(2 * row + 1) * _LANES + lane])


@inlined
def _write(lanes: Floats, row: int, lane: int, value: complex) -> None:
    lanes[2 * row * _LANES + lane], lanes[(2 * row + 1) * _LANES + lane] = value.real, value.imag


@inlined
def integrate(c: Table, rows: Any) -> None:
    """`rows` is complex, [α, the three β, the rate's multiple, the time; equation]. α and β are advanced in place.

    They become NaN where the solution explodes.
    """
    lanes, count = np.zeros(12 * _LANES), rows.shape[1]
    for first in range(0, count, _LANES):
        for lane in range(_LANES):
            for row in range(6):
                _write(lanes, row, lane, rows[row, min(first + lane, count - 1)])
        for _ in range(_MOST_STEPS):
            moving = 0
            for lane in range(_LANES):
                b = _read(lanes, 1, lane), _read(lanes, 2, lane), _read(lanes, 3, lane)
                # The clock's real part is the time left, and its imaginary part the time gone.
                rate, clock = _read(lanes, 4, lane), _read(lanes, 5, lane)
                a1, k1 = _slopes(c, rate, b)
                pace = c[39] + _SLOWEST_PACE + _feedback(c, b) + math.sqrt(_feedback(c, k1))
                step = min(_LONGEST / pace, _FIRST / pace + _GROWTH * clock.imag)
                step = min(step, clock.real) if step > _SHORTEST else 0.0
                moving += (step > 0) & (step < clock.real)
                a2, k2 = _slopes(c, rate, _moved(b, step / 2, k1))
                a3, k3 = _slopes(c, rate, _moved(b, step / 2, k2))
                a4, k4 = _slopes(c, rate, _moved(b, step, k3))
                b = _moved(b, step / 6, _moved(_moved(k1, 1.0, k4), 2.0, _moved(k2, 1.0, k3)))
                _write(lanes, 0, lane, _plus(_read(lanes, 0, lane), step / 6, _plus(a1 + a4, 2.0, a2 + a3)))
                _write(lanes, 1, lane, b[0])
                _write(lanes, 2, lane, b[1])
                _write(lanes, 3, lane, b[2])
                _write(lanes, 5, lane, complex(clock.real - step, clock.imag + step))
            if not moving:
                break
        for lane in range(min(_LANES, count - first)):
            stuck = _read(lanes, 5, lane).real > 0
            for row in range(4):
                rows[row, first + lane] = complex(np.nan, np.nan) if stuck else _read(lanes, row, lane)
