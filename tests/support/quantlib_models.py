"""QuantLib's short-rate models on a calibration's curve, as witnesses and as peers in benchmarks."""

from datetime import date

import QuantLib as ql

from tests.support.markets import market
from tests.support.witness import ql_date

# No spot lag, as QuantLib's swaption engines assume, and no date in the next 30 years that is a month's end.
TODAY = date(2026, 1, 15)
SWAP_RATES = {1: 3.9, 2: 3.6, 3: 3.5, 5: 3.6, 10: 3.9, 20: 4.2, 30: 4.1}


def sterling(options, rates=None):
    """A synthetic single-curve LIBOR6M market."""
    swaps = [f"swap,,{years}Y,,{rate},%" for years, rate in (rates or SWAP_RATES).items()]
    return market([*swaps, *options], TODAY.isoformat(), "GBP", "LIBOR6M")


def curve_of(calibration, index):
    record = calibration.curves[index]
    ql.Settings.instance().evaluationDate = ql_date(record["dates"][0])
    curve = ql.DiscountCurve(list(map(ql_date, record["dates"])), record["discounts"], ql.Actual365Fixed())
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def sterling_swaption(expiry, tenor, curve, strike=None):
    """A payer. Its dates roll from today's day of the month, as the market's do."""
    index, today = ql.GBPLibor(ql.Period("6M"), curve), ql_date(TODAY)
    start, days = today + ql.Period(expiry), index.dayCounter()
    rolls = ql.UnitedKingdom(), ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False
    dates = ql.Schedule(start, start + ql.Period(tenor), index.tenor(), *rolls)

    def swap_at(rate):
        swap = ql.VanillaSwap(ql.Swap.Payer, 1.0, dates, rate, days, dates, index, 0.0, days)
        swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
        return swap

    return ql.Swaption(swap_at(swap_at(0.0).fairRate() if strike is None else strike), ql.EuropeanExercise(dates[0]))


def normal_volatility(expiry, tenor, curve, engine):
    swaption = sterling_swaption(expiry, tenor, curve)
    swaption.setPricingEngine(engine)
    return swaption.impliedVolatility(swaption.NPV(), curve, 0.01, 1e-13, 200, 1e-6, 1.0, ql.Normal)


def sofr_helpers(rows, curve, lean=True, basis=360):
    """ATM swaptions from (expiry, tenor, normal volatility).

    Lean ones are on an annual index that gives a SOFR swap's cash flows without its daily fixings. With a `basis` of
    365 they are the same swaptions, with their rates and volatilities restated.
    """
    year, days = ql.Period("1Y"), ql.Actual360() if basis == 360 else ql.Actual365Fixed()
    rolls = ql.UnitedStates(ql.UnitedStates.SOFR), ql.ModifiedFollowing, False
    index = ql.IborIndex("yearly", year, 0, ql.USDCurrency(), *rolls, days, curve) if lean else ql.Sofr(curve)
    terms = (
        index,
        year,
        days,
        days,
        curve,
        ql.BlackCalibrationHelper.RelativePriceError,
        ql.nullDouble(),
        1.0,
        ql.Normal,
    )
    return [
        ql.SwaptionHelper(
            ql.Period(expiry), ql.Period(tenor), ql.QuoteHandle(ql.SimpleQuote(vol * basis / 360)), *terms
        )
        for expiry, tenor, vol in rows
    ]


def best_fit(model, engine, helpers):
    """As QuantLib's own example does it, from the model's default start."""
    for each in helpers:
        each.setPricingEngine(engine)
    model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(400, 100, 1e-8, 1e-8, 1e-8))


def rms_miss(helpers, basis=360):
    """In bp. At the money a price is proportional to its normal volatility."""
    misses = [each.volatility().value() * (each.modelValue() / each.marketValue() - 1) for each in helpers]
    return 1e4 * 360 / basis * (sum(miss**2 for miss in misses) / len(misses)) ** 0.5
