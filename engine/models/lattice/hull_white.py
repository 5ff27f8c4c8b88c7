"""Hull and White's trinomial tree (Wu §5.4.1-2)."""

import numpy as np

from engine.models.lattice.short_rate import ShortRate
from engine.models.lattice.steps import step_times
from engine.models.lattice.tree import Tree
from engine.numerics.arrays import Floats
from engine.pricing.model import Today


def hull_white_tree(
    today: Today,
    mean_reversion: float,
    times: Floats,
    volatility: Floats,
    dates: Floats,
    last: float,
    steps: int | None,
) -> Tree:
    """`volatility` changes at `times`. The steps land on `dates`, and no bond matures after `last`."""
    model = ShortRate(mean_reversion, np.asarray(times, dtype=float), np.asarray(volatility, dtype=float))
    return Tree(model, today, step_times(model, dates, last, steps), last)
