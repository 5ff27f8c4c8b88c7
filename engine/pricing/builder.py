"""The legs and rights that contracts are composed of."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

from engine.errors import InputError
from engine.market import dates
from engine.market.quote import Strike
from engine.market.tenor import OVERNIGHT, Tenor
from engine.pricing.coupons import Coupon, Floating, Period
from engine.pricing.dating import Dater, Fixings, Span
from engine.pricing.deal import Deal, Exercise, Leg, Right
from engine.pricing.model import Today
from engine.pricing.outcome import Unsupported
from engine.pricing.plan import curve_values
from engine.pricing.rates import Forward, Rate
from engine.products.exotics import Averaged, Ranged
from engine.products.terms import Contract, date_of
from engine.products.vanilla import Dated, Indexed

SIGNS = {"call": 1.0, "put": -1.0, "payer": 1.0, "receiver": -1.0, "us": 1.0, "counterparty": -1.0}
# A date that a user gives for a period's start may miss it by a roll or a notice.
SLACK = dt.timedelta(7)
# Beyond the first days, one daily observation of a range stands for a week of them.
_EXACT_DAYS = dt.timedelta(90)
_WEEK = 5

Coupons = tuple[Coupon, ...]


class Builder:
    """Compiles one contract."""

    def __init__(self, contract: Contract, today: Today, fixings: Fixings) -> None:
        self.contract, self.today, self._fixings = contract, today, fixings
        self.home = Dater(today, fixings)
        self.resolved: dict[str, float] = {}
        self.notes: list[str] = []

    @cached_property
    def abroad(self) -> Dater:
        if self.today.foreign is None:
            raise Unsupported("it has no second currency", "two currencies")
        return Dater(self.today.foreign, self._fixings, foreign=True)

    @cached_property
    def observer(self) -> Dater:
        """Of the currency whose rates the contract follows."""
        return self.abroad if getattr(self.contract, "quanto", False) else self.home

    @cached_property
    def span(self) -> Span:
        assert isinstance(self.contract, Dated)
        return self.home.span(self.contract.start, self.contract.tenor)

    def deal(self, *legs: Leg, right: Right | None = None) -> Deal:
        if right:
            right = replace(right, exercises=_before_fixings(right.exercises, legs))
        deal = Deal(self.contract.notional, legs, right, self.resolved, tuple(self.notes))
        if not any(each.period.paid >= 0 for each in deal.coupons()):
            raise InputError(f"nothing of it is left to pay after {self.home.date}; remove it, or correct its dates")
        return deal

    def fixed(self, periods: Sequence[Period], size: float, rate: float, foreign: bool = False) -> Coupons:
        return tuple(Coupon(period=each, size=size, level=rate, foreign=foreign) for each in live(periods))

    def principal(self, periods: Sequence[Period], size: float, foreign: bool = False) -> Coupons:
        """Paid with the last coupon."""
        return self.fixed([periods[-1]._replace(accrual=1.0)], size, 1.0, foreign)

    def index(self, periods: Sequence[Period], size: float, spread: float = 0.0, foreign: bool = False) -> Coupons:
        """A currency's own index, whatever else the contract follows."""
        periods = live(periods)
        rates = (self.abroad if foreign else self.home).index_rates(periods)
        return tuple(
            Floating(
                period=period,
                size=size,
                level=spread,
                rates=(rate,),
                natural=isinstance(rate, Forward),
                foreign=foreign,
            )
            for period, rate in zip(periods, rates, strict=True)
        )

    def floating(self, periods: Sequence[Period], size: float, late: bool = False, **terms: Any) -> Coupons:
        """Coupons on the contract's own rate. `late` if they are not linear in it."""
        periods, contract = live(periods), self.contract
        natural = not isinstance(contract, Indexed) or not (self._quoted or contract.quanto or contract.payment_delay)
        return tuple(
            Floating(period=period, size=size, rates=(rate,), natural=natural and isinstance(rate, Forward), **terms)
            for period, rate in zip(periods, self.rates(periods, late), strict=True)
        )

    def rates(self, periods: Sequence[Period], late: bool) -> list[Rate]:
        """The contract's own rate for each period."""
        contract = self.contract
        if not self._quoted:
            return self.observer.index_rates(periods, late)
        assert isinstance(contract, Indexed)
        days = self.observer.notice([each.end if contract.in_arrears else each.start for each in periods])
        own = not contract.rate_tenor and contract.reference == "index" and self.observer.convention.overnight
        tenor = Tenor(max(round((periods[-1].end - periods[-1].start).days / 30.44), 1)) if own and periods else None
        return self.observer.spot_rates(days, contract.reference, contract.rate_tenor or tenor)

    @property
    def _quoted(self) -> bool:
        """Whether the rate has dates of its own."""
        contract = self.contract
        return isinstance(contract, Indexed) and bool(
            contract.reference != "index" or contract.rate_tenor or contract.in_arrears
        )

    def observations(self, period: Period) -> tuple[tuple[Rate, ...], tuple[float, ...]]:
        """The fixings of the contract's own rate within a period, and their weights."""
        terms = self.contract
        assert isinstance(terms, Averaged | Ranged)
        days, weights = self.observer.observations(period, terms.observation, terms.rate_tenor, terms.in_arrears)
        if isinstance(terms, Ranged) and terms.observation == OVERNIGHT:
            days, weights = _weekly(days, weights, self.home.date + _EXACT_DAYS)
        return tuple(self.observer.spot_rates(days, terms.reference, terms.rate_tenor)), tuple(weights)

    def worth(self, coupons: Sequence[Coupon]) -> float:
        """On today's forwards."""
        plain = curve_values([each for each in coupons if each.plain], self.today).sum()
        return float(plain) + sum(each.on_forwards(self.today) for each in coupons if not each.plain)

    def strike(self, name: str, strike: Strike, unit: Sequence[Coupon], against: Sequence[Coupon]) -> float:
        """ATM is the rate at which `unit`, which pays a rate of one, is worth as much as `against`."""
        if not strike.relative:
            return strike.level
        annuity = self.worth(unit)
        self.resolved[name] = strike.rate(self.worth(against) / annuity if annuity else 0.0)
        start = getattr(self.contract, "start", None) or getattr(self.contract, "expiry", None)
        if isinstance(start, dt.date) and start < self.home.date:
            self.notes.append(
                f"it began on {start}, but its {name} of {strike} is today's, {self.resolved[name]:.4%}; "
                "give the rate that was agreed"
            )
        return self.resolved[name]

    def fixed_against(
        self, name: str, strike: Strike, periods: Sequence[Period], size: float, other: Coupons
    ) -> Coupons:
        """A fixed leg whose ATM rate offsets `other`."""
        unit = self.fixed(periods, -size, 1.0) if strike.relative else ()
        return self.fixed(periods, size, self.strike(name, strike, unit, other))

    def split_frequency(self, fixed: int | None, floating: int | None = None) -> int | None:
        """Of the floating leg beside a right. A compounded rate can be cut at each fixed period's start."""
        convention = self.home.convention
        oftener = fixed and 12 // fixed < convention.floating_frequency.months
        return floating or (fixed if oftener and convention.overnight and not self._quoted else None)

    def entries(self, fixed: Sequence[Period], floating: Sequence[Period] | None = None) -> list[dt.date]:
        """The dates on which both legs begin a period."""
        shared = {each.start for each in floating or fixed}
        starts = [each.start for each in fixed if each.start in shared]
        if len(starts) < len(fixed):
            self.notes.append(
                f"its right is only before the {len(starts)} of its {len(fixed)} fixed periods "
                "that begin with a floating one"
            )
        return starts

    def starts_from(self, starts: Sequence[dt.date], first: Tenor | dt.date) -> list[dt.date]:
        """A tenor counts from the first of `starts`."""
        return [each for each in starts if each >= date_of(first, starts[0]) - SLACK]

    def calls(
        self, starts: Sequence[dt.date], first: Tenor | dt.date | None, last: Tenor | dt.date | None = None
    ) -> list[Exercise]:
        """Before each of `starts` from `first`, or else the second, to `last`. Those that have passed are left out."""
        chosen = starts[1:] if first is None else self.starts_from(starts, first)
        if not (chosen := [each for each in chosen if last is None or each <= date_of(last, starts[0]) + SLACK]):
            given = " and ".join(
                f"{name} {term}" for name, term in (("first_call", first), ("last_call", last)) if term is not None
            )
            raise InputError(f"with {given or 'so short a tenor'} it has no period to exercise into; correct it")
        return self.exercises(self.home.notice(chosen), chosen)

    def exercises(self, days: Sequence[dt.date], sinces: Sequence[dt.date]) -> list[Exercise]:
        found = [Exercise(*each) for each in zip(days, self.home.times(days), sinces, strict=True)]
        alive = [each for each in found if each.time > 0]
        if len(alive) < len(found):
            self.notes.append(
                f"the right is taken not to have been used up to {found[len(found) - len(alive) - 1].date}"
            )
        return alive

    def redeemable(
        self, periods: Sequence[Period], coupons: Coupons, first: Tenor | dt.date | None, price: float
    ) -> Deal:
        """A note, which its issuer may redeem at `price` on the coupon dates from `first` on."""
        legs = (
            Leg("Coupons", coupons, "until exercise"),
            Leg("Principal", self.principal(periods, 1.0), "until exercise"),
        )
        if first is None:
            return self.deal(*legs)
        due = {each.start: before.payment for before, each in pairwise(periods)}
        calls = [
            each._replace(coupons=self.fixed([self.home.payment(due.get(each.since, each.since))], 1.0, price))
            for each in self.calls(self.entries(periods), first)
        ]
        return self.deal(*legs, right=right_of("Call", calls, -1.0))

    def option_span(self, expiry: Tenor | dt.date, tenor: Tenor | dt.date) -> Span:
        """A tenor runs from the spot date to the swap's start; a date is that of the exercise."""
        start = expiry if isinstance(expiry, Tenor) else dates.as_date(self.home.settlement([expiry])[0])
        return self.home.span(start, tenor)

    def expiry(self, expiry: Tenor | dt.date, start: dt.date) -> Exercise:
        self.home.after("expiry", expiry, self.home.date)
        (day,) = self.home.notice([start]) if isinstance(expiry, Tenor) else (expiry,)
        if (time := self.home.time(day)) <= 0:
            raise InputError(f"its expiry {expiry} rolls back to today; give a later one")
        return Exercise(day, time, start)


def _weekly(days: list[dt.date], weights: list[float], since: dt.date) -> tuple[list[dt.date], list[float]]:
    """From `since` on, each run of days is observed once: on the day that best keeps the weighted mean date."""
    exact = sum(day < since for day in days)
    kept, shares, owed = days[:exact], weights[:exact], 0.0
    for first in range(exact, len(days), _WEEK):
        run, weight = days[first : first + _WEEK], weights[first : first + _WEEK]
        owed += sum(share * day.toordinal() for day, share in zip(run, weight, strict=True))
        shares.append(sum(weight))
        kept.append(min(run, key=lambda day: abs(owed - shares[-1] * day.toordinal())))
        owed -= shares[-1] * kept[-1].toordinal()
    return kept, shares


def _before_fixings(exercises: Sequence[Exercise], legs: Sequence[Leg]) -> tuple[Exercise, ...]:
    """A rate on another calendar may fix before the usual notice. The choice must then be made on that day."""
    switched = (coupon for leg in legs if leg.runs != "always" for coupon in leg.coupons if coupon.rates)
    fixings, moved = [(each.period.start, each.rates[0].time) for each in switched], []
    for each in exercises:
        time = min([each.time, *(time for start, time in fixings if start >= each.since)])
        early = dt.timedelta(round(365 * (each.time - time)))
        moved.append(each._replace(time=time, date=each.date - early) if time < each.time else each)
    return tuple(moved)


def live(periods: Sequence[Period]) -> list[Period]:
    return [each for each in periods if each.paid >= 0]


def right_of(name: str, exercises: Sequence[Exercise], holder: float = 1.0, uses: int = 1) -> Right | None:
    return Right(name, tuple(exercises), holder, min(uses, len(exercises))) if exercises and uses > 0 else None


def changed(coupons: Sequence[Coupon], **terms: Any) -> Coupons:
    return tuple(replace(each, **terms) for each in coupons)
