"""The Lévy HJM model under the market model (Wu §11.2): what a jump does to bonds, and the drift that this forces.

A jump measure is a list of sizes and their rates. Maturities are cut into periods, along the first axis.
"""

import numpy as np

from engine.numerics.arrays import Floats


def bond_jumps(jumps: Floats) -> Floats:
    """H = exp(−∫h) at each node, from each period's integral of the instantaneous forward's jump h."""
    return np.exp(-np.cumsum(np.pad(jumps, ((1, 0), (0, 0))), axis=0))


def forward_drift(vectors: Floats, jumps: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """Each period's integral of the risk-neutral drift (11.9): the diffusion's part and the compensated jumps'.

    `vectors` [period, factor] and `jumps` [period, size] are integrals over the period, of σ and of h.
    """
    squares = (np.cumsum(vectors, axis=0) ** 2).sum(axis=1)
    return np.diff(squares, prepend=0.0) / 2, (np.diff(bond_jumps(jumps), axis=0) + jumps) @ rates
