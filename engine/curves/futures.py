"""Interest-rate futures: their dates, and their convexity under Ho-Lee (Wu §8.1)."""

import datetime as dt

import numpy as np

from engine.market import dates
from engine.market.conventions import Convention
from engine.market.dates import Dates
from engine.market.quote import Quote
from engine.market.tenor import Tenor
from engine.numerics.arrays import Floats


def is_averaged(quote: Quote, convention: Convention) -> bool:
    """A one-month overnight contract settles on the plain average of a calendar month."""
    return convention.overnight and quote.tenor == Tenor(1)


def reference_period(quote: Quote, convention: Convention) -> tuple[Dates, Dates]:
    expiry, tenor, today = quote.expiry or Tenor(), quote.tenor or Tenor(), dates.as_dates(quote.date)
    start = dates.add_tenor(today, expiry)
    if expiry.months:
        start = _month_start(start) if is_averaged(quote, convention) else dates.third_wednesday(start)
    end = dates.add_tenor(start, tenor)
    if is_averaged(quote, convention):
        return start, end
    if convention.overnight and start == dates.third_wednesday(start):
        return start, dates.third_wednesday(end)
    return start, dates.adjust(end, convention.calendar, convention.roll)


def overnight_spans(start: Dates, end: Dates, convention: Convention) -> tuple[Dates, Dates, Floats]:
    """Each fixing's day, the next business day, and the share of that span within the period."""
    days = start + np.arange(-10, (end - start).astype(int) + 10) * dates.DAY
    open_days = days[dates.adjust(days, convention.calendar, "following") == days]
    first, following = open_days[:-1], open_days[1:]
    shares = (np.minimum(following, end) - np.maximum(first, start)) / (following - first)
    return first[shares > 0], following[shares > 0], shares[shares > 0]


def convexity(volatility: float, today: dt.date, start: Dates, end: Dates, in_arrears: bool) -> Floats:
    """The log of the futures' growth factor over the forward's (8.33).

    A rate compounded in arrears goes on moving through its period, which adds the last term.
    """
    first, last = (np.maximum(dates.year_fraction(dates.as_dates(today), each, "ACT/365F"), 0) for each in (start, end))
    length = last - first
    return volatility**2 * length * (first**2 / 2 + first * length + in_arrears * length**2 / 3)


def _month_start(day: Dates) -> Dates:
    return dates.as_dates(day.astype("datetime64[M]"))
