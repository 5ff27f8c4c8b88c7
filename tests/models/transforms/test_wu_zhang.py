import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.special import spherical_jn

from engine.models.wu_zhang.kernels import move_variance
from engine.models.wu_zhang.model import WuZhangModel
from engine.models.wu_zhang.riccati import heston_cumulants
from engine.numerics.filon import _spherical_bessel, time_values
from engine.numerics.fourier import carr_madan
from engine.volatility.smile import implied
from tests.support.smile_models import STRIKES, black_percent, rate_of, simulated_percent, textbook

FIXINGS = np.arange(20) / 2
LOADINGS = np.linalg.cholesky(np.exp(-0.2 * np.abs(FIXINGS[:, None] - FIXINGS)))


def heston(time, size=0.3, rho=-0.5, nu=1.98, kappa=0.25):
    pieces = time * np.array([[[1.0], [size**2], [rho * size], [0.0]]])
    return lambda z, rows: heston_cumulants(z, pieces[:, :, rows], np.full(len(rows), nu), np.full(len(rows), kappa))


def at_one_rate(cumulants, z):
    return cumulants(np.array([z], dtype=complex), np.zeros(1, dtype=int))[0]


def values_of(cumulants, strikes):
    return time_values(cumulants, np.ones(1), strikes, np.zeros(len(strikes), dtype=int))


@pytest.fixture(scope="module")
def model():
    return textbook(WuZhangModel, lambda _, forward: 0.3 * LOADINGS[forward], rho=-0.5, nu=1.98, kappa=0.25)


def test_the_reference_transform_and_its_smile():
    assert np.exp(at_one_rate(heston(5), [1.5, 1.5 + 2j])) == pytest.approx(
        [1.10586818, 0.71651674 + 0.33301292j], abs=1e-8
    )
    strikes = np.array([0.6, 1, 1.6])
    smile = 100 * implied(1.0, strikes, 5, values_of(heston(5), strikes), 0.0)
    assert smile == pytest.approx([28.354, 21.116, 19.760], abs=5e-4)


@pytest.mark.parametrize("seed", range(12))
def test_the_recursion_solves_its_equations(seed):
    """With long pieces, and reversions that the change of measure has made negative."""
    random = np.random.default_rng(seed)
    lengths, sizes, rhos, drifts = random.uniform([0.1, 0.05, -0.99, -0.2], [10, 0.8, 0.99, 0.2], (3, 4)).T
    nu, kappa, z = random.uniform(0, 5), random.uniform(0.01, 1), 0.5 + 1j * np.array([0, 0.3, 2, 9, 40])
    state = np.zeros(10, dtype=complex)
    for length, size, rho, drift in np.column_stack([lengths, sizes, rhos, drifts])[::-1]:

        def slopes(_, y, size=size, linear=rho * nu * size * z - kappa - nu * drift):
            return np.append(kappa * y[5:], nu**2 * y[5:] ** 2 / 2 + linear * y[5:] + size**2 * (z**2 - z) / 2)

        state = solve_ivp(slopes, (0, length), state, "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
    pieces = (lengths * np.array([np.ones(3), sizes**2, rhos * sizes, drifts])).T[:, :, None]
    found = heston_cumulants(z[None], pieces, np.array([nu]), np.array([kappa]))[0]
    assert found == pytest.approx(state[:5] + state[5:], rel=1e-8)


@pytest.mark.parametrize(
    ("days", "rho", "nu", "kappa"),
    [(30, -0.5, 1.98, 0.25), (365, 0.7, 1.0, 2.0), (3650, -0.9, 3.65, 1.0), (10950, 0.3, 1.98, 0.25)],
)
def test_prices_are_those_of_quantlibs_heston_model(days, rho, nu, kappa):
    today, size = ql.Settings.instance().evaluationDate, 0.3
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    spot = ql.QuoteHandle(ql.SimpleQuote(1.0))
    process = ql.HestonProcess(flat, flat, spot, size**2, kappa, size**2, nu * size, rho)
    pricer, peer = ql.AnalyticHestonEngine(ql.HestonModel(process), 1e-12, 1_000_000), []
    strikes = np.exp(size * np.sqrt(min(days / 365, 10)) * np.linspace(-4, 4, 9))
    for strike in strikes:
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if strike > 1 else ql.Option.Put, strike)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + days))
        option.setPricingEngine(pricer)
        peer.append(option.NPV())
    assert values_of(heston(days / 365, size, rho, nu, kappa), strikes) == pytest.approx(peer, abs=1e-10)


def test_the_bessel_functions_are_scipys():
    x = np.concatenate([[0.0, np.pi], np.geomspace(1e-9, 1e5, 500), -np.linspace(0.01, 30, 500)])
    assert _spherical_bessel(x) == pytest.approx(spherical_jn(np.arange(12)[:, None], x), abs=1e-12)


def test_the_books_fft_grid_is_too_coarse_for_a_short_smile():
    """(10.31). A fine grid gives our prices."""
    reach, strike = 1.5 * np.sqrt(80 * np.pi), np.array([1.6])

    def by_fft(spacing, points):
        logs, calls = carr_madan(lambda z: at_one_rate(heston(1), z), 0.5, spacing, points)
        return -logs[0], implied(1.0, strike, 1, CubicSpline(logs, calls)(np.log(strike)), 0.0)

    ours, (width, coarse) = implied(1.0, strike, 1, values_of(heston(1), strike), 0.0), by_fft(reach / 80, 80)
    assert (reach, width) == pytest.approx((23.78, 10.57), abs=0.005)
    assert abs(coarse - ours) > 0.005
    assert by_fft(0.1, 8192)[1] == pytest.approx(ours, abs=1e-7)


def test_the_reference_caplet_and_swaption(model):
    for tenor, expected in (6, [29.12, 21.75, 20.39]), (60, [27.71, 19.83, 18.22]):
        rate = rate_of(model, 60, tenor)
        assert black_percent(rate, model.transform(rate.options(STRIKES))) == pytest.approx(expected, abs=0.01)


def test_the_simulation_agrees_with_the_reference_and_with_the_formula(model):
    simulated, errors = simulated_percent(model, 2**16)
    reference = np.array([[28.93, 21.68, 20.34], [27.46, 19.76, 18.24]])
    assert np.all(np.abs(simulated - reference) < 3 * np.hypot(errors, 0.05))
    rates = [rate_of(model, 60, tenor) for tenor in (6, 60)]
    formula = np.array([black_percent(rate, model.transform(rate.options(STRIKES))) for rate in rates])
    assert np.all(np.abs(formula - simulated) < 0.25 + 2 * errors)


@pytest.mark.parametrize("nu", [0.0, 0.5, 3.65])
def test_the_variance_keeps_its_moments_and_its_noise_its_clock(nu):
    draws, kappa = np.random.default_rng(1).standard_normal((32, 40_000)), 0.25
    variance, clock, noise = move_variance(np.ones(40_000), nu, kappa, 1 / 32, draws)
    spread = nu**2 * -np.expm1(-2 * kappa) / (2 * kappa)
    for sample, mean in (variance, 1), ((variance - 1) ** 2, spread), (clock, 1), (noise, 0), (noise**2, 1):
        assert sample.mean() == pytest.approx(mean, abs=3.5 * sample.std() / 200 + 1e-12)
    assert variance.min() >= 0
