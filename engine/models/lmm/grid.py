"""The model's dates, forwards and factor loadings, and the triangle of its local volatilities."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from engine.correlation.calibration import Correlation
from engine.curves.bootstrap import Curves
from engine.curves.curve import Curve
from engine.errors import InputError
from engine.market import dates
from engine.market.conventions import Convention
from engine.market.tenor import Tenor
from engine.numerics.arrays import Floats, Ints
from engine.numerics.smoothest.problem import Roughness
from engine.products.swaps import SwapTerms, build_swaps

MOST_FORWARDS = 400


def without_lags(convention: Convention) -> Convention:
    """On the grid a swap starts on its expiry date and pays on the dates it accrues to."""
    return convention.model_copy(update={"spot_lag": 0, "payment_lag": 0, "end_of_month": False})


@dataclass(frozen=True, eq=False)
class Grid:
    """Forward j spans nodes j and j + 1. It has a volatility in each period i < j, row by row."""

    discount: Curve
    projection: Curve
    accruals: Floats
    correlation: Correlation

    @staticmethod
    def build(
        convention: Convention,
        curves: Curves,
        correlation: Correlation,
        end: Tenor,
        expiries: Iterable[Tenor],
    ) -> "Grid":
        """A node every index period up to `end`, and one at each expiry that falls between them."""
        step = max(convention.cap_frequency.months, 3)
        periods = int(np.ceil(end.years * 12 / step - 1e-9))
        terms = {Tenor(step * count) for count in range(1, max(periods, 2) + 1)} | set(filter(None, expiries))
        today = curves.discount.today
        ends = build_swaps(today, without_lags(convention), [SwapTerms(Tenor(), t, True) for t in terms]).end
        nodes = np.unique(np.concatenate([dates.as_dates([today]), ends]))
        if len(nodes) > MOST_FORWARDS + 1:
            raise InputError(
                f"the model would have {len(nodes) - 1} forward rates, and {MOST_FORWARDS} is the limit; "
                "shorten the horizon"
            )
        accruals = dates.year_fraction(nodes[:-1], nodes[1:], convention.day_count)
        return Grid(curves.discount.on(nodes), curves.projection.on(nodes), accruals, correlation)

    @property
    def times(self) -> Floats:
        return self.discount.times

    @cached_property
    def forwards(self) -> Floats:
        return np.expm1(-np.diff(self.projection.log_discounts)) / self.accruals

    @cached_property
    def cells(self) -> tuple[Ints, Ints]:
        """The period and the forward of each local volatility."""
        period, forward = np.triu_indices(len(self.accruals), 1)
        return period, forward

    @cached_property
    def loadings(self) -> Floats:
        """A unit vector for each cell, by the forward's time to its start."""
        period, forward = self.cells
        return self.correlation.loadings_at(self.times[forward] - self.times[period])

    def square(self, cells: Floats) -> Floats:
        """Periods by forwards, with NaN where the forward has fixed."""
        table = np.full((len(self.accruals) - 1, len(self.accruals)), np.nan)
        table[self.cells] = cells
        return table

    def ragged(self, cells: Floats) -> list[list[float]]:
        return [row.tolist() for row in np.split(cells, np.cumsum(np.arange(len(self.accruals) - 1, 1, -1)))]


@lru_cache(maxsize=2)
def surface_roughness(forwards: int, pull: float) -> Roughness:
    """The triangle's graph Laplacian, which has Wu's Neumann boundary, plus `pull` times the identity."""
    period, forward = np.triu_indices(forwards, 1)
    number = np.full((forwards + 1, forwards + 1), -1)
    number[period, forward] = np.arange(len(period))
    first = np.tile(number[period, forward], 2)
    second = np.concatenate([number[period, forward + 1], number[period + 1, forward]])
    links = sparse.coo_array(
        (np.ones(np.count_nonzero(second >= 0)), (first[second >= 0], second[second >= 0])), shape=(len(period),) * 2
    )
    links = links + links.T
    return Roughness(sparse.csr_array(sparse.diags_array(links.sum(axis=1) + pull) - links))
