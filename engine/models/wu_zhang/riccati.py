"""The transform of a rate with square-root variance and piecewise constant coefficients (Wu Prop. 10.3.2)."""

import numpy as np

from engine.numerics.arrays import Floats
from engine.numerics.fourier import Complexes


def heston_cumulants(z: Complexes, pieces: Floats, nu: Floats, kappa: Floats) -> Complexes:
    """log φ(z) for V(0) = θ = 1. `z` is [row, point]; `nu` and `kappa` are by row.

    `pieces` is [piece, term, row], in order of time. The terms are its length, and its integrals of λ², ρλ and ξ.
    """
    constant, slope = np.zeros_like(z), np.zeros_like(z)
    for piece in pieces[::-1]:
        rows = slice(None) if piece[0].all() else np.flatnonzero(piece[0])
        (length, variance, covariance, drift), own = piece[:, rows, None], z[rows]
        noise, pull = nu[rows, None], kappa[rows, None] * length
        # Time is counted in lengths of the piece. With this root only decaying exponentials appear.
        source, reversion, bend = (
            variance * own * (own - 1),
            pull + noise * (drift - covariance * own),
            noise**2 * length,
        )
        speed = np.sqrt(reversion**2 - bend * source)
        limit, left = source / (reversion + speed), np.exp(-speed)
        gap = slope[rows] - limit
        area = gap * (1 - left) / speed
        rest = 1 - bend / 2 * area
        # Dividing by the rounded rest − 1, and not by ν², keeps every digit as ν goes to zero.
        ratio = np.divide(np.log(rest), rest - 1, out=np.ones_like(rest), where=rest != 1)
        constant[rows] += pull * (limit + area * ratio)
        slope[rows] = limit + gap * left / rest
    return constant + slope
