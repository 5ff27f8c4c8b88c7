import json
from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.study.comparison import compare
from workbench.cli.main import main

TRADES = [
    {"id": "a", "type": "swaption", "side": "payer", "expiry": "2Y", "tenor": "5Y", "strike": 0.09, "notional": 1e6},
    {"id": "b", "type": "nonsense"},
]


@pytest.fixture(scope="module")
def market():
    return engine.sample("gbp-1995")


@pytest.fixture(scope="module")
def pair(market):
    edited = market.edit("swaption", "3M", "2Y", excluded=True)
    return engine.calibrate("hull-white", market), engine.calibrate("hull-white", edited, mean_reversion=0.2)


def test_each_change_is_second_less_first(pair):
    first, second = pair
    found = compare(first, second, trades=TRADES)
    assert list(found.settings.name) == ["mean_reversion"]
    parameters, misses = found.parameters.set_index("name"), found.misses.set_index("name")
    assert parameters.change["mean_reversion"] == 0.2 - first.parameters["mean_reversion"]
    assert misses.change["RMS"] == second.diagnostics["rms"] - first.diagnostics["rms"]
    assert misses.note["LIBOR3M 3Mx2Y swaption"] == "second: excluded"
    assert found.prices.change[0] == engine.price(second, TRADES).price[0] - engine.price(first, TRADES).price[0]
    assert np.isnan(found.prices.change[1]) and "not a type of trade" in found.prices.note[1]


def test_a_known_move_of_the_curve_shows_in_the_zero_rates(market):
    discounts = [quote for quote in market.quotes if quote.kind == "discount"]
    moved = market.replacing((q, replace(q, value=q.value * np.exp(-0.001 * q.maturity.years))) for q in discounts)
    surfaces = compare(engine.calibrate("curve", market), engine.calibrate("curve", moved)).surfaces
    assert np.abs(surfaces.change[surfaces.name.str.startswith("Zero")] - 10).max() < 1e-6


def test_local_volatilities_compare_across_horizons(market, tmp_path):
    first = engine.calibrate("lmm-abcd", market, horizon="5Y")
    first.save(path := tmp_path / "set.json")
    held = json.loads(path.read_text())
    held["parameters"]["volatility"] = [[1.1 * each for each in row] for row in held["parameters"]["volatility"]]
    path.write_text(json.dumps(held))
    local = compare(first, path).surfaces.query("name.str.startswith('Local')")
    assert np.abs(local["second"] / local["first"] - 1.1).max() < 1e-12
    own = first.parameters
    assert local["first"].iloc[0] == pytest.approx(1e4 * own["volatility"][0][0] * own["forwards"][1])
    longer = compare(first, engine.calibrate("lmm-abcd", market)).surfaces
    assert list(longer.name[: len(local)]) == list(local.name)


def test_pieces_pair_only_while_their_times_agree(market):
    def fitted(basket, **settings):
        return engine.calibrate("g2", market, volatility="piecewise", basket=basket, **settings)

    first = fitted("1Yx9Y,2Yx8Y")
    found = compare(first, finer := fitted("3Mx2Y,1Yx9Y,2Yx8Y"))
    rows = found.parameters.set_index("name")
    assert rows["first"]["volatility[1][0] (first)"] == first.parameters["volatility"][1][0]
    assert rows.change[rows.index.str.startswith("volatility")].isna().all()
    assert rows.change[["mean_reversion[0]", "mean_reversion[1]"]].notna().all()
    assert "time grids differ" in found.warnings[0]
    longer = compare(fitted("3Mx2Y,1Yx9Y"), finer).parameters.set_index("name")
    assert np.isfinite(longer.change["volatility[0][0]"]) and "volatility[0][1] (second)" in longer.index
    alike = compare(first, fitted("1Yx9Y,2Yx8Y", rho=0.0))
    assert alike.parameters.change.notna().all() and not alike.warnings


def test_unlike_results_say_so(market, pair):
    found = compare(engine.calibrate("correlation", market), pair[0])
    assert found.misses.empty and "not compared" in found.warnings[-1]
    with pytest.raises(engine.InputError, match="not a Market"):
        compare(market, pair[0])


def test_the_command(pair, tmp_path, capsys):
    first, second, trades, out = (str(tmp_path / f"{name}.json") for name in ("a", "b", "trades", "out"))
    pair[0].save(first)
    pair[1].save(second)
    (tmp_path / "trades.json").write_text(json.dumps(TRADES))
    assert main(["compare", first, second]) == 0
    assert "mean_reversion" in capsys.readouterr().out
    assert main(["compare", first, second, "--trades", trades, "--out", out]) == 1
    written = json.loads((tmp_path / "out.json").read_text())
    assert written["prices"][0]["change"] == compare(*pair, trades=TRADES).prices.change[0]
    assert main(["compare", first, trades]) == 2
    assert "not a Ratebench parameter set" in capsys.readouterr().err
