"""Times Hull-White and G2++ beside QuantLib, from quotes: `python -m tests.benchmarks.gaussian [FILE]`."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import time

import numpy as np
import QuantLib as ql

import engine
from tests.support import quantlib_models as peer
from tests.support.witness import ql_date

MARKET = engine.read_quotes(*sys.argv[1:]) if sys.argv[1:] else engine.sample("sofr")
COTERMINAL = {"volatility": "piecewise", "basket": "coterminal:10Y", "mean_reversion": 0.03}


def their_curve():
    """With telescopic dates, the faster of its two ways."""
    quotes, index = [quote for quote in MARKET.quotes if quote.kind == "ois" and quote.tenor.months], ql.Sofr()
    helpers = [
        ql.OISRateHelper(2, ql.Period(str(quote.tenor)), quote.value, index, telescopicValueDates=True, paymentLag=2)
        for quote in quotes
    ]
    curve = ql.PiecewiseLogLinearDiscount(0, ql.NullCalendar(), helpers, ql.Actual365Fixed())
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def their_hull_white(rows, lean):
    curve = their_curve()
    helpers, model = peer.sofr_helpers(rows, curve, lean), ql.HullWhite(curve)
    peer.best_fit(model, ql.JamshidianSwaptionEngine(model), helpers)
    return helpers


def their_g2(rows, lean):
    curve = their_curve()
    helpers, model = peer.sofr_helpers(rows, curve, lean), ql.G2(curve)
    peer.best_fit(model, ql.G2SwaptionEngine(model, 6.0, 16), helpers)
    return helpers


def their_bootstrap(rows, lean):
    curve = their_curve()
    helpers = peer.sofr_helpers(rows, curve, lean)
    steps = [each.swaptionExpiryDate() for each in helpers[:-1]]
    volatilities = [ql.QuoteHandle(ql.SimpleQuote(0.01)) for _ in helpers]
    model = ql.Gsr(curve, steps, volatilities, [ql.QuoteHandle(ql.SimpleQuote(0.03))])
    for each in helpers:
        each.setPricingEngine(ql.Gaussian1dSwaptionEngine(model, 64, 7.0, True, False, curve))
    model.calibrateVolatilitiesIterative(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(400, 100, 1e-8, 1e-8, 1e-8))
    return helpers


def timed(job, runs):
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        found = job()
        seconds.append(time.perf_counter() - start)
    return 1e3 * np.median(seconds), found


def compare(title, model, settings, theirs):
    mine, fitted = timed(lambda: engine.calibrate(model, MARKET, **settings), 15)
    rows = fitted.fit.query("used")[["expiry", "tenor", "market"]].values
    print(f"{title}, {len(rows)} quotes: {mine:.1f} ms, RMS miss {fitted.diagnostics['rms']:.3f} bp")
    for name, lean, runs in (("its SOFR index", False, 1), ("a yearly stand-in for SOFR", True, 5)):
        other, helpers = timed(lambda lean=lean: theirs(rows, lean), runs)
        print(
            f"    QuantLib on {name}: {other:.0f} ms, {peer.rms_miss(helpers):.3f} bp, {other / mine:.1f} times as long"
        )


if __name__ == "__main__":
    ql.Settings.instance().evaluationDate = ql_date(MARKET.quotes[0].date)
    compare("Hull-White, constant", "hull-white", {}, their_hull_white)
    compare("Hull-White, coterminal", "hull-white", COTERMINAL, their_bootstrap)
    compare("G2++", "g2", {}, their_g2)
