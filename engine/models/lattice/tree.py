"""A recombining tree of the short rate, fitted to the discount curve through Arrow-Debreu prices (Wu §5.3-5.4)."""

import math

import numpy as np

from engine.errors import InputError
from engine.models.lattice.short_rate import ShortRate
from engine.numerics.arrays import Floats, Ints
from engine.pricing.model import States, Today

# Standard deviations of the state at which a tree is cut off, where mean reversion has not ended it sooner.
_DEVIATIONS = 8.0


class Tree:
    """A node's rate is compounded continuously over its step, so the nodes of the last time have none.

    `rates`, `discounts` and the Arrow-Debreu `prices` list all nodes, by step and then upwards; `at` picks a step's.
    """

    def __init__(self, model: ShortRate, today: Today, times: Floats, last: float = 0.0) -> None:
        """`last` is the last maturity that will be asked for, if it lies beyond `times`."""
        from engine.models.lattice import kernels

        self.model, self.market, self.times = model, today, times
        self.moments = decay, variance, loading = model.moments(times)
        reach = _reach(model, times, max(last, times[-1]))
        self.first, self.spacing, stretch, spread = kernels.lay_out(decay, variance, reach, model.binomial)
        self._shape = self.first, stretch, spread
        self.curve = today.discount.discount(times)
        shift = math.nan if model.shift is None else model.shift
        self.centres, self.rates, self.discounts, self.prices = kernels.fit_curve(
            *self._shape, loading * self.spacing[:-1], times, self.curve, shift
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

    def bonds(self, step: int, maturities: Floats) -> Floats:
        """[maturity, node]. A normal model's are exp(-B·x), scaled so that the step's nodes reprice the curve."""
        logs = -np.outer(self.model.loading(maturities - self.times[step]), self.state(step))
        shape = np.exp(np.clip(logs, -300, 300))
        return np.asarray(
            shape * (self.market.discount.discount(maturities) / (shape @ self.prices[self.at(step)]))[:, None]
        )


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
