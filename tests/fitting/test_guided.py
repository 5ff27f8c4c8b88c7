import numpy as np
import pytest

from engine.fitting.guided import guided_fit
from engine.fitting.parametric import Range
from engine.progress import Progress

TIMES = np.linspace(0, 3, 12)
FREE = {"size": Range(0, 200, 0, 200), "decay": Range(0, 1, 0, 1)}


def precise(values, quotes):
    return values["size"] * np.exp(-values["decay"] * TIMES) - quotes


def rough(values, quotes):
    return values["size"] / (1 + values["decay"] * TIMES / 20) ** 20 - quotes


def fit(quotes):
    formulas = (lambda values, each=each: each(values, quotes) for each in (precise, rough))
    return guided_fit(*formulas, FREE, [{"size": 50, "decay": 0.1}], Progress())


def test_the_precise_formulas_parameters_come_back_through_the_rough_one():
    assert fit(90 * np.exp(-0.4 * TIMES)).values == pytest.approx({"size": 90, "decay": 0.4}, rel=1e-7)


def test_the_precise_misses_end_at_right_angles_to_the_rough_slopes():
    quotes = 90 * np.exp(-0.4 * TIMES) + 3 * np.cos(2 * TIMES)
    values = fit(quotes).values
    misses = precise(values, quotes)
    for name, value in values.items():
        slope = rough(values | {name: value + 1e-5}, quotes) - rough(values | {name: value - 1e-5}, quotes)
        assert abs(slope @ misses) < 1e-5 * np.linalg.norm(slope) * np.linalg.norm(misses)


def test_a_parameter_may_rest_on_its_upper_bound():
    found = fit(90 * np.exp(-2 * TIMES))
    assert (found.values["decay"], found.bounds) == (1, ("decay is at its bound of 1",))
