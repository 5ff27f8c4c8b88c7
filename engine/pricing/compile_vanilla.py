"""Bonds, money-market contracts, swaps and their options, as legs and rights."""

import datetime as dt
import math
from typing import Any

from engine.curves.futures import is_averaged, reference_period
from engine.errors import InputError
from engine.market import dates
from engine.market.quote import Quote
from engine.market.tenor import Tenor
from engine.pricing.builder import SIGNS, SLACK, Builder, Coupons, changed, live, right_of
from engine.pricing.coupons import Margined, Optionlet, Period, StockPayoff
from engine.pricing.deal import Deal, Exercise, Leg, Right, Underlying
from engine.products import vanilla
from engine.products.bonds import Bond
from engine.products.terms import date_of

# Outside these, a future's price is far likelier to be a rate than a price.
_FUTURES_PRICES = 50.0, 125.0


def zero_bond(bond: vanilla.ZeroBond, build: Builder) -> Deal:
    maturity = build.home.after("maturity", bond.maturity, build.home.date)
    return build.deal(Leg("Principal", build.fixed([build.home.payment(maturity)], 1.0, 1.0)))


def _bond_periods(build: Builder, terms: Bond, settlement: dt.date) -> list[Period]:
    """Those that end after `settlement`, on unadjusted dates."""
    ends = terms.cash_flows(settlement).dates.tolist()
    starts = [dates.as_date(dates.add_months(dates.as_dates(ends[0]), -12 // terms.frequency)), *ends[:-1]]
    columns = zip(starts, ends, build.home.times(ends), strict=True)
    return [Period(start, end, end, 1 / terms.frequency, paid) for start, end, paid in columns]


def bond(terms: vanilla.FixedBond, build: Builder) -> Deal:
    home = build.home
    paper = Bond(terms.coupon, home.after("maturity", terms.maturity, home.date), terms.frequency)
    periods, calls = _bond_periods(build, paper, home.date), []
    if isinstance(terms, vanilla.CallableBond):
        if terms.exercise_dates and terms.first_call is not None:
            raise InputError("it has both a first_call and exercise_dates; give only one")
        first = date_of(terms.first_call or Tenor(), home.date)
        days = sorted({date_of(each, home.date) for each in terms.exercise_dates})
        days = days or [each.end for each in periods[:-1] if each.end >= first]
        if not days or days[-1] >= paper.maturity:
            name = "exercise_dates" if days else "first_call"
            raise InputError(f"with this {name} it has no date to redeem on before {paper.maturity}; correct it")
        for each in build.exercises(days, days):
            price = terms.call_price + paper.cash_flows(each.date).accrued / 100
            since = next(period.start for period in periods if period.end > each.date)
            calls.append(each._replace(since=since, coupons=build.fixed([home.payment(each.date)], 1.0, price)))
    side = getattr(terms, "side", "call")
    return build.deal(
        Leg("Coupons", build.fixed(periods, 1.0, terms.coupon), "until exercise"),
        Leg("Principal", build.principal(periods, 1.0), "until exercise"),
        right=right_of(side.title(), calls, -SIGNS[side]),
    )


def floater(note: vanilla.Floater, build: Builder) -> Deal:
    if note.cap is not None and note.floor is not None and note.cap < note.floor:
        raise InputError(f"its cap of {note.cap:.3%} is below its floor of {note.floor:.3%}; correct them")
    periods = build.home.periods(
        build.home.swaps(build.span, floating=note.floating_frequency).floating, note.payment_delay
    )
    coupons = limited(build, periods, note.spread, note.gearing, note.floor, note.cap)
    return build.redeemable(periods, coupons, note.first_call, note.call_price)


def limited(
    build: Builder, periods: list[Period], level: float, gearing: float, floor: float | None, cap: float | None
) -> Coupons:
    """Coupons of level + gearing × rate, held between a floor and a cap."""
    if not gearing:
        return build.fixed(
            periods, 1.0, min(max(level, -math.inf if floor is None else floor), math.inf if cap is None else cap)
        )
    return build.floating(periods, 1.0, (floor, cap) != (None, None), **limits(level, gearing, floor, cap))


def limits(level: float, gearing: float, floor: float | None, cap: float | None) -> dict[str, Any]:
    options = tuple(
        Optionlet((limit - level) / gearing, side * math.copysign(1, gearing), -side * abs(gearing))
        for limit, side in ((floor, -1.0), (cap, 1.0))
        if limit is not None
    )
    return {"level": level, "gearing": gearing, "options": options}


def repo(terms: vanilla.Repo, build: Builder) -> Deal:
    (period,) = build.home.periods(build.home.swaps(build.span, single=True).floating)
    period = period._replace(
        payment=period.end, paid=build.home.time(period.end) if period.end > build.home.date else -1
    )
    if terms.strike.relative and period.start < build.home.date:
        raise InputError("it has begun, so its strike cannot be ATM; give the repo rate")
    cash = build.fixed([build.home.payment(period.start)], -1.0, 1.0) + build.principal([period], 1.0)
    return build.deal(
        Leg("Cash", cash), Leg("Interest", build.fixed_against("strike", terms.strike, [period], 1.0, cash))
    )


def fra(terms: vanilla.Fra, build: Builder) -> Deal:
    periods, sign = build.home.periods(build.home.swaps(build.span, single=True).floating), SIGNS[terms.side]
    if (
        not build.home.convention.overnight
        and periods[0].start <= build.home.date
        and periods[0].start < dates.as_date(build.home.spot)
    ):
        raise InputError(f"it was settled at its start on {periods[0].start}; remove it, or correct its start")
    floating = build.index(periods, sign)
    return build.deal(
        Leg("Floating", floating), Leg("Fixed", build.fixed_against("strike", terms.strike, periods, -sign, floating))
    )


def future(terms: vanilla.Future, build: Builder) -> Deal:
    if terms.strike and not _FUTURES_PRICES[0] < terms.strike < _FUTURES_PRICES[1]:
        raise InputError(f"its strike {terms.strike:g} is not a futures price; write it like 96.25")
    observer, today = build.observer, build.home.date
    convention = observer.convention
    lead = terms.start if isinstance(terms.start, Tenor) else Tenor(days=(terms.start - today).days)
    quote = Quote(today, convention.currency, "future", convention.index, 100.0, lead, terms.tenor)
    start, end = reference_period(quote, convention)
    first, last = dates.as_date(start), observer.after("tenor", dates.as_date(end), dates.as_date(start))
    settled = last if convention.overnight else observer.notice([first])[0]
    if settled < today:
        raise InputError(f"it expired on {settled}; remove it, or correct its start")
    # The exchanges count a contract's months, not its days.
    period = Period(first, last, settled, terms.tenor.years, observer.time(settled))
    (rate,) = observer.index_rates([period], late=True, averaged=is_averaged(quote, convention))
    if terms.strike is None:
        build.resolved["strike"] = 100 * (1 - rate.forward(build.today))
    level = 1 - (terms.strike or build.resolved["strike"]) / 100
    return build.deal(Leg("Margin", (Margined(period=period, size=1.0, level=level, gearing=-1.0, rates=(rate,)),)))


def swap_periods(terms: vanilla.Swap, build: Builder, cancellable: bool = False) -> tuple[list[Period], list[Period]]:
    """The fixed ones and the floating."""
    floating = build.split_frequency(terms.frequency if cancellable else None, terms.floating_frequency)
    swaps = build.home.swaps(build.span, terms.frequency, floating, terms.day_count)
    return build.home.periods(swaps.fixed), build.home.periods(swaps.floating, terms.payment_delay)


def swap_legs(terms: vanilla.Swap, build: Builder, fixed: list[Period], floating: list[Period]) -> tuple[Leg, Leg]:
    sign = SIGNS[terms.side]
    floats = build.floating(floating, sign, level=terms.spread)
    fixes = build.fixed_against("strike", terms.strike, fixed, -sign, floats)
    return Leg("Fixed", fixes, "until exercise"), Leg("Floating", floats, "until exercise")


def swap(terms: vanilla.Swap, build: Builder) -> Deal:
    return build.deal(*swap_legs(terms, build, *swap_periods(terms, build)))


def caplet_periods(terms: vanilla.Floating, build: Builder) -> list[Period]:
    """From the spot date, a term rate's first period is already fixed, and the market leaves it out."""
    convention = build.observer.convention
    swaps = build.home.swaps(build.span, floating=terms.floating_frequency or build.home.convention.cap_frequency)
    periods = build.home.periods(swaps.floating, getattr(terms, "payment_delay", None))
    keeps_first = (convention.cap_first_period and convention.cap_variance_share > 0) or getattr(
        terms, "in_arrears", False
    )
    if keeps_first or terms.start != Tenor():
        return periods
    if len(periods) == 1:
        raise InputError(f"its tenor {terms.tenor} holds only the first period, which a cap omits; lengthen it")
    return periods[1:]


def cap(terms: vanilla.Cap, build: Builder) -> Deal:
    periods = live(caplet_periods(terms, build))
    floats = build.floating(periods, 1.0, late=True)
    strike = build.strike("strike", terms.strike, build.fixed(periods, 1.0, 1.0), floats)
    name, sign = ("Floorlets", -1.0) if isinstance(terms, vanilla.Floor) else ("Caplets", 1.0)
    return build.deal(Leg(name, changed(floats, gearing=0.0, options=(Optionlet(strike, sign),))))


def swaption(terms: vanilla.Swaption, build: Builder) -> Deal:
    home, sign = build.home, SIGNS[terms.side]
    bermudan = isinstance(terms, vanilla.BermudanSwaption)
    if not bermudan:
        home.after("expiry", terms.expiry, home.date)
    span = build.option_span(terms.expiry, terms.tenor)
    swaps = home.swaps(span, terms.frequency, build.split_frequency(terms.frequency), terms.day_count)
    fixed, floating = home.periods(swaps.fixed), home.periods(swaps.floating)
    if isinstance(terms, vanilla.BermudanSwaption):
        exercises = _bermudan_dates(terms, build, build.entries(fixed, floating))
    else:
        exercises = [build.expiry(terms.expiry, fixed[0].start)]
    since = exercises[0].since
    floats = build.index([each for each in floating if each.start >= since], sign)
    fixes = build.fixed_against("strike", terms.strike, [each for each in fixed if each.start >= since], -sign, floats)
    underlying = Underlying(swaps, fixes[0].level) if len(exercises) == 1 and since == fixed[0].start else None
    return build.deal(
        Leg("Fixed", fixes, "from exercise"),
        Leg("Floating", floats, "from exercise"),
        right=Right("Exercise", tuple(exercises), underlying=underlying),
    )


def _bermudan_dates(terms: vanilla.BermudanSwaption, build: Builder, starts: list[dt.date]) -> list[Exercise]:
    home = build.home
    days = home.notice(starts)
    if isinstance(terms.expiry, dt.date):
        days[0] = terms.expiry
    if terms.exercise_dates:
        chosen, missed = {}, []
        for term in terms.exercise_dates:
            # A tenor is read as the expiry is: it is the notice of a swap that starts so long after spot.
            day = term
            if isinstance(day, Tenor):
                (day,) = home.notice(home.swaps(home.span(day, Tenor(1)), single=True).start.tolist())
            if day > starts[-1]:
                raise InputError(
                    f"its exercise_dates hold {term}, after its last period begins on {starts[-1]}; correct it"
                )
            chosen[day] = next(start for start in starts if start >= day)
            missed += [(day, start) for start in starts if start < day <= start + SLACK]
        if missed:
            build.notes.append(
                "its exercise on {} just misses the period from {}, and enters the next; ".format(*missed[0])
                + "if that is not meant, give a day on or before each period's start"
            )
        days, starts = sorted(chosen), sorted(chosen.values())
    if not (exercises := build.exercises(days, starts)):
        raise InputError(f"its last exercise on {days[-1]} is not after {home.date}; remove it, or correct its expiry")
    return exercises


def bond_option(terms: vanilla.ZeroBondOption, build: Builder) -> Deal:
    home, sign = build.home, SIGNS[terms.side]
    expiry = home.after("expiry", terms.expiry, home.date)
    maturity = home.after("tenor", terms.tenor, expiry)
    periods, accrued = [home.payment(maturity, expiry)], 0.0
    coupons: Coupons = ()
    if isinstance(terms, vanilla.BondOption):
        paper = Bond(terms.coupon, maturity, terms.frequency)
        periods, accrued = _bond_periods(build, paper, expiry), paper.cash_flows(expiry).accrued / 100
        coupons = build.fixed(periods, sign, terms.coupon)
    coupons += build.principal(periods, sign)
    due = [home.payment(expiry)]
    if terms.strike is None:
        build.resolved["strike"] = build.worth(coupons) / build.worth(build.fixed(due, sign, 1.0)) - accrued
    price = build.fixed(due, -sign, (terms.strike or build.resolved["strike"]) + accrued)
    exercise = Exercise(expiry, home.time(expiry), periods[0].start, price)
    return build.deal(Leg("Bond", coupons, "from exercise"), right=Right("Strike", (exercise,)))


def stock_option(terms: vanilla.StockOption, build: Builder) -> Deal:
    period = build.home.payment(build.home.after("expiry", terms.expiry, build.home.date))
    spot = terms.spot * math.exp(-terms.dividend_yield * period.paid)
    if terms.strike is None:
        build.resolved["strike"] = spot / build.worth(build.fixed([period], 1.0, 1.0))
    payoff = StockPayoff(
        period=period,
        size=1.0,
        spot=spot,
        volatility=terms.volatility,
        correlation=terms.correlation,
        strike=terms.strike or build.resolved["strike"],
        sign=SIGNS[terms.side],
    )
    return build.deal(Leg("Payoff", (payoff,)))
