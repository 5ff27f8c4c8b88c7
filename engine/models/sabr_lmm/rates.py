"""The rates under a set of options, laid on the model's forwards. Nothing here depends on a volatility."""

from typing import NamedTuple

import numpy as np

from engine.curves.rate_options import RateOptions
from engine.market.dates import Dates
from engine.models.sabr_lmm.process import Process
from engine.numerics.arrays import Floats, Ints


class Rate(NamedTuple):
    """`flows` and `today` are as the saddle point's kernels take them."""

    span: slice
    """The forwards that it depends on."""
    flows: Floats
    today: Floats
    options: Ints


class Rates:
    """Arrays have a row for each distinct rate and expiry; `owner` says which one each option is on."""

    def __init__(self, options: RateOptions, process: Process) -> None:
        from engine.models.sabr_lmm.saddle_point import par_rate

        structure, swaps = process.structure, options.swaps
        structure.check_reach(options.discount.time(swaps.last_payment)[options.swap].max())
        distinct, owner = np.unique([options.swap, options.variance_time], axis=1, return_inverse=True)
        swap, self.time = distinct[0].astype(np.int64), np.maximum(distinct[1], 1e-12)
        self.owner, self.strike = owner.ravel(), options.strike
        self.forward, self.annuity = options.rates.rate[swap], options.rates.annuity[swap]
        nodes = structure.nodes[: int(np.searchsorted(structure.nodes, self.time.max())) + 1]
        self.durations = np.clip(self.time[:, None] - nodes[:-1], 0, np.diff(nodes))
        """[rate, period]: the years for which it moves."""

        count = len(structure.accruals)
        self.slopes, self.loss_slopes = np.zeros((2, len(swap), count))
        self.annuity_slopes = np.zeros((len(swap), count))
        """Of the annuity's logarithm."""
        self.each: list[Rate] = []
        flows, holder = _flows(options, structure.nodes)
        for at, own in enumerate(swap.tolist()):
            rows = flows[holder == own]
            span = slice(int(rows[:, 2:].min()), min(int(np.ceil(rows[:, 2:].max())), count))
            fixed = rows[rows[:, 1] == 0]
            shares = fixed[:, 0] @ np.clip(fixed[:, 2:3] - np.arange(count), 0, 1) / self.annuity[at]
            self.annuity_slopes[at] = -shares * structure.accruals / structure.growth
            rows[:, 2:] -= span.start
            today = np.append(structure.forwards[span], process.loss_rates[span])
            slopes = np.empty(len(today))
            par_rate(rows, structure.accruals[span], today, today, slopes, np.empty((4, len(today) // 2 + 1)))
            self.slopes[at, span], self.loss_slopes[at, span] = slopes.reshape(2, -1)
            self.each.append(Rate(span, rows, today, np.flatnonzero(self.owner == at)))


def _flows(options: RateOptions, nodes: Floats) -> tuple[Floats, Ints]:
    """Those of all the swaps, and whose each is."""
    discount, projection, fixed, floating = (
        options.discount,
        options.projection,
        options.swaps.fixed,
        options.swaps.floating,
    )

    def positions(*dates: Dates) -> list[Floats]:
        return [np.interp(discount.time(each), nodes, np.arange(len(nodes), dtype=float)) for each in dates]

    start, end = (projection.log_discount(projection.time(each)) for each in (floating.start, floating.end))
    periods = discount.discount(discount.time(floating.payment)), np.exp(start - end)
    coupons = fixed.accrual * discount.discount(discount.time(fixed.payment)), np.zeros(len(fixed.owner))
    flows = [
        np.column_stack([*periods, *positions(floating.payment, floating.start, floating.end)]),
        np.column_stack([*coupons, *positions(fixed.payment) * 3]),
    ]
    return np.vstack(flows), np.append(floating.owner, fixed.owner)
