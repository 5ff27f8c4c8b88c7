from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

import engine
from engine.curves.curve import Curve
from engine.errors import Cancelled
from engine.market.dates import as_dates
from engine.models.hjm.dynamics import CurveDynamics, MarkovDynamics
from engine.models.hjm.options import EquityOption, FlowOption
from engine.models.hjm.scenarios import simulate
from engine.models.hjm.volatility import Tabulated, TwoFactor
from engine.numerics.lognormal_sum import positive_part
from engine.pricing.batches import Simulation
from engine.pricing.model import Today
from engine.progress import Progress
from tests.support.hjm import simulated
from tests.support.markets import small_market

CURVE = Curve(as_dates(["2026-01-15", "2028-01-15", "2056-01-15"]), np.array([0, -0.05, -1.2]))
TODAY = Today(None, CURVE, CURVE)
TWO_FACTOR = TwoFactor(0.009, 0.005, 0.08, 0.6)
TABULATED = Tabulated(
    np.array([0.4, 2, 7, 20]), np.array([[50, -40, -30], [110, -30, 15], [90, 30, 20], [60, 50, -40]]) * 1e-4
)


def coupon_option(expiry, years, coupon, strike, sign=1.0):
    amounts = np.full(years, coupon)
    amounts[-1] += 1
    return FlowOption(expiry, expiry + np.arange(1.0, years + 1), amounts, strike, expiry, sign)


def hjm(market, **settings):
    return engine.calibrate("hjm", market, **settings)


def worst_bond(calibration):
    bonds = calibration.diagnostics["bonds"]
    return np.abs(np.subtract(bonds["simulated"], bonds["market"]) / bonds["stderr"]).max()


@pytest.mark.parametrize("volatility", [TWO_FACTOR, TABULATED])
def test_bond_volatilities_are_integrals_of_the_forwards(volatility):
    for years in (0.1, 3.0, 28.0):
        found = volatility.integral(np.array(years))
        for at, each in enumerate(found):
            kinks = [knot for knot in TABULATED.times if knot < years]
            assert each == pytest.approx(
                quad(lambda u, at=at: volatility.at(np.array(u))[at], 0, years, points=kinks)[0]
            )


@pytest.mark.parametrize("seed", range(5))
def test_the_exact_formula_against_brute_force(seed):
    """Flows of mixed signs, so that the payoff may cross zero twice."""
    random = np.random.default_rng(seed)
    loadings = np.column_stack([np.sort(random.uniform(0, 0.8, 6)), random.normal(0, 0.02, 6)])
    amounts = np.array([-1, *random.normal(0.05, 0.1, 4), random.uniform(0.6, 1.2)])
    lines = np.linspace(-9, 9, 20_001), np.linspace(-9, 9, 101)
    first, second = (np.exp(np.outer(b, z) - b[:, None] ** 2 / 2) for b, z in zip(loadings.T, lines, strict=True))
    down, across = (np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum() for z in lines)
    expected = down @ np.maximum((amounts * first.T) @ second, 0) @ across
    assert positive_part(amounts, loadings) == pytest.approx(expected, abs=2e-8)


@pytest.mark.parametrize("seed", range(20))
def test_parity_bounds_and_convexity_in_the_strike(seed):
    random = np.random.default_rng(seed)
    model = TwoFactor(*random.uniform(0, [0.02, 0.02, 0.5, 3])) if seed % 2 else TABULATED
    terms = random.uniform(0.1, 15), int(random.integers(1, 16)), random.uniform(0, 0.08)
    strikes = random.uniform(0.7, 1.2) + np.array([-0.03, 0, 0.03])
    calls, puts = (np.array([coupon_option(*terms, k, s).exact(CURVE, model) for k in strikes]) for s in (1, -1))
    bond = coupon_option(*terms, 1)
    forwards = bond.amounts @ CURVE.discount(bond.times) - strikes * CURVE.discount(np.array([bond.expiry]))
    assert np.abs(calls - puts - forwards).max() < 1e-9
    assert min(calls.min(), puts.min(), -np.diff(calls).max(), np.diff(calls, 2)[0]) > -1e-12


@pytest.mark.parametrize(
    "claim",
    [
        coupon_option(5.0, 10, 0.04, 1.0),
        coupon_option(0.3, 2, 0.03, 1.01, -1.0),
        EquityOption(10.0, 1, 0.15, -0.8, 1.3, 1),
    ],
    ids=["long call", "short put", "stock"],
)
@pytest.mark.parametrize(
    ("model", "method"), [(TWO_FACTOR, "simulation"), (TWO_FACTOR, "markov"), (TABULATED, "simulation")]
)
def test_simulations_meet_the_formulas(claim, model, method):
    found, stderr = simulated(claim, CURVE, model, method, 16_384)
    assert abs(found - claim.exact(CURVE, model)) < 3 * stderr < 0.02 * found


def test_the_markovian_states_carry_the_law_of_the_whole_curve():
    """The maturities fall between the nodes of the whole curve."""
    times, maturities = np.array([2.5, 10.0]), np.array([10.4, 15.1, 30])

    def moments(batch):
        stops = [paths for _, paths in batch if paths.time in times]
        logs = np.log(np.vstack([np.vstack([paths.deflator, paths.bonds(maturities)]) for paths in stops]))
        return np.vstack([logs, (logs[:, None] * logs).reshape(-1, batch.count), stops[1].deflator * np.exp(logs[-3:])])

    full, markov = (
        Simulation(scheme(TODAY, TWO_FACTOR, times, 30.0), 16_384, 2).mean(moments)
        for scheme in (CurveDynamics, MarkovDynamics)
    )
    assert (np.abs(full.mean - markov.mean) < 3.5 * np.hypot(full.stderr, markov.stderr)).all()
    assert (np.abs(full.mean[-3:] - CURVE.discount(maturities)) < 3 * full.stderr[-3:]).all()


def test_standard_errors_are_honest():
    misses = np.array([simulate(TODAY, TABULATED, 5, 1000, seed, Progress()).misses for seed in range(150)])
    assert np.abs(misses.mean(axis=0)).max() < 0.3
    assert np.abs(misses.std(axis=0) - 1).max() < 0.2


def test_the_fan_is_as_wide_as_ho_lee_says():
    fan = simulate(TODAY, TwoFactor(0.01, 0, 0, 0), 10, 40_000, 1, Progress()).fans[5]
    drift = 0.01**2 * fan.time * (fan.starts + 0.125 - fan.time / 2)
    spread = 0.01 * np.sqrt(fan.time) * np.array([-1.6449, -0.6745, 0, 0.6745, 1.6449])
    assert np.abs(fan.percentiles - (fan.today + drift + spread[:, None])).max() < 5e-4


def test_a_simulation_stops_when_cancelled():
    progress = Progress(lambda _: progress.cancel())
    with pytest.raises(Cancelled):
        simulate(TODAY, TWO_FACTOR, 30, 1_000_000, 1, progress)


@pytest.mark.parametrize(("name", "form"), [("sofr", "two-factor"), ("gbp-1995", "two-factor"), ("history", "pca")])
def test_simulated_bonds_match_the_curve_of_each_sample(name, form):
    found = hjm(engine.sample(name))
    assert (found.parameters["form"], found.ok) == (form, True)
    assert worst_bond(found) < 3


def test_real_files(markets, ore_euribor):
    dated = hjm(engine.read_quotes(markets / "ust-deerfieldgreen/2024-daily-treasury-rates.csv"), end="2024-11-30")
    assert "2024-11-29" in repr(dated)
    fitted = hjm(ore_euribor)
    assert fitted.diagnostics["rms"] < 2.5
    assert fitted.diagnostics["bounds"] == ["k1 is at its bound of 0"]
    assert max(worst_bond(dated), worst_bond(fitted)) < 3


def test_the_seed_settles_the_paths():
    first, again, other = (hjm(small_market(), **vars(TWO_FACTOR), seed=seed).diagnostics for seed in (1, 1, 2))
    assert first == again
    assert first["bonds"] != other["bonds"]


@pytest.mark.parametrize(("name", "basket"), [("gbp-1995", "all"), ("sofr", "joint")])
def test_parameters_are_recovered(name, basket):
    market, settings = engine.sample(name), {"basket": basket, "horizon": "10Y", "paths": 100}
    rows = hjm(market, **vars(TWO_FACTOR), **settings).fit.dropna(subset="model")
    model = dict(zip(rows.source, rows.model, strict=True))
    made = market.replacing(
        (q, replace(q, value=model[str(q.source)])) for q in market.quotes if str(q.source) in model
    )
    found = hjm(made, **settings)
    assert found.diagnostics["worst"] < 1e-3
    assert {name: found.parameters[name] for name in vars(TWO_FACTOR)} == pytest.approx(vars(TWO_FACTOR), rel=1e-3)


def test_a_given_parameter_stays_and_a_tolerance_is_a_target():
    found = hjm(engine.sample("gbp-1995"), b=0, k2=1, tolerance=1)
    assert (found.parameters["b"], found.parameters["k2"], found.ok) == (0, 1, False)
    assert any("above the tolerance" in text for text in found.warnings)


def test_a_curve_alone_takes_the_books_example_and_says_so():
    curve = engine.sample("history").select("2025-06-10")
    found = hjm(curve, a="1%")
    assert found.parameters == {"form": "two-factor", "a": 0.01, "b": 0.003, "k1": 0, "k2": 0.35}
    assert "supplies b = 0.003, k1 = 0, k2 = 0.35" in found.warnings[0]
    assert hjm(curve, **vars(TWO_FACTOR)).warnings == []
    still = hjm(curve, a=0, b=0)
    assert still.warnings == []
    assert still.diagnostics["bonds"]["simulated"] == pytest.approx(still.diagnostics["bonds"]["market"], abs=1e-13)


def test_a_history_from_another_file_is_set_beside_the_options():
    estimated = engine.calibrate("pca", engine.sample("history"))
    found = hjm(small_market(), history=estimated)
    assert found.parameters["volatility"] == estimated.parameters["volatility"]
    assert found.fit.model.notna().all()
    assert set(found.fit.note) == {"the volatilities come from history"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"a": 80}, "from 0 to 0.1"),
        ({"k1": "slow"}, "fit, or a decimal"),
        ({"form": "pca"}, "many dates"),
        ({"paths": 1}, "100"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(engine.InputError, match=message):
        hjm(small_market(), **settings)


def test_absurd_volatilities_are_named_before_they_overflow():
    with pytest.raises(engine.InputError, match="check their units"):
        hjm(engine.sample("sofr"), a=0.1, b=0.1, k1=0, k2=10, horizon="60Y")
