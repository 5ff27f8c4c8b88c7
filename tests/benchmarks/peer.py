"""QuantLib's side of each calibration, from quotes.

Each takes QuantLib's quickest way that we know: telescopic dates in the curve, and under swaptions a yearly index with
SOFR's cash flows. With `daily`, the swaptions are on its own SOFR index, whose fixings then take nearly all its time.
"""

import QuantLib as ql

from tests.support import quantlib_models as models
from tests.support.sabr_peer import smiles_by_node
from tests.support.witness import ql_date


def curve(market):
    ql.Settings.instance().evaluationDate = ql_date(market.quotes[0].date)
    index = ql.Sofr()
    helpers = [
        ql.OISRateHelper(2, ql.Period(str(quote.tenor)), quote.value, index, telescopicValueDates=True, paymentLag=2)
        for quote in market.quotes
        if quote.kind == "ois"
    ]
    built = ql.PiecewiseLogLinearDiscount(0, ql.NullCalendar(), helpers, ql.Actual365Fixed())
    built.enableExtrapolation()
    built.discount(1.0)
    return ql.YieldTermStructureHandle(built)


def _swaptions(market, daily, basis=360):
    discounts = curve(market)
    rows = [(str(quote.expiry), str(quote.tenor), quote.value) for quote in market.quotes if quote.vol]
    return discounts, models.sofr_helpers(rows, discounts, not daily, basis)


def hull_white(market, daily):
    discounts, helpers = _swaptions(market, daily)
    model = ql.HullWhite(discounts)
    models.best_fit(model, ql.JamshidianSwaptionEngine(model), helpers)
    return helpers, 360


def g2(market, daily):
    """Its engine accrues coupons in the curve's day count, so on ACT/360 it would price other swaptions."""
    discounts, helpers = _swaptions(market, daily, 365)
    model = ql.G2(discounts)
    models.best_fit(model, ql.G2SwaptionEngine(model, 6.0, 16), helpers)
    return helpers, 365


def coterminal(market, daily, mean_reversion):
    discounts, helpers = _swaptions(market, daily)
    steps = [each.swaptionExpiryDate() for each in helpers[:-1]]
    volatilities = [ql.QuoteHandle(ql.SimpleQuote(0.01)) for _ in helpers]
    model = ql.Gsr(discounts, steps, volatilities, [ql.QuoteHandle(ql.SimpleQuote(mean_reversion))])
    for each in helpers:
        each.setPricingEngine(ql.Gaussian1dSwaptionEngine(model, 64, 7.0, True, False, discounts))
    model.calibrateVolatilitiesIterative(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(400, 100, 1e-8, 1e-8, 1e-8))
    return helpers, 360


def cube(market, daily, beta):
    """A normal cube takes no shift."""
    nodes, handle, calendar = smiles_by_node(market), curve(market), ql.UnitedStates(ql.UnitedStates.SOFR)
    year, dollar, rolls = ql.Period("1Y"), ql.USDCurrency(), ql.ModifiedFollowing
    if daily:
        index = ql.OvernightIndexedSwapIndex("SOFR", year, 2, dollar, ql.Sofr(handle), True)
    else:
        floating = ql.IborIndex("SOFR", year, 2, dollar, calendar, rolls, True, ql.Actual360(), handle)
        index = ql.SwapIndex("SOFR", year, 2, dollar, calendar, year, rolls, ql.Actual360(), floating)

    def axes(places):
        return [sorted(set(terms), key=lambda term: term.years) for terms in zip(*places, strict=True)]

    def periods(terms):
        return [ql.Period(str(term)) for term in terms]

    def held(values):
        return [ql.QuoteHandle(ql.SimpleQuote(value)) for value in values]

    expiries, tenors = axes(nodes)
    matrix = ql.Matrix([[nodes[expiry, tenor][0.0] for tenor in tenors] for expiry in expiries])
    money = ql.SwaptionVolatilityMatrix(
        calendar,
        ql.ModifiedFollowing,
        periods(expiries),
        periods(tenors),
        matrix,
        ql.Actual365Fixed(),
        False,
        ql.Normal,
    )
    expiries, tenors = axes(place for place, smile in nodes.items() if len(smile) > 1)
    smiles = [nodes[expiry, tenor] for expiry in expiries for tenor in tenors]
    offsets = sorted(smiles[0])
    built = ql.SabrSwaptionVolatilityCube(
        ql.SwaptionVolatilityStructureHandle(money), periods(expiries), periods(tenors), offsets,
        [held(smile[offset] - smile[0.0] for offset in offsets) for smile in smiles], index, index, False,
        [held([smile[0.0] / 0.035**beta, beta, 0.4, 0.0]) for smile in smiles], [False, True, False, False],
        True,
    )  # fmt: skip
    built.enableExtrapolation()
    built.volatility(5.0, 10.0, 0.03, True)
    return built
