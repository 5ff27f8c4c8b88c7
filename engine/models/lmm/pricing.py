"""Swaption, caplet and cap volatilities from local ones, with frozen weights (Wu §6.4, 7.29)."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np
from scipy import sparse

from engine.curves.curve import ParRates
from engine.market.conventions import Convention
from engine.market.quote import Quote
from engine.models.lmm.grid import Grid, without_lags
from engine.numerics.arrays import BP, Floats
from engine.volatility.option_set import OptionSet, VolTerms


def forward_slopes(rates: ParRates, nodes: Floats, accruals: Floats, forwards: Floats) -> Floats:
    """∂ rate / ∂ forward. A forward lowers every later discount factor; the basis between the two curves stays put."""
    return -np.cumsum(rates.jacobian(nodes)[:, :0:-1], axis=1)[:, ::-1] * accruals / (1 + accruals * forwards)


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
        self._cells = forward[: self.live], period[: self.live]
        self._loadings = np.zeros((len(forwards), grid.loadings.shape[1], self.periods))
        self._loadings[self._cells[0], :, self._cells[1]] = grid.loadings[: self.live]

    def requoted(self, quotes: Sequence[Quote]) -> "Pricer":
        """For other values of the same instruments."""
        pricer = copy(self)
        pricer.options = options = copy(self.options)
        options.quotes, options.market = quotes, np.array([quote.value for quote in quotes])
        return pricer

    def __call__(self, volatility: Floats) -> "Valuation":
        return Valuation(self, volatility)

    def rate_vectors(self, volatility: Floats) -> Floats:
        """Each optionlet's volatility vector (6.69): optionlets by factors by periods."""
        table = np.zeros((len(self._loadings), 1, self.periods))
        table[self._cells[0], 0, self._cells[1]] = volatility[: self.live]
        vectors = self.weights @ (table * self._loadings).reshape(len(table), -1)
        return vectors.reshape(len(self.weights), -1, self.periods)

    def variance_gradient(self, vectors: Floats, coefficients: Floats) -> Floats:
        """Half the gradient of a weighted sum of the optionlets' variances."""
        scaled = vectors * (coefficients[:, None] * self.durations)[:, None, :]
        pulled = (self.weights.T @ scaled.reshape(len(scaled), -1)).reshape(self._loadings.shape)
        gradient = np.zeros(len(self.grid.loadings))
        gradient[: self.live] = np.einsum("jfi,jfi->ji", pulled, self._loadings)[self._cells]
        return gradient

    def variance_gradients(self, vectors: Floats, coefficients: Floats) -> Floats:
        """As `variance_gradient`, with a column for each optionlet."""
        scaled = np.ascontiguousarray((vectors * (coefficients[:, None] * self.durations)[:, None, :]).T)
        columns = np.zeros((len(self.grid.loadings), len(vectors)))
        weights, start = np.ascontiguousarray(self.weights.T), 0
        for period in range(self.periods):
            rows = slice(start, start + len(weights) - period - 1)
            np.multiply(self.grid.loadings[rows] @ scaled[period], weights[period + 1 :], out=columns[rows])
            start = rows.stop
        return columns


class Valuation:
    """The quotes' flat normal volatilities, in bp, under one surface."""

    def __init__(self, pricer: Pricer, volatility: Floats) -> None:
        self._pricer, options = pricer, pricer.options
        self._vectors = pricer.rate_vectors(volatility)
        variance = np.einsum("kfi,kfi,ki->k", self._vectors, self._vectors, pricer.durations)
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

    def gradients(self) -> Floats:
        options = self._pricer.options
        if np.array_equal(options.part_optionlet, options.part_quote):
            return self._pricer.variance_gradients(self._vectors, self._part_slopes)
        columns = self._pricer.variance_gradients(self._vectors, np.ones(len(self._vectors)))
        chain = sparse.csr_array((self._part_slopes, (options.part_optionlet, options.part_quote)))
        return np.ascontiguousarray(columns @ chain)
