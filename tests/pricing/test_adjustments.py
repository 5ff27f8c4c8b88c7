"""Wu ch. 8, with its arithmetic corrected, and Zeng §1.8."""

import datetime as dt

import numpy as np
import pytest

import engine
from engine.curves import adjustments as book
from engine.models.gaussian.coupons import averaged
from engine.numerics.options import black
from engine.pricing.adjustments import Adjustment
from engine.pricing.coupons import Floating, Optionlet, Period
from engine.pricing.rates import Fixing, Forward
from tests.models.gaussian.test_formulas import PIECEWISE, TODAY
from tests.support.markets import flat_curve, market, matrix

VARIANCE = (0.05 * 0.2) ** 2 * 3


def test_a_rate_paid_as_it_fixes_and_a_year_later():
    adjustment = book.convexity(0.05, VARIANCE, 1, 1.0)
    assert adjustment == pytest.approx(0.00028571, abs=5e-9)
    assert (0.05 + adjustment) / 1.05**3 == pytest.approx(0.0434387, abs=5e-8)
    # The book compounds the second adjustment; added, it undoes the first exactly.
    assert (0.05 + adjustment) * np.exp(book.timing(VARIANCE, 1.0, 0.05) / 0.05) == pytest.approx(0.0499992, abs=5e-8)
    assert adjustment + book.timing(VARIANCE, 1.0, 0.05) == pytest.approx(0, abs=1e-18)


def test_an_option_on_a_swap_rate():
    assert book.yield_slopes(0.05, 3, 1.0) == pytest.approx((-2.7232, 10.2056), abs=5e-5)
    adjustment = book.convexity(0.05, VARIANCE, 3, 1.0)
    assert adjustment == pytest.approx(0.00056214, abs=5e-9)
    time_value = black(np.array(0.05 + adjustment), np.array(0.05), np.array(0.2 * 3**0.5))[0]
    assert 100 * (adjustment + time_value) / 1.05**3 == pytest.approx(0.621857, abs=5e-7)


def test_the_books_two_state_examples():
    # §8.1.4: 6% or 4%, equally likely under the risk-neutral measure. Its variance is Ho-Lee's over the year.
    forward = 1 / np.mean([1 / 1.06, 1 / 1.04]) - 1
    assert forward == pytest.approx(0.049905, abs=5e-7)
    assert forward + book.convexity(forward, 0.01**2, 1, 1.0) == pytest.approx(0.05, abs=1e-8)
    # §8.2.2: a bond at 94 or 96.
    rates, forward = np.array([100 / 94, 100 / 96]) - 1, 100 / 95 - 1
    assert forward + book.convexity(forward, rates.var(), 1, 1.0) == pytest.approx(0.052748, abs=5e-7)


def asian(times, paid, length=0.25, known=(), **terms):
    rates = (*(Fixing(0.0, False, each) for each in known), *(Forward(t, False, t, t + length, length) for t in times))
    period = Period(dt.date.min, dt.date.min, dt.date.min, 1.0, paid)
    coupon = Floating(period=period, size=1.0, rates=rates, weights=(1 / len(rates),) * len(rates), **terms)
    return averaged(TODAY, PIECEWISE, coupon)


def test_zengs_asian_floater_and_caplet():
    times, call = (4, 4.25, 4.5, 4.75), {"gearing": 0.0, "options": (Optionlet(0.03, 1.0),)}
    assert asian(times, 5.0) == pytest.approx(0.02580128, abs=5e-9)
    assert asian(times, 5.0, **call) == pytest.approx(0.00658234, abs=5e-9)
    assert asian([5.0], 5.5, 0.5) / np.exp(-0.03 * 5.5) == pytest.approx(0.0302261, abs=5e-8)
    # Four past fixings of 1% leave half a caplet at 5% on the rest.
    higher = asian(times, 5.0, gearing=0.0, options=(Optionlet(0.05, 1.0),))
    assert asian(times, 5.0, known=[0.01] * 4, **call) == pytest.approx(higher / 2, rel=1e-12)


@pytest.fixture(scope="module")
def ho_lee():
    quotes = market(flat_curve(3.0, "swap") + matrix(lambda *_: 100), index="LIBOR3M")
    return engine.calibrate("hull-white", quotes, mean_reversion=0, sigma="100bp")


def adjusted(calibration, **trade):
    return [Adjustment(**each) for each in engine.price(calibration, trade, details=True).adjustments[0]]


@pytest.mark.parametrize(
    ("kind", "trade", "within"),
    [
        ("futures", {"type": "future", "start": "5Y"}, 0.01),
        ("in arrears", {"type": "floater", "tenor": "5Y", "in_arrears": True}, 0.03),
        ("timing", {"type": "floater", "tenor": "5Y", "payment_delay": "1Y"}, 0.05),
        ("CMS", {"type": "cms_swap", "side": "payer", "tenor": "5Y", "rate_tenor": "10Y"}, 0.05),
        (
            "CMT",
            {"type": "cms_swap", "side": "payer", "tenor": "5Y", "rate_tenor": "10Y", "reference": "par_yield"},
            0.05,
        ),
        ("Asian", {"type": "asian_floater", "tenor": "5Y", "observation": "1M"}, 0.1),
    ],
)
def test_where_the_curve_moves_in_parallel_the_book_agrees_with_the_model(ho_lee, kind, trade, within):
    last = adjusted(ho_lee, **trade)[-1]
    assert last.kind == kind
    assert last.volatility == pytest.approx(0.01, rel=0.04)
    assert abs(last.model - last.forward) > 2e-5
    assert last.adjusted - last.forward == pytest.approx(last.model - last.forward, rel=within)
    assert last.model_value / last.unadjusted_value == pytest.approx(last.model / last.forward)


def test_a_plain_swap_needs_none(ho_lee):
    assert adjusted(ho_lee, type="swap", side="payer", tenor="5Y") == []


def test_a_quanto_rate_falls_as_it_moves_with_its_currency():
    def shift(rho):
        fitted = engine.calibrate(
            "hull-white-2ccy", engine.sample("eurusd"), rho_rates=0.9, rho_foreign_fx=rho, rho_domestic_fx=rho
        )
        last = adjusted(fitted, type="floater", tenor="3Y", quanto=True)[-1]
        return np.array([last.quanto, last.model - last.forward])

    by_the_book, by_the_model = shift(0.4) - shift(0.0)
    assert by_the_book == pytest.approx(by_the_model, rel=0.03)
    assert by_the_book < -4e-4


@pytest.mark.parametrize("model", ["hull-white", "g2"])
def test_the_closed_forms_agree_with_simulation(model):
    quotes = market(flat_curve(3.0, "swap") + matrix(lambda expiry, tenor: 110 - 3 * tenor), index="LIBOR3M")
    fitted = engine.calibrate(model, quotes)
    trades = [
        {"type": "asian_cap", "start": "2Y", "tenor": "2Y", "strike": "3.2%", "observation": "1M"},
        {"type": "floor", "start": "2Y", "tenor": "2Y", "strike": "3%", "in_arrears": True},
    ]
    exact, simulated = (engine.price(fitted, trades, method=each, paths=20_000) for each in ("formula", "simulation"))
    assert ((exact.price - simulated.price).abs() < 3.5 * simulated.stderr).all()
