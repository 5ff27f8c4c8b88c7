import numpy as np
import pytest
import QuantLib as ql

from engine.numerics.options import bachelier, black, implied_volatility

RANDOM = np.random.default_rng(3)
FORWARD, STRIKE = RANDOM.uniform(0.005, 0.08, (2, 400))
CASES = [
    (black, ql.blackFormula, RANDOM.uniform(0.1, 2.0, 400)),
    (bachelier, ql.bachelierBlackFormula, RANDOM.uniform(0.003, 0.05, 400)),
]


@pytest.mark.parametrize(("ours", "theirs", "deviation"), CASES)
def test_time_values_agree_with_quantlib(ours, theirs, deviation):
    calls = [theirs(ql.Option.Call, k, f, d) for f, k, d in zip(FORWARD, STRIKE, deviation, strict=True)]
    value, slope = ours(FORWARD, STRIKE, deviation)
    assert np.abs(value + np.maximum(FORWARD - STRIKE, 0) - calls).max() < 1e-15
    bumped = (ours(FORWARD, STRIKE, deviation + 1e-7)[0] - ours(FORWARD, STRIKE, deviation - 1e-7)[0]) / 2e-7
    assert np.abs(slope - bumped).max() < 1e-8


@pytest.mark.parametrize("guess", [1e-6, 0.1, 3.0])
@pytest.mark.parametrize(("formula", "_", "deviation"), CASES)
def test_inversion_recovers_the_volatility_from_any_guess(formula, _, deviation, guess):
    values = formula(FORWARD, STRIKE, deviation)[0]
    found = implied_volatility(lambda each: formula(FORWARD, STRIKE, each), values, np.full(400, guess))
    assert np.abs(found / deviation - 1).max() < 1e-10


def test_a_price_above_blacks_ceiling_has_no_volatility():
    rate = np.array([0.02, 0.02])
    found = implied_volatility(lambda each: black(rate, rate, each), np.array([0.021, 0.0]), np.ones(2))
    assert np.isnan(found[0])
    assert found[1] == 0
