"""Contracts on a price index. docs/inflation.md lists their fields."""

from typing import Annotated, Literal

from pydantic import PlainValidator

from engine.market.tenor import Tenor
from engine.products.terms import LOWER, Contract, Decimal, Frequency, PayerOrReceiver, RateStrike, Term, term
from engine.products.vanilla import COUPONS_A_YEAR, EXPIRY, STRIKE, Dated

IndexInterpolation = Literal["flat", "linear"]


def whole_lag(given: object) -> Tenor:
    lag = Tenor.parse(str(given))
    if lag.days or lag.months > 12:
        raise ValueError("it should be a whole number of months, from 0M to 12M")
    return lag


_Lag = Annotated[Tenor, PlainValidator(whole_lag)]
_SIDE = term("Side", "A payer pays the fixed rate and receives inflation.")
_LAG = "How long before each date the index is read, as 3M."
_WITHIN = "flat: one level for the whole month. linear: by days, towards the next month's."


class Linked(Dated):
    """It reads the model's price index, as the index's own swaps do unless it says otherwise."""

    lag: _Lag | None = term("Index lag", _LAG, None, blank="the index's")
    interpolation: Annotated[IndexInterpolation | None, LOWER] = term(
        "Within a month", _WITHIN, None, blank="the index's"
    )


class ZeroCoupon(Linked):
    """Everything is measured from one base."""

    base_index: float | None = term(
        "Base index", "The level that growth is measured from.", None, blank="that of the start", gt=0
    )


class InflationSwap(ZeroCoupon):
    """At the end, the index's growth is exchanged for the fixed rate, compounded yearly."""

    type = "inflation_swap"
    title = "Zero-coupon inflation swap"
    side: PayerOrReceiver = _SIDE
    strike: RateStrike = STRIKE


class ZeroCouponCap(ZeroCoupon):
    """At the end it pays any excess of the index's growth over the strike, compounded yearly."""

    type = "zc_cap"
    title = "Zero-coupon inflation cap"
    strike: RateStrike = STRIKE


class ZeroCouponFloor(ZeroCouponCap):
    """At the end it pays any shortfall of the index's growth below the strike, compounded yearly."""

    type = "zc_floor"
    title = "Zero-coupon inflation floor"


class YearOnYearSwap(Linked):
    """Each year's inflation is exchanged for the fixed rate."""

    type = "yoy_swap"
    title = "Year-on-year swap"
    side: PayerOrReceiver = _SIDE
    strike: RateStrike = STRIKE


class YearOnYearCap(Linked):
    """Each year, the first included, it pays any excess of that year's inflation over the strike."""

    type = "yoy_cap"
    title = "Year-on-year cap"
    strike: RateStrike = STRIKE


class YearOnYearFloor(YearOnYearCap):
    """Each year, the first included, it pays any shortfall of that year's inflation below the strike."""

    type = "yoy_floor"
    title = "Year-on-year floor"


class YearOnYearSwaption(Contract):
    """The right to enter a year-on-year swap that starts at the expiry."""

    type = "yoy_swaption"
    title = "Year-on-year swaption"
    side: PayerOrReceiver = _SIDE
    expiry: Term = EXPIRY
    tenor: Term = term("Tenor", "The swap's length in whole years, or its last date.", example="5Y")
    strike: RateStrike = STRIKE


class IndexedBond(ZeroCoupon):
    """Coupons and principal grow with the index. The price includes accrued interest and past inflation."""

    type = "indexed_bond"
    title = "Indexed bond"
    coupon: Decimal = term("Real coupon", "A year, as 1%.", example="1%", ge=0, le=0.5)
    frequency: Frequency = COUPONS_A_YEAR
    floor: bool = term("Floor at par", "The principal repaid is at least the face, as that of TIPS is.", True)
    lag: _Lag = term("Index lag", _LAG, Tenor(3))
    interpolation: Annotated[IndexInterpolation, LOWER] = term("Within a month", _WITHIN, "linear")


CONTRACTS = (
    InflationSwap,
    ZeroCouponCap,
    ZeroCouponFloor,
    YearOnYearSwap,
    YearOnYearCap,
    YearOnYearFloor,
    YearOnYearSwaption,
    IndexedBond,
)
