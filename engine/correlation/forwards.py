"""Forward curves for thousands of days at once (Wu §4.4.1).

Every day shares one nominal schedule, on which a month is a twelfth of a year. That lets the days be
solved side by side, and keeps holidays out of the changes from one day to the next.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.market.conventions import Convention
from engine.market.dates import Dates, as_dates
from engine.market.quote import Quote
from engine.market.tenor import Tenor
from engine.numerics.arrays import Floats, Ints

# Where two kinds share a tenor, the first of these is used.
SPOT_KINDS = ("discount", "zero", "par_yield", "ois", "swap", "deposit")
_ACCRUAL_A_YEAR = {"ACT/360": 365.25 / 360, "ACT/365F": 365.25 / 365}
_REPRICED = 1e-13


class Instrument(NamedTuple):
    """Its rate pays `accruals` at `times`. With no accruals it is a continuously compounded zero rate."""

    kind: str
    tenor: Tenor
    times: Floats
    accruals: Floats

    @staticmethod
    def of(kind: str, tenor: Tenor, convention: Convention) -> "Instrument":
        end = np.array([tenor.years])
        if kind in ("discount", "zero"):
            return Instrument(kind, tenor, end, np.zeros(0))
        if kind == "deposit":
            return Instrument(kind, tenor, end, end * _ACCRUAL_A_YEAR.get(convention.day_count, 1.0))
        period = convention.fixed_frequency.years
        times = end - period * np.arange(np.ceil(tenor.years / period - 0.02) or 1)[::-1]
        scale = 1.0 if kind == "par_yield" else _ACCRUAL_A_YEAR.get(convention.fixed_day_count, 1.0)
        return Instrument(kind, tenor, times, scale * np.diff(times, prepend=0.0))


@dataclass(frozen=True, eq=False)
class RateTable:
    """Days by instruments, shortest first. `rates` is NaN where there is no quote; `places` indexes `quotes`."""

    dates: Dates
    instruments: tuple[Instrument, ...]
    rates: Floats
    places: Ints
    quotes: Sequence[Quote]

    @staticmethod
    def of(quotes: Sequence[Quote], convention: Convention) -> "RateTable":
        """`quotes` start at spot and are of the `SPOT_KINDS`. Of two for one cell, the first stands."""
        terms = [(quote.kind, quote.tenor or Tenor()) for quote in quotes]
        distinct = sorted(set(terms), key=lambda each: (each[1].years, SPOT_KINDS.index(each[0])))
        column_of = {each: at for at, each in enumerate(distinct)}
        days, rows = np.unique([quote.date.toordinal() for quote in quotes], return_inverse=True)
        places = np.full((len(days), len(distinct)), len(quotes))
        np.minimum.at(places, (rows, np.array([column_of[each] for each in terms])), np.arange(len(quotes)))
        rates = np.array([*(quote.value for quote in quotes), np.nan])[places]
        for at, (kind, tenor) in enumerate(distinct):
            if kind == "discount":
                rates[:, at] = -np.log(rates[:, at]) / tenor.years
        dates = as_dates(days - dt.date(1970, 1, 1).toordinal())
        return RateTable(dates, tuple(Instrument.of(*each, convention) for each in distinct), rates, places, quotes)

    @property
    def years(self) -> Floats:
        return np.array([each.tenor.years for each in self.instruments])

    def quote(self, day: int, column: int) -> Quote:
        return self.quotes[int(self.places[day, column])]


@dataclass(frozen=True, eq=False)
class DailyCurves:
    """A row a day, on one grid of `times`; NaN beyond a day's longest instrument."""

    times: Floats
    log_discounts: Floats
    forwards: Floats
    """Instantaneous; where one jumps, the value just before."""
    failed: Ints
    """The first instrument that no plausible forward rate reprices, or -1."""

    def at(self, times: Floats) -> Ints:
        return np.searchsorted(self.times, times - 1e-9)

    def period_forwards(self, ends: Floats) -> Floats:
        """Continuously compounded, from each of `ends` to the next, the first from today."""
        return -np.diff(self.log_discounts[:, self.at(ends)], prepend=0.0) / np.diff(ends, prepend=0.0)


def bootstrap_days(
    instruments: Sequence[Instrument], rates: Floats, wanted: Floats, linear: bool, plausible: tuple[float, float]
) -> DailyCurves:
    """Pillar by pillar, all days together. The grid holds the `wanted` times.

    Between pillars the forward rate is constant, or with `linear` continuous and linear as in the book.
    """
    grid = np.unique(np.round(np.concatenate([wanted, *(each.times for each in instruments)]), 10))
    logs, forwards = (np.full((len(rates), len(grid)), np.nan) for _ in range(2))
    curves = DailyCurves(grid, logs, forwards, np.full(len(rates), -1))
    # Each day's last pillar so far: its time, log discount factor and forward rate.
    reach, log_there, forward_there = np.zeros((3, len(rates)))
    for column, instrument in enumerate(instruments):
        end = instrument.tenor.years
        days = np.flatnonzero(~np.isnan(rates[:, column]) & (reach < end) & (curves.failed < 0))
        if not len(days):
            continue
        paid = curves.at(instrument.times)
        known = slice(0, paid[-1] + 1)
        start, rate, before = reach[days, None], rates[days, column], forward_there[days, None]
        beyond = np.where(grid[known] > start + 1e-9, grid[known] - start, 0.0)
        # The unknown is the forward rate at the pillar; `share` is its weight in each earlier one.
        ramp = linear & (start > 0)
        share = np.where(ramp, beyond / (end - start), 1.0)
        slope = beyond * np.where(ramp, share / 2, 1.0)
        base = np.where(beyond > 0, log_there[days, None] - before * (beyond - slope), logs[days, known])
        if len(instrument.accruals):
            amounts = np.outer(rate, instrument.accruals)
            amounts[:, -1] += 1
            found = _reprice(amounts * np.exp(base[:, paid]), slope[:, paid], rate)
        else:
            found = (base[:, -1] + rate * end) / slope[:, -1]
        logs[days, known] = base - found[:, None] * slope
        forwards[days, known] = np.where(beyond > 0, before + share * (found[:, None] - before), forwards[days, known])
        average = (log_there[days] - logs[days, paid[-1]]) / (end - reach[days])
        curves.failed[days[~((plausible[0] < average) & (average < plausible[1]))]] = column
        reach[days], log_there[days], forward_there[days] = end, logs[days, paid[-1]], found
    return curves


def _reprice(values: Floats, slopes: Floats, guess: Floats) -> Floats:
    """The x of each row at which the sum of `values` exp(−x `slopes`) is par; NaN where there is none."""
    found, open_rows = guess.copy(), np.arange(len(guess))
    with np.errstate(all="ignore"):
        for _ in range(40):
            terms = values[open_rows] * np.exp(-found[open_rows, None] * slopes[open_rows])
            miss = terms.sum(axis=1) - 1
            found[open_rows] += np.clip(miss / (terms * slopes[open_rows]).sum(axis=1), -0.1, 0.1)
            open_rows = open_rows[~(np.abs(miss) < _REPRICED)]
            if not len(open_rows):
                break
    found[open_rows] = np.nan
    return found
