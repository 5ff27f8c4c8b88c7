"""QuantLib's SABR on the same quotes, as the peer in tests and in the benchmark."""

from collections import defaultdict

import numpy as np
import QuantLib as ql

from tests.support.witness import ql_date


def smiles_by_node(market):
    """(expiry, tenor) -> {offset: normal volatility}, for swaptions that are quoted at offsets from the money."""
    nodes = defaultdict(dict)
    for quote in market.quotes:
        if quote.kind == "swaption":
            nodes[quote.expiry, quote.tenor][quote.strike.level] = quote.value
    return nodes


def quantlib_cube(market, curve, beta, overnight=True):
    """The calibrated cube. `curve` is an entry of a parameter set's `curves`; a normal cube takes no shift."""
    nodes = smiles_by_node(market)
    ql.Settings.instance().evaluationDate = ql_date(market.quotes[0].date)
    discounts = ql.DiscountCurve([ql_date(day) for day in curve["dates"]], curve["discounts"], ql.Actual365Fixed())
    discounts.enableExtrapolation()
    calendar, handle = ql.UnitedStates(ql.UnitedStates.SOFR), ql.YieldTermStructureHandle(discounts)
    year, dollar, rolls = ql.Period("1Y"), ql.USDCurrency(), ql.ModifiedFollowing
    if overnight:
        index = ql.OvernightIndexedSwapIndex("SOFR", year, 2, dollar, ql.Sofr(handle), True)
    else:
        # An annual term rate has the same forwards as compounded SOFR, and spares QuantLib the daily dates.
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
    cube = ql.SabrSwaptionVolatilityCube(
        ql.SwaptionVolatilityStructureHandle(money), periods(expiries), periods(tenors), offsets,
        [held(smile[offset] - smile[0.0] for offset in offsets) for smile in smiles], index, index, False,
        [held([smile[0.0] / 0.035**beta, beta, 0.4, 0.0]) for smile in smiles], [False, True, False, False],
        True,
    )  # fmt: skip
    cube.enableExtrapolation()
    cube.volatility(5.0, 10.0, 0.03, True)
    return cube


def quantlib_misses(smile, node, match_money, fixed_beta=True):
    """In bp: QuantLib's least squares on one smile, with the node's forward, time, beta and shift."""
    forward, time, beta, shift = (node[name] for name in ("forward", "time", "beta", "shift"))
    strikes, vols = (list(each) for each in zip(*sorted((forward + at, vol) for at, vol in smile.items()), strict=True))
    start = smile[0.0] / (forward + shift) ** beta
    fit = ql.SABRInterpolation(
        strikes, vols, time, forward, start, beta, 0.4, 0.0, False, fixed_beta, False, False, False,
        ql.EndCriteria(60000, 100, 1e-8, 1e-8, 1e-8), ql.LevenbergMarquardt(), 0.002, False, 50, shift, ql.Normal,
    )  # fmt: skip

    def volatility(strike, alpha):
        return ql.shiftedSabrVolatility(strike, forward, time, alpha, fit.beta(), fit.nu(), fit.rho(), shift, ql.Normal)

    alpha = fit.alpha()
    if match_money:
        alpha = ql.Brent().solve(lambda each: volatility(forward, each) - smile[0.0], 1e-13, alpha, alpha / 50)
    return 1e4 * (np.array([volatility(strike, alpha) for strike in strikes]) - vols)
