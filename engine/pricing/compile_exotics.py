"""Asian contracts, the exotics of Wu §6.1.10 and contracts in two currencies, as legs and rights."""

import datetime as dt
import math
from collections.abc import Sequence

import numpy as np

from engine.errors import InputError
from engine.market.quote import ATM, Strike
from engine.pricing.builder import SIGNS, Builder, Coupons, changed, live, right_of
from engine.pricing.compile_vanilla import caplet_periods, limits, swap_legs, swap_periods
from engine.pricing.coupons import Floating, Optionlet, Period, Range, Ratchet, Targeted
from engine.pricing.dating import Dater, Span
from engine.pricing.deal import Deal, Exercise, Leg, Right, Trigger
from engine.pricing.rates import Fixing, SwapRate
from engine.products import exotics


def asian(terms: exotics.Averaged, build: Builder) -> Deal:
    home, is_note = build.home, isinstance(terms, exotics.AsianFloater)
    length = terms.floating_frequency or (None if is_note else home.convention.cap_frequency)
    periods, coupons = home.periods(home.swaps(build.span, floating=length).floating), []
    for period in live(periods):
        rates, weights = build.observations(period)
        coupons.append(Floating(period=period, size=1.0, rates=rates, weights=weights))
    if isinstance(terms, exotics.AsianFloater):
        return build.redeemable(periods, changed(coupons, level=terms.spread), None, 1.0)
    assert isinstance(terms, exotics.AsianCap)
    strike = build.strike("strike", terms.strike, build.fixed(periods, 1.0, 1.0), coupons)
    name, sign = ("Floorlets", -1.0) if isinstance(terms, exotics.AsianFloor) else ("Caplets", 1.0)
    return build.deal(Leg(name, changed(coupons, gearing=0.0, options=(Optionlet(strike, sign),))))


def flexible_cap(terms: exotics.FlexibleCap, build: Builder) -> Deal:
    """Each use of the right takes one period of the rate against the strike, which no one does at a loss."""
    periods, chosen = caplet_periods(terms, build), isinstance(terms, exotics.ChooserCap)
    sign, uses = 1.0 if terms.side == "cap" else -1.0, terms.exercises
    floats = build.floating(periods, 1.0, late=True)
    strike = build.strike("strike", terms.strike, build.fixed(periods, 1.0, 1.0), floats)
    if past := [each for each in periods if each.paid < 0]:
        if terms.strike.relative and not chosen:
            raise InputError("it has begun, so its strike cannot be ATM; give the rate")
        if chosen:
            build.notes.append(f"all {uses} exercises are taken to be left")
        else:
            uses -= sum(sign * (rate.forward(build.today) - strike) > 0 for rate in build.rates(past, True))
    exercises = []
    for coupon in changed(floats, size=sign, level=-strike):
        period, (rate,) = coupon.period, coupon.rates
        day = period.end if build.home.convention.overnight else build.home.notice([period.start])[0]
        exercises.append(
            Exercise(day, rate.time, period.start, (coupon,), None if chosen else Trigger(rate, strike, sign))
        )
    if uses <= 0:
        raise InputError(f"all {terms.exercises} of its exercises have been used; remove it")
    return build.deal(right=right_of(f"{terms.side.title()}lets", exercises, uses=uses))


def cancellable_swap(terms: exotics.CancellableSwap, build: Builder) -> Deal:
    fixed, floating = swap_periods(terms, build, cancellable=True)
    calls = build.calls(build.entries(fixed, floating), terms.first_call, terms.last_call)
    return build.deal(*swap_legs(terms, build, fixed, floating), right=right_of("Cancel", calls, SIGNS[terms.holder]))


def resettable_swap(terms: exotics.ResettableSwap, build: Builder) -> Deal:
    """A swap at the market's rate is worth nothing, so a reset is worth what a cancellation is."""
    home, sign = build.home, SIGNS[terms.side]
    frequency = build.split_frequency(terms.frequency, terms.floating_frequency)
    swaps = home.swaps(build.span, terms.frequency, frequency, terms.day_count)
    fixed, floating = home.periods(swaps.fixed), home.periods(swaps.floating)
    floats = build.index(floating, sign)
    barrier = build.strike("barrier", terms.barrier, build.fixed(fixed, sign, 1.0), floats)
    resets = []
    for each in build.calls(build.entries(fixed, floating), None):
        fixes, rest = ([period for period in leg if period.start >= each.since] for leg in (fixed, floating))
        paid, accruals = np.array([(period.paid, period.accrual) for period in fixes]).T
        ends, payments = np.array([home.times([period.end for period in rest]), [period.paid for period in rest]])
        rate = SwapRate(each.time, False, home.time(each.since), paid, accruals, ends, payments)
        resets.append(each._replace(trigger=Trigger(rate, barrier, 1.0 if terms.direction == "up" else -1.0)))
    return build.deal(
        Leg("Fixed", build.fixed_against("strike", terms.strike, fixed, -sign, floats), "until exercise"),
        Leg("Floating", floats, "until exercise"),
        right=right_of("Reset", resets),
    )


def ratchet_swap(terms: exotics.RatchetSwap, build: Builder) -> Deal:
    fixed, floating = swap_periods(terms, build)
    # The last coupon that has been paid caps the next.
    periods = floating[max(len(floating) - len(live(floating)) - 1, 0) :] if live(floating) else []
    coupons = tuple(
        Ratchet(
            period=period,
            size=SIGNS[terms.side],
            level=terms.spread,
            rates=(rate,),
            step=terms.step if at else math.inf,
        )
        for at, (period, rate) in enumerate(zip(periods, build.rates(periods, True), strict=True))
    )
    return build.deal(swap_legs(terms, build, fixed, floating)[0], Leg("Ratchet", coupons))


def cms_swap(terms: exotics.CmsSwap, build: Builder) -> Deal:
    home, sign = build.home, SIGNS[terms.side]
    swaps = home.swaps(build.span, terms.frequency, terms.floating_frequency, terms.day_count)
    long = build.floating(home.periods(swaps.floating, terms.payment_delay), sign, level=terms.spread)
    if terms.strike is None:
        other = Leg("Floating", build.index(home.periods(swaps.floating), -sign))
    else:
        other = Leg("Fixed", build.fixed_against("strike", terms.strike, home.periods(swaps.fixed), -sign, long))
    return build.deal(other, Leg("CMT" if terms.reference == "par_yield" else "CMS", long))


def range_accrual(terms: exotics.Ranged, build: Builder) -> Deal:
    lower, upper = -math.inf if terms.lower is None else terms.lower, math.inf if terms.upper is None else terms.upper
    if lower >= upper:
        raise InputError(f"its lower bound of {lower:.3%} is not below its upper of {upper:.3%}; correct them")
    home, is_note = build.home, isinstance(terms, exotics.RangeAccrual)
    swaps = home.swaps(
        build.span,
        terms.frequency or (terms.floating_frequency if is_note else None),
        build.split_frequency(None if terms.first_call is None else terms.frequency, terms.floating_frequency),
        terms.day_count,
    )
    periods, coupons = home.periods(swaps.fixed), []
    size = -SIGNS[terms.side] if isinstance(terms, exotics.RangeAccrualSwap) else 1.0
    for period in live(periods):
        rates, weights = build.observations(period)
        coupons.append(
            Range(
                period=period,
                size=size,
                level=terms.coupon,
                rates=rates,
                weights=weights,
                lower=lower,
                upper=upper,
            )
        )
    if isinstance(terms, exotics.RangeAccrual):
        return build.redeemable(periods, tuple(coupons), terms.first_call, terms.call_price)
    assert isinstance(terms, exotics.RangeAccrualSwap)
    floating = home.periods(swaps.floating)
    calls = [] if terms.first_call is None else build.calls(build.entries(periods, floating), terms.first_call)
    return build.deal(
        Leg("Range", tuple(coupons), "until exercise"),
        Leg("Floating", build.index(floating, -size, terms.spread), "until exercise"),
        right=right_of("Cancel", calls, -size),
    )


def target_redemption_note(terms: exotics.TargetRedemptionNote, build: Builder) -> Deal:
    home = build.home
    periods = home.periods(home.swaps(build.span, floating=terms.floating_frequency).floating, terms.payment_delay)
    payoff = (
        limits(terms.strike, -terms.gearing, terms.floor, None)
        if terms.gearing
        else {"level": max(terms.strike, terms.floor), "gearing": 0.0}
    )
    coupons = tuple(
        Targeted(
            period=period,
            size=1.0,
            rates=(rate,),
            target=terms.target,
            capped=terms.last_coupon != "full",
            last=period is periods[-1],
            made_up=terms.last_coupon == "exact",
            principal=False,
            **payoff,
        )
        for period, rate in zip(periods, build.rates(periods, True), strict=True)
    )
    total = 0.0
    for coupon in coupons:
        if coupon.period.paid < 0 and isinstance(rate := coupon.rates[0], Fixing):
            total += coupon.period.accrual * float(coupon.payoff(np.array(rate.value)))
            if total >= terms.target:
                raise InputError(f"it reached its target and was redeemed on {coupon.period.payment}; remove it")
    return build.deal(Leg("Coupons", coupons), Leg("Principal", changed(coupons, principal=True)))


def _periods(dater: Dater, span: Span, strike: Strike | None, frequency: int | None) -> list[Period]:
    swaps = dater.swaps(span, frequency, frequency)
    return dater.periods(swaps.floating if strike is None else swaps.fixed)


def _exchange_rate(build: Builder, given: float | None, currency: str, date: dt.date) -> float:
    own = build.abroad.convention.currency
    if currency and currency.strip().upper() != own:
        raise InputError(f"its foreign_currency is {currency} and the model's is {own}; calibrate to that pair")
    if given is None:
        if date < build.home.date:
            raise InputError("it has begun, so its fx_rate cannot be ATM; give the rate that was agreed")
        due = [build.home.payment(date)]
        build.resolved["fx_rate"] = build.worth(build.fixed(due, 1.0, 1.0, True)) / build.worth(
            build.fixed(due, 1.0, 1.0)
        )
    return given or build.resolved["fx_rate"]


def cross_currency(terms: exotics.Exchanges, build: Builder) -> Deal:
    """Both legs run between the same dates, each rolled and accrued on its own index's conventions."""
    home, abroad, size = build.home, build.abroad, -SIGNS[terms.side]
    option = terms if isinstance(terms, exotics.CrossCurrencySwaption) else None
    span = build.option_span(option.expiry, option.tenor) if option else build.span
    ours, theirs = (
        _periods(home, span, terms.strike, terms.frequency),
        _periods(abroad, span, terms.foreign_strike, terms.frequency),
    )
    start = min(ours[0].start, theirs[0].start)
    exercise = build.expiry(option.expiry, ours[0].start) if option else None
    foreign_size = -size / _exchange_rate(build, terms.fx_rate, terms.foreign_currency, ours[0].start)

    def principals(periods: Sequence[Period], size: float, foreign: bool) -> tuple[Coupons, Coupons]:
        return build.fixed([home.payment(periods[0].start)], -size, 1.0, foreign), build.principal(
            periods, size, foreign
        )

    (lent, repaid), (borrowed, returned) = principals(ours, size, False), principals(theirs, foreign_size, True)
    if terms.foreign_strike is None:
        foreign = build.index(theirs, foreign_size, terms.foreign_spread, True)
    else:
        if terms.foreign_strike.relative and start < home.date:
            raise InputError("it has begun, so its foreign_strike cannot be ATM; give the rate that was agreed")
        rate = build.strike(
            "foreign_strike", terms.foreign_strike, build.fixed(theirs, -foreign_size, 1.0, True), borrowed + returned
        )
        foreign = build.fixed(theirs, foreign_size, rate, True)
    exchanged = repaid + returned + ((lent + borrowed) if terms.initial_exchange else ())
    if terms.strike is None:
        domestic = build.index(ours, size, terms.spread)
    else:
        domestic = build.fixed_against("strike", terms.strike, ours, size, foreign + exchanged)
    _check_spread("spread", terms.spread, terms.strike)
    _check_spread("foreign_spread", terms.foreign_spread, terms.foreign_strike)
    legs = Leg("Domestic", domestic), Leg("Foreign", foreign), Leg("Principals", exchanged)
    if exercise is None:
        return build.deal(*legs)
    right = Right("Exercise", (exercise._replace(since=start),))
    return build.deal(*(leg._replace(runs="from exercise") for leg in legs), right=right)


def _check_spread(name: str, spread: float, strike: Strike | None) -> None:
    if spread and strike is not None:
        raise InputError(f"its {name} is on a leg that is fixed; add it to that leg's rate, or make the leg float")


def dual_currency_swap(terms: exotics.DualCurrencySwap, build: Builder) -> Deal:
    """The switched leg keeps its dates, and takes the foreign index's day count if it floats."""
    home, abroad, size = build.home, build.abroad, -SIGNS[terms.side]
    periods = _periods(home, build.span, terms.strike, terms.frequency)
    floats = build.index(
        home.periods(home.swaps(build.span, floating=terms.floating_frequency).floating), -size, terms.spread
    )
    before = (
        build.index(periods, size)
        if terms.strike is None
        else build.fixed_against("strike", terms.strike, periods, size, floats)
    )
    starts = build.starts_from(build.entries(periods), terms.switch)[:1]
    if not (exercises := build.exercises(home.notice(starts), starts)):
        raise InputError(f"its switch {terms.switch} has passed, or leaves no period to switch; correct it")
    (exercise,) = exercises
    later = [each for each in periods if each.start >= exercise.since]
    foreign_size = size / _exchange_rate(build, terms.fx_rate, terms.foreign_currency, exercise.since)
    if terms.foreign_strike is None or (terms.strike is None and terms.foreign_strike == ATM):
        after = build.index(abroad.accrued(later), foreign_size, foreign=True)
    elif terms.strike is None and terms.foreign_strike.relative:
        raise InputError(
            f"its foreign_strike {terms.foreign_strike} has no fixed rate to follow; give a rate, or float"
        )
    else:
        after = build.fixed(later, foreign_size, terms.foreign_strike.rate(before[-1].level), True)
    return build.deal(
        Leg("Floating", floats),
        Leg("Domestic", before, "until exercise"),
        Leg("Foreign", after, "from exercise"),
        right=Right("Switch", (exercise,), SIGNS[terms.holder]),
    )
