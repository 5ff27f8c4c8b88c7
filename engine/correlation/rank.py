"""The nearest correlation matrix of a given rank (Wu §7.4.1).

Wu's dual method is sure to work only where an eigenvalue gap stays open, so this minimises the
distance directly, over matrices whose rows are unit vectors.
"""

import numpy as np

from engine.numerics.arrays import Floats
from engine.progress import Progress


def unit_rows(matrix: Floats) -> Floats:
    """Rows scaled to length one. A row of zeros becomes the first axis."""
    lengths = np.linalg.norm(matrix, axis=-1, keepdims=True)
    first_axis = np.eye(1, matrix.shape[-1])[0]
    return np.where(lengths > 1e-12, matrix / np.maximum(lengths, 1e-12), first_axis)


def rescaled_pca(correlation: Floats, rank: int) -> Floats:
    """Loadings from the leading principal components, with each row stretched to length one."""
    values, vectors = np.linalg.eigh(correlation)
    return unit_rows((vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :rank])


def distance(correlation: Floats, loadings: Floats) -> float:
    return float(np.linalg.norm(loadings @ loadings.T - correlation))


def nearest_loadings(correlation: Floats, rank: int, progress: Progress) -> Floats:
    """Unit rows whose products are nearest to `correlation` in the Frobenius norm."""
    from scipy.optimize import minimize

    start = rescaled_pca(correlation, rank)
    if rank == 1:
        return _principal_axes(_best_signs(correlation, start))

    def objective(flat: Floats) -> tuple[float, Floats]:
        progress.check()
        rows = flat.reshape(start.shape)
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        unit = rows / lengths
        miss = unit @ unit.T - correlation
        slope = 4 * miss @ unit
        slope -= unit * np.sum(slope * unit, axis=1, keepdims=True)
        return float(np.vdot(miss, miss)), (slope / lengths).ravel()

    # The nudge lifts the start off any saddle that a symmetric matrix puts it on.
    nudged = start + 1e-3 * np.sin(np.arange(start.size)).reshape(start.shape)
    options = {"ftol": 1e-13, "gtol": 1e-9, "maxiter": 2000}
    found = unit_rows(
        minimize(objective, nudged.ravel(), jac=True, method="L-BFGS-B", options=options).x.reshape(start.shape)
    )
    return _principal_axes(min(start, found, key=lambda each: distance(correlation, each)))


def _best_signs(correlation: Floats, signs: Floats) -> Floats:
    """With one factor a loading is +1 or -1: flip them while that helps."""
    signs = signs.copy()
    while (gain := signs * ((correlation - np.eye(len(signs))) @ signs)).min() < -1e-12:
        signs[gain.argmin()] *= -1
    return signs


def _principal_axes(loadings: Floats) -> Floats:
    """The same correlations, turned so that the factors read as level, slope and curvature."""
    turned = loadings @ np.linalg.svd(loadings, full_matrices=False)[2].T
    return np.asarray(turned * np.where(turned[0] < 0, -1.0, 1.0))
