import numpy as np
import pytest
import QuantLib as ql

import engine
from engine.errors import InputError
from engine.pricing.coupons import Floating, Optionlet, Period
from engine.pricing.rates import SwapRate
from engine.study.pricing import model_of
from engine.volatility.option_set import OptionSet
from tests.support.markets import flat_curve, market
from tests.support.witness import ql_date


@pytest.fixture(scope="module")
def sofr():
    return engine.calibrate("sabr", engine.sample("sofr"))


def price(calibration, **trade):
    side = {"side": "payer"} if "swaption" in trade["type"] else {}
    return engine.price(calibration, [{"id": "a", "notional": 1} | side | trade]).price.item()


def test_a_saved_cube_prices_its_quotes_at_the_fitted_volatilities(sofr, tmp_path):
    sofr.save(tmp_path / "sabr.json")
    loaded, run = engine.load(tmp_path / "sabr.json"), sofr._origin[0]
    curves = run.upstream[0].result
    rows = [row for row in run.result.rows if row.quote.term in ("5Yx10Y", "7Yx3Y", "12Y")]
    options = OptionSet([row.quote for row in rows], run.day.index, curves.discount, curves.projection)
    expected = options.prices(np.array([row.model for row in rows]))
    for row, strike, value in zip(rows, options.quote_strike.tolist(), expected, strict=True):
        terms = {"expiry": str(row.quote.expiry)} if row.quote.kind == "swaption" else {}
        found = price(loaded, type=row.quote.kind, tenor=str(row.quote.tenor), strike=strike, **terms)
        assert found == pytest.approx(value, rel=1e-8)


def test_between_nodes_a_price_lies_between_its_neighbours(sofr):
    prices = [price(sofr, type="swaption", expiry=each, tenor="12Y", strike="5%") for each in ("2Y", "30M", "3Y")]
    assert prices == sorted(prices)


def test_what_the_cube_cannot_price_is_explained(sofr):
    with pytest.raises(InputError, match=r"strike of -1%.*Raise the shift"):
        price(sofr, type="swaption", expiry="5Y", tenor="5Y", strike="-1%")
    with pytest.raises(InputError, match="caplets alone"):
        price(
            engine.calibrate("sabr", engine.sample("usd-2002")), type="swaption", expiry="1Y", tenor="5Y", strike="ATM"
        )
    with pytest.raises(InputError):
        price(sofr, type="bermudan_swaption", expiry="1Y", tenor="9Y", strike="ATM")


@pytest.mark.parametrize("cap", [None, 0.03, 0.06])
def test_cms_coupons_agree_with_quantlibs_linear_swap_rate_model(cap):
    rows = [*flat_curve(4, "swap"), "swaption,1Y,10Y,ATM,90,bp,normal", "swaption,20Y,10Y,ATM,90,bp,normal"]
    fitted = engine.calibrate("sabr", market(rows, currency="EUR", index="EURIBOR6M"), beta=0, rho=0, nu=0)
    terms = {
        "type": "floater",
        "start": "10Y",
        "tenor": "1Y",
        "floating_frequency": 1,
        "reference": "swap",
        "rate_tenor": "10Y",
    }
    ours = price(fitted, **terms, cap=cap) - price(fitted, **terms, gearing=0)

    today = ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2026)
    curve, calendar = fitted.curves["EURIBOR6M"], ql.TARGET()
    handle = ql.YieldTermStructureHandle(
        ql.DiscountCurve(list(map(ql_date, curve["dates"])), curve["discounts"], ql.Actual365Fixed())
    )
    vols = ql.ConstantSwaptionVolatility(today, calendar, ql.Following, 0.009, ql.Actual365Fixed(), ql.Normal)
    start, end = (
        calendar.advance(calendar.advance(today, 2, ql.Days), years, ql.Years, ql.ModifiedFollowing)
        for years in (10, 11)
    )
    index = ql.EuriborSwapIsdaFixA(ql.Period("10Y"), handle)
    coupon = ql.CappedFlooredCmsCoupon(
        end, 1.0, start, end, 2, index, 1.0, 0.0, cap or ql.nullDouble(), ql.nullDouble(), start, end, ql.Actual360()
    )
    coupon.setPricer(
        ql.LinearTsrPricer(ql.SwaptionVolatilityStructureHandle(vols), ql.QuoteHandle(ql.SimpleQuote(0.0)))
    )
    weight = coupon.accrualPeriod() * handle.discount(end)
    assert ours / weight == pytest.approx(coupon.rate(), abs=0.1e-4)


@pytest.mark.parametrize(
    "option", [(), *((Optionlet(strike, sign),) for strike in (-0.01, 0.03, 0.06) for sign in (1, -1))]
)
def test_replication_is_the_integral_over_the_density(option):
    rows = [*flat_curve(4), "swaption,3Y,10Y,ATM,90,bp,normal"]
    model = model_of(engine.calibrate("sabr", market(rows), rho=-0.3, nu=0.25, formula="arbitrage-free")._set)
    discount, paid = model.today.discount.discount, 3 + np.arange(1.0, 11)
    rate = SwapRate(3.0, False, 3.0, paid, np.ones(10), paid, paid)
    coupon = Floating(period=Period(None, None, None, 1.0, 4.0), size=1.0, rates=(rate,), options=option)
    forward = rate.forward(model.today)
    edges, mass = model.cube.sheet(False).at(*np.array([[3.0], [10.0], [forward]])).distribution(0)
    rates = (edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(50) + 0.5) / 50).ravel()
    rates, mass = np.r_[edges[0], rates, edges[-1]], np.r_[mass[0], np.repeat(mass[1:-1] / 50, 50), mass[-1]]

    def shifted(move):
        bonds = discount(np.r_[3.0, paid]) * np.exp(-move * np.r_[3.0, paid])
        return (bonds[0] - bonds[-1]) / bonds[1:].sum(), bonds[1] / bonds[1:].sum()

    (low, before), (high, after) = shifted(-1e-5), shifted(1e-5)
    ratio = shifted(0)[1] + (after - before) / (high - low) * (rates - forward)
    expected = discount(paid).sum() * mass @ (ratio * coupon.payoff(rates))
    assert model.coupon_formulas["cms"](coupon) == pytest.approx(expected, abs=0.01e-4)
