import numpy as np

from engine.fitting.best_fit import best_fit
from engine.fitting.parametric import Range
from engine.progress import Progress


def in_a_valley(steepness):
    """Its floor winds, and is slower to follow the steeper its sides are."""

    def misses(named):
        return np.array([steepness * (named["y"] - np.sin(20 * named["x"])), 1 - named["x"]])

    return best_fit(misses, dict.fromkeys("xy", Range(-5, 5, -2, 2)), [{"x": -3, "y": 1}], Progress())


def test_a_search_that_runs_out_of_steps_says_so():
    stopped, settled = in_a_valley(1e3), in_a_valley(0.1)
    assert stopped.values["x"] < 0.9 and "still moving after 200 steps" in stopped.messages[-1].text
    assert abs(settled.values["x"] - 1) < 1e-6 and not settled.messages
