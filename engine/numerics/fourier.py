"""Option prices from moment-generating functions: by quadrature along a contour, and by Carr and Madan's FFT.

The quadratures value many options at once and give time value, as `options` does. `deviation` is a rough standard
deviation of each option's variable, which only places the points. An integral that does not converge gives NaN.

Each option has a contour of its own, which copes with the slow decay of a square-root rate near zero. `filon` is for
many strikes on one rate, and for transforms that are known only on a vertical line.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Floats, Ints

Complexes = NDArray[np.complex128]
Transform = Callable[[Complexes, Ints], Complexes]
"""From [option, point] arguments, and which of the options they are for."""

_ANGLE = np.pi / 8
_STEP = 0.13
_FIRST_POINTS, _MORE_POINTS, _MOST_POINTS = 21, 5, 140
_NEGLIGIBLE = 1e-8
# In reciprocal deviations: far enough out to tell on which side the transform dies away.
_PROBE = 20.0


def normal_time_value(cumulants: Transform, forward: Floats, strike: Floats, deviation: Floats) -> Floats:
    """Of options on R, from log E[exp(z (R − forward))] (Wu 9.110)."""
    distance = forward - strike

    def transform(z: Complexes, rows: Ints) -> Complexes:
        return np.exp(cumulants(z, rows) + z * distance[rows, None]) / z

    integral, first_step = _along_contour(transform, distance, deviation)
    # What the midpoint rule misses of the double pole at zero.
    return np.maximum(integral + np.pi / first_step - np.abs(distance), 0.0) / 2


def lognormal_time_value(cumulants: Transform, forward: Floats, strike: Floats, deviation: Floats) -> Floats:
    """Of options on a positive martingale F, from log E[(F / forward)^z]."""
    distance = np.log(forward / strike)

    def transform(z: Complexes, rows: Ints) -> Complexes:
        moved = z * distance[rows, None]
        asset, cash = np.exp(cumulants(z + 1, rows) + moved), np.exp(cumulants(z, rows) + moved)
        return np.asarray(forward[rows, None] * asset - strike[rows, None] * cash, dtype=complex)

    return np.maximum(signed_mean(transform, distance, deviation) - np.abs(forward - strike), 0.0) / 2


def signed_mean(transform: Transform, distance: Floats, deviation: Floats) -> Floats:
    """E[W sign(Y)] from E[W exp(z Y)], by Gil-Pelaez's formula. `distance` is roughly the mean of Y.

    The contour leaves zero upwards and bends 22.5° to the side on which the transform dies away, so that slow decay
    and far strikes cost few points. The transform must have no singularity off the real axis.
    """
    return _along_contour(transform, distance, deviation)[0]


def _along_contour(transform: Transform, distance: Floats, deviation: Floats) -> tuple[Floats, Floats]:
    """The midpoint rule for ∫ transform(z) dz / (π i z) on a hyperbola, and the length of its step at zero."""
    rows, reach = np.arange(len(distance)), 1 / np.hypot(deviation, distance / 2)
    with np.errstate(all="ignore"):
        sideways, upwards = np.sin(_ANGLE) * reach, np.cos(_ANGLE) * reach
        probes = _PROBE * (1j * upwards[:, None] + np.outer(sideways, [1, -1]))
        right, left = np.nan_to_num(np.abs(transform(probes, rows)), nan=np.inf).T
        sideways = np.where(right <= left, sideways, -sideways)
        total = _summed(transform, rows, sideways, upwards)
        # A mass at one point may show only further out than the probe.
        if len(failed := np.flatnonzero(np.isnan(total))):
            total[failed] = _summed(transform, failed, -sideways, upwards)[failed]
    return total, _STEP * upwards


def _summed(transform: Transform, rows: Ints, sideways: Floats, upwards: Floats) -> Floats:
    """NaN where the terms grow beyond their first size."""
    ends = np.arange(_FIRST_POINTS, _MOST_POINTS, _MORE_POINTS)
    total, size, last = np.zeros(len(upwards)), np.zeros(len(upwards)), np.full(len(upwards), np.inf)
    for points in np.split(np.arange(ends[-1]), ends[:-1]):
        y, across, up = _STEP * (points + 0.5), sideways[rows, None], 1j * upwards[rows, None]
        z = across * (np.cosh(y) - 1) + up * np.sinh(y)
        terms = transform(z, rows) * (across * np.sinh(y) + up * np.cosh(y)) / z
        if not points[0]:
            size[rows] = np.abs(terms[:, 1:]).max(axis=1)
        tail = np.abs(terms[:, -2:]).max(axis=1)
        # A variable with a bounded range can make the terms grow again, long after they have ceased to matter.
        regrown = ~(tail < last[rows]) & (last[rows] < np.sqrt(_NEGLIGIBLE) * size[rows])
        added = np.where(tail <= 10 * size[rows], terms.imag.sum(axis=1), np.nan)
        total[rows] += np.where(regrown, 0.0, added)
        last[rows] = tail
        rows = rows[~regrown & ~np.isnan(added) & (tail > _NEGLIGIBLE * size[rows])]
        if not len(rows):
            break
    return total * 2 * _STEP / np.pi


def carr_madan(
    cumulants: Callable[[Complexes], Complexes], damping: float, spacing: float, points: int = 8192
) -> tuple[Floats, Floats]:
    """A grid of log(strike / forward) about zero, and the calls on it per unit of forward (Wu 9.32-9.34).

    `cumulants` gives log E[(F / forward)^z], which must be finite at 1 + `damping`. Frequencies are `spacing` apart;
    the error of that is about exp(−2π damping / spacing).
    """
    z, spectrum = damping + 1j * spacing * np.arange(points), np.zeros(points, dtype=complex)
    for block in np.array_split(np.arange(points), max(points // 256, 1)):
        spectrum[block] = np.exp(cumulants(z[block] + 1)) / (z[block] * (z[block] + 1))
        if np.abs(spectrum[block[-16:]]).max() < _NEGLIGIBLE**1.5 * abs(spectrum[0]):
            break
    spectrum[0] /= 2
    log_strikes = 2 * np.pi * np.fft.fftshift(np.fft.fftfreq(points, spacing))
    damped = np.fft.fftshift(np.fft.fft(spectrum)).real * spacing / np.pi
    return log_strikes, damped * np.exp(-damping * log_strikes)
