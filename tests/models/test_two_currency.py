from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.models.gaussian.process import Process
from engine.models.two_currency.process import DOMESTIC, FOREIGN, FX, JointProcess, correlation_matrix

RHO = {"rho_rates": 0.4, "rho_domestic_fx": 0.2, "rho_foreign_fx": -0.3}
SWAPTION = {"type": "cross_currency_swaption", "side": "payer", "expiry": "5Y", "tenor": "5Y"}
NONE = np.zeros(0)


@pytest.fixture(scope="module")
def fitted():
    return engine.calibrate("hull-white-2ccy", engine.sample("eurusd"), **RHO)


def joint(domestic=0.01):
    rates = (Process.hull_white(k, NONE, np.array([s])) for k, s in ((0.05, domestic), (0.03, 0.012)))
    return JointProcess(*rates, NONE, np.array([0.1]), correlation_matrix(*RHO.values()))


def test_zengs_covariances():
    covariance = joint().covariance(5.0)
    found = covariance[FX, FX], covariance[DOMESTIC, FX], covariance[FOREIGN, FX]
    assert found == pytest.approx((0.06856067, 0.00137860, -0.00272250), abs=5e-9)
    # The domestic rate's integral is the part of the exchange rate that scales with its volatility.
    with_integral = (joint(0.02).covariance(5.0) - joint(0.0).covariance(5.0))[FX, FX] / 4
    assert with_integral == pytest.approx(0.00404673, abs=5e-9)


def test_fx_quotes_are_repriced_and_each_currency_is_its_own_hull_white(fitted):
    assert fitted.ok
    rows = fitted.fit.query("index == 'EURUSD'")
    assert (len(rows), rows.used.all()) == (18, True)
    assert rows.miss.abs().max() < 1e-8
    for currency, own in (("USD", fitted.parameters), ("EUR", fitted.parameters["foreign"])):
        alone = engine.calibrate("hull-white", engine.sample("eurusd", currency=currency)).parameters
        assert (own["mean_reversion"], own["volatility"]) == (alone["mean_reversion"], alone["volatility"])


def test_the_result_gives_both_currencies_parameters_and_their_charts(fitted):
    result, held = fitted._run.result, fitted.parameters
    assert result.values["mean_reversion"] == held["mean_reversion"]
    assert result.values["foreign_mean_reversion"] == held["foreign"]["mean_reversion"]
    charts = result.term_structures(np.array([0.01]))
    assert charts["σ(t) (bp)"]["EUR"] == pytest.approx(1e4 * held["foreign"]["volatility"][0])
    assert charts["FX volatility (%)"]["EURUSD"] == pytest.approx(100 * held["fx"]["volatility"][0])


def test_an_fx_option_by_euler_steps_of_the_three_equations(fitted):
    """Zeng (10), with the short rates' means left to the curves."""
    own, abroad, fx = fitted.parameters, fitted.parameters["foreign"], fitted.parameters["fx"]
    steps, paths, years = 250, 40_000, 1826 / 365
    random, step = np.random.default_rng(5), years / steps
    mix = np.linalg.cholesky(correlation_matrix(*RHO.values()))
    home, away, logs, accrued = np.zeros((4, paths))
    for time in (np.arange(steps) + 0.5) * step:
        half = mix @ random.standard_normal((3, paths // 2)) * step**0.5
        shocks, sigma = np.hstack([half, -half]), fx["volatility"][np.searchsorted(fx["times"], time)]
        moved = home * (1 - own["mean_reversion"] * step) + own["volatility"][0] * shocks[0]
        shifted = away * (1 - abroad["mean_reversion"] * step) + abroad["volatility"][0] * shocks[1]
        logs += (home + moved - away - shifted) / 2 * step + sigma * shocks[2]
        accrued += (home + moved) / 2 * step
        home, away = moved, shifted
    weights = np.exp(-accrued) / np.exp(-accrued).mean()
    ratio = np.exp(logs) / (weights * np.exp(logs)).mean()
    call = (weights * np.maximum(ratio - 1, 0)).mean()
    (quoted,) = fitted.fit.query("kind == 'fx_vol' and expiry == '5Y'").market
    deviation = quoted * years**0.5
    assert call == pytest.approx(deviation / (2 * np.pi) ** 0.5 * (1 - deviation**2 / 24), rel=0.012)


def test_the_formula_and_the_simulation_agree(fitted, tmp_path):
    trades = [SWAPTION, SWAPTION | {"side": "receiver", "strike": "3%", "foreign_strike": "float"}]
    trades.append({"type": "cross_currency_swap", "side": "payer", "start": "2Y", "tenor": "5Y", "strike": "3%"})
    exact, simulated = engine.price(fitted, trades), engine.price(fitted, trades, method="simulation", paths=30_000)
    assert (exact.stderr == 0).all()
    assert (exact.price[:2] > 0.01).all()
    assert ((exact.price - simulated.price).abs() <= 3.5 * simulated.stderr + 1e-9).all()
    fitted.save(tmp_path / "set.json")
    assert list(engine.price(engine.load(tmp_path / "set.json"), trades).price) == list(exact.price)


def test_a_quoted_basis_swap_is_worth_nothing():
    """Once both legs are on the calendar and the payment lag that the quotes are taken to have."""
    quotes, terms = engine.sample("eurusd"), {"payment_lag": 0, "calendar": "SOFR", "spot_lag": 2}
    conventions = quotes.conventions.overriding("USD", "SOFR", terms).overriding("EUR", "ESTR", terms)
    fitted = engine.calibrate("hull-white-2ccy", replace(quotes, conventions=conventions))
    (basis,) = fitted.fit.query("kind == 'xccy_basis' and tenor == '10Y'").market
    floats = {"strike": "float", "foreign_strike": "float", "foreign_spread": basis, "frequency": 4}
    swap = {"type": "cross_currency_swap", "side": "payer", "tenor": "10Y", **floats}
    at_basis, flat = engine.price(fitted, [swap, swap | {"foreign_spread": 0}]).price
    assert abs(at_basis) < 1e-10 < 0.01 < abs(flat)


def test_either_currency_can_be_the_domestic_one(fitted):
    mirrored = {"rho_rates": 0.4, "rho_domestic_fx": 0.3, "rho_foreign_fx": -0.2}
    euro = engine.calibrate("hull-white-2ccy", engine.sample("eurusd", currency="EUR"), **mirrored)
    assert euro.parameters["fx"]["pair"] == "USDEUR"
    assert euro.parameters["fx"]["volatility"] == pytest.approx(fitted.parameters["fx"]["volatility"], rel=2e-3)
    assert euro.parameters["foreign"]["spot"] * fitted.parameters["foreign"]["spot"] == pytest.approx(1, abs=1e-5)
    assert euro.fit.query("index == 'EURUSD'").miss.abs().max() < 1e-8


def test_ores_quotes_calibrate_as_they_stand(markets):
    fitted = engine.calibrate(
        "hull-white-2ccy", engine.read_quotes(markets / "ore/XvaRisk/marketdata.csv", date="2024-06-10")
    )
    rows = fitted.fit.query("index == 'EURUSD'")
    assert (fitted.ok, rows.used.all(), dict(rows.kind.value_counts())) == (
        True,
        True,
        {"fx": 19, "xccy_basis": 16, "fx_vol": 15},
    )
    assert rows.miss.abs().max() < 1e-7
    assert rows.query("kind == 'fx' and tenor == '1Y'").market.item() == pytest.approx(1.0904 + 0.018706)


def test_bad_input_is_explained():
    quotes = engine.sample("eurusd")

    def without(*kinds):
        return replace(quotes, quotes=tuple(quote for quote in quotes.quotes if quote.kind not in kinds))

    for market, settings, message in [
        (
            quotes,
            {"rho_rates": -0.9, "rho_domestic_fx": 0.8, "rho_foreign_fx": 0.8},
            "rho_rates is between 0.280 and 1",
        ),
        (quotes, {"foreign": "JPY"}, "the currency pairs are: EURUSD"),
        (without("fx"), {}, "no EURUSD spot rate"),
        (without("fx_vol"), {}, "no FX volatilities"),
        (engine.sample("sofr"), {}, "no exchange rates"),
    ]:
        with pytest.raises(engine.InputError, match=message):
            engine.calibrate("hull-white-2ccy", market, **settings)
    low = engine.calibrate("hull-white-2ccy", quotes.edit("fx_vol", "5Y", value=0.04))
    assert not low.ok
    assert "EURUSD 5Y FX volatility" in low.warnings[0]
    assert "nearest attainable value is about 6" in low.warnings[0]
