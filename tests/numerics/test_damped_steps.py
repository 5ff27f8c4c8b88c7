import numpy as np
import pytest
from scipy.optimize import least_squares

from engine.numerics.damped_steps import damped_steps

TIMES = np.linspace(0, 5, 30)


@pytest.mark.parametrize("fastest", [5.0, 0.6])
@pytest.mark.parametrize("seed", range(4))
def test_it_ends_where_scipy_does(seed, fastest):
    observed = 2 * np.exp(-0.9 * TIMES) + 0.5 + np.random.default_rng(seed).normal(0, 0.05, len(TIMES))

    def residuals(x):
        return x[0] * np.exp(-x[1] * TIMES) + x[2] - observed

    def slopes(x):
        return np.column_stack([np.exp(-x[1] * TIMES), -x[0] * TIMES * np.exp(-x[1] * TIMES), np.ones(len(TIMES))])

    start, bounds = np.array([1.0, 0.1, 0.0]), (np.array([0.0, 0.0, -5.0]), np.array([5.0, fastest, 5.0]))
    found = damped_steps(residuals, slopes, start, bounds, 1e-12, 50)
    assert found.settled
    assert found.x == pytest.approx(least_squares(residuals, start, slopes, bounds, ftol=1e-15, xtol=1e-15).x, abs=1e-6)


def test_a_volatility_stuck_at_zero_does_not_count_as_settled():
    bounds = np.zeros(2), np.full(2, 9.0)
    assert not damped_steps(
        lambda x: x**2 - 1, lambda x: np.diag(2 * x), np.array([0.0, 2.0]), bounds, 1e-10, 50
    ).settled
