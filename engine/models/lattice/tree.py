"""A recombining tree of the short rate, fitted to the discount curve through Arrow-Debreu prices (Wu §5.3-5.4)."""

import math

import numpy as np

from engine.curves.rate_options import FlowOptions
from engine.errors import InputError
from engine.models.lattice.shift import check_shift
from engine.models.lattice.short_rate import ShortRate
from engine.models.lattice.steps import INSTANT
from engine.numerics.arrays import Floats, Ints
from engine.pricing.model import States, Today

# Standard deviations of the state at which a tree is cut off, where mean reversion has not ended it sooner.
_DEVIATIONS = 8.0


class Tree:
    """A node's rate is compounded continuously over its step, so the nodes of the last time have none.

    `rates`, `discounts` and the Arrow-Debreu `prices` list all nodes, by step and then upwards; `at` picks a step's.
    """

    def __init__(self, model: ShortRate, today: Today, times: Floats, last: float = 0.0, smooth: bool = False) -> None:
        """`last` is the last maturity that will be asked for, if beyond `times`. `kernels` explains `smooth`."""
        from engine.models.lattice import kernels

        self.model, self.market, self.times = model, today, times
        self.moments = decay, variance, loading = model.moments(times)
        reach = _reach(model, times, max(last, times[-1]))
        self.first, self.spacing, stretch, spread = kernels.lay_out(decay, variance, reach, model.binomial, smooth)
        self._shape = self.first, stretch, spread, smooth
        self.curve = today.discount.discount(times)
        if model.shift is not None:
            check_shift(model.shift, today.discount, times)
        shift = math.nan if model.shift is None else model.shift
        self.gaps = loading * self.spacing[:-1]
        """Between a step's rates, or the logarithms of its shifted rates."""
        self.centres, self.rates, self.discounts, self.prices = kernels.fit_curve(
            *self._shape, self.gaps, times, self.curve, shift
        )
        if not np.abs(np.add.reduceat(self.prices, self.first[:-1]) / self.curve - 1).max() < 1e-10:
            raise InputError(
                f"a tree cannot fit the curve out to {times[-1]:.3g} years: its rates spread too far at a volatility "
                f"of {model.volatility.max():.3g} and a mean reversion of {model.mean_reversion:.3g}. Lower the one or "
                "raise the other"
            )

    @property
    def steps(self) -> int:
        return len(self.times) - 1

    def at(self, step: int) -> slice:
        return slice(self.first[step], self.first[step + 1])

    def state(self, step: int) -> Floats:
        width = self.first[step + 1] - self.first[step]
        return np.asarray((np.arange(width) - (width - 1) / 2) * self.spacing[step])

    def branches(self, step: int) -> tuple[Ints, Floats]:
        """[node, down/middle/up]: the nodes of the next step that each leads to, and the probabilities."""
        from engine.models.lattice import kernels

        return kernels.branch(*self._shape, step)

    def roll_back(self, values: Floats, later: int, earlier: int) -> Floats:
        from engine.models.lattice import kernels

        columns = np.ascontiguousarray(values, dtype=float)
        if columns.shape[1:] != (self.first[later + 1] - self.first[later],):
            raise ValueError(f"values of shape {columns.shape} are not those of the nodes of step {later}")
        return kernels.roll_back(*self._shape, self.discounts, columns, int(later), int(earlier))

    def today(self, values: Floats) -> Floats:
        return values[:, 0]

    def states(self, step: int) -> States:
        return _Nodes(self, step)

    def step_of(self, times: Floats) -> Ints:
        """The step that begins at each time, or holds it."""
        return np.searchsorted(self.times[1:], times + INSTANT, side="right")

    def bonds(self, step: int, maturities: Floats) -> Floats:
        """[maturity, node]. They reprice the curve: a normal model's by formula, a lognormal one's by induction."""
        if self.model.shift is None:
            return self.normal_bonds(step, maturities, self.state(step))
        count, width = len(maturities), self.first[step + 1] - self.first[step]
        if not count:
            return np.empty((0, width))
        return self._rolled(np.full(count, step), np.arange(count), maturities, np.ones(count))[:, :width]

    def normal_bonds(self, step: int, maturities: Floats, states: Floats) -> Floats:
        """[maturity, state], for states on the nodes or off them."""
        loading = self.model.loading(maturities - self.times[step])
        on_nodes, asked = (np.exp(np.clip(-np.outer(loading, x), -300, 300)) for x in (self.state(step), states))
        return asked * (self.market.discount.discount(maturities) / (on_nodes @ self.prices[self.at(step)]))[:, None]

    def underlyings(self, options: FlowOptions) -> Floats:
        """[option, node]: the worth of each option's flows at its expiry. Columns beyond its step's nodes are idle."""
        stops = self.step_of(options.expiry)
        if self.model.shift is not None:
            return self._rolled(stops, options.owner, options.times, options.amounts)
        worth = np.zeros((len(options), np.diff(self.first).max()))
        for step in np.unique(stops).tolist():
            due = options.take(chosen := np.flatnonzero(stops == step))
            found = due.total(self.bonds(step, due.times).T * due.amounts).T
            worth[chosen, : found.shape[1]] = found
        return worth

    def _rolled(self, stops: Ints, columns: Ints, maturities: Floats, amounts: Floats) -> Floats:
        from engine.models.lattice import kernels

        if maturities.max() > self.times[-1] + 2 * INSTANT:
            raise ValueError(f"the tree ends at {self.times[-1]:g} years, before a flow at {maturities.max():g}")
        steps = np.maximum(self.step_of(maturities), stops[columns])
        # Within a step, the shifted rate accrues as the curve's does.
        shift, logs = self.model.shift or 0.0, self.market.discount.log_discount(maturities)
        accrued = shift * self.times - np.log(self.curve)
        parts = (shift * maturities - logs - accrued[steps]) / np.append(np.diff(accrued), np.inf)[steps]
        order = np.lexsort((parts, -steps))
        columns, steps, parts, values = columns[order], steps[order], parts[order], (amounts * np.exp(logs))[order]
        return kernels.roll_flows(*self._shape, self.discounts, self.prices, stops, columns, steps, parts, values)


class _Nodes(States):
    def __init__(self, tree: Tree, step: int) -> None:
        self._tree, self._step = tree, step
        self.today, self.time = tree.market, float(tree.times[step])

    def bonds(self, maturities: Floats) -> Floats:
        return self._tree.bonds(self._step, maturities)


def _reach(model: ShortRate, times: Floats, last: float) -> Floats:
    """How far out the state matters. In a normal model, discounting to `last` moves the weight towards low rates."""
    variance = model.variance(np.zeros_like(times), times)
    drawn = 0.0 if model.shift is not None else variance * (model.loading(times) + model.loading(last - times))
    return np.asarray(_DEVIATIONS * np.sqrt(variance) + drawn)
