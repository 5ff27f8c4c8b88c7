import csv
import json

import pytest

import engine
from engine.models.inflation.model import FORMS
from engine.products.contracts import example_of
from engine.products.inflation import CONTRACTS

TRADES = [example_of(each) | ({"strike": "2%"} if "strike" in each.model_fields else {}) for each in CONTRACTS]


@pytest.mark.parametrize("form", FORMS)
def test_every_trade_prices_from_the_saved_set(ratebench, tmp_path, form):
    saved, trades = tmp_path / "inflation.json", tmp_path / "trades.json"
    assert (
        ratebench("calibrate", "inflation", "--sample", "inflation", "--set", f"form={form}", "--out", saved).code == 0
    )
    trades.write_text(json.dumps([*TRADES, {"type": "zero_bond", "maturity": "5Y"}]))
    ran = ratebench("price", saved, trades)
    assert (ran.code, ran.err) == (0, "")
    printed = [float(row["price"]) for row in csv.DictReader(ran.out.splitlines())]
    assert printed == engine.price(engine.load(saved), trades).price.tolist()
    # A quoted cap comes back at the model's price of the fit.
    loaded = engine.load(saved)
    row = loaded.fit.query("kind == 'yoy_cap' and tenor == '10Y' and strike == '2%'").iloc[0]
    cap = engine.price(loaded, {"type": "yoy_cap", "tenor": "10Y", "strike": "2%"}).price[0]
    assert cap == pytest.approx(row.model, rel=1e-12)


def test_a_warning_reaches_the_user_and_leaves_the_exit_code(ratebench, tmp_path):
    saved, trades = tmp_path / "inflation.json", tmp_path / "trades.json"
    fixed = {"inflation_volatility": 0.01, "horizon": "1Y", "smile": False}
    engine.calibrate("inflation", engine.sample("inflation"), **fixed).save(saved)
    trades.write_text(json.dumps([{"id": "long", "type": "yoy_cap", "tenor": "40Y"}]))
    ran = ratebench("price", saved, trades)
    assert (ran.code, "(long): it runs past the EUHICPXT curve's end" in ran.err) == (0, True)


def test_a_damaged_set_and_a_wrong_method_are_explained(ratebench, tmp_path):
    saved, trades = tmp_path / "inflation.json", tmp_path / "trades.json"
    engine.calibrate("inflation", engine.sample("inflation"), smile=False).save(saved)
    trades.write_text(json.dumps(TRADES))
    assert "use auto or formula" in ratebench("price", saved, trades, "--set", "method=grid").err
    held = json.loads(saved.read_text())
    held["parameters"]["dynamics"]["volatility"].pop()
    saved.write_text(json.dumps(held))
    ran = ratebench("price", saved, trades)
    assert (ran.code, "is damaged" in ran.err) == (2, True)


@pytest.mark.parametrize(
    ("file", "hints"),
    [
        ("Example_32/market.txt", ["--index", "EUHICPXT"]),
        ("market_20160205.txt", ["--currency", "GBP"]),
        ("market_20160205.txt", ["--index", "EONIA"]),
    ],
)
def test_ores_files_reprice_with_no_fixings(ratebench, markets, file, hints):
    ran = ratebench("calibrate", "inflation", markets / "ore" / file, *hints, "--set", "smile=false")
    assert (ran.code, "swaps repriced" in ran.out) == (0, True)
