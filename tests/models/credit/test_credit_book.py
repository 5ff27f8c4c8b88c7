"""Wu's markets of 2004 and 2005. The book prints no results: the values here come from a separate implementation."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.catalog import MODELS
from engine.market.tenor import Tenor
from engine.models.credit.market_model import evolve, odds_of
from engine.models.credit.profile import profile_of
from engine.models.credit.survival import CreditCurve
from engine.models.credit.swaps import par_spreads
from engine.progress import Progress
from engine.study.pricing import today_of
from engine.study.study import Study
from tests.support.credit import appraise

YEARS = np.array([5.0, 10.0])


@pytest.fixture(scope="module")
def fitted():
    return engine.calibrate("credit", engine.sample("credit-2005"))


@pytest.fixture(scope="module")
def cdx():
    return engine.sample("cdx-2004")


def five_years(market):
    return replace(market, quotes=tuple(q for q in market.quotes if not q.detachment or q.tenor == Tenor(60)))


@pytest.mark.parametrize(
    ("name", "recovery", "hazards", "survival"),
    [
        ("Citigroup", 0.4, [11.67, 27.03, 48.63, 85.41], [0.983841, 0.942755]),
        ("Citigroup", 0, [7.00, 16.21, 29.13, 50.98], [0.990283, 0.965374]),
        ("GM", 0.4, [876.23], [0.648311, 0.420308]),
    ],
)
def test_the_bootstrap(name, recovery, hazards, survival):
    found = engine.calibrate("credit", engine.sample("credit-2005"), recovery=recovery)
    curve = CreditCurve.named(found.parameters, name)
    quarterly = odds_of(0.25 * curve.hazards) / 0.25
    assert 1e4 * quarterly == pytest.approx(hazards, abs=0.006)
    assert curve.survival(YEARS) == pytest.approx(survival, abs=1e-6)


def test_the_standard_contract_on_the_books_curves(fitted):
    """The reference accrues a quarter as 0.25, where the market counts 1,826 days over 360."""
    discount, end = today_of(fitted._set).discount, [dt.date(2010, 7, 28)]
    curves = [CreditCurve.named(fitted.parameters, name) for name in ("Citigroup", "GM")]
    found = [1e4 * par_spreads(curve, discount, end, "standard")[0] * 1826 / 1800 for curve in curves]
    assert found == pytest.approx([19.11, 522.9], rel=3e-4)


def test_bond_prices_and_z_spreads(fitted):
    """The reference counts time as ACT/365.25, and the sample as 30/360."""
    bonds = fitted.fit.query("index == 'Citigroup' and kind != 'cds'")
    assert list(bonds.model) == pytest.approx([97.881, 111.698, 99.386, 99.842, 99.226, 99.708], abs=0.03)
    model = MODELS["credit"]
    result = Study().calibrate(model, model.settings(), engine.sample("credit-2005"), Progress()).result
    for name, expected in (("Citigroup", [12, 38, -37, 16, 21, 56]), ("GM", [80, 249, 434])):
        for bond, spread in zip(profile_of(result, name).bonds, expected, strict=True):
            # The reference's rounding, and the same 0.03 of price.
            assert 1e4 * bond.market == pytest.approx(spread, abs=0.5 + 3 / bond.time)


def test_the_bond_above_its_default_free_value_is_named(fitted):
    (warning,) = fitted.warnings
    assert fitted.ok and "7.25%" in warning and "default-free value of 112.7" in warning and "2.337" in warning
    from_bonds = engine.calibrate("credit", engine.sample("credit-2005"), instruments="bonds")
    assert not from_bonds.ok and "It is left out" in from_bonds.warnings[0]


@pytest.mark.parametrize("recovery", [0, 0.2, 0.4, 0.6])
def test_general_motors_fits_at_any_recovery(recovery):
    market = engine.sample("credit-2005").select(index="GM")
    found = engine.calibrate("credit", market, instruments="all", recovery=recovery)
    assert found.ok and found.fit.used.all() and found.diagnostics["worst"] < 1e-7


@pytest.mark.parametrize(
    ("name", "annuity", "forward", "volatility", "black", "simulated", "error"),
    [
        ("Citigroup", 3.468641, 22.372, 49.98, 15.313, 15.28, 0.05),
        ("GM", 2.716326, 521.17, 49.57, 277.09, 273.8, 0.7),
    ],
)
def test_the_cds_option(fitted, name, annuity, forward, volatility, black, simulated, error):
    trade = {"type": "cds_option", "name": name, "side": "payer", "expiry": "1Y", "tenor": "4Y", "notional": 1e4}
    found = appraise(fitted, trade)
    assert found.figures["Risky annuity (years)"] == pytest.approx(annuity, abs=2e-5)
    assert found.figures["Forward spread (bp)"] == pytest.approx(forward, abs=1e-3)
    assert found.figures["Black volatility (%)"] == pytest.approx(volatility, abs=0.006)
    assert found.value == pytest.approx(black, rel=5e-5)
    drawn = appraise(fitted, trade, method="simulation", paths=50_000)
    assert abs(drawn.value - simulated) < 3 * np.hypot(drawn.stderr, error)


def test_the_corrected_drift_keeps_survival_a_martingale():
    """With the sign that (13.28) prints, GM's five-year survival comes to 0.6945."""
    random, odds = np.random.default_rng(1), np.full((20, 40_000), 0.087623 / 4)
    for step in range(1, 20):
        odds[step:] = evolve(odds[step:], 0.25 / 4, random.standard_normal(40_000))
    survival = np.prod(1 / (1 + odds), axis=0)
    assert abs(survival.mean() - 0.648311) < 3 * survival.std() / 200


def test_the_par_spreads_of_floating_and_fixed_bonds(fitted):
    """Wu §13.4: a floater at the rate of the swap of the second kind is at par, as is a bond at the swap rate + s_X."""
    terms = {"name": "GM", "tenor": "5Y"}
    swaps = [{"bond": "floating"}, {"bond_coupon": "7%"}, {}]
    second, first, plain = (
        appraise(fitted, {"type": "protection_swap", "coupon": 0} | terms | each).figures["Par spread (bp)"]
        for each in swaps
    )
    assert (plain, first) == pytest.approx((521.17, 521.17 * (1 + 0.07 / 4)), rel=1e-12)
    floater = appraise(fitted, {"type": "risky_floater", "spread": second / 1e4} | terms)
    assert (floater.value, floater.figures["Par spread (bp)"]) == pytest.approx((1, second), rel=1e-12)
    bond = {"type": "risky_bond", "frequency": 4} | terms
    zeros = engine.price(fitted, [{"type": "zero_bond", "maturity": f"{3 * n}M"} for n in range(1, 21)]).price
    spread = appraise(fitted, bond | {"coupon": 0}).figures["Par spread (bp)"] / 1e4
    coupon = 4 * (1 - zeros.iloc[-1]) / zeros.sum() + spread
    assert appraise(fitted, bond | {"coupon": coupon}).value == pytest.approx(1, rel=1e-12)


TRANCHES = [(0, 0.03), (0.03, 0.07), (0.07, 0.1), (0.1, 0.15), (0.15, 0.3)]


def quoted(calibration, **terms):
    trade = {"type": "tranche", "name": "CDX", "tenor": "5Y", "coupon": "5%", "correlation": 0.2} | terms
    found = [appraise(calibration, trade | {"attachment": low, "detachment": high}).figures for low, high in TRANCHES]
    assert found[0]["Maturity"] == dt.date(2009, 8, 24)
    return [found[0]["Fair upfront (%)"], *(each["Par spread (bp)"] for each in found[1:])]


def test_tranche_prices_at_a_correlation_of_a_fifth(cdx):
    still = engine.calibrate("cdo", cdx, hazard_volatility=0)
    assert 125 * (1 - CreditCurve.named(still.parameters, "CDX").survival(YEARS)[0]) == pytest.approx(6.068, abs=1e-3)
    assert quoted(still) == pytest.approx([40.43, 415.28, 133.30, 44.71, 4.89], abs=0.02)
    assert quoted(still, copula="dynamic") == pytest.approx([57.55, 300.16, 20.11, 1.51, 0.02], abs=0.03)


@pytest.mark.parametrize(("volatility", "expected"), [(0.5, [55, 318, 31, 3, 0]), (1, [51, 358, 59, 9, 0.5])])
def test_tranche_prices_with_moving_hazard_rates(cdx, volatility, expected):
    """The reference is of 6,000 paths. Each bound is three of its standard errors, and its rounding."""
    found = quoted(engine.calibrate("cdo", cdx.select(index="CDX"), hazard_volatility=volatility), copula="dynamic")
    assert np.all(np.abs(np.array(found) - expected) < [2, 27, 13, 4.5, 1])


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (
            {},
            {
                "CDX": [[20.5], [3.9, 74.0], [17.8], [19.5], [27.3]],
                "iTraxx": [[20.2], [5.7, 93.3], [15.7], [22.5], [32.6]],
            },
        ),
        (
            {"copula": "dynamic", "hazard_volatility": 0},
            {
                "CDX": [[47.6], [19.2, 85.7], [44.9], [44.7], [51.0]],
                "iTraxx": [[45.8], [23.7], [40.1], [47.2], [55.9]],
            },
        ),
    ],
)
def test_implied_correlations(cdx, settings, expected):
    """The reference looked for roots below 94% only."""
    found = engine.calibrate("cdo", five_years(cdx), **settings)
    assert found.ok and found.diagnostics["worst"] < 1e-3
    for name, roots in expected.items():
        (skew,) = found.parameters["pools"][name]
        below = [[100 * root for root in each["compound_correlations"] if root < 0.94] for each in skew["tranches"]]
        assert below == [pytest.approx(each, abs=0.06) for each in roots]
        assert np.all(np.diff(skew["base_correlations"]) > 0)
