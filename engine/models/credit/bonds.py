"""Risky bonds and floaters (Wu 13.1 and §13.4), per unit of face, for settlement today."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from engine.errors import InputError
from engine.market import dates
from engine.market.dates import Dates, as_dates
from engine.models.credit.legs import Leg
from engine.models.credit.swaps import Style, floating_interest
from engine.numerics.arrays import Floats
from engine.pricing.model import Today
from engine.products.bonds import Bond

FLOATER_FREQUENCY = 4


class RiskyBond(NamedTuple):
    """A default pays the recovered share of the face and the period's coupon, on the next coupon date."""

    ends: Dates
    times: Floats
    coupons: Floats
    discounts: Floats
    accrued: float
    today: dt.date

    @property
    def promised(self) -> Floats:
        """The present values of the payments, if there is no default."""
        return np.append(self.coupons[:-1], self.coupons[-1] + 1) * self.discounts

    @property
    def default_free_price(self) -> float:
        """Clean, per 100."""
        return 100 * (float(self.promised.sum()) - self.accrued)

    @property
    def leg(self) -> Leg:
        starts = np.append(as_dates(self.today), self.ends[:-1])
        return Leg(self.ends, self.promised, starts, self.ends, 0.0, (1 + self.coupons) * self.discounts)

    def z_spread(self, price: float) -> float:
        """The continuous spread over the discount curve that gives this price, accrued interest included."""
        if not price > 0:
            return np.nan
        # A floater's negative coupons go with the price, so that both sides have a logarithm.
        spread, sides = 0.0, np.maximum([self.promised, -self.promised], 0.0)
        for _ in range(100):
            values = sides * np.exp(-spread * self.times)
            totals = values.sum(axis=1) + np.array([0.0, price])
            step = float(np.diff(np.log(totals))[0] / np.diff(values @ self.times / totals)[0])
            spread += step
            if abs(step) < 1e-13:
                break
        return spread

    def duration(self, price: float) -> float:
        """What the price loses for a unit of z-spread."""
        return float(self.promised * np.exp(-self.z_spread(price) * self.times) @ self.times)


def fixed_bond(today: Today, maturity: dt.date, coupon: float, frequency: int) -> RiskyBond:
    discount = today.discount
    _check_alive(today, maturity)
    flows = Bond(coupon, maturity, frequency).cash_flows(discount.today)
    times = discount.time(flows.dates)
    coupons = np.full(len(times), coupon / frequency)
    return RiskyBond(flows.dates, times, coupons, discount.discount(times), flows.accrued / 100, discount.today)


def floater(today: Today, maturity: dt.date, margin: float, frequency: int, style: Style) -> RiskyBond:
    """The margin accrues by the index's day count, or under Wu's conventions by the curve's time."""
    discount = today.discount
    _check_alive(today, maturity)
    flows = Bond(0.0, maturity, frequency).cash_flows(discount.today)
    bounds = np.append(dates.add_months(flows.dates[:1], -12 // frequency), flows.dates)
    times = discount.time(bounds)
    day_count = discount.day_count if style == "wu" else today.convention.day_count
    coupons = floating_interest(today.projection, times) + margin * dates.year_fraction(
        bounds[:-1], bounds[1:], day_count
    )
    accrued = float(coupons[0]) * (1 - flows.to_next)
    return RiskyBond(flows.dates, times[1:], coupons, discount.discount(times[1:]), accrued, discount.today)


def usual_frequency(currency: str) -> int:
    return 1 if currency in ("EUR", "CHF") else 2


def _check_alive(today: Today, maturity: dt.date) -> None:
    if today.discount.time(as_dates([maturity]))[0] <= 0:
        raise InputError(f"it matures on {maturity}, which is not after today; correct the maturity")
