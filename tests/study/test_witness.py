import numpy as np
import pytest

import engine
from engine.errors import InputError
from engine.study.witness import witness
from tests.support.markets import flat_curve, market, small_market


def test_a_5y_by_10y_swaption_is_simulated_within_2_percent_of_its_quote(ore_sofr):
    table = witness(engine.calibrate("lmm", ore_sofr, horizon="15Y"), paths=8192)
    (row,) = table.query("expiry == '5Y' and tenor == '10Y'").itertuples()
    assert abs(row.simulated / row.market - 1) < 0.02
    assert np.all(table.gap.abs() < 0.5 + 3 * table.stderr) and table.stderr.max() < 0.6


def test_black_quotes_and_caps_come_back_in_their_own_terms_from_a_saved_file(tmp_path):
    fitted = engine.calibrate("lmm-abcd", engine.sample("gbp-1995"))
    fitted.save(tmp_path / "set.json")
    table = witness(engine.load(tmp_path / "set.json"), paths=8192, seed=3)
    assert list(table.index) == list(fitted.fit.dropna(subset="model").index)
    assert set(table.kind) == {"cap", "caplet", "swaption"}
    assert np.abs(table.simulated / table.model - 1).max() < 0.01
    assert np.all(np.sign(table.gap) == np.sign(table.model - table.simulated))
    assert table.equals(witness(fitted, paths=8192, seed=3))


def test_it_shows_a_formula_that_is_wrong():
    fitted = engine.calibrate("lmm", small_market())
    fitted._set.fit[7].model += 5e-4
    table = witness(fitted, paths=8192)
    assert table.gap[7] == pytest.approx(5, abs=1) and table.gap.drop(7).abs().max() < 1


def test_what_cannot_be_simulated_says_why():
    with pytest.raises(InputError, match="curve cannot"):
        witness(engine.calibrate("curve", market(flat_curve())))
    fitted = engine.calibrate("lmm", small_market())
    with pytest.raises(InputError, match="use auto, predictor-corrector, log-euler"):
        witness(fitted, method="milstein")
    with pytest.raises(InputError, match="paths=5"):
        witness(fitted, paths=5)
    with pytest.raises(InputError, match="a calibration or its path is needed"):
        witness({})


def test_an_exact_formula_leaves_only_noise():
    table = witness(engine.calibrate("hull-white", small_market()), paths=8192)
    assert np.all(table.gap.abs() < 3.5 * table.stderr) and table.stderr.max() < 0.3
