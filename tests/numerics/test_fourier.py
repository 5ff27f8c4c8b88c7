import numpy as np
import pytest
from scipy import stats

from engine.numerics.fourier import carr_madan, lognormal_time_value, normal_time_value
from engine.numerics.options import bachelier, black

DISTANCES = np.array([-40, -8, -3, -1, -0.1, 0, 0.5, 2, 5, 12, 300.0])


@pytest.mark.parametrize("guess", [0.5, 1, 2])
def test_a_normal_variable_gives_bacheliers_formula(guess):
    forward, deviation = np.full(len(DISTANCES), 0.03), np.full(len(DISTANCES), 0.01)
    strike = forward + DISTANCES * deviation
    found = normal_time_value(lambda z, rows: (0.01 * z) ** 2 / 2, forward, strike, guess * deviation)
    assert np.abs(found - bachelier(forward, strike, deviation)[0]).max() < 1e-9


@pytest.mark.parametrize("width", [1e-4, 0.05, 1.0])
def test_a_lognormal_variable_gives_blacks_formula(width):
    strike = np.exp(width * DISTANCES[1:-2])
    forward, deviation = np.ones(len(strike)), np.full(len(strike), width)
    found = lognormal_time_value(lambda z, rows: width**2 * z * (z - 1) / 2, forward, strike, deviation)
    assert np.abs(found - black(forward, strike, deviation)[0]).max() < 1e-7 * width


@pytest.mark.parametrize("shape", [0.2, 0.5, 1, 4, 10, 25, 400])
def test_a_gamma_variable_whose_transform_decays_slowly(shape):
    strike = np.append(shape + DISTANCES * np.sqrt(shape), shape * np.array([0, 0.01, 0.1, 0.5]))
    forward = np.full(len(strike), float(shape))
    found = normal_time_value(lambda z, rows: -shape * (np.log(1 - z) + z), forward, strike, np.sqrt(forward))
    call = shape * stats.gamma.sf(strike, shape + 1) - strike * stats.gamma.sf(strike, shape)
    assert np.abs(found - call + np.maximum(forward - strike, 0)).max() < 1e-6 * np.sqrt(shape)


def test_the_fft_gives_blacks_formula_across_its_grid():
    log_strikes, calls = carr_madan(lambda z: 0.2**2 * z * (z - 1) / 2, damping=1.5, spacing=0.3)
    near = np.abs(log_strikes) < 1
    strike = np.exp(log_strikes[near])
    exact = black(np.ones(len(strike)), strike, np.full(len(strike), 0.2))[0] + np.maximum(1 - strike, 0)
    assert len(strike) > 500
    assert np.abs(calls[near] - exact).max() < 1e-11


def test_a_mass_at_one_point_just_beside_the_strike():
    strike, one = np.array([-1e-3, 1e-3]), np.ones(2)

    def cumulants(z, rows):
        # Half at zero, a quarter exponential above it, and a quarter gamma below.
        return np.log(0.5 + 0.25 / (1 - z) + 0.25 / (1 + z / 3) ** 0.1) - z * (0.25 - 0.025 / 3)

    forward = (0.25 - 0.025 / 3) * one
    below = np.maximum(-3 * strike, 0)
    lower = (0.1 * stats.gamma.sf(below, 1.1) + 3 * strike * stats.gamma.sf(below, 0.1)) / 3
    puts = 0.5 * strike.clip(0) + 0.25 * (strike + np.expm1(-strike)) * (strike > 0) + 0.25 * lower
    assert np.abs(normal_time_value(cumulants, forward, strike, one) - puts).max() < 1e-6
