"""Periods and rates on an index's conventions, with the fixings that have been published."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.curves.futures import overnight_spans
from engine.errors import InputError
from engine.market import dates
from engine.market.dates import Dates, DayCount
from engine.market.tenor import OVERNIGHT, Tenor
from engine.pricing.coupons import Period
from engine.pricing.model import Today
from engine.pricing.rates import Fixing, Forward, Rate, SwapRate
from engine.products.swaps import Leg, Swaps, SwapTerms, build_swaps, spot_date
from engine.products.terms import date_of

_LONGEST_YEARS = 100
# A compounded rate is observed no later in its period than this, so that some of the period is left to read it from.
_LATEST_SHARE = 0.75


class FixingKey(NamedTuple):
    """`name` is the index's. An empty `name` or `currency` means the model's own. No `tenor`, the index's."""

    date: dt.date
    name: str = ""
    tenor: Tenor | None = None
    currency: str = ""


Fixings = Mapping[FixingKey, float]


class Span(NamedTuple):
    """A swap's dates, as `build_swaps` takes them: it starts `lead` after `spot`."""

    spot: Dates
    lead: Tenor
    tenor: Tenor


class Dater:
    """For one of a deal's two currencies."""

    def __init__(self, today: Today, fixings: Fixings, foreign: bool = False) -> None:
        self.today, self.foreign, self._fixings = today, foreign, fixings
        self.convention, self.date = today.convention, today.discount.today
        self.spot = spot_date(self.date, self.convention)

    def time(self, date: dt.date) -> float:
        return self.times([date])[0]

    def times(self, days: Sequence[dt.date] | Dates) -> list[float]:
        return list(self.today.discount.time(dates.as_dates(days)).tolist())

    def after(self, name: str, term: Tenor | dt.date, start: dt.date) -> dt.date:
        date = date_of(term, start)
        begins, ends = self.times([start, date])
        if date <= start or ends <= begins:
            raise InputError(f"its {name} {term} is not after {start}; correct it")
        if ends > _LONGEST_YEARS:
            raise InputError(f"its {name} {term} ends more than {_LONGEST_YEARS} years from now; correct it")
        return date

    def span(self, start: Tenor | dt.date, tenor: Tenor | dt.date) -> Span:
        spot, lead = (self.spot, start) if isinstance(start, Tenor) else (dates.as_dates(start), Tenor())
        first = date_of(lead, dates.as_date(spot))
        if first.year < self.date.year - _LONGEST_YEARS:
            raise InputError(f"its start {start} is more than {_LONGEST_YEARS} years ago; correct it")
        end = self.after("tenor", tenor, first)
        if isinstance(tenor, Tenor):
            return Span(spot, lead, tenor)
        months = 12 * (end.year - first.year) + end.month - first.month
        # An end that differs from a whole number of months only by its roll keeps the regular dates.
        for whole in (months, months - 1, months + 1):
            if whole > 0 and self.swaps(Span(spot, lead, Tenor(whole)), single=True).end[0] == self._rolled(end):
                return Span(spot, lead, Tenor(whole))
        months -= date_of(Tenor(months), first) > end
        return Span(dates.as_dates(first), Tenor(), Tenor(months, (end - date_of(Tenor(months), first)).days))

    def swaps(
        self,
        span: Span,
        fixed: int | None = None,
        floating: int | Tenor | None = None,
        day_count: DayCount | None = None,
        single: bool = False,
    ) -> Swaps:
        """A frequency is a number of payments a year, or a period's length."""
        given = {"fixed_frequency": fixed, "floating_frequency": floating, "fixed_day_count": day_count}
        changes: dict[str, Any] = {
            name: Tenor(12 // each) if isinstance(each, int) else each for name, each in given.items() if each
        }
        convention = self.convention.model_copy(update=changes) if changes else self.convention
        return build_swaps(self.date, convention, [SwapTerms(span.lead, span.tenor, single)], span.spot)

    def periods(self, leg: Leg, delay: Tenor | None = None) -> list[Period]:
        """A payment that falls today counts as made. A stub that the roll leaves with no length is no period."""
        payment = self._rolled(dates.add_tenor(leg.payment, delay)) if delay else leg.payment
        paid = np.where(payment > dates.as_dates(self.date), self.today.discount.time(payment), -1.0)
        columns = (each.tolist() for each in (leg.start, leg.end, payment, leg.accrual, paid))
        if not (periods := [each for each in map(Period, *columns) if each.end > each.start]):
            raise InputError(f"its start and its end both roll to {leg.start[0]}; lengthen its tenor")
        return periods

    def accrued(self, periods: Sequence[Period]) -> list[Period]:
        """The same dates on the index's day count."""
        accruals = dates.year_fraction(*_bounds(periods), self.convention.day_count).tolist()
        return [each._replace(accrual=accrual) for each, accrual in zip(periods, accruals, strict=True)]

    def payment(self, date: dt.date, since: dt.date | None = None) -> Period:
        """Of a principal or a price. `since` is the start of the period that it belongs to."""
        return Period(since or date, date, date, 1.0, self.time(date) if date >= self.date else -1.0)

    def notice(self, starts: Sequence[dt.date]) -> list[dt.date]:
        """When a period's rate is fixed, and when a right to start or stop it must be used."""
        return list(self._lagged(dates.as_dates(starts), -1).tolist())

    def settlement(self, fixings: Sequence[dt.date] | Dates) -> Dates:
        return self._lagged(dates.as_dates(fixings), 1)

    def index_rates(self, periods: Sequence[Period], late: bool = False, averaged: bool = False) -> list[Rate]:
        """The index for each period's own dates. `late` lets a compounded rate move within its period."""
        starts, ends = _bounds(periods)
        accruals = dates.year_fraction(starts, ends, self.convention.day_count).tolist()
        fixings = starts if self.convention.overnight else self._lagged(starts, -1)
        share = min(self.convention.cap_variance_share, _LATEST_SHARE) * late
        rates: list[Rate] = []
        times = self.today.discount.time(np.concatenate([fixings, starts, ends])).reshape(3, -1).tolist()
        for period, fixing, time, start, end, accrual in zip(periods, fixings.tolist(), *times, accruals, strict=True):
            if not self.convention.overnight:
                known = self._published(fixing, period.start)
                rates.append(known or Forward(max(time, 0.0), self.foreign, start, end, accrual))
                continue
            grown = 1.0
            if period.start < self.date:
                grown, rest = self._grown(period, averaged)
                if rest >= period.end:
                    rates.append(Fixing(0.0, self.foreign, float(np.log(grown) if averaged else grown - 1) / accrual))
                    continue
                start = self.time(rest)
            rates.append(Forward(start + share * (end - start), self.foreign, start, end, accrual, grown, averaged))
        return rates

    def spot_rates(self, fixings: Sequence[dt.date], reference: str, tenor: Tenor | None) -> list[Rate]:
        """The index for a term, a swap rate or a par yield, as quoted on each of some days."""
        if not fixings:
            return []
        if reference != "index" and not (tenor and tenor.months):
            raise InputError(
                f"a reference of {reference} needs a rate_tenor of a month or more, such as 10Y; fill it in"
            )
        convention, tenor = self.convention, tenor or self.convention.tenor
        starts = dates.as_dates(fixings) if tenor == OVERNIGHT else self.settlement(fixings)
        if reference == "par_yield":
            bond = {"fixed_frequency": Tenor(6), "fixed_day_count": "ACT/ACT", "payment_lag": 0}
            convention = convention.model_copy(update=bond)
        swaps = build_swaps(
            self.date, convention, [SwapTerms(Tenor(), tenor, reference == "index")] * len(starts), starts
        )
        fixed, floating, time = swaps.fixed, swaps.floating, self.today.discount.time
        ends = time(swaps.end).tolist()
        legs = [
            np.split(each, leg.firsts[1:])
            for leg, each in (
                (fixed, time(fixed.payment)),
                (fixed, fixed.accrual),
                (floating, time(floating.end)),
                (floating, time(floating.payment)),
            )
        ]
        rates: list[Rate] = []
        for at, (fixing, when, start) in enumerate(
            zip(fixings, self.times(fixings), self.times(swaps.start), strict=True)
        ):
            paid, accruals, *floats = (each[at] for each in legs)
            if known := self._published(
                fixing, dates.as_date(starts[at]), None if tenor == convention.tenor else tenor
            ):
                rates.append(known)
            elif reference == "index":
                rates.append(Forward(max(when, 0.0), self.foreign, start, ends[at], float(accruals[0])))
            else:
                resets, payments = floats if reference == "swap" else np.empty((2, 0))
                rates.append(SwapRate(max(when, 0.0), self.foreign, start, paid, accruals, resets, payments))
        return rates

    def observations(
        self, period: Period, every: Tenor, tenor: Tenor | None, in_arrears: bool
    ) -> tuple[list[dt.date], list[float]]:
        """The fixing dates of rates that start within a period, and their weights. Daily, a Friday counts thrice."""
        start, end = dates.as_dates(period.start), dates.as_dates(period.end)
        if every == OVERNIGHT:
            days, following, shares = overnight_spans(start, end, self.convention)
            days, weights = following if in_arrears else days, shares * (following - days).astype(float)
        else:
            counts = in_arrears + np.arange(max(round((period.end - period.start).days / 365.25 / every.years), 1))
            days = dates.add_months(start, counts * every.months) + counts * every.days * dates.DAY
            days, weights = self._rolled(days), np.ones(len(counts))
        days = np.minimum(days, end)
        daily = (tenor or self.convention.tenor) == OVERNIGHT
        return days.tolist() if daily else self.notice(days.tolist()), (weights / weights.sum()).tolist()

    def _lagged(self, days: Dates, sign: int) -> Dates:
        lag = self.convention.spot_lag
        return dates.add_business_days(days, sign * lag, self.convention.calendar) if lag else days

    def _rolled(self, days: Dates | dt.date) -> Dates:
        return dates.adjust(dates.as_dates(days), self.convention.calendar, self.convention.roll)

    def _grown(self, period: Period, averaged: bool) -> tuple[float, dt.date]:
        """The growth from the overnight fixings before today, and the day up to which they reach."""
        days, following, shares = overnight_spans(
            dates.as_dates(period.start), dates.as_dates(period.end), self.convention
        )
        past = days < dates.as_dates(self.date)
        rates = np.array([self._needed(day, None) for day in days[past].tolist()])
        accrued = rates * shares[past] * dates.year_fraction(days[past], following[past], self.convention.day_count)
        return float(np.exp(accrued.sum()) if averaged else np.prod(1 + accrued)), dates.as_date(following[past][-1])

    def _published(self, fixing: dt.date, start: dt.date, tenor: Tenor | None = None) -> Fixing | None:
        """A rate that starts on the spot date is taken from the curve, unless its fixing is given."""
        if fixing > self.date:
            return None
        is_spot = fixing == self.date or start >= dates.as_date(self.spot)
        value = self._find(fixing, tenor) if is_spot else self._needed(fixing, tenor)
        return None if value is None else Fixing(0.0, self.foreign, value)

    def _find(self, date: dt.date, tenor: Tenor | None) -> float | None:
        convention = self.convention
        for index in (convention.index, *convention.aliases, *([] if self.foreign else [""])):
            for currency in (convention.currency, ""):
                for term in (tenor,) if tenor else (None, convention.tenor):
                    if (value := self._fixings.get(FixingKey(date, index, term, currency))) is not None:
                        return value
        return None

    def _needed(self, date: dt.date, tenor: Tenor | None) -> float:
        if (value := self._find(date, tenor)) is None:
            name = f"{self.convention.index} {tenor or ''}".strip()
            raise InputError(f"it needs the {name} fixing of {date}; add it to the fixings (--fixings FILE)")
        return value


def _bounds(periods: Sequence[Period]) -> tuple[Dates, Dates]:
    return dates.as_dates([each.start for each in periods]), dates.as_dates([each.end for each in periods])
