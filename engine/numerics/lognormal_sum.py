"""The expected positive part of a sum of correlated lognormal amounts, of either sign."""

import numpy as np
from scipy.special import ndtr

from engine.numerics.arrays import Bools, Floats
from engine.numerics.quadrature import hermite

# Hermite points for the directions left once the sum's own is taken out, the widest first.
_POINTS = (5, 3, 3)
_SCAN = np.linspace(-9, 9, 19)


def positive_part(amounts: Floats, loadings: Floats) -> float:
    """E[(Σ amounts[i] exp(loadings[i]·Z − |loadings[i]|²/2))⁺] for standard normal Z.

    Along the direction in which the sum moves, the integral is Jamshidian's closed form. The other
    directions move the sum only in second order, so a few quadrature points settle them.
    """
    direction = amounts @ loadings
    if (length := np.linalg.norm(direction)) < 1e-14 * np.abs(amounts).sum():
        return max(float(amounts.sum()), 0.0)
    main = loadings @ direction / length
    rest = loadings - np.outer(main, direction / length)
    weighted = np.sqrt(np.abs(amounts))[:, None] * rest
    _, widths, axes = np.linalg.svd(weighted, full_matrices=False)
    kept = min(int(np.count_nonzero(widths > 1e-7 * np.sqrt(np.abs(amounts) @ main**2))), len(_POINTS))
    rest = rest @ axes[:kept].T
    nodes, weights = hermite(_POINTS[:kept])
    given = amounts * np.exp(nodes @ rest.T - (rest**2).sum(axis=1) / 2)

    # Amounts of mixed signs may cross zero more than once, so every crossing is sought.
    scan = _SCAN * (1 + np.abs(main).max() / 9)
    scaled = given * np.exp(-(main**2) / 2)
    positive = scaled @ np.exp(np.outer(main, scan)) > 0
    node, cell = np.nonzero(positive[:, 1:] != positive[:, :-1])
    rising = positive[node, cell + 1]
    roots = _roots(scaled[node], main, scan[cell], scan[cell + 1], rising)
    beyond = (given[node] * ndtr(main - roots[:, None])).sum(axis=1)
    total = weights @ (positive[:, 0] * given.sum(axis=1)) + weights[node] @ np.where(rising, beyond, -beyond)
    return max(float(total), 0.0)


def _roots(amounts: Floats, rates: Floats, low: Floats, high: Floats, rising: Bools) -> Floats:
    """Of each row's Σ amounts exp(rates z), by Newton's method kept within its bracket."""
    root = (low + high) / 2
    for _ in range(60):
        terms = amounts * np.exp(np.outer(root, rates))
        value, slope = terms.sum(axis=1), terms @ rates
        above = (value > 0) == rising
        low, high = np.where(above, low, root), np.where(above, root, high)
        newton = root - value / np.where(slope == 0, np.inf, slope)
        root, before = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2), root
        # The price is flat in the root, so its error is the square of this.
        if np.abs(root - before).max(initial=0.0) < 1e-6:
            break
    return root
