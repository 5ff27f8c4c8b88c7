import io

import numpy as np
import pandas as pd
import pytest

import engine
from tests.support.exports import calibrated
from tests.support.markets import small_market
from workbench.cli.main import main


def test_a_trees_nodes_from_python():
    fitted = engine.calibrate("hull-white", small_market())
    trade = {"type": "bermudan_swaption", "side": "payer", "expiry": "1Y", "tenor": "4Y"}
    assert engine.lattice(fitted, steps=5, years=5).time.nunique() == 6
    assert engine.lattice(fitted, steps=100, trade=trade).value[0] == pytest.approx(
        engine.price(fitted, trade).price[0], rel=5e-3
    )
    with pytest.raises(engine.InputError, match="the list holds 2 trades"):
        engine.lattice(fitted, trade=[trade, trade])


def test_a_density_has_mass_one_and_the_forward_as_its_mean_also_from_a_file(tmp_path, capsys):
    fitted = engine.calibrate("sabr", engine.sample("sofr"), basket="1Yx10Y")
    table = engine.density(fitted, "1Y", "10Y")
    (forward,) = [node["forward"] for node in fitted.parameters["nodes"]]
    mass = np.trapezoid(table.density, table.rate)
    assert mass == pytest.approx(1, abs=5e-3)
    assert np.trapezoid(table.density * table.rate, table.rate) / mass == pytest.approx(forward, abs=1e-4)
    fitted.save(tmp_path / "set.json")
    assert main(["density", str(tmp_path / "set.json"), "1Y", "10Y"]) == 0
    assert pd.read_csv(io.StringIO(capsys.readouterr().out)).values == pytest.approx(table.values, rel=1e-9)


@pytest.mark.parametrize("model", ["sabr", "wu-zhang", "levy", "sabr-lmm"])
def test_every_smile_model_has_a_density_that_prices_a_butterfly(model):
    table = engine.density(calibrated(model), "2Y", "3M", kind="caplet")
    assert np.trapezoid(table.density, table.rate) == pytest.approx(1, abs=0.02)
    caplet = {"type": "cap", "start": "2Y", "tenor": "3M"}
    trades = [caplet | {"type": kind, "strike": strike} for kind in ("cap", "floor") for strike in (0.04, 0.05, 0.06)]
    caps, floors = engine.price(calibrated(model), trades).price.to_numpy().reshape(2, 3)
    annuity = -np.diff(caps - floors)[0] / 0.01
    payoff = np.maximum(0.01 - np.abs(table.rate - 0.05), 0)
    assert np.trapezoid(payoff * table.density, table.rate) == pytest.approx(caps @ [1, -2, 1] / annuity, rel=5e-3)


def test_a_history_has_no_density(tmp_path):
    calibrated("pca").save(tmp_path / "set.json")
    with pytest.raises(engine.InputError, match="pca has no smiles"):
        engine.density(tmp_path / "set.json", "1Y", "5Y")


def test_a_model_without_smiles_and_a_bad_rate_are_explained():
    fitted = engine.calibrate("hull-white", small_market())
    for tenor, kind, message in [("5Y", "swaption", "no smiles"), ("5Y", "cap", "kind=cap"), ("2W", "caplet", "whole")]:
        with pytest.raises(engine.InputError, match=message):
            engine.density(fitted, "1Y", tenor, kind=kind)
