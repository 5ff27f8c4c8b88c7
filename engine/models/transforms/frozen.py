"""Swap rates with their weights on the forwards frozen at today's values (Wu 10.26, 11.29)."""

import copy
from dataclasses import dataclass

import numpy as np

from engine.curves.rate_options import RateOptions
from engine.errors import InputError
from engine.market.quote import in_unit
from engine.models.lmm.pricing import forward_slopes
from engine.models.lmm.rate_model import LmmModel
from engine.numerics.arrays import Floats
from engine.numerics.interpolation import bracket


@dataclass(frozen=True, eq=False)
class Coefficients:
    """A model's parameters, as its formulas take them."""

    vectors: Floats
    """[period, forward, factor]: the plain model's volatility vectors, in the periods of a `Frozen`."""
    by_forward: dict[str, Floats]
    scalars: dict[str, float]


class Frozen:
    """The distinct rates under some options, and all about them that does not depend on a volatility.

    Rates and strikes include the shift.
    """

    def __init__(self, lmm: LmmModel, options: RateOptions) -> None:
        structure, rates, time = lmm.structure, options.rates, options.discount.time
        nodes = structure.nodes
        structure.check_reach(time(options.swaps.last_payment)[options.swap].max())
        _, first, self.rate = np.unique(
            options.swap + 1j * options.variance_time, return_index=True, return_inverse=True
        )
        swap, expiry = options.swap[first], np.maximum(options.expiry[first], 0)
        self.forward, self.strike = rates.rate[swap] + lmm.shift, options.strike + lmm.shift
        if self.forward.min() <= 0:
            raise InputError(
                f"a rate of {in_unit(self.forward.min() - lmm.shift, '%')} is too low for a shift of "
                f"{in_unit(lmm.shift, '%')}; calibrate with a larger shift"
            )
        self.annuity = rates.annuity[options.swap]

        self.exposures = structure.accruals * lmm.shifted / structure.growth
        """How much a relative move of each forward lowers the bonds beyond it."""
        slopes = forward_slopes(rates, nodes, structure.accruals, structure.forwards)[swap]
        self.weights = slopes * lmm.shifted / self.forward[:, None]
        """[rate, forward]: Wu's w."""
        self.bond_weights = rates.jacobian(nodes)[swap] / self.forward[:, None]
        """[rate, node]: the same for relative moves of the bonds."""
        fixed, shares = options.swaps.fixed, np.zeros((len(rates.rate), len(nodes)))
        left, along = bracket(nodes, time(fixed.payment))
        coupons = fixed.accrual * options.discount.discount(time(fixed.payment))
        np.add.at(shares, (fixed.owner[:, None], left[:, None] + np.arange(2)), (coupons * [1 - along, along]).T)
        self.shares = shares[swap] / rates.annuity[swap, None]
        """[rate, node]: Wu's α, each bond's share of the annuity."""
        self.annuity_weights = np.cumsum(self.shares[:, :0:-1], axis=1)[:, ::-1] * self.exposures
        """[rate, forward]: how much a relative move of each forward lowers the annuity."""

        last = np.maximum(np.searchsorted(nodes, expiry - 1e-9) - 1, 0)
        self.periods = np.arange(last.max() + 1)
        self._starts = nodes[self.periods]
        self.durations = np.clip(expiry[:, None] - self._starts, 0, np.diff(nodes)[self.periods])
        """[rate, period]. A rate compounded in arrears goes on moving after its start, as it last did."""
        self.durations[np.arange(len(swap)), last] += np.maximum(options.variance_time[first] - expiry, 0)

    def thinned(self) -> "Frozen":
        """With one period standing for each half year after the first year, and for each year after the fifth."""
        starts = self._starts + 0.05
        blocks = np.select([starts < 1, starts < 5], [starts, np.floor(2 * starts) / 2], np.floor(starts))
        _, firsts, counts = np.unique(blocks, return_index=True, return_counts=True)
        thin = copy.copy(self)
        thin.periods, thin.durations = firsts + counts // 2, np.add.reduceat(self.durations, firsts, axis=1)
        return thin

    def variance_rates(self, vectors: Floats) -> Floats:
        """[rate, period]: the square of each rate's volatility vector, from the forwards' vectors."""
        own = vectors.transpose(0, 2, 1).reshape(-1, vectors.shape[1]) @ self.weights.T
        own *= own
        return own.reshape(len(vectors), -1, len(self.weights)).sum(axis=1).T
