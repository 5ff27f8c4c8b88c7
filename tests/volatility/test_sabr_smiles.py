import numpy as np
import pytest
import QuantLib as ql

from engine.models.sabr.simulation import simulate_local, simulate_sabr
from engine.numerics.options import bachelier
from engine.progress import Progress
from engine.volatility.dupire import LocalVolatility
from engine.volatility.sabr_smiles import Smiles
from engine.volatility.smile import checked_strikes, implied

STRIKES, ONE = np.array([0.03, 0.05, 0.08]), np.zeros(3, dtype=np.int64)


def smiles(formula, forward=0.05, time=1.0, shift=0.0, alpha=0.04, beta=0.5, rho=-0.3, nu=0.4):
    columns = np.broadcast_arrays(*np.atleast_1d(forward, time, shift, alpha, beta, rho, nu))
    return Smiles(formula, *(each.astype(float) for each in columns))


def test_the_books_formulas_give_the_reference_values():
    assert 100 * smiles("black").volatilities(ONE, STRIKES) == pytest.approx([25.4006, 18.0528, 16.6664], abs=5e-5)
    assert 1e4 * smiles("normal").volatilities(ONE, STRIKES) == pytest.approx([99.279, 90.145, 106.270], abs=1e-3)
    assert 100 * smiles("black", time=10).volatilities(ONE, STRIKES) == pytest.approx([27.42, 19.53, 18.06], abs=5e-3)


@pytest.mark.parametrize(("formula", "kind"), [("black-2002", ql.ShiftedLognormal), ("normal-2002", ql.Normal)])
@pytest.mark.parametrize("beta", [0, 0.5, 1])
def test_the_first_published_forms_are_quantlibs(formula, kind, beta):
    alpha = 0.009 / 0.07**beta
    theirs = [ql.shiftedSabrVolatility(strike, 0.05, 7, alpha, beta, 0.4, -0.3, 0.02, kind) for strike in STRIKES]
    ours = smiles(formula, time=7, shift=0.02, alpha=alpha, beta=beta).volatilities(ONE, STRIKES)
    assert ours == pytest.approx(theirs, rel=1e-12)


@pytest.mark.parametrize(("time", "expected"), [(1, [25.3, 18.1, 16.7]), (10, [23.7, 17.9, 16.5])])
def test_the_simulated_model_gives_the_reference_values(time, expected):
    found = simulate_sabr(smiles("black", time=time), STRIKES, 65536, Progress())
    values = bachelier(0.05, STRIKES, found.simulated * np.sqrt(time))[0]
    # The references have three digits and their own noise; so has the strike that lies 3.3 deviations out.
    assert 100 * implied(0.05, STRIKES, time, values, 0.0) == pytest.approx(expected, abs=0.2)


def test_the_formula_is_smooth_through_the_money_and_through_its_limits():
    near = 0.05 + np.array([-1e-9, 0, 1e-9])
    for formula in ("black", "normal"):
        assert np.ptp(smiles(formula).volatilities(ONE, near)) < 1e-8
        for name, limit, beside in (("beta", 1, 1 - 1e-9), ("beta", 0, 1e-9), ("nu", 0, 1e-9)):
            at, by = (smiles(formula, **{name: each}).volatilities(ONE, STRIKES) for each in (limit, beside))
            assert at == pytest.approx(by, rel=1e-7)


def test_a_negative_volatility_is_no_price_and_a_negative_density_is_found():
    terms = {"forward": 0.03, "time": 20, "alpha": 0.045}
    broken = smiles("black", **terms, rho=-0.95, nu=1.2)
    assert broken.volatilities(ONE, STRIKES)[0] == pytest.approx(-0.149, abs=5e-4)
    assert np.isnan(broken.time_values(ONE, STRIKES)).all()
    assert np.isnan(broken.matching(np.array([0.2])))
    (((_, high),),) = smiles("black", **terms, nu=0.45).arbitrage()
    assert high == pytest.approx(0.018, abs=0.002)
    assert smiles("arbitrage-free", **terms, nu=0.45).distribution(0)[1].min() >= 0
    assert smiles("black").arbitrage() == [[]]


def test_every_arbitrage_free_density_is_one():
    draw = np.random.default_rng(7)
    for _ in range(500):
        beta, forward = draw.choice([0, 1, 0.01, draw.uniform(), draw.uniform(0.85, 1)]), draw.uniform(0.001, 0.1)
        alpha, rho, nu = (
            draw.uniform(0.001, 0.03) / forward**beta,
            draw.uniform(-0.999, 0.999),
            10 ** draw.uniform(-2, 0.7),
        )
        smile = smiles("arbitrage-free", forward - 0.02, 10 ** draw.uniform(-2, 1.7), 0.02, alpha, beta, rho, nu)
        edges, mass = smile.distribution(0)
        assert mass.min() >= 0
        assert np.diff(edges).min() > 0
        assert mass.sum() == pytest.approx(1, abs=1e-12)
        assert mass @ np.r_[edges[0], (edges[1:] + edges[:-1]) / 2, edges[-1]] == pytest.approx(
            smile.forward[0], abs=1e-11
        )


@pytest.mark.parametrize("beta", [0, 0.5, 1])
def test_with_a_constant_volatility_the_density_is_the_cev_models(beta):
    alpha = 0.012 / 0.05**beta
    ours = smiles("arbitrage-free", time=10, alpha=alpha, beta=beta, nu=0).normal_volatilities(ONE, STRIKES)
    if beta == 0:
        values = bachelier(0.05, STRIKES, alpha * np.sqrt(10))[0]
    elif beta == 1:
        values = np.array([ql.blackFormula(ql.Option.Call, each, 0.05, alpha * 10**0.5) for each in STRIKES])
    else:
        today = ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2026)
        flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
        calls = [
            ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, k), ql.EuropeanExercise(today + 3650))
            for k in STRIKES
        ]
        for call in calls:
            call.setPricingEngine(ql.AnalyticCEVEngine(0.05, alpha, beta, flat))
        values = np.array([call.NPV() for call in calls])
    values = values - (beta > 0) * np.maximum(0.05 - STRIKES, 0)
    assert ours == pytest.approx(implied(0.05, STRIKES, 10, values), abs=0.1e-4)


def test_the_density_agrees_with_the_expansion_at_a_year():
    assert smiles("arbitrage-free").volatilities(ONE, STRIKES) == pytest.approx(
        [99.279e-4, 90.145e-4, 106.27e-4], abs=0.6e-4
    )


@pytest.mark.parametrize("formula", ["black", "normal", "arbitrage-free"])
def test_greeks_are_the_changes_in_price(formula):
    def price(**terms):
        smile = smiles(formula, time=5, **terms)
        return smile.time_values(ONE, STRIKES) + np.maximum(smile.forward - STRIKES, 0), smile.at_the_money

    found = smiles(formula, time=5).greeks(ONE, STRIKES)
    (up, higher), (down, lower) = price(alpha=0.0401), price(alpha=0.0399)
    assert found.vega == pytest.approx((up - down) / (higher - lower), rel=1e-3)
    assert found.vega[1] == pytest.approx(np.sqrt(5 / (2 * np.pi)))
    for greek, name, at, step in (
        ("delta", "forward", 0.05, 1e-5),
        ("vanna", "rho", -0.3, 2e-3),
        ("volga", "nu", 0.4, 2e-3),
    ):
        change = (price(**{name: at + step})[0] - price(**{name: at - step})[0]) / (2 * step)
        assert getattr(found, greek) == pytest.approx(change, rel=2e-3)


def test_without_a_smile_delta_is_blacks():
    found = smiles("black", alpha=0.2, beta=1, nu=0).greeks(ONE, STRIKES)
    payoffs = [ql.PlainVanillaPayoff(ql.Option.Call, strike) for strike in STRIKES]
    assert found.delta == pytest.approx(
        [ql.BlackCalculator(each, 0.05, 0.2).deltaForward() for each in payoffs], abs=1e-7
    )


def test_dupire_gives_back_a_forward_volatility_and_a_cev_backbone():
    normal = smiles("arbitrage-free", time=[1, 4], alpha=[0.008, 0.01], beta=0, nu=0)
    surface = LocalVolatility.through(normal, np.ones(2), "difference")
    strikes = np.linspace(0.042, 0.058, 9)
    assert surface.normal(0.5, strikes) == pytest.approx(0.008, abs=0.2e-4)
    assert surface.normal(2.0, strikes) == pytest.approx(np.sqrt((4 * 0.01**2 - 0.008**2) / 3), abs=0.2e-4)
    cev = smiles("arbitrage-free", time=np.arange(1, 13) / 4, nu=0)
    strikes = np.linspace(0.03, 0.07, 9)
    assert LocalVolatility.through(cev, np.ones(12), "ratio").normal(2.6, strikes) == pytest.approx(
        0.04 * strikes**0.5, abs=0.2e-4
    )


def test_an_expiry_that_is_cheaper_than_the_one_before_is_passed_by():
    series = smiles("arbitrage-free", time=[1, 2, 3, 4], alpha=[0.04, 0.025, 0.04, 0.04])
    surface = LocalVolatility.through(series, np.array([3.0, 1, 1, 1]), "ratio")
    assert surface.kept.tolist() == [0, 2, 3]
    ((skipped, rival, low, high, size),) = surface.crossings
    assert size > 0
    assert (skipped, rival) == (1, 0)
    assert low < 0.05 < high


def test_a_first_smile_with_mass_on_the_floor_is_reached():
    series = smiles("arbitrage-free", forward=0.03, time=[10, 20], alpha=0.045, nu=[0.3, 0.25])
    surface = LocalVolatility.through(series, np.ones(2), "ratio")
    strikes = [checked_strikes(0.03, time, 0.008, 0.0) for time in series.time]
    assert max(np.abs(each.gaps).max() for each in simulate_local(surface, series, strikes, 32768, Progress())) < 1
