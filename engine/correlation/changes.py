"""From a table of rates to the covariance of forward-rate changes, past bad days and gaps (Wu 4.47-4.48)."""

from dataclasses import dataclass

import numpy as np

from engine.correlation.forwards import RateTable, bootstrap_days
from engine.market.dates import Dates
from engine.market.quote import Message, in_unit
from engine.numerics.arrays import BP, Bools, Floats, Ints

DAYS_A_YEAR = 365.25
_PLAUSIBLE_FORWARDS = (-0.1, 0.6)
# A spike also has to be this many times the instrument's median move, so that monthly files pass.
_SPIKE_CONTRAST = 15.0
_MOST_NAMED = 20


@dataclass(frozen=True, eq=False)
class Sampler:
    """Reads the forward rates at `maturities` off the curves that some rows of the table give."""

    table: RateTable
    maturities: Floats
    linear: bool

    def forwards(self, rates: Floats) -> tuple[Floats, Ints]:
        """NaN where a maturity lies outside a row's quotes; and the instrument on which a row fails, or -1."""
        curves = bootstrap_days(self.table.instruments, rates, self.maturities, self.linear, _PLAUSIBLE_FORWARDS)
        found = (
            curves.forwards[:, curves.at(self.maturities)] if self.linear else curves.period_forwards(self.maturities)
        )
        shortest = np.where(np.isnan(rates), np.inf, self.table.years).min(axis=1)
        found[(self.maturities < shortest[:, None] - 1e-9) | (curves.failed >= 0)[:, None]] = np.nan
        return found, curves.failed

    def changes(self, forwards: Floats, first: Ints, second: Ints) -> Floats:
        """From each `first` day to its `second`, on the instruments that both have.

        Otherwise a tenor that comes or goes would move the interpolation, and count as a move of the market.
        """
        found = forwards[second] - forwards[first]
        before, after = self.table.rates[first], self.table.rates[second]
        unlike = (np.isnan(before) != np.isnan(after)).any(axis=1)
        if unlike.any():
            lacking = np.isnan(before[unlike] + after[unlike])
            earlier, later = (self.forwards(np.where(lacking, np.nan, each[unlike]))[0] for each in (before, after))
            found[unlike] = later - earlier
        return found


def bad_days(table: RateTable, failed: Ints, spike: float) -> tuple[Bools, list[Message]]:
    """Days whose curve does not build, or on which a quote leaps by more than `spike` and comes back."""
    found: dict[int, Message] = {}
    for day in np.flatnonzero(failed >= 0).tolist():
        quote = table.quote(day, failed[day])
        low, high = (in_unit(each, "%") for each in _PLAUSIBLE_FORWARDS)
        text = f"no forward rate from {low} to {high} reprices the {quote} at {quote.show()}"
        found[day] = Message(
            "problem", f"{quote.date} is left out: {text}; correct or exclude it, or the one before", quote
        )
    leaps = np.column_stack([_spikes(rates, spike) for rates in table.rates.T])
    for day in np.flatnonzero(leaps.any(axis=1)).tolist():
        quote = table.quote(day, int(leaps[day].argmax()))
        text = f"the {quote} at {quote.show()} stands {leaps[day].max() / BP:.0f} bp from the days beside it"
        remedy = "correct or exclude it, or raise spike if it is real"
        level = found[day].level if day in found else "warning"
        found[day] = Message(level, f"{quote.date} is left out: {text}; {remedy}", quote)
    bad = np.zeros(len(table.dates), dtype=bool)
    bad[list(found)] = True
    return bad, [found[day] for day in sorted(found)]


def _spikes(rates: Floats, least: float) -> Floats:
    """How far each rate stands outside both its neighbours in time; zero unless that is too far."""
    sizes, quoted = np.zeros(len(rates)), np.flatnonzero(~np.isnan(rates))
    if len(quoted) < 4:
        return sizes
    series = rates[quoted]
    before, after = np.append(series[2], series[:-1]), np.append(series[1:], series[-3])
    outside = np.abs(series - np.clip(series, np.minimum(before, after), np.maximum(before, after)))
    limit = np.full(len(series), max(least, _SPIKE_CONTRAST * float(np.median(np.abs(np.diff(series))))))
    # At either end nothing shows whether the rate came back, so only a gross leap counts.
    limit[[0, -1]] *= 3
    sizes[quoted] = np.where(outside > limit, outside, 0.0)
    return sizes


def pair_days(dates: Dates, step: int) -> tuple[Ints, Ints, list[Message]]:
    """Positions of successive days at least `step` apart. A pair that spans a gap is dropped."""
    days = dates.astype(np.int64)
    following, picked = np.searchsorted(days, days + step).tolist(), [0]
    while following[picked[-1]] < len(days):
        picked.append(following[picked[-1]])
    first, second = np.array(picked[:-1], dtype=np.int64), np.array(picked[1:], dtype=np.int64)
    spans = days[second] - days[first]
    if not len(spans):
        return first, second, []
    # Four days more than usual are a long weekend.
    gap = spans > 1.5 * np.median(spans) + 4
    messages = []
    if gap.any():
        named = [f"{dates[a]} to {dates[b]}" for a, b in zip(first[gap], second[gap], strict=True)]
        more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
        messages.append(Message("note", f"no change is taken across a gap: {', '.join(named[:_MOST_NAMED])}{more}"))
    return first[~gap], second[~gap], messages


def yearly_covariance(changes: Floats, years: Floats) -> tuple[Floats, Floats]:
    """The covariance and the mean of the changes, a year. Each pair of columns uses the rows that have both."""
    present = (~np.isnan(changes)).astype(float)
    filled = np.nan_to_num(changes)
    mean = filled.sum(axis=0) / (years @ present)
    centred = (filled - np.outer(years, mean)) * present
    squares = (centred**2).T @ present
    deviation = np.sqrt(np.diag(squares) / (years @ present))
    # A correlation from the shared rows alone cannot exceed one.
    correlation = centred.T @ centred / np.maximum(np.sqrt(squares * squares.T), 1e-300)
    return correlation * np.outer(deviation, deviation), mean
