import numpy as np
import pytest
from scipy.stats import norm

import engine
from engine.models.levy.hjm import forward_drift
from engine.models.levy.jumps import RateJumps, merton_series
from engine.models.levy.model import LevyModel
from engine.numerics.filon import time_values
from tests.support.smile_models import STRIKES, black_percent, cube, rate_of, simulated_percent, textbook


@pytest.fixture(scope="module")
def model():
    return textbook(LevyModel, lambda *_: [0.15], intensity=0.5, jump_mean=-0.1, jump_volatility=0.25)


def merton_both_ways(strikes, variance, count, mean, deviation):
    terms, rate = (
        np.array([[variance], [count], [mean + deviation**2 / 2], [deviation**2]]),
        np.zeros(len(strikes), int),
    )
    cumulants = LevyModel.sketched(np.vstack([np.log(terms[:1]), terms[1:]]))
    return merton_series(np.array([0.05]), strikes, *terms), time_values(cumulants, np.array([0.05]), strikes, rate)


def test_the_reference_merton_price():
    found = merton_both_ways(np.array([0.05]), 5 * 0.15**2, 2.5, -0.1, 0.25)
    assert np.concatenate(found) == pytest.approx(0.010166406, abs=5e-10)


@pytest.mark.parametrize("seed", range(20))
def test_the_series_and_the_inversion_agree_on_mertons_model(seed):
    """Down to diffusions so faint, and jumps so alike, that the density is a comb."""
    random = np.random.default_rng(seed)
    diffusion, count, deviation = np.exp(random.uniform(np.log([0.01, 0.01, 0.005]), np.log([1, 30, 0.8])))
    strikes = 0.05 * np.exp(np.linspace(-2, 2, 15))
    series, inverted = merton_both_ways(strikes, diffusion**2, count, random.uniform(-0.5, 0.3), deviation)
    assert inverted == pytest.approx(series, abs=5e-12)


@pytest.mark.parametrize(
    ("tenor", "transform", "merton"),
    [(6, [24.398, 23.163, 22.577], [24.395, 23.162, 22.577]), (60, [24.558, 23.270, 22.607], [24.554, 23.268, 22.608])],
)
def test_the_reference_caplet_and_swaption(model, tenor, transform, merton):
    rate = rate_of(model, 60, tenor)
    for name, expected in ("transform", transform), ("merton", merton):
        values = model.rate_formulas[name](rate.options(STRIKES))
        assert black_percent(rate, values) == pytest.approx(expected, abs=5e-4)


def test_the_caplets_jump_rate_under_its_own_measure(model):
    jumps = RateJumps(*model.freeze(rate_of(model, 60, 6).options(STRIKES)))
    assert jumps.matched()[0] / 5 == pytest.approx(0.50485, abs=5e-6)


def test_the_simulation_agrees_with_the_reference_and_with_the_formula(model):
    simulated, errors = simulated_percent(model, 2**17)
    reference = np.array([[24.39, 23.18, 22.60], [24.52, 23.29, 22.65]])
    assert np.all(np.abs(simulated - reference) < 3 * np.hypot(errors, 0.04))
    rates = [rate_of(model, 60, tenor) for tenor in (6, 60)]
    formula = np.array([black_percent(rate, model.transform(rate.options(STRIKES))) for rate in rates])
    assert np.all(np.abs(formula - simulated) < 0.05 + 2 * errors)


def test_the_jump_exponent_is_the_books_integral():
    """(11.29) on a fine grid, with large jumps that differ from forward to forward."""
    means, deviations = np.linspace(-0.4, 0.1, 20), np.linspace(0.3, 0.6, 20)
    model = textbook(LevyModel, lambda *_: [0.1], intensity=0.2, jump_mean=means, jump_volatility=deviations)
    draws = np.linspace(-9, 9, 6001)
    forwards = 0.05 * np.exp(means[:, None] + np.outer(deviations, draws))
    bonds = np.cumprod(1 / (1 + forwards / 2), axis=0)
    annuity, today = bonds[10:].sum(axis=0) / 2, 1.025 ** -np.arange(1.0, 21)
    factor = (bonds[9] - bonds[19]) / annuity / 0.05
    weight = annuity / (today[10:].sum() / 2) * (today[:10, None] / bonds[:10]).sum(axis=0) / 2
    z = 0.5 + 1j * np.array([[0.0], [1], [4], [10], [18], [25], [50]])
    expected = (factor**z - 1 - z * (factor - 1)) @ (0.2 * weight * norm.pdf(draws)) * (draws[1] - draws[0])
    exponent = RateJumps(*model.freeze(rate_of(model, 60, 60).options(STRIKES))).exponent
    assert exponent(z.T, np.zeros(1, dtype=int))[0] == pytest.approx(expected, abs=1e-7)


def test_the_hjm_drift_makes_bonds_martingales():
    """A year of constant σ and h, simulated for forwards that have not begun."""
    random, paths = np.random.default_rng(3), 400_000
    vectors, rates = np.outer(np.linspace(0.02, 0.01, 10), [0.8, 0.6]), np.array([0.4, 0.9])
    jumps = np.outer(np.linspace(1, 0.5, 10), [0.06, -0.03])
    moves = vectors @ random.standard_normal((2, paths)) + jumps @ (random.poisson(rates, (paths, 2)) - rates).T
    diffusion, compensation = forward_drift(vectors, jumps, rates)
    bonds = np.exp(-np.cumsum(moves + (diffusion + compensation)[:, None], axis=0))
    errors = bonds.std(axis=1) / np.sqrt(paths)
    assert np.all(np.abs(bonds.mean(axis=1) - 1) < 3 * errors)
    assert min(diffusion.sum(), compensation.sum()) > 10 * errors[-1]


def test_a_result_shows_its_hjm_drift():
    """Small jumps act as a diffusion of their variance."""
    fixed = {"sigma": 0.1, "intensity": 4, "jump_mean": 0, "jump_volatility": 0.05, "factors": 1, "shift": 0}
    charts = engine.calibrate("levy", cube(), **fixed)._origin[0].result.term_structures(np.array([1.1, 4.1, 7.1]))
    drift = charts["HJM drift (bp a year)"]
    assert drift["Jumps"] == pytest.approx(drift["Diffusion"], rel=0.01)
    assert drift["Diffusion"][1] == pytest.approx(1e4 * (0.1 * 0.0397) ** 2 * (4.125 - 0.25), rel=0.02)
