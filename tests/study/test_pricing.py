import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

import engine
from engine.market.quote import ATM, Quote
from engine.market.tenor import Tenor
from tests.support.markets import small_market

TODAY, RATE = dt.date(2026, 1, 15), 0.035
TERMS = {"side": "call", "expiry": "2Y", "tenor": "5Y"}
TRADES = [
    {"id": "a", "type": "zero_bond", "maturity": "2030-06-15", "notional": -100},
    {"id": "b", "type": "zero_bond_option", **TERMS, "strike": "ATM"},
    {"id": "c", "type": "bond_option", **TERMS, "strike": "101%", "coupon": "4%", "frequency": 1},
    {"id": "d", "type": "stock_option", "side": "put", "expiry": "3Y", "strike": 95, "spot": 100, "volatility": 0.2},
    {"id": "e", "type": "swaption", **TERMS, "side": "payer", "strike": 0.04, "notional": 1e7},
]


def flat_market(*options, currency="EUR", index="EURIBOR6M"):
    quotes = [Quote(TODAY, currency, "zero", index, RATE, tenor=Tenor(12 * years)) for years in (1, 40)]
    return engine.Market((*quotes, *options))


def model(*options, index="EURIBOR6M", **parameters):
    market = flat_market(*options, currency="USD" if index == "SOFR" else "EUR", index=index)
    return engine.calibrate("hjm", market, paths=100, **({"a": 0.01, "k1": 0.07, "b": 0, "k2": 1} | parameters))


def one(calibration, trade, **settings):
    return engine.price(calibration, trade, **settings).price[0]


@pytest.fixture(scope="module")
def fitted():
    return engine.calibrate("hjm", small_market())


@pytest.fixture
def ql():
    ql = pytest.importorskip("QuantLib")
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
        yield ql


def witness_curve(ql, calibration):
    (curve,) = calibration.curves.values()
    dates = [ql.DateParser.parseISO(date) for date in curve["dates"]]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, curve["discounts"], ql.Actual365Fixed()))


def test_zero_bond_options_against_quantlibs_hull_white(ql):
    ours = model()
    theirs = ql.HullWhite(witness_curve(ql, ours), 0.07, 0.01)
    for side, kind in (("call", ql.Option.Call), ("put", ql.Option.Put)):
        for days, strike in ((30, 0.84), (730, 0.8), (3650, 0.9)):
            trade = {"type": "zero_bond_option", "side": side, "expiry": f"{days}D", "tenor": "1825D", "strike": strike}
            assert one(ours, trade) == pytest.approx(
                theirs.discountBondOption(kind, strike, days / 365, days / 365 + 5), abs=1e-12
            )


def test_the_two_factor_form_against_quantlibs_g2(ql):
    """With a = 0 the model is G2 with a correlation of −1 and one factor that does not revert."""
    ours = model(a=0, b=0.005, k2=0.4)
    theirs = ql.G2(witness_curve(ql, ours), 1e-7, 0.005, 0.4, 0.01, -1 + 1e-12)
    trade = {"type": "zero_bond_option", "side": "call", "expiry": "1825D", "tenor": "1825D", "strike": 0.85}
    assert one(ours, trade) == pytest.approx(theirs.discountBondOption(ql.Option.Call, 0.85, 5, 10), abs=1e-7)


@pytest.mark.parametrize(
    ("expiry", "tenor", "strike"), [("1Y", "2Y", 0.035), ("5Y", "10Y", 0.045), ("10Y", "20Y", 0.03)]
)
def test_swaptions_against_quantlibs_jamshidian(ql, expiry, tenor, strike):
    ours = model()
    curve = witness_curve(ql, ours)
    # Periods count from the spot date's anniversary, not from the business day that it rolls to.
    start = ql.TARGET().advance(ql.Date.from_date(TODAY), 2, ql.Days) + ql.Period(expiry)
    swap = ql.MakeVanillaSwap(ql.Period(tenor), ql.Euribor6M(curve), strike, effectiveDate=start)
    swaption = ql.Swaption(swap, ql.EuropeanExercise(ql.TARGET().advance(swap.startDate(), -2, ql.Days)))
    swaption.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.07, 0.01)))
    trade = {"type": "swaption", "side": "payer", "expiry": expiry, "tenor": tenor, "strike": strike}
    assert one(ours, trade) == pytest.approx(swaption.NPV(), abs=1e-8)


def test_a_stock_option_against_quantlib(ql):
    """QuantLib correlates the stock with the short rate, which moves against the bond."""
    ours, today = model(), ql.Date.from_date(TODAY)
    curve, count = witness_curve(ql, ours), ql.Actual365Fixed()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.02, count)),
        curve,
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.2, count)),
    )
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 95), ql.EuropeanExercise(today + 3650))
    option.setPricingEngine(ql.AnalyticBSMHullWhiteEngine(-0.6, process, ql.HullWhite(curve, 0.07, 0.01)))
    trade = TRADES[3] | {"expiry": "3650D", "correlation": 0.6, "dividend_yield": "2%"}
    assert one(ours, trade) == pytest.approx(option.NPV(), abs=1e-9)


def test_a_caps_fit_row_against_quantlib(ql):
    ours = model(Quote(TODAY, "EUR", "cap", "EURIBOR6M", 0.008, tenor=Tenor(120), strike=ATM, vol="normal"))
    curve = witness_curve(ql, ours)
    index = ql.Euribor6M(curve)
    leg = ql.MakeVanillaSwap(ql.Period("10Y"), index, 0.03).floatingLeg()[1:]
    cap = ql.Cap(leg, [ql.Cap(leg, [0.03]).atmRate(curve.currentLink())])
    # QuantLib's own cap engine lets a caplet run to its start, two days past its fixing; a swaption does not.
    theirs, price, count = ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.07, 0.01)), 0.0, ql.Actual360()
    for coupon in map(ql.as_floating_rate_coupon, leg):
        period = ql.Schedule([coupon.accrualStartDate(), coupon.date()])
        swap = ql.VanillaSwap(ql.Swap.Payer, 1, period, cap.capRates()[0], count, period, index, 0, count)
        caplet = ql.Swaption(swap, ql.EuropeanExercise(coupon.fixingDate()))
        caplet.setPricingEngine(theirs)
        price += caplet.NPV()
    implied = cap.impliedVolatility(price, curve, 0.008, 1e-12, 100, 1e-7, 1, ql.Normal)
    assert ours.fit.model[0] == pytest.approx(implied, abs=1e-8)


def test_a_compounded_caplet_keeps_its_volatility_through_the_period():
    """Under Ho-Lee the variance runs to the start plus a third of the period, as the quote's convention has it."""
    quote = Quote(TODAY, "USD", "caplet", "SOFR", 0.01, Tenor(3), Tenor(3), ATM, "normal")
    growth = np.exp(RATE / 4)
    assert model(quote, index="SOFR", k1=0).fit.model[0] == pytest.approx(0.01 * growth * 360 / 365, rel=1e-3)


def test_two_curves_keep_parity_and_meet_the_simulation(ore_euribor):
    ours = engine.calibrate("hjm", ore_euribor, a=0.005, k1=0.03, b=0.003, k2=0.5, paths=100)
    trade = {"type": "swaption", "side": "payer", "expiry": "5Y", "tenor": "10Y"}
    assert one(ours, trade) == pytest.approx(one(ours, trade | {"side": "receiver"}), abs=1e-10)
    simulated = engine.price(ours, trade, method="simulation", paths=20_000)
    assert abs(simulated.price[0] - one(ours, trade)) < 3 * simulated.stderr[0]


def test_dates_stand_for_tenors():
    ours, trade = model(), {"type": "swaption", "side": "payer", "strike": "3.5%"}
    dated = one(ours, trade | {"expiry": "2027-01-15", "tenor": "2032-01-19"})
    assert dated == pytest.approx(one(ours, trade | {"expiry": "1Y", "tenor": "5Y"}), abs=1e-12)


def test_the_strike_of_a_bond_is_clean():
    """Between coupons, a bond whose coupon is the curve's rate has a clean forward price near par."""
    trade = TRADES[2] | {"tenor": "54M", "strike": 1, "coupon": np.expm1(RATE)}
    assert one(model(), trade) == pytest.approx(one(model(), trade | {"side": "put"}), abs=5e-4)


@pytest.mark.parametrize("method", ["auto", "black", "simulation", "markov"])
def test_a_loaded_set_prices_as_the_original(fitted, tmp_path, method):
    fitted.save(tmp_path / "set.json")
    prices = engine.price(fitted, TRADES, method=method, paths=2000)
    table = pd.DataFrame(TRADES).fillna({"notional": 1})
    assert prices.equals(engine.price(tmp_path / "set.json", table, method=method, paths=2000))
    exact = engine.price(fitted, TRADES).price
    assert (np.abs(prices.price - exact) <= 3 * prices.stderr + 0.005 * exact.abs() * (method == "black")).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"type": "cross_currency_swaption", "side": "payer"}, "no second currency; calibrate hull-white-2ccy"),
        ({"expiry": "28Y"}, "past the model's horizon of 30.10; calibrate with horizon=33Y"),
        ({"type": "snowball"}, "'snowball' is not a type of trade"),
        ({"expiry": "2020-01-01"}, "not after 2026-01-15"),
        ({"expiry": "soon"}, "a tenor such as 18M"),
        ({"expiry": "99Y"}, "more than 100 years"),
        ({"strike": 98}, "write 0.98 or 98%"),
        ({"strike": None}, "its strike is null or NaN"),
        ({"strke": 1}, "did you mean strike"),
        ({"notional": "inf"}, "notional 'inf' is not an amount"),
    ],
)
def test_a_bad_trade_spoils_only_its_own_row(fitted, change, message):
    prices = engine.price(fitted, [TRADES[0], TRADES[1] | change])
    assert list(prices.price.isna()) == [False, True]
    assert prices.note[1].startswith("trade 2 (b): ")
    assert message in prices.note[1]
    with pytest.raises(engine.InputError, match=message):
        engine.price(fitted, TRADES[1] | change)


def test_what_cannot_be_priced_says_so(fitted, tmp_path):
    with pytest.raises(engine.InputError, match="lmm cannot price this stock_option: it has no stock; calibrate hjm"):
        engine.price(engine.calibrate("lmm", small_market()), TRADES[3])
    curve = engine.price(engine.calibrate("curve", small_market()), TRADES)
    assert curve.price[0] == one(fitted, TRADES[0])
    assert "curve cannot price this swaption: it has no volatility; calibrate hull-white" in curve.note[4]
    with pytest.raises(engine.InputError, match="no method 'tree'"):
        engine.price(fitted, TRADES, method="tree")
    with pytest.raises(engine.InputError, match="hjm has no method 'markov'; use auto, exact, black, simulation"):
        engine.price(engine.calibrate("hjm", engine.sample("history"), paths=100), TRADES, method="markov")
    assert "past the curve's end" in engine.price(model(horizon="50Y"), TRADES[0] | {"maturity": "45Y"}).note[0]
    fitted.save(tmp_path / "set.json")
    document = json.loads((tmp_path / "set.json").read_bytes())
    del document["parameters"]["k1"]
    (tmp_path / "set.json").write_text(json.dumps(document))
    with pytest.raises(engine.InputError, match=r"damaged \(it lacks 'k1'\)"):
        engine.price(engine.load(tmp_path / "set.json"), TRADES)
