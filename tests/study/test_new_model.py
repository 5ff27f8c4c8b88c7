"""A model is added as one row, and all that is shared serves it with no other edit."""

import json

import pytest

import engine
from engine.catalog import MODELS
from engine.files.exports import FORMATS
from engine.files.workspace import Snapshot, Workspace, read_workspace, write_workspace
from engine.files.workspace_records import Contents
from engine.study.calibration import Calibration, set_of
from tests.support.exports import Page, lines_of, script, sheets_of
from tests.support.markets import flat_curve, market, matrix
from tests.support.toy import ROW
from workbench.cli.main import main

FLAT = market(flat_curve() + matrix(lambda expiry, tenor: 90, ("1Y", "2Y"), (1, 3)))
SWAPTION = {"id": "s", "type": "swaption", "side": "payer", "expiry": "2Y", "tenor": "3Y", "notional": 1e6}


@pytest.fixture(autouse=True)
def toy(monkeypatch):
    monkeypatch.setitem(MODELS, ROW.name, ROW)
    return engine.calibrate("toy", FLAT)


def test_it_calibrates_and_takes_settings(toy):
    assert toy.ok and toy.diagnostics["worst"] < 0.1
    assert toy.parameters["sigma"] == pytest.approx(0.009, rel=0.03)
    assert not toy.refit(FLAT, sigma="50bp", tolerance=1).ok


def test_it_is_on_the_command_line(tmp_path, capsys):
    assert main(["models", "toy"]) == 0
    assert {"sigma=fit", "horizon=30Y"} <= set(capsys.readouterr().out.splitlines())
    held, trades = tmp_path / "toy.json", tmp_path / "trades.json"
    assert main(["calibrate", "toy", "--sample", ROW.sample, "--set", "sigma=1%", "--out", str(held)]) == 0
    trades.write_text(json.dumps([SWAPTION]))
    assert main(["price", str(held), str(trades)]) == 0
    assert capsys.readouterr().out.splitlines()[-1].startswith(f"s,swaption,{engine.price(held, trades).price[0]},")


def test_it_exports_and_loads_again(toy, tmp_path):
    for each in FORMATS:
        toy.save(tmp_path / f"toy{each.suffix}")
    sigma = toy.parameters["sigma"]
    assert engine.price(tmp_path / "toy.json", SWAPTION).equals(engine.price(toy, SWAPTION))
    assert sheets_of(tmp_path / "toy.xlsx")["Parameters"][0]["value"] == pytest.approx(sigma)
    (line,) = [each for each in lines_of(tmp_path / "toy.csv") if each["value"] == repr(sigma)]
    assert line["unit"] == "normal, decimal a √year"
    assert "The model's swaption volatilities at the money" in Page(tmp_path / "toy.html").texts
    assert script(tmp_path / "toy.py")["main"]([]) == 0
    assert script(tmp_path / "toy.quantlib.py")["main"]() == 0


def test_it_prices_what_its_formula_and_its_paths_allow(toy):
    by_formula = engine.price(toy, SWAPTION).price[0]
    trades = [SWAPTION, SWAPTION | {"type": "bermudan_swaption"}]
    european, bermudan = engine.price(toy, trades, method="simulation", paths=4096).price
    assert european == pytest.approx(by_formula, rel=0.01)
    assert 1.05 * european < bermudan < 1.5 * european


def test_it_hedges(toy):
    ratios = engine.hedge(toy, SWAPTION)
    assert ratios.query("measure == 'delta'").value.sum() > 0
    # At the money a price is proportional to its normal volatility.
    assert ratios.query("measure == 'vega'").value.sum() == pytest.approx(ratios.value[0] / 90, rel=1e-3)


def test_its_witness_reprices_its_quotes(toy):
    gaps = engine.witness(toy, paths=4096)
    assert len(gaps) == 4 and (gaps.gap.abs() < 0.1 + 3 * gaps.stderr).all()


def test_it_compares(toy):
    found = engine.compare(toy, toy.refit(FLAT, sigma=2 * toy.parameters["sigma"]), trades=SWAPTION)
    assert list(found.settings.name) == list(found.parameters.name) == ["sigma"]
    assert found.prices.change[0] == pytest.approx(found.prices["first"][0])
    assert found.surfaces.change.max() == pytest.approx(90, abs=0.1)


def test_it_runs_through_a_history(tmp_path):
    days = [
        market(flat_curve() + matrix(lambda *_, v=vol: v, ("1Y",), (1,)), f"2026-01-{vol // 10:02}") for vol in (60, 90)
    ]
    table = engine.history("toy", engine.Market(days[0].quotes + days[1].quotes), out=tmp_path, workers=1)
    assert table.sigma[1] / table.sigma[0] == pytest.approx(1.5, rel=1e-3)


def test_a_workspace_keeps_it(toy, tmp_path):
    contents, kept = Contents(settings={"toy": {"sigma": 0.01}}), (Snapshot("toy", set_of(toy)),)
    write_workspace(Workspace(FLAT, contents, kept, kept), tmp_path / "work.ratebench")
    read = read_workspace(tmp_path / "work.ratebench")
    assert read.contents.settings == contents.settings
    assert engine.price(Calibration(read.snapshots[0].held), SWAPTION).equals(engine.price(toy, SWAPTION))
