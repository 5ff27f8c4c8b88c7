"""A pool's defaults, drawn name by name: Li's copula, or the algorithm of Wu §13.7."""

import numpy as np
from scipy.special import ndtr, ndtri

from engine.models.credit.cdo.losses import Pool
from engine.models.credit.market_model import evolve, odds_of
from engine.numerics.arrays import Floats, Ints


def draw_defaults(pool: Pool, correlation: float, paths: int, random: np.random.Generator) -> Ints:
    """[date after today, path]: how many names have defaulted."""

    def correlated() -> Floats:
        common, own = random.standard_normal((paths, 1)), random.standard_normal((paths, pool.size))
        return np.asarray(np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own)

    if pool.copula == "static":
        drawn = correlated()
        return np.array([(drawn < level).sum(axis=1) for level in ndtri(-np.expm1(-pool.cumulative[1:]))])
    odds = odds_of(np.diff(pool.cumulative))[:, None, None]
    dead, counts = np.zeros((paths, pool.size), bool), []
    for variance in np.diff(pool.variance):
        # A default is for good, and its chance is Δλ / (1 + Δλ): the book's pseudocode errs in both.
        dead |= ndtr(correlated()) < odds[0] / (1 + odds[0])
        counts.append(dead.sum(axis=1))
        odds = evolve(odds[1:], variance, correlated()) if variance else odds[1:]
    return np.array(counts)
