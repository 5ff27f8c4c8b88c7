"""European options as sums over Arrow-Debreu prices, corrected for the kink that falls between two nodes."""

from dataclasses import replace

import numpy as np

from engine.curves.rate_options import FlowOptions
from engine.models.lattice.short_rate import ShortRate
from engine.models.lattice.steps import INSTANT, even_times, graded_times, with_tail
from engine.models.lattice.tree import Tree
from engine.numerics.arrays import Floats, Ints
from engine.numerics.options import bachelier
from engine.pricing.model import Today
from engine.pricing.smoothing import smooth_above

DEFAULT_STEPS = 200
_ROUGH_STEPS = 8


def time_values(model: ShortRate, today: Today, options: FlowOptions, steps: int) -> Floats:
    """Each expiry has a tree of its own, with `steps` to it, so that no option's value depends on the others."""
    values = np.zeros(len(options))
    for expiry in np.unique(options.expiry):
        due = options.take(chosen := np.flatnonzero(options.expiry == expiry))
        last = float(due.times.max())
        times = with_tail(model, even_times(model, due.expiry[:1], steps), last)
        values[chosen] = on_tree(Tree(model, today, times, last), due)
    return values


def rough_time_values(model: ShortRate, today: Today, options: FlowOptions) -> Floats:
    """On one small, smooth tree: good to about 1%, and so for the slopes of a search or a hedge."""
    model, last = replace(model, binomial=False), float(options.times.max())
    times = graded_times(model, options.expiry, last, _ROUGH_STEPS, rough=True)
    return on_tree(Tree(model, today, times, last, smooth=True), options)


def on_tree(tree: Tree, options: FlowOptions) -> Floats:
    """The time values of options whose expiries are among the tree's times."""
    steps = tree.step_of(options.expiry)
    first, widths = tree.first[steps], np.diff(tree.first)[steps]
    across = np.arange(widths.max())
    # A step with fewer nodes than the widest repeats its last, at no price.
    places = np.minimum(across, widths[:, None] - 1)
    nodes, worth = first[:, None] + places, np.take_along_axis(tree.underlyings(options), places, axis=1)
    prices = tree.prices[nodes] * (across == places)
    # The side that is out of the money has the time value alone, with no intrinsic value to lose digits in.
    worth *= np.where((prices * worth).sum(axis=1) > 0, -1.0, 1.0)[:, None]
    payoff = np.maximum(worth, 0)
    kink = worth * smooth_above(worth) - payoff
    if options.in_arrears.any():
        noise = _late_noise(tree, options, steps, nodes)
        payoff += bachelier(worth, np.zeros(1), noise)[0]
        # Noise that is wide beside the nodes' spacing rounds the kink off by itself.
        rise = np.maximum(np.abs(np.diff(worth, append=0.0)), 1e-100)
        kink *= np.exp(-2 * (np.pi * noise / rise) ** 2)
    return np.maximum((prices * (payoff + kink)).sum(axis=1), 0.0)


def _late_noise(tree: Tree, options: FlowOptions, steps: Ints, nodes: Ints) -> Floats:
    """[option, node]: the deviation that a rate compounded in arrears adds to the payoff after its period begins."""
    model, start, end = tree.model, options.expiry, options.expiry + options.in_arrears
    noise = (np.abs(options.amounts[options.firsts]) * model.accrual_deviation(start, end))[:, None]
    if model.shift is None:
        return np.broadcast_to(noise, nodes.shape)
    # A lognormal rate moves in proportion to itself; the period's rate stands to the node's as it does on the curve.
    steps, curve = np.minimum(steps, tree.steps - 1), tree.market.discount
    over_period = (curve.log_discount(start) - curve.log_discount(end)) / np.maximum(options.in_arrears, INSTANT)
    over_step = -(np.diff(np.log(tree.curve)) / np.diff(tree.times))[steps]
    ratio = (over_period + model.shift) / (over_step + model.shift)
    return noise * ratio[:, None] * (tree.rates.take(nodes, mode="clip") + model.shift)
