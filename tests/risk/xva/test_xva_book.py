"""Wu ch. 15: the call whose adjustments are known exactly, and the swap of §15.3."""

import numpy as np
import pytest
from scipy.stats import norm

import engine
from engine.market.dates import as_dates
from engine.numerics.brownian import SobolBridge, random_stream
from engine.numerics.options import bachelier
from engine.risk.xva.exposure import Exposure, call_margin
from engine.risk.xva.terms import UNSECURED, Collateral
from engine.risk.xva.walk import Mark
from engine.study.xva import xva
from tests.support.deals import TODAY, hull_white, price, textbook
from tests.support.xva import exposure, report

CALL, CREDIT = 22.022087, {"spread": "120bp", "cds_hedge": False, "capital_charge": 0}
SWAP = {"type": "swap", "side": "receiver", "tenor": "20Y", "notional": 1e7}
MARGIN = {"threshold": 1e5, "initial_margin": "both", "margin_period": 0, "reuse": False}
EXPIRIES, ALPHAS = [1, 2, 3, 4, 5, 7, 10, 15, 20], np.array([61, 95, 99, 112, 115, 128, 132, 167, 183]) * 1e-4


def annuity(rate):
    return -np.expm1(-5 * rate) / rate


def bought_call(paths, volatility=0.2):
    """Black and Scholes's value along paths of the stock. With no volatility the discounted value is constant."""
    times = np.linspace(0, 5, 61)
    draws = SobolBridge(times, 1, paths, random_stream(1)).normals(0, paths, random_stream(2))
    motion = np.cumsum([np.zeros(paths), *(each[0] / np.sqrt(12) for each in draws)], axis=0)
    now, left = times[:, None], np.maximum(5 - times, 1e-14)[:, None]
    stock = 100 * np.exp(0.2 * motion)
    d1 = (np.log(stock / 100) + 0.04 * left) / (0.2 * np.sqrt(left))
    values = stock * norm.cdf(d1) - 100 * np.exp(-0.02 * left) * norm.cdf(d1 - 0.2 * np.sqrt(left))
    values = values if volatility else values[0] * np.exp(0.02 * now)
    found = Exposure.blank(as_dates([TODAY]) + 30 * np.arange(61), times.round(10), UNSECURED, paths)
    none = np.zeros(paths)
    found.fill(
        slice(None),
        (Mark(t, v, none + np.exp(-0.02 * t), none, none) for t, v in zip(found.times, values, strict=True)),
    )
    return found


@pytest.mark.parametrize(("volatility", "paths"), [(0.2, 16_384), (0.0, 256)])
def test_the_call_has_its_exact_adjustments(volatility, paths):
    figures = report(bought_call(paths, volatility), **CREDIT).figures
    assert figures["value"].value == pytest.approx(CALL, abs=5e-7)
    for name, exact in {"cva": -0.613500, "simple_fva": -1.227000, "fca": -1.263610, "dva": 0.0}.items():
        assert figures[name].stderr < 2e-3
        assert figures[name].value == pytest.approx(exact, abs=3 * figures[name].stderr + 2e-6)


def test_bid_and_ask_solve_their_equations():
    """With a certain discounted value the account is −price × exp(x t), so (15.21) is linear."""
    call = bought_call(256, 0.0)
    figures = report(call, lending_spread="20bp", **CREDIT).figures
    fair = CALL * (1 - 0.006 * annuity(0.03))
    assert figures["bid"].value == pytest.approx(fair / (1 + 0.012 * annuity(0.03 - 0.012)), abs=5e-6)
    assert figures["ask"].value == pytest.approx(fair / (1 + 0.002 * annuity(0.03 - 0.002)), abs=5e-6)
    at_bid = report(call, price=figures["bid"].value, **CREDIT).figures
    assert at_bid["fair_value"].value + at_bid["fva"].value == pytest.approx(figures["bid"].value, abs=1e-6)


def test_the_cds_hedge_costs_the_cva_and_is_funded():
    found = report(bought_call(256, 0.0), **CREDIT | {"cds_hedge": True})
    assert found.hedges["premiums"].sum() == pytest.approx(0.613500, abs=2e-6)
    assert found.hedges["notional"][0] == pytest.approx(CALL * np.expm1(0.02) / 0.02, rel=1e-6)
    premiums = -0.006 * CALL * (annuity(0.018) - annuity(0.03))
    assert found.figures["fca"].value == pytest.approx(-1.263610 + premiums, abs=5e-6)


def test_the_realised_funding_cost_follows_the_time_of_default():
    found = report(bought_call(4096, 0.0), **CREDIT)
    for level in (0.9, 0.95, 0.99):
        default = -np.log(level) / 0.03
        assert np.quantile(found.funding_costs, level) == pytest.approx(-CALL * np.expm1(0.012 * default), abs=3e-3)
    assert found.funding_costs.mean() == pytest.approx(-1.263610, abs=1e-4)
    for name in ("funding_var", "funding_cvar"):
        assert found.figures[name].value == pytest.approx(-CALL * np.expm1(0.06), abs=1e-5)


@pytest.mark.parametrize(
    ("terms", "posted"),
    [
        ({}, [200, 400, 100, 0]),
        ({"minimum_transfer": 250}, [0, 400, 100, 100]),
        ({"own_threshold": 0}, [300, 500, 200, 0]),
        ({"variation_margin": "counterparty"}, [0, 0, 0, 0]),
    ],
)
def test_margin_follows_the_debt_and_is_never_stranded(terms, posted):
    balances = [np.zeros(1)]
    for value in (-300.0, -500.0, -200.0, 50.0):
        balances.append(call_margin(Collateral(threshold=100, **terms), np.array([value]), balances[-1]))
    assert (-np.concatenate(balances[1:])).tolist() == posted


def lgm(alphas):
    """Wu's α(t), linear between the expiries, on one flat curve of 1.135% a year."""
    edges = np.linspace(0, 20, 81)
    middles = (edges[1:] + edges[:-1]) / 2
    sigma = np.interp(middles, EXPIRIES, alphas) * np.exp(-0.03 * middles)
    return hull_white(textbook(np.log(1.01135)), sigma, edges[1:-1], 0.03)


@pytest.mark.parametrize(("alphas", "rms"), [(ALPHAS, 10.3), (np.full(9, 89.5e-4), 19.1)])
def test_one_factor_misses_table_15_a_by_the_known_amount(alphas, rms):
    model, misses = lgm(alphas), []
    for quote in engine.sample("eur-2016").quotes:
        if quote.kind == "swaption":
            expiry, tenor = quote.expiry.years, quote.tenor.years
            level = (1.01135 ** -(expiry + np.arange(1, tenor + 1))).sum()
            terms = {"type": "swaption", "side": "payer", "expiry": quote.expiry, "tenor": quote.tenor}
            misses.append(price(model, terms) / level / bachelier(0, 0, np.sqrt(expiry))[0] - quote.value)
    assert len(misses) == 81
    assert 1e4 * np.sqrt(np.mean(np.square(misses))) == pytest.approx(rms, abs=0.05)


def test_the_swap_has_its_reference_values():
    """In thousands. The references are from 4,000 plain paths and 24 steps a year, and have an error of their own."""
    model, swap = lgm(ALPHAS), SWAP | {"floating_frequency": 2}
    margined, bare = (report(exposure(model, [swap], each, paths=4096)) for each in (MARGIN, None))
    # The first α is given to two digits, which is ±0.8%, and its first step here starts 0.4% low.
    assert margined.profile["var"][0] / 1e3 == pytest.approx(376, rel=0.013)
    for found, name, expected, tolerance in [
        (margined, "kva", [-451, -381, -326], {"rel": 0.005}),
        (margined, "mva", [0, -71, -122], {"rel": 0.005}),
        (margined, "cva", [-0.25, -0.15, -0.09], {"abs": 0.015}),
        (margined, "dva", [0, 0.33, 0.40], {"abs": 0.015}),
        (bare, "cva", [-64, -52, -42], {"rel": 0.02}),
        (bare, "dva", [0, 123, 201], {"rel": 0.02}),
    ]:
        assert found.by_spread[name][::6] / 1e3 == pytest.approx(expected, **tolerance), name


def test_the_sample_shows_the_trends_of_figure_15_1():
    rates = engine.calibrate("hull-white", engine.sample("eur-2016"), mean_reversion=0.03, volatility="piecewise")
    terms = {"trades": [SWAP], "counterparty": {"spread": "60bp"}, "collateral": MARGIN}
    result = xva(rates, terms, paths=1024)
    found = result.by_spread
    assert result.priced[0].deal.resolved["strike"] == pytest.approx(0.01135)
    assert (found[["cva", "dva"]].abs().max(axis=1) < 0.005 * found.kva.abs()).all()
    assert (found.colva == 0).all()
    assert (found.kva < found[["fca", "mva"]].min(axis=1)).all()
    assert found.kva.is_monotonic_increasing
    assert found.mva.is_monotonic_decreasing
    assert found.fca.is_monotonic_decreasing
