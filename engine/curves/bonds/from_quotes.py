"""A market's bills, bonds and par yields as positions."""

import datetime as dt

from engine.curves.bonds.portfolio import Position
from engine.market import dates
from engine.market.conventions import Convention
from engine.market.quote import Quote
from engine.products.bonds import Bill, Bond


def settlement_date(date: dt.date, convention: Convention) -> dt.date:
    return dates.as_date(dates.add_business_days(dates.as_dates(date), convention.spot_lag, convention.calendar))


def quoted_position(quote: Quote, convention: Convention, face: float) -> Position:
    """A par yield is a bond that pays its yield, or under one period a bill. A term in months runs from settlement."""
    settlement, term = settlement_date(quote.date, convention), quote.maturity
    start = settlement if term.months or quote.kind == "par_yield" else quote.date
    maturity = dates.as_date(dates.add_tenor(dates.as_dates(start), term))
    if quote.kind == "bill":
        return Position.at(Bill.on(maturity, convention.day_count), settlement, "discount", quote.value, face)
    if quote.kind == "par_yield" and term.years < convention.fixed_frequency.years:
        return Position.at(Bill(maturity), settlement, "yield", quote.value, face, f"{term} bill")
    coupon = quote.strike.level if quote.strike else max(quote.value, 0.0)
    bond = Bond(coupon, maturity, 12 // convention.fixed_frequency.months, convention.fixed_day_count)
    if quote.kind == "par_yield":
        return Position.at(bond, settlement, "yield", quote.value, face, f"{term} par")
    return Position.at(bond, settlement, "price", quote.value, face)
