"""One step of the simulation. Import this late: it loads numba. Arrays are [forward or factor, path]."""

import math

import numpy as np

from engine.models.lmm.kernels import HIGHEST_RATE
from engine.numerics.arrays import Floats
from engine.numerics.compiled import kernel

_WILD = 0.1


@kernel
def evolve(
    rates: Floats,
    powers: Floats,
    accruals: Floats,
    shift: float,
    beta: float,
    vectors: Floats,
    shocks: Floats,
    variances: Floats,
    expected: Floats,
) -> Floats:
    """`shocks` are ∫ V dW, `variances` ∫ V² dt, `expected` V² dt. Zero `accruals` leave out the drift (14.19).

    A rate takes its Itô-Taylor series to the third order. Where its relative variance is too large for that, it takes
    the step of the shifted lognormal rate that touches its backbone. One that crosses the floor stays where it lands,
    since to lift it would raise its mean.
    """
    rows, paths = rates.shape
    moved, sums = np.empty((rows, paths)), shocks.copy()
    weights, moves = np.empty(paths), np.empty(paths)
    second, third, bend = beta / 2, beta * (2 * beta - 1) / 6, beta * (1 - beta) / 4
    for row in range(rows):
        old, power, new = rates[row], powers[row], moved[row]
        accrual, square = accruals[row] if row else 0.0, 0.0
        for path in range(paths):
            weights[path] = accrual * power[path] * variances[path] / (1 + accrual * old[path])
            moves[path] = 0.0
        for factor in range(len(shocks)):
            loading, total = vectors[row, factor], sums[factor]
            square += loading * loading
            for path in range(paths):
                total[path] += loading * weights[path]
                moves[path] += loading * total[path]
        wild = 0
        for path in range(paths):
            level = max(old[path] + shift, 1e-30)
            relative = power[path] / level
            # The backbone is concave, so the volatility falls on average within the step.
            relative /= 1 + bend * square * expected[path] * relative * relative
            move, variance = moves[path] * relative, square * variances[path] * relative * relative
            later = second * (move * move - variance) + third * move * (move * move - 3 * variance)
            new[path] = min(old[path] + level * (move + later), HIGHEST_RATE)
            moves[path], weights[path] = move, variance
            wild += variance > _WILD
        if wild and beta > 0:
            for path in range(paths):
                if weights[path] > _WILD:
                    growth = math.expm1(beta * (moves[path] - beta * weights[path] / 2)) / beta
                    new[path] = min(old[path] + (old[path] + shift) * growth, HIGHEST_RATE)
    return moved
