from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

import engine
from engine.market.quote import Strike
from tests.support.markets import flat_curve, market
from tests.support.witness import ql_date

TERMS = (1, 2, 3, 5, 7, 10)
EURIBOR = {"currency": "EUR", "index": "EURIBOR6M"}


def test_cap_prices_match_wu_table_7_2():
    book = engine.sample("gbp-1995")
    caps = [quote for quote in book.quotes if quote.kind == "cap"]
    strikes = (7.88, 8.39, 8.64, 8.69, 8.79, 8.9, 8.89)
    struck = book.replacing(
        (cap, replace(cap, strike=Strike(k / 100, False))) for cap, k in zip(caps, strikes, strict=True)
    )
    strips = engine.calibrate("caplets", struck).parameters["strips"]
    prices = {strip["caps"][0]: 1e4 * strip["cap_prices"][0] for strip in strips}
    printed = {"1Y": 27, "2Y": 100, "3Y": 185, "4Y": 267, "5Y": 360, "7Y": 511, "10Y": 703}
    assert max(abs(prices[term] - price) for term, price in printed.items()) < 0.6


def quantlib_cap(curves, years, strike, vol, kind, shift):
    """A cap's caplets priced by QuantLib, at one volatility or at one each."""
    ql.Settings.instance().evaluationDate = ql_date("2026-01-15")
    discount, projection = (
        ql.YieldTermStructureHandle(
            ql.DiscountCurve([ql_date(d) for d in c["dates"]], c["discounts"], ql.Actual365Fixed())
        )
        for c in (curves["ESTR"], curves["EURIBOR6M"])
    )
    start = ql.TARGET().advance(ql_date("2026-01-15"), 2, ql.Days)
    schedule = ql.MakeSchedule(
        start,
        start + ql.Period(years, ql.Years),
        ql.Period("6M"),
        calendar=ql.TARGET(),
        convention=ql.ModifiedFollowing,
    )
    total = 0.0
    for coupon, each in zip(
        ql.IborLeg([1.0], schedule, ql.Euribor6M(projection))[1:], np.resize(vol, 2 * years - 1), strict=True
    ):
        caplet, quote = ql.Cap([coupon], [strike]), ql.QuoteHandle(ql.SimpleQuote(float(each)))
        normal = kind == "normal"
        caplet.setPricingEngine(
            ql.BachelierCapFloorEngine(discount, quote)
            if normal
            else ql.BlackCapFloorEngine(discount, quote, ql.Actual365Fixed(), shift)
        )
        total += caplet.NPV()
    return total


@pytest.mark.parametrize(
    ("rate", "strike", "kind", "shift", "level"),
    [
        (3, 3.5, "normal", 0, 0.008),
        (3, 2, "black", 0, 0.3),
        (-0.4, -0.25, "black", 0.02, 0.25),
        (-0.4, 0, "normal", 0, 0.004),
    ],
)
def test_quantlib_reprices_every_cap_from_the_stripped_caplets(rate, strike, kind, shift, level):
    vols = level * np.array([0.9, 1.0, 1.04, 1.03, 1.0, 0.96])
    rows = [f"ESTR:{row}" for row in flat_curve(rate - 0.2)] + flat_curve(rate, "swap")
    rows += [f"cap,,{n}Y,{strike}%,{vol},decimal,{kind},{shift}" for n, vol in zip(TERMS, vols, strict=True)]
    fitted = engine.calibrate("caplets", market(rows, **EURIBOR))
    (strip,) = fitted.parameters["strips"]
    for years, vol, price in zip(TERMS, vols, strip["cap_prices"], strict=True):
        flat = quantlib_cap(fitted.curves, years, strike / 100, vol, kind, shift)
        assert price == pytest.approx(flat, abs=1e-12)
        assert quantlib_cap(fitted.curves, years, strike / 100, strip["volatility"], kind, shift) == pytest.approx(
            flat, abs=1e-12
        )


def test_known_caplet_volatilities_are_recovered():
    curve = [f"ESTR:{row}" for row in flat_curve(2.8)] + flat_curve(3, "swap")
    curves = engine.calibrate("curve", market(curve, **EURIBOR)).curves
    truth = np.repeat([0.006, 0.008, 0.009, 0.0085, 0.008, 0.007], [1, 2, 2, 4, 4, 6])
    rows = []
    for years in TERMS:
        price = quantlib_cap(curves, years, 0.04, truth, "normal", 0)
        flat = ql.Brent().solve(
            lambda v, n=years, p=price: quantlib_cap(curves, n, 0.04, v, "normal", 0) - p, 1e-14, 0.008, 1e-3, 0.02
        )
        rows.append(f"cap,,{years}Y,4%,{flat},decimal,normal")
    (strip,) = engine.calibrate("caplets", market(curve + rows, **EURIBOR)).parameters["strips"]
    assert np.abs(strip["volatility"] - truth).max() < 1e-10


def test_sofr_caps_are_quarterly_in_arrears_and_include_the_first_period():
    fitted = engine.calibrate("caplets", market(flat_curve() + [f"cap,,{n}Y,ATM,90,bp,normal" for n in range(1, 11)]))
    (strip,) = fitted.parameters["strips"]
    starts, ends = np.array(strip["expiries"]), np.array(strip["ends"])
    assert len(starts) == 40
    assert starts[0] == 5 / 365
    assert np.abs(strip["variance_times"] - (starts + (ends - starts) / 3)).max() < 1e-14
    assert np.abs(np.array(strip["volatility"]) - 0.009).max() < 1e-12
    assert (fitted.fit.model - 0.009).abs().max() < 1e-12


@pytest.mark.parametrize("name", ["sofr", "gbp-1995"])
def test_the_smoothed_fit_is_smoother_and_within_its_tolerance(name):
    rough, smooth = (engine.calibrate("caplets", engine.sample(name), **each) for each in ({}, {"tolerance": 0.3}))
    assert rough.diagnostics["worst"] < 1e-9
    assert smooth.diagnostics["rms"] <= 0.3
    for steps, curve in zip(rough.parameters["strips"], smooth.parameters["strips"], strict=True):
        assert np.sum(np.diff(curve["volatility"]) ** 2) < 0.5 * np.sum(np.diff(steps["volatility"]) ** 2)


@pytest.mark.parametrize("fit", ["exact", "tolerance"])
def test_a_cap_cheaper_than_its_shorter_neighbour_is_named_and_the_rest_stripped(fit):
    quotes = market(flat_curve() + [f"cap,,{n}Y,ATM,{40 if n == 4 else 90},bp,normal" for n in range(1, 8)])
    fitted = engine.calibrate("caplets", quotes, fit=fit)
    assert not fitted.ok
    assert list(fitted.fit.used) == [True] * 3 + [False] + [True] * 3
    assert "4Y cap (synthetic.csv, row 9)" in fitted.warnings[0]
    # With a worthless fourth year the flat volatility is about 90 × (3/4)^1.5.
    assert float(fitted.fit.note[3].split()[-2]) == pytest.approx(59.5, abs=1.5)
    assert fitted.fit.query("used").miss.abs().max() < 1e-6


def test_black_quotes_on_negative_rates_ask_for_a_shift():
    with pytest.raises(engine.InputError, match=r"row 6.*Black's formula cannot price.*shift"):
        engine.calibrate("caplets", market([*flat_curve(-0.3), "cap,,5Y,ATM,40,%,black"]))


def test_real_caps_reprice_at_every_strike(markets):
    fitted = engine.calibrate("caplets", engine.read_quotes(markets / "ore/HistSimVar/market.txt", currency="EUR"))
    assert fitted.fit.used.sum() == 80
    assert (fitted.fit.model - fitted.fit.market).abs().max() < 1e-13
