import io
import json

import pandas as pd
import pytest

import engine

CSV = "id,type,side,expiry,tenor,strike,coupon,maturity\na,bond_option,call,1Y,5Y,ATM,4%,\nb,zero_bond,,,,,,10Y\n"


@pytest.fixture(scope="module")
def parameters(tmp_path_factory):
    path = tmp_path_factory.mktemp("price") / "hjm.json"
    engine.calibrate("hjm", engine.sample("history"), paths=100).save(path)
    return path


def test_csv_json_and_python_agree(ratebench, parameters, tmp_path):
    (tmp_path / "trades.csv").write_text(CSV)
    (tmp_path / "trades.json").write_text(pd.read_csv(io.StringIO(CSV)).to_json(orient="records"))
    settings = ("--set", "method=simulation", "--set", "paths=500", "--set", "seed=7")
    first, second = (
        ratebench("price", parameters, tmp_path / name, *settings) for name in ("trades.csv", "trades.json")
    )
    assert (first.code, first.err, first.out) == (0, "", second.out)
    assert first.out.startswith("id,type,price,stderr\na,bond_option,")
    expected = engine.price(engine.load(parameters), tmp_path / "trades.csv", method="simulation", paths=500, seed=7)
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(first.out)), expected.drop(columns="note"))


def test_a_skipped_trade_is_named_and_exits_with_1(ratebench, parameters, tmp_path):
    (tmp_path / "trades.csv").write_text(CSV + "c,cross_currency_swap,payer,1Y,9Y,4%,,\n")
    ran = ratebench("price", parameters, tmp_path / "trades.csv", "--set", "paths=500")
    assert (ran.code, ran.out.splitlines()[-1]) == (1, "c,cross_currency_swap,,")
    assert "trades.csv, row 4 (c): hjm cannot price this cross_currency_swap" in ran.err
    assert "no price needed a simulation" in ran.err


@pytest.mark.parametrize(
    ("content", "words", "message"),
    [
        (b"", (), "no column named type"),
        (b"id,type\n", (), "holds no trades"),
        (b"id,type\na,zero_bond,5Y\n", (), "more cells than"),
        (b'[{"type": ', (), "not JSON"),
        (b"{}", (), "a JSON list"),
        (b"[3]", (), "should be an object"),
        (b'[{"type": "zero_bond", "maturity": [1]}]', (), "a tenor such as"),
        (b"\x01\x02", (), "is not text"),
        (CSV.encode(), ("--set", "paths"), "has no value"),
        (CSV.encode(), ("--set", "path=9"), "did you mean paths"),
    ],
)
def test_bad_input_gets_one_message(ratebench, parameters, tmp_path, content, words, message):
    (tmp_path / "trades").write_bytes(content)
    ran = ratebench("price", parameters, tmp_path / "trades", *words)
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert message in ran.err


def test_an_estimate_passes_from_one_command_to_the_next(ratebench, tmp_path):
    assert ratebench("calibrate", "pca", "--sample", "history", "--out", tmp_path / "pca.json").code == 0
    words = ("--sample", "sofr", "--set", f"history={tmp_path / 'pca.json'}", "--set", "horizon=5Y", "--out", "-")
    held = json.loads(ratebench("calibrate", "lmm", *words).out)["settings"]["history"]
    assert held["covariance"] == engine.load(tmp_path / "pca.json").parameters["covariance"]


def test_fixings_bounds_and_details(ratebench, parameters, tmp_path):
    floater = {"id": "f", "type": "floater", "start": "2025-12-01", "tenor": "1Y"}
    bermudan = {"id": "b", "type": "bermudan_swaption", "side": "payer", "expiry": "1Y", "tenor": "3Y"}
    (tmp_path / "trades.json").write_text(json.dumps([floater, bermudan]))
    days = pd.date_range("2025-11-01", "2026-01-15").strftime("%Y-%m-%d")
    pd.DataFrame({"date": days, "value": "4%"}).to_csv(tmp_path / "fixings.csv", index=False)
    words = ("price", parameters, tmp_path / "trades.json", "--set", "paths=500", "--set", "bound=true")
    lacking = ratebench(*words)
    assert (lacking.code, lacking.out.splitlines()[:2]) == (
        1,
        ["id,type,price,stderr,bound,bound_stderr", "f,floater,,,,"],
    )
    assert "trades.json, trade 1 (f): it needs the " in lacking.err
    ran = ratebench(*words, "--fixings", tmp_path / "fixings.csv", "--details", tmp_path / "details.json")
    assert (ran.code, ran.err) == (0, "")
    note, option = json.loads((tmp_path / "details.json").read_text())["trades"]
    assert (note["method"], note["bound"], option["method"], len(option["exercises"])) == (
        "curve",
        None,
        "simulation",
        3,
    )
    assert sum(flow["present_value"] for flow in note["cash_flows"]) == pytest.approx(note["price"])
    assert option["price"] <= option["bound"] == pytest.approx(pd.read_csv(io.StringIO(ran.out)).bound[1])
    assert 0.02 < option["resolved"]["strike"] < 0.06


def test_the_witness_prints_each_quotes_gap(ratebench, tmp_path):
    ratebench("calibrate", "hull-white", "--sample", "gbp-1995", "--out", tmp_path / "set.json")
    ran = ratebench("witness", tmp_path / "set.json", "--set", "paths=2000")
    header, *rows = ran.out.splitlines()
    assert (ran.code, header.split(",")[-3:], len(rows)) == (0, ["simulated", "gap", "stderr"], 24)
