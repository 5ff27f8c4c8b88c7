"""Swaps as flat arrays of periods, so that a whole market is dated and valued at once.

A deposit, an FRA or the rate under a caplet is a swap of one period.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from engine.market import dates
from engine.market.conventions import Convention
from engine.market.dates import Dates
from engine.market.tenor import Tenor
from engine.numerics.arrays import Floats, Ints


class SwapTerms(NamedTuple):
    """`lead` runs from the spot date to the start."""

    lead: Tenor
    tenor: Tenor
    one_period: bool = False


@dataclass(frozen=True)
class Leg:
    """The periods of many swaps, in order; `owner` says whose each one is."""

    owner: Ints
    start: Dates
    end: Dates
    payment: Dates
    accrual: Floats

    def total(self, amounts: Floats) -> Floats:
        return np.bincount(self.owner, amounts).astype(float)

    @cached_property
    def firsts(self) -> Ints:
        return starts_of_runs(self.owner)

    @cached_property
    def lasts(self) -> Ints:
        return np.concatenate([self.firsts[1:], [len(self.owner)]]) - 1


@dataclass(frozen=True)
class Swaps:
    fixed: Leg
    floating: Leg

    @property
    def start(self) -> Dates:
        return self.fixed.start[self.fixed.firsts]

    @property
    def end(self) -> Dates:
        return self.fixed.end[self.fixed.lasts]

    @property
    def last_payment(self) -> Dates:
        return self.fixed.payment[self.fixed.lasts]


def starts_of_runs(owner: Ints) -> Ints:
    """The positions at which the owner changes, the first among them."""
    return np.concatenate([owner[:1] == owner[:1], owner[1:] != owner[:-1]]).nonzero()[0]


def spot_date(today: dt.date, convention: Convention) -> Dates:
    """From a holiday, the next business day is the first day of the lag."""
    first = dates.as_dates(today) + min(convention.spot_lag, 1) * dates.DAY
    return dates.add_business_days(first, max(convention.spot_lag - 1, 0), convention.calendar)


def build_swaps(
    today: dt.date,
    convention: Convention,
    terms: Sequence[SwapTerms],
    spots: Dates | None = None,
    payment_lags: Ints | None = None,
) -> Swaps:
    """The arrays, where given, override the convention's spot date and payment lag."""
    leads, tenors, singles = zip(*terms, strict=True)
    table = np.fromiter(chain.from_iterable(leads + tenors), np.int64).reshape(2, -1, 2)
    ((lead_months, lead_days), (months, days)), one_period = table.transpose(0, 2, 1), np.array(singles)
    spots = np.full(len(terms), spot_date(today, convention) if spots is None else spots)
    lags = np.full(len(terms), convention.payment_lag) if payment_lags is None else payment_lags
    at_month_end = convention.end_of_month & (lead_days == 0) & (days == 0)
    if convention.end_of_month:
        at_month_end &= dates.is_last_business_day(spots, convention.calendar)

    def boundary(owner: Ints, elapsed: Ints, extra_days: Ints) -> Dates:
        offset = lead_months[owner] + elapsed
        day = dates.add_months(spots[owner], offset)
        if at_month_end.any():
            day = np.where(at_month_end[owner] & (offset > 0), dates.month_end(day), day)
        rolled = dates.adjust(day + extra_days * dates.DAY, convention.calendar, convention.roll)
        if extra_days.any():
            # Terms under a month roll forwards, even over a month's end; under a week they count business days.
            short = np.flatnonzero((offset == 0) & (extra_days > 0))
            count = extra_days[short]
            rolled[short] = dates.add_business_days(
                day[short] + np.where(count < 7, 0, count) * dates.DAY,
                np.where(count < 7, count, 0),
                convention.calendar,
            )
        return rolled

    def leg(frequency: Tenor, day_count: dates.DayCount) -> Leg:
        step = frequency.months
        whole = months // step if convention.stub.startswith("long") else -(-months // step)
        counts = np.where(one_period, 1, np.maximum(whole, 1))
        # A swap's start, and then the end of each period.
        owner = np.arange(len(terms)).repeat(counts + 1)
        to_go = (counts + 1).cumsum()[owner] - 1 - np.arange(len(owner))
        is_end = to_go < counts[owner]
        elapsed, odd_days = months[owner] - to_go * step, days[owner]
        if convention.stub.endswith("back"):
            elapsed, odd_days = np.where(to_go, (counts[owner] - to_go) * step, elapsed), odd_days * (to_go == 0)
        edges = boundary(owner, elapsed * is_end, lead_days[owner] + odd_days * is_end)
        ends = is_end.nonzero()[0]
        owner, start, end = owner[ends], edges[ends - 1], edges[ends]
        payment = dates.add_business_days(end, lags[owner], convention.calendar) if lags.any() else end
        accrual = dates.year_fraction(start, end, day_count)
        if day_count != convention.day_count:
            single = one_period[owner]
            accrual[single] = dates.year_fraction(start[single], end[single], convention.day_count)
        return Leg(owner, start, end, payment, accrual)

    fixed = convention.fixed_frequency, convention.fixed_day_count
    floating = convention.floating_frequency, convention.day_count
    fixed_leg = leg(*fixed)
    return Swaps(fixed_leg, fixed_leg if floating == fixed else leg(*floating))
