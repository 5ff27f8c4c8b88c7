"""The compiled part of the jump-diffusion's step. Import this late: it loads numba."""

import numpy as np

from engine.numerics.arrays import Floats
from engine.numerics.compiled import kernel

# H can overflow on a path that has run away, where the deflated bonds are already worth nothing.
_MOST_WEIGHT = 1e6


@kernel
def compensate(forwards: Floats, accruals: Floats, shift: float, sizes: Floats, counts: Floats) -> Floats:
    """The forwards after the drift −∫ h H ν of (11.22). `sizes` is h, [forward, node]; `counts` is ν over the step."""
    paths = forwards.shape[1]
    moved, bonds = np.empty_like(forwards), np.ones((len(counts), paths))
    exposures, drifts = np.empty(paths), np.empty(paths)
    for row in range(len(forwards)):
        old, accrual = forwards[row], accruals[row] if row else 0.0
        for path in range(paths):
            exposures[path], drifts[path] = accrual * (old[path] + shift) / (1 + accrual * old[path]), 0.0
        for node in range(len(counts)):
            size, count, bond = sizes[row, node], counts[node], bonds[node]
            for path in range(paths):
                bond[path] = min(bond[path] / (1 + exposures[path] * size), _MOST_WEIGHT)
                drifts[path] -= count * size * bond[path]
        for path in range(paths):
            moved[row, path] = (old[path] + shift) * np.exp(min(drifts[path], 3.0)) - shift
    return moved
