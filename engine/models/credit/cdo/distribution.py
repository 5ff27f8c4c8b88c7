"""What there is to see of a pool's losses."""

from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np

from engine.models.credit.cdo.losses import Copula
from engine.models.credit.cdo.skew import Skew
from engine.numerics.arrays import Floats
from engine.progress import Progress


class Distribution(NamedTuple):
    losses: Floats
    """The pool's, at each number of defaults."""
    chances: dict[Copula, Floats]
    """Of each loss at maturity, under both models at one correlation."""
    times: Floats
    defaults: Floats
    """The expected number by each time."""
    tranches: dict[str, Floats]
    """Each quoted tranche's expected loss by each time, at the base correlations."""


def distribution_of(skew: Skew, correlation: float, progress: Progress) -> Distribution:
    pool, losses = skew.tranches.pool, skew.tranches.pool_losses
    chances = {copula: replace(pool, copula=copula).defaults(correlation)[-1] for copula in get_args(Copula)}
    base = {0.0: np.zeros(len(pool.cumulative))}
    slices = skew.slices if skew.points else []
    for each in slices:
        for point, level in zip((each.attachment, each.detachment), skew.at(each), strict=True):
            progress.check()
            if point not in base:
                base[point] = np.append(0.0, pool.defaults(level) @ np.minimum(losses, point))
    tranches = {
        each.label: (base[each.detachment] - base[each.attachment]) / (each.detachment - each.attachment)
        for each in slices
    }
    return Distribution(losses, chances, skew.tranches.times, -pool.size * np.expm1(-pool.cumulative), tranches)
