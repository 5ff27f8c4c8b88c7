"""Compiled steps of the Wu-Zhang simulation. Import this late: it loads numba."""

import math

import numpy as np

from engine.models.lmm.kernels import HIGHEST_RATE
from engine.numerics.arrays import Floats
from engine.numerics.compiled import kernel

# Of the next variance's squared coefficient of variation. Above it, the law has an atom at zero.
_SWITCH = 1.5


@kernel
def move_variance(start: Floats, nu: float, kappa: float, step: float, draws: Floats) -> tuple[Floats, Floats, Floats]:
    """V, ∫V dt and ∫√V dZ after a step for each row of `draws`, by Andersen's quadratic-exponential scheme."""
    variance, clock, noise = start.copy(), np.zeros(len(start)), np.zeros(len(start))
    gone = -math.expm1(-kappa * step)
    for row in draws:
        for path in range(len(start)):
            old, draw = variance[path], row[path]
            mean = old + (1 - old) * gone
            spread = math.sqrt(gone / kappa * (old * (1 - gone) + gone / 2))
            ratio = (nu * spread / mean) ** 2
            # The surprise is over ν, in a form that holds at ν = 0.
            if ratio <= _SWITCH:
                root = math.sqrt(1 - ratio / 2)
                surprise = spread * (draw * math.sqrt(2 * root / (1 + root)))
                surprise += nu * spread**2 / (2 * mean * (1 + root)) * (draw**2 - 1)
            else:
                beyond = math.erfc(draw / math.sqrt(2)) * (ratio + 1) / 4
                surprise = mean * (max(-math.log(beyond), 0.0) * (ratio + 1) / 2 - 1) / nu
            variance[path] = max(mean + nu * surprise, 0.0)
            clock[path] += max(step + (old - 1) * gone / kappa + nu * surprise * step / 2, 0.0)
            noise[path] += surprise * (1 + kappa * step / 2)
    return variance, clock, noise


@kernel
def move_forwards(
    forwards: Floats, accruals: Floats, shift: float, vectors: Floats, shocks: Floats, clock: Floats
) -> Floats:
    """A step of (10.6) in which each path ages by its own `clock`. The drift is the mean of those at both ends."""
    moved, pulls = np.empty_like(forwards), shocks.copy()
    paths = len(clock)
    exponents, exposures = np.empty(paths), np.empty(paths)
    for row in range(len(forwards)):
        vector, old = vectors[row], forwards[row]
        accrual, variance = accruals[row] if row else 0.0, np.sum(vector**2)
        exponents[:] = 0.0
        for factor in range(len(vector)):
            for path in range(paths):
                exponents[path] += vector[factor] * pulls[factor, path]
        for path in range(paths):
            before = accrual * (old[path] + shift)
            exposure = before / (1 + accrual * old[path])
            guess = exponents[path] + variance * clock[path] * (exposure - 0.5)
            # A rough exponential will do for the end's drift, and this one vectorises.
            grown = 1 + guess / 4 * (1 + guess / 8)
            after = before * (grown * grown) ** 2
            exposures[path] = clock[path] * (exposure + after / (1 - accrual * shift + after)) / 2
            exponents[path] += variance * (exposures[path] - clock[path] / 2)
        for factor in range(len(vector)):
            for path in range(paths):
                pulls[factor, path] += vector[factor] * exposures[path]
        for path in range(paths):
            moved[row, path] = min((old[path] + shift) * math.exp(exponents[path]), HIGHEST_RATE) - shift
    return moved
