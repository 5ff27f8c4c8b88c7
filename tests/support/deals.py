"""Models whose periods are exact fractions of a year, as in the textbooks, and short ways to price under them."""

import datetime as dt

import numpy as np

from engine.curves.curve import Curve
from engine.market.conventions import Conventions
from engine.market.dates import as_dates
from engine.market.tenor import Tenor
from engine.models.gaussian.model import HullWhiteModel
from engine.pricing.compiler import compile_deal
from engine.pricing.model import Today
from engine.pricing.valuation import PricingSettings, value
from engine.products.contracts import parse_contract

TODAY = dt.date(2026, 1, 15)


def textbook(rate=0.03, currency="GBP"):
    """A flat, continuously compounded curve and a 3M index, with no lag, no holiday and 30/360 throughout."""
    rules = {"calendar": "WEEKENDS", "roll": "unadjusted", "spot_lag": 0, "end_of_month": False, "currency": currency}
    counts = {"day_count": "30/360", "fixed_day_count": "30/360", "fixed_frequency": Tenor(12)}
    convention = Conventions.standard().get("GBP", "LIBOR3M").model_copy(update=rules | counts)
    curve = Curve(as_dates([TODAY, TODAY.replace(year=2076)]), np.array([0, -50 * rate]), "30/360")
    return Today(convention, curve, curve)


def standard(currency, index, rate=0.035, spread=0.0):
    """Flat curves under an index's real conventions."""
    days = as_dates([TODAY, TODAY + dt.timedelta(50 * 365)])
    curves = (Curve(days, np.array([0, -50 * each])) for each in (rate, rate + spread))
    return Today(Conventions.standard().get(currency, index), *curves)


def hull_white(today, volatility=(0.01,), times=(), reversion=0.05):
    return HullWhiteModel({"mean_reversion": reversion, "volatility": volatility, "times": times}, today)


def deal(model, trade, fixings=None):
    terms = {name: each for name, each in trade.items() if name != "type"}
    return compile_deal(parse_contract(trade["type"], terms), model.today, fixings)


def valued(model, trade, fixings=None, details=False, **settings):
    return value(deal(model, trade, fixings), model, PricingSettings(**settings), details=details)


def price(model, trade, fixings=None, **settings):
    return valued(model, trade, fixings, **settings).value


def quantlib_curve(ql, curve):
    ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
    days = [ql.Date.from_date(each) for each in curve.dates.tolist()]
    return ql.YieldTermStructureHandle(
        ql.DiscountCurve(days, np.exp(curve.log_discounts).tolist(), ql.Actual365Fixed())
    )


def quantlib_bermudan(ql, curve, expiry, tenor, strike, side="payer"):
    """On EURIBOR6M. Its periods count from the spot date's anniversary, not from the day that this rolls to."""
    start = ql.TARGET().advance(ql.Date.from_date(TODAY), 2, ql.Days) + ql.Period(expiry)
    terms = {"effectiveDate": start, "receiveFixed": side == "receiver"}
    swap = ql.MakeVanillaSwap(ql.Period(tenor), ql.Euribor6M(curve), strike, **terms)
    notices = [ql.TARGET().advance(day, -2, ql.Days) for day in list(swap.fixedSchedule())[:-1]]
    return ql.Swaption(swap, ql.BermudanExercise(notices))
