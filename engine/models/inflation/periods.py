"""The spans over which contracts measure inflation, dated and valued on today's curves."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.errors import InputError
from engine.market import dates
from engine.market.tenor import Tenor
from engine.models.inflation.curve import IndexCurve
from engine.models.inflation.indices import Observed, PriceIndex, month_of
from engine.numerics.arrays import Floats
from engine.pricing.model import Today
from engine.pricing.outcome import past_the_end
from engine.products.swaps import spot_date
from engine.products.terms import date_of


@dataclass(frozen=True, eq=False)
class Periods:
    """Model time is that of the lagged index (Wu §12.1.1): a spot swap reads it at 0 and at its tenor."""

    yearly: bool
    """Year on year, and not from one base."""
    starts: Sequence[dt.date]
    ends: Sequence[dt.date]
    payments: Sequence[dt.date]
    since: Floats
    until: Floats
    """Like `since`, 0 once the index has been published."""
    growth: Floats
    """The curve's level at the end over that at the start."""
    discounts: Floats


@dataclass(frozen=True, eq=False)
class Outlook:
    """The nominal curve, whose index lends its calendar and spot lag, and the price index's."""

    today: Today
    curve: IndexCurve

    @cached_property
    def spot(self) -> dt.date:
        return spot_of(self.today)

    def zero_coupon(self, tenors: Sequence[Tenor]) -> Periods:
        return self.periods(False, [self.spot] * len(tenors), [date_of(tenor, self.spot) for tenor in tenors])

    def year_on_year(self, years: int, start: dt.date | None = None, index: PriceIndex | None = None) -> Periods:
        marks = [date_of(Tenor(12 * year), start or self.spot) for year in range(years + 1)]
        return self.periods(True, marks[:-1], marks[1:], index)

    def periods(
        self,
        yearly: bool,
        starts: Sequence[dt.date],
        ends: Sequence[dt.date],
        index: PriceIndex | None = None,
        base_index: float | None = None,
    ) -> Periods:
        """Those that are still to be paid. The index is read on the dates as given, and only payments roll."""
        curve, convention, discount = self.curve, self.today.convention, self.today.discount
        paid = dates.adjust(dates.as_dates(ends), convention.calendar, convention.roll)
        live = np.flatnonzero(paid > discount.dates[0]).tolist()
        if not live:
            raise InputError(f"its last payment was on {paid[-1]}; delete it")
        starts, ends, paid = [starts[at] for at in live], [ends[at] for at in live], paid[live]
        first, last = ((index or curve.index).observe(each) for each in (starts, ends))
        if base_index:
            curve.require({curve.base})
        growth = curve.reference(last) / (base_index or curve.reference(first))
        until = self._clock(last)
        since = np.zeros_like(until) if base_index else self._clock(first)
        return Periods(
            yearly, starts, ends, paid.tolist(), since, until, growth, discount.discount(discount.time(paid))
        )

    def past_the_ends(self, last: dt.date) -> tuple[str, ...]:
        """Warnings for a contract that ends on this date."""
        curve, spot = self.curve, self.spot
        end = date_of(Tenor(max(int(curve.months[-1]) + curve.index.lag.months - month_of(spot), 0)), spot)
        return (
            *past_the_end(last, end, f"the {curve.index.name} curve's end", "zero-coupon swaps"),
            *past_the_end(last, self.today.discount.dates[-1], "the nominal curve's end"),
        )

    def _clock(self, observed: Observed) -> Floats:
        years = (observed.position - self.curve.index.observe([self.spot]).position) / 12
        return np.where(observed.second > self.curve.base, np.maximum(years.round(12), 0.0), 0.0)


def spot_of(today: Today) -> dt.date:
    return dates.as_date(spot_date(today.discount.today, today.convention))


def par_rates(periods: Periods, forwards: Floats) -> Floats:
    """Of the year-on-year swaps that end with each period (Wu 12.33)."""
    return np.cumsum(periods.discounts * (forwards - 1)) / np.cumsum(periods.discounts)
