"""The jumps of a swap rate under its own measure, with the forwards frozen at today's (Wu §11.4-11.6)."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import gammaln, xlogy

from engine.models.levy.hjm import bond_jumps
from engine.models.transforms.frozen import Coefficients, Frozen
from engine.numerics.arrays import Floats, Ints
from engine.numerics.filon import exp_unless_negligible
from engine.numerics.fourier import Complexes
from engine.numerics.options import ROOT_TWO_PI, black
from engine.numerics.quadrature import hermite

_SPACING = 0.4
DRAWS: Floats = _SPACING * np.arange(-20.0, 21)
CHANCES = _SPACING * np.exp(-(DRAWS**2) / 2) / ROOT_TWO_PI
"""The trapezoid rule for a jump's normal draw."""
# Hermite points that give a jump's first two moments, though not its transform.
_MOMENT_POINTS = 10
# Rows of arguments at a time: few enough to stay in the processor's cache.
_BLOCK = 32
# In radians from node to node.
_FASTEST_TURN = 3.0


def relative_jumps(lists: Mapping[str, Floats], draws: Floats) -> Floats:
    """[forward, draw]: Wu's h, the relative jump of each shifted forward at each value of the jump's normal draw."""
    return np.expm1(lists["jump_mean"][:, None] + np.outer(lists["jump_volatility"], draws))


class RateJumps:
    """[rate, node]: `factors` multiply the rate, and `counts` are how many of each to expect before its expiry."""

    def __init__(
        self, frozen: Frozen, coefficients: Coefficients, draws: Floats = DRAWS, chances: Floats = CHANCES
    ) -> None:
        bonds = bond_jumps(np.log1p(frozen.exposures[:, None] * relative_jumps(coefficients.by_forward, draws)))
        annuities = frozen.shares @ bonds
        # Only where day counts differ, and a jump too rare to matter takes nearly the whole rate, is this not positive.
        self.factors = np.maximum(1 + frozen.bond_weights @ bonds / annuities, 1e-6)
        # H runs from the first forward that has yet to fix, and is averaged over the rate's life.
        self._shape = chances * annuities * (frozen.durations @ (1 / bonds[frozen.periods + 1]))
        self.counts = coefficients.scalars["intensity"] * self._shape

    def matched(self) -> tuple[Floats, Floats, Floats]:
        """Merton's number of jumps, log mean factor and log variance, from two moments of the jump (11.31-11.34)."""
        total = np.maximum(self._shape.sum(axis=1), 1e-300)
        mean = np.maximum(np.vecdot(self._shape, self.factors) / total, 1e-300)
        spread = np.vecdot(self._shape, (self.factors / mean[:, None] - 1) ** 2) / total
        return self.counts.sum(axis=1), np.log(mean), np.log1p(spread)

    def exponent(self, z: Complexes, rows: Ints) -> Complexes:
        """∫ (factor^z − 1 − z (factor − 1)) over the jump measure, as a `Transform`.

        Where factor^z turns too fast for the nodes to follow, its integral cancels; those nodes are faded out.
        """
        blocks = (slice(first, first + _BLOCK) for first in range(0, len(rows), _BLOCK))
        return np.vstack([z[:0], *(self._exponent(z[block], rows[block]) for block in blocks)])

    def _exponent(self, z: Complexes, rows: Ints) -> Complexes:
        logs, counts = np.log(self.factors[rows]), self.counts[rows]
        fading = (z.imag[:, :, None] / _FASTEST_TURN) ** 16 * np.gradient(logs, axis=1)[:, None, :] ** 16
        powers = exp_unless_negligible(z[:, :, None] * logs[:, None, :] - fading)
        total, growth = (np.sum(counts * each, axis=1, keepdims=True) for each in (1, self.factors[rows] - 1))
        return (powers @ counts[:, :, None])[:, :, 0] - total - z * growth


def matched_jumps(frozen: Frozen, coefficients: Coefficients) -> tuple[Floats, Floats, Floats]:
    """`RateJumps.matched`, on no more nodes than it needs."""
    draws, chances = hermite((_MOMENT_POINTS,))
    return RateJumps(frozen, coefficients, draws[:, 0], chances).matched()


def merton_series(
    forward: Floats, strike: Floats, variance: Floats, count: Floats, growth: Floats, spread: Floats
) -> Floats:
    """Undiscounted time values under (11.30): Black's, averaged over the number of jumps. See `RateJumps.matched`."""
    most = float(np.max(count * np.exp(np.maximum(growth, 0))))
    side, total = np.where(strike < forward, -1.0, 1.0), np.zeros(len(strike))
    for jumps in range(int(most + 8 * math.sqrt(most)) + 12):
        chance = np.exp(xlogy(jumps, count) - count - gammaln(jumps + 1))
        moved = forward * np.exp(np.clip(jumps * growth - count * np.expm1(growth), -300, 300))
        value = black(moved, strike, np.sqrt(variance + jumps * spread))[0]
        total += chance * (value + np.maximum(side * (moved - strike), 0))
    return total
