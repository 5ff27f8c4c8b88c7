"""The solver against scipy's general one, on problems small enough for it."""

import numpy as np
import pytest
from scipy.optimize import minimize

from engine.models.lmm.grid import surface_roughness
from engine.numerics.smoothest.fit import fit_smoothest
from engine.numerics.smoothest.problem import AIM, Problem, path_roughness
from engine.progress import Progress


class RootMeanSquares:
    """Each value is the root of a weighted mean of x², as a caplet's volatility is."""

    def __init__(self, shares, x):
        self.values = 400 * np.sqrt(shares @ x**2)
        self._slopes = 400**2 * (shares * x / self.values[:, None]).T

    def gradient(self, multipliers):
        return self._slopes @ multipliers

    def gradients(self):
        return self._slopes.copy()


class Means(RootMeanSquares):
    def __init__(self, shares, x):
        self.values, self._slopes = 400 * shares @ x, 400 * shares.T


def running_means(kind, target, tolerance):
    shares = np.array([np.arange(24) < 4 * count for count in range(1, 7)]) / (4.0 * np.arange(1, 7))[:, None]
    weights = np.array([1, 2, 1, 1, 3, 1.0])
    return Problem(lambda x: kind(shares, x), path_roughness(24, 1e-4), np.array(target), weights, tolerance, 0.2)


@pytest.mark.parametrize(
    ("kind", "target", "tolerance", "bounded"),
    [
        (RootMeanSquares, [70.0, 85, 88, 86, 83, 80], 0.5, False),
        (RootMeanSquares, [70.0, 85, 88, 86, 83, 80], 0, False),
        (Means, [90.0, 90, 61, 70, 72, 72], 0.5, True),
    ],
)
def test_it_finds_the_optimum_that_slsqp_finds(kind, target, tolerance, bounded):
    problem = running_means(kind, target, tolerance)
    matrix = problem.roughness.matrix.toarray()

    def energy(x):
        return (x - problem.centre) @ matrix @ (x - problem.centre)

    if tolerance:
        rule = {"type": "ineq", "fun": lambda x: (AIM * tolerance) ** 2 - problem.rms(problem.evaluate(x).values) ** 2}
    else:
        rule = {"type": "eq", "fun": lambda x: problem.evaluate(x).values - problem.target}
    options = {"ftol": 1e-15, "maxiter": 1000}
    theirs = minimize(energy, problem.start, method="SLSQP", bounds=[(0, None)] * 24, constraints=rule, options=options)
    fit = fit_smoothest(problem, Progress())
    assert fit.met
    assert not fit.unreachable
    assert bool(fit.solution.zeros) == bounded
    assert np.abs(fit.solution.x - theirs.x).max() < 2e-4


def test_the_nearest_attainable_value_is_the_closed_form():
    # With nothing more to add, the third mean cannot fall below two thirds of the second.
    fit = fit_smoothest(running_means(Means, [90.0, 90, 20, 88, 88, 88], 0), Progress())
    assert list(fit.unreachable) == [2]
    assert fit.unreachable[2].nearest == pytest.approx(60, abs=0.2)
    assert fit.solution.x.min() >= 0


def test_blocked_substitution_equals_a_dense_solve():
    roughness = surface_roughness(30, 1e-4)
    columns = np.random.default_rng(4).standard_normal((435, 7))
    # As for options of different expiries, out of order.
    columns *= np.arange(435)[:, None] < [30, 200, 10, 300, 120, 330, 0]
    expected = np.linalg.solve(np.linalg.cholesky(np.flip(roughness.matrix.toarray())), columns[::-1])
    found = roughness.factor.forward_columns(columns)
    assert np.abs(np.column_stack([found.times(unit) for unit in np.eye(columns.shape[1])]) - expected).max() < 1e-10
    assert found.gram() == pytest.approx(expected.T @ expected, rel=1e-10)
    assert found.transpose_times(expected[:, 0]) == pytest.approx(expected[:, 0] @ expected, rel=1e-10)
