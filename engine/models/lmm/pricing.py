"""Swaption, caplet and cap volatilities from local ones, with frozen weights (Wu §6.4, 7.29)."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from engine.curves.curve import ParRates
from engine.market.conventions import Convention
from engine.market.quote import Quote
from engine.models.lmm.grid import Grid, without_lags
from engine.numerics.arrays import BP, Floats, Ints
from engine.volatility.option_set import OptionSet, VolTerms

_GROUPS, _FEWEST = 4, 40


def forward_slopes(rates: ParRates, nodes: Floats, accruals: Floats, forwards: Floats) -> Floats:
    """∂ rate / ∂ forward. A forward lowers every later discount factor; the basis between the two curves stays put."""
    return -np.cumsum(rates.jacobian(nodes)[:, :0:-1], axis=1)[:, ::-1] * accruals / (1 + accruals * forwards)


class _Group(NamedTuple):
    """Optionlets of like expiry. They feel no earlier forward and no later period, which spares most of the work."""

    optionlets: Ints
    block: tuple[slice, slice]
    weights: Floats
    durations: Floats


class Pricer:
    """What does not depend on the local volatilities."""

    def __init__(self, quotes: Sequence[Quote], convention: Convention, grid: Grid, shift: float) -> None:
        self.grid, self.shift = grid, shift
        self.options = options = OptionSet(quotes, without_lags(convention), grid.discount, grid.projection)
        self.terms = VolTerms(np.ones(len(quotes), dtype=bool), np.full(len(quotes), shift))
        times, forwards = grid.times, grid.forwards
        expiry = np.searchsorted(times, options.expiry + 1e-9) - 1

        slopes = forward_slopes(options.rates, times, grid.accruals, forwards)
        slopes[np.arange(len(forwards)) < expiry[:, None]] = 0.0
        # Forward 0 has no volatility, so an overnight caplet that starts today borrows forward 1's.
        slopes[:, 1] += slopes[:, 0]
        slopes[:, 0] = 0.0
        self.weights = slopes * (forwards + shift) / (options.rates.rate + shift)[:, None]

        # A rate compounded in arrears goes on moving after its start, at its last volatility.
        last = np.maximum(expiry - 1, 0)
        self.periods = int(last.max()) + 1
        self.durations = np.diff(times)[: self.periods] * (np.arange(self.periods) < expiry[:, None])
        self.durations[np.arange(len(last)), last] += options.variance_time - times[expiry]
        self.durations /= options.variance_time[:, None]

        period, forward = grid.cells
        self.live = int(np.searchsorted(period, self.periods))
        # Vectors are laid out in a table of forwards by (period, factor). These are the live cells' places in it.
        factors = grid.loadings.shape[1]
        self._table_shape = len(forwards), self.periods * factors
        self._entries = np.add.outer(
            (forward * self.periods + period)[: self.live] * factors, np.arange(factors)
        ).ravel()
        self._groups = []
        for own in np.array_split(np.argsort(expiry, kind="stable"), min(_GROUPS, 1 + len(expiry) // _FEWEST)):
            first, periods = expiry[own[0]], last[own[-1]] + 1
            block, durations = np.s_[first:, : periods * factors], self.durations[own, :periods].repeat(factors, axis=1)
            self._groups.append(_Group(own, block, self.weights[own, first:], durations))

    def requoted(self, quotes: Sequence[Quote]) -> "Pricer":
        """For other values of the same instruments."""
        pricer = copy(self)
        pricer.options = options = copy(self.options)
        options.quotes, options.market = quotes, np.array([quote.value for quote in quotes])
        return pricer

    def __call__(self, volatility: Floats) -> "Valuation":
        return Valuation(self, volatility)

    def rate_vectors(self, volatility: Floats) -> list[Floats]:
        """Each optionlet's volatility vector (6.69) in each period, for each group."""
        table = np.zeros(self._table_shape)
        table.ravel()[self._entries] = (volatility[: self.live, None] * self.grid.loadings[: self.live]).ravel()
        return [group.weights @ table[group.block] for group in self._groups]

    def variances(self, vectors: list[Floats]) -> Floats:
        """Each optionlet's, per year."""
        found = np.empty(len(self.weights))
        for group, own in zip(self._groups, vectors, strict=True):
            found[group.optionlets] = np.vecdot(own, own * group.durations)
        return found

    def variance_gradient(self, vectors: list[Floats], coefficients: Floats) -> Floats:
        """Half the gradient of a weighted sum of the optionlets' variances."""
        pulled, loadings = np.zeros(self._table_shape), self.grid.loadings[: self.live]
        for group, own in zip(self._groups, vectors, strict=True):
            pulled[group.block] += (group.weights.T * coefficients[group.optionlets]) @ (own * group.durations)
        gradient = np.zeros(len(self.grid.loadings))
        gradient[: self.live] = np.einsum("cf,cf->c", pulled.take(self._entries).reshape(loadings.shape), loadings)
        return gradient

    def variance_gradients(self, vectors: list[Floats], coefficients: Floats, scale: Floats | float = 1.0) -> Floats:
        """As `variance_gradient`, with a column for each optionlet, and each cell's row times its `scale`."""
        scaled = np.zeros((self._table_shape[1], len(coefficients)))
        for group, own in zip(self._groups, vectors, strict=True):
            scaled[group.block[1], group.optionlets] = (own * group.durations).T * coefficients[group.optionlets]
        scaled = scaled.reshape(self.periods, -1, len(coefficients))
        columns = np.zeros((len(self.grid.loadings), len(coefficients)))
        weights, start = np.ascontiguousarray(self.weights.T), 0
        loadings = (self.grid.loadings.T * scale).T
        for period, first in enumerate((self.durations != 0).argmax(axis=0).tolist()):
            rows, alive = slice(start, start + len(weights) - period - 1), slice(first, None)
            np.multiply(
                loadings[rows] @ scaled[period, :, alive], weights[period + 1 :, alive], out=columns[rows, alive]
            )
            start = rows.stop
        return columns


class Valuation:
    """The quotes' flat normal volatilities, in bp, under one surface."""

    def __init__(self, pricer: Pricer, volatility: Floats) -> None:
        self._pricer, options = pricer, pricer.options
        self._vectors = pricer.rate_vectors(volatility)
        variance = pricer.variances(self._vectors)
        self._part_vols = np.sqrt(np.maximum(variance, 1e-30))[options.part_optionlet]
        parts, self._part_vegas = options.part_values(self._part_vols, pricer.terms)
        self.values = options.flat_volatility(options.total(parts), options.normal) / BP

    @cached_property
    def _part_slopes(self) -> Floats:
        """∂ value / ∂ half the variance of each part."""
        options = self._pricer.options
        flat_vegas = np.maximum(options.values(self.values * BP, options.normal)[1], 1e-100)
        return self._part_vegas / (self._part_vols * BP * flat_vegas[options.part_quote])

    def variance_multipliers(self, multipliers: Floats) -> Floats:
        options = self._pricer.options
        amounts = self._part_slopes * multipliers[options.part_quote]
        return np.bincount(options.part_optionlet, amounts).astype(float)

    def gradient(self, multipliers: Floats) -> Floats:
        return self._pricer.variance_gradient(self._vectors, self.variance_multipliers(multipliers))

    def gradients(self, scale: Floats | float = 1.0) -> Floats:
        options = self._pricer.options
        if np.array_equal(options.part_optionlet, options.part_quote):
            return self._pricer.variance_gradients(self._vectors, self._part_slopes, scale)
        columns = self._pricer.variance_gradients(self._vectors, np.ones(len(self._pricer.weights)), scale)
        chain = sparse.csr_array((self._part_slopes, (options.part_optionlet, options.part_quote)))
        return np.ascontiguousarray(columns @ chain)
