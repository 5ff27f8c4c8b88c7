"""The dates and legs of default swaps: the market's standard contract, and Wu's (§13.3)."""

import datetime as dt
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from engine.curves.curve import Curve
from engine.errors import InputError
from engine.market import dates
from engine.market.dates import DAY, Dates, as_date, as_dates
from engine.market.tenor import Tenor
from engine.models.credit.legs import Leg, Legs
from engine.models.credit.survival import CreditCurve
from engine.numerics.arrays import Floats

Style = Literal["standard", "wu"]

STANDARD_SINCE = dt.date(2009, 4, 8)
_HALF_YEARLY_ROLL_SINCE = dt.date(2015, 12, 20)
_SETTLEMENT_DAYS = 3


class Swap(NamedTuple):
    """`premium` is for a rate of one. `settlement` discounts an upfront."""

    protection: Leg
    premium: Leg
    settlement: float


def last_roll(date: dt.date) -> Dates:
    """The latest 20th of March, June, September or December."""
    month = (as_dates(date) - 19 * DAY).astype("datetime64[M]")
    return dates.add_months(as_dates(month) + 19 * DAY, -((month.astype(int) + 1) % 3))


def maturity_of(term: Tenor | dt.date, start: dt.date, style: Style) -> dt.date:
    """A standard contract of whole quarters ends on its series' date, and of other months on the next roll."""
    if isinstance(term, dt.date):
        return term
    end = as_date(dates.add_tenor(as_dates(start), term))
    if style == "wu" or term.days or not term:
        return end
    if term.months % 3:
        return as_date(dates.add_months(last_roll(end), 3))
    roll = last_roll(start)
    skipped = start >= _HALF_YEARLY_ROLL_SINCE and as_date(roll).month in (6, 12)
    return as_date(dates.add_months(roll, term.months + (0 if skipped else 3)))


def quarters(start: dt.date, maturity: dt.date) -> Dates:
    """Wu's periods: whole quarters from the start, and what is left."""
    ends = dates.add_months(as_dates(start), 3 * np.arange((maturity - start).days // 89 + 1))
    # Under 30/360 a last period of one day may take no time.
    return np.append(ends[(ends < as_dates(maturity) - DAY) | (ends == ends[0])], as_dates(maturity))


def standard_periods(start: dt.date, maturity: dt.date) -> tuple[Dates, Dates]:
    """The bounds of the periods, each the last day that accrues, and the dates of payment."""
    rolls = dates.add_months(last_roll(start), 3 * np.arange(-1, (maturity - start).days // 89 + 3))
    paid = dates.adjust(rolls[rolls < as_dates(maturity)], "WEEKENDS", "following")
    paid = paid[paid <= as_dates(maturity)]
    paid = paid[np.searchsorted(paid, as_dates(start) + DAY, side="right") - 1 :]
    last = as_dates([maturity])
    return np.append(paid - DAY, last), np.append(paid[1:], dates.adjust(last, "WEEKENDS", "following"))


def settlement_of(start: dt.date) -> Dates:
    return dates.add_business_days(as_dates([start]), _SETTLEMENT_DAYS, "WEEKENDS")


def check_term(discount: Curve, start: dt.date, maturity: dt.date) -> None:
    begins, ends = discount.time(as_dates([max(start, discount.today), maturity]))
    if ends <= begins:
        raise InputError(f"it ends on {maturity}, which leaves no time to protect; give a later maturity")


def default_swap(style: Style, discount: Curve, start: dt.date, maturity: dt.date) -> Swap:
    """Protection runs from the end of `start`, or of today if that is later, to the end of `maturity`."""
    check_term(discount, start, maturity)
    return _standard(discount, start, maturity) if style == "standard" else wu_swap(discount, start, maturity)


def _standard(discount: Curve, start: dt.date, maturity: dt.date) -> Swap:
    """Whole coupons, ACT/360, on the roll dates; a new buyer is repaid what has accrued. As the ISDA model has it."""
    first = max(start, discount.today)
    bounds, paid = standard_periods(first, maturity)
    begins, coupons = as_dates([first]), np.diff(bounds).astype(float) / 360 * discount.discount(discount.time(paid))
    settlement = float(discount.discount(discount.time(settlement_of(first)))[0])
    elapsed = np.zeros(len(paid))
    elapsed[0] = (begins[0] - bounds[0]) / DAY
    rebate = elapsed[0] / 360 * settlement if start >= discount.today else 0.0
    starts, ends = np.append(begins, bounds[1:-1]), bounds[1:]
    premium = Leg(
        np.append(begins, ends), np.append(-rebate, coupons), starts, ends, (elapsed + 0.5) / 360, 0.0, True, 1 / 360
    )
    protection = Leg(start=begins, end=ends[-1:], on_default=1.0, per_recovery=-1.0, at_once=True)
    return Swap(protection, premium, settlement)


def wu_swap(discount: Curve, start: dt.date, maturity: dt.date, coupon: Curve | float = 0.0) -> Swap:
    """Wu (13.9-13.12). It makes good the lost coupon too: a fixed one, or that of a projection curve."""
    check_term(discount, start, maturity)
    bounds = quarters(start, maturity)
    bounds = bounds[max(int(np.searchsorted(bounds, discount.dates[0], side="right")) - 1, 0) :]
    times = discount.time(bounds)
    discounts, accruals = discount.discount(times[1:]), np.diff(times)
    interest = floating_interest(coupon, times) if isinstance(coupon, Curve) else coupon * accruals
    lost, fees = (1 + interest) * discounts, accruals * discounts
    protection = Leg(start=bounds[:-1], end=bounds[1:], on_default=lost, per_recovery=-lost)
    settlement = float(discount.discount(np.maximum(times[:1], 0.0))[0])
    return Swap(protection, Leg(bounds[1:], fees, bounds[:-1], bounds[1:], 0.0, fees), settlement)


def floating_interest(projection: Curve, times: Floats) -> Floats:
    """What each period earns. One that is under way earns today's rate for its length."""
    starts = np.maximum(times[:-1], 0.0)
    return np.expm1(projection.log_discount(starts) - projection.log_discount(starts + np.diff(times)))


def swap_values(swaps: Sequence[Swap], curve: CreditCurve, discount: Curve) -> tuple[Floats, Floats]:
    """Each swap's protection, and its risky annuity."""
    values = Legs([leg for swap in swaps for leg in (swap.protection, swap.premium)], discount, curve.dates).on(curve)
    return values[::2], values[1::2]


def par_spreads(curve: CreditCurve, discount: Curve, terms: Sequence[Tenor | dt.date], style: Style) -> Floats:
    """Of swaps that start today. `style` is the parameter set's `contract`."""
    today = discount.today
    swaps = [default_swap(style, discount, today, maturity_of(term, today, style)) for term in terms]
    protection, annuity = swap_values(swaps, curve, discount)
    return protection / annuity
