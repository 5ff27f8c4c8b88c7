"""Deals that the curves and a model's formulas value, with no grid and no simulation."""

from collections.abc import Callable, Sequence

import numpy as np

from engine.curves.rate_options import FlowOptions, RateOptions
from engine.market.dates import as_dates
from engine.numerics.arrays import Floats
from engine.pricing.coupons import Coupon, Floating
from engine.pricing.deal import Deal
from engine.pricing.model import RateModel, Today
from engine.pricing.plan import Entry, as_flows, curve_values, entries_of
from engine.pricing.rates import Forward
from engine.products.swaps import Leg, Swaps


class NoFormula(Exception):
    """Its argument names the part of the deal that has none."""


def formula_names(model: RateModel) -> list[str]:
    names = [*model.rate_formulas, *model.flow_formulas, *model.exchange_formulas]
    return list(dict.fromkeys(names)) or ["formula"]


def is_settled(coupon: Coupon) -> bool:
    """Whether the curves alone value it."""
    known = bool(coupon.rates) and coupon.rates[-1].time == 0
    return coupon.plain or (known and coupon.kind not in ("ratchet", "target"))


def by_formula(deal: Deal, model: RateModel, name: str) -> tuple[Floats, float]:
    """The value of each coupon held, and that of the right, per unit of notional."""
    if deal.right and (len(deal.exercises) > 1 or not deal.right.chosen):
        raise NoFormula("its right")
    entries, today = entries_of(deal), model.today
    option = _european(deal, entries, model, name) if deal.right else 0.0
    values = np.zeros(len(entries))
    plain = [each for each in entries if each.held and each.coupon.plain]
    values[[each.number for each in plain]] = curve_values([each.coupon for each in plain], today)
    caplets: dict[int, Floating] = {}
    for number, _, coupon, held, _, _ in entries:
        if not held or coupon.plain:
            continue
        if is_settled(coupon):
            values[number] = coupon.on_forwards(today)
        elif isinstance(coupon, Floating) and coupon.kind == "caplet" and name in model.rate_formulas:
            caplets[number] = coupon
        elif (own := model.coupon_formulas.get(coupon.kind)) and (value := own(coupon)) is not None:
            values[number] = value
        else:
            raise NoFormula(f"its {coupon.kind} coupons")
    if caplets:
        values[list(caplets)] = _caplets(list(caplets.values()), today, model.rate_formulas[name])
    return values, option


def _caplets(coupons: Sequence[Floating], today: Today, formula: Callable[[RateOptions], Floats]) -> Floats:
    """An option on a compounded rate that has begun is one on the rest of its period."""
    rates = [rate for each in coupons if isinstance(rate := each.rates[0], Forward)]
    observed, start, accrual, grown = np.array([(each.time, each.start, each.accrual, each.grown) for each in rates]).T
    begins, ends, payments = (as_dates(each) for each in zip(*(each.period[:3] for each in coupons), strict=True))
    leg = Leg(np.arange(len(coupons)), np.maximum(begins, as_dates(today.discount.today)), ends, payments, accrual)
    if (grown != 1).any():
        # From a holiday, the last fixing runs on to the next business day.
        days = leg.start[0] + np.arange(10)
        leg.start[0] = days[np.abs(today.discount.time(days) - start[0]).argmin()]
    parts = [
        (at, option.strike, each.scale * option.size) for at, each in enumerate(coupons) for option in each.options
    ]
    owner, strike, size = np.array(parts).T
    at = owner.astype(np.int64)
    rest = ((1 + accrual[at] * strike) / grown[at] - 1) / accrual[at]
    options = RateOptions(
        Swaps(leg, leg),
        at,
        np.minimum(observed, start)[at],
        np.where(grown[at] == 1, strike, rest),
        np.ones(len(at), dtype=bool),
        observed[at],
        today.discount,
        today.projection,
    )
    time_values = np.bincount(at, formula(options) * size * (grown / accrual)[at], len(coupons))
    return np.asarray(time_values + [each.on_forwards(today) for each in coupons])


def _european(deal: Deal, entries: Sequence[Entry], model: RateModel, name: str) -> float:
    right, today = deal.right, model.today
    assert right
    gained = [each for each in entries if each.switch]
    # A compounded rate that is observed within its period is no set of flows by then.
    begun = (rate.time > rate.start for each in gained for rate in each.coupon.rates if isinstance(rate, Forward))
    if not all(each.coupon.plain for each in gained) or any(begun):
        raise NoFormula("its right")
    coupons, expiry = [each.coupon for each in gained], np.array([right.exercises[0].time])
    signs = right.holder * np.array([each.switch for each in gained])

    def flows(foreign: bool) -> FlowOptions:
        owner, times, amounts = as_flows(coupons, today, foreign)
        return FlowOptions.single(float(expiry[0]), times, signs[owner] * amounts)

    if right.underlying and name in model.rate_formulas:
        swaps, strike = right.underlying
        one, no = np.zeros(1, dtype=np.int64), np.zeros(1, dtype=bool)
        options = RateOptions(swaps, one, expiry, np.array([strike]), no, expiry, today.discount, today.projection)
        time_value = model.rate_formulas[name](options)
    elif deal.two_currencies and name in model.exchange_formulas:
        time_value = model.exchange_formulas[name](flows(False), flows(True))
    elif not deal.two_currencies and name in model.flow_formulas and not model.moving_spread:
        time_value = model.flow_formulas[name](flows(False))
    else:
        raise NoFormula("its right")
    return right.holder * (float(time_value[0]) + max(float(signs @ curve_values(coupons, today)), 0.0))
