"""Netting sets from files, in Python and on the command line."""

import csv
import io
import json
import math

import pytest

import engine
from engine.errors import InputError
from engine.files.netting_set import read_netting_set
from engine.study.xva import xva
from tests.support.credit import fit, spreads
from workbench.cli.main import main

SWAP = {"id": "a", "type": "swap", "side": "payer", "tenor": "5Y", "notional": 1e7}
NAMED = {"trades": [SWAP], "counterparty": "client", "funding": {"name": "BANK"}}
QUICK = {"paths": 256, "step": "6M"}


@pytest.fixture(scope="module")
def fits():
    market = engine.sample("eur-2016")
    return engine.calibrate("hull-white", market, mean_reversion=0.03), engine.calibrate("credit", market)


def test_named_curves_give_the_adjustments_of_their_survival(fits):
    bond = {"type": "zero_bond", "maturity": "2021-02-05"}
    result = xva(fits[0], NAMED | {"trades": [bond], "funding": None}, credit=fits[1], paths=1024)
    curve = fits[1].parameters["names"]["CLIENT"]
    hazard = sum(
        rate * max(min(end, result.exposure.time.iloc[-1]) - start, 0)
        for rate, start, end in zip(curve["hazards"], curve["times"], curve["times"][1:], strict=False)
    )
    assert result["cva"] == pytest.approx(-0.6 * result["value"] * -math.expm1(-hazard), rel=1e-3)
    assert result["value"] == pytest.approx(engine.price(fits[0], [bond]).price[0], rel=1e-10)
    assert result["dva"] == 0
    assert "DVA is zero" in result.warnings[0]
    half = xva(
        fits[0], {"trades": [bond], "counterparty": {"name": "CLIENT", "recovery": "70%"}}, credit=fits[1], paths=1024
    )
    assert half["cva"] == pytest.approx(result["cva"] / 2)


def test_the_tables_agree_with_each_other(fits):
    result = xva(fits[0], NAMED, credit=fits[1], **QUICK)
    table = result.adjustments
    assert table.value["fva"] == pytest.approx(table.value[["fca", "mva", "colva", "kva"]].sum())
    assert result.hedges.premiums.sum() == pytest.approx(-result["cva"])
    assert result.hedges.own_premiums.sum() == pytest.approx(result["dva"])
    assert len(result.hedges) == 5
    assert result.funding_costs.mean() == pytest.approx(result["fva"], rel=0.01)
    assert result["funding_cvar"] < result["funding_var"] < result["fva"] < 0
    assert result.trades.value.sum() == pytest.approx(result["value"], abs=1e-3)
    assert (table.stderr[["cva", "dva", "fca", "kva", "bid", "ask"]] > 0).all()
    assert result.warnings == []


def test_the_command_prints_what_python_returns(fits, tmp_path, capsys):
    for each in fits:
        each.save(tmp_path / f"{each.model}.json")
    (tmp_path / "trades.csv").write_text("id,type,side,tenor,notional\na,swap,payer,5Y,1e7\n")
    terms = NAMED | {"collateral": {"threshold": 5e4, "margin_period": "2W"}}
    (tmp_path / "set.json").write_text(json.dumps(terms | {"trades": "trades.csv"}), encoding="utf-8-sig")
    rates, given, credit, out = (str(tmp_path / f"{name}.json") for name in ("hull-white", "set", "credit", "out"))
    words = [rates, given, "--credit", credit, "--out", out, "--set", "paths=256", "--set", "step=6M"]
    assert main(["xva", *words]) == 0
    printed = {row["name"]: float(row["value"]) for row in csv.DictReader(io.StringIO(capsys.readouterr().out))}
    assert printed == xva(fits[0], terms, credit=fits[1], **QUICK).adjustments.value.to_dict()
    saved = json.loads((tmp_path / "out.json").read_text())
    assert saved["adjustments"]["cva"]["value"] == printed["cva"]
    assert saved["collateral"]["margin_period"] == 10
    assert saved["exposure"][0]["date"] == "2016-02-05"
    for wrong, text in (([given, rates], "not a Ratebench parameter set"), ([rates, credit], "order of the files")):
        assert main(["xva", *wrong]) == 2
        assert text in capsys.readouterr().err


def test_every_trade_that_cannot_be_used_is_named(fits):
    bad = [
        {"id": "b", "type": "future", "start": "1Y"},
        {"id": "c", "type": "ratchet_swap", "side": "payer", "tenor": "2Y", "step": "10bp"},
        {"id": "d", "type": "swop"},
        SWAP | {"id": "e", "start": "2015-01-05"},
        SWAP | {"id": "f", "quanto": True},
    ]
    with pytest.raises(InputError, match="5 trades of the netting set") as refusal:
        xva(fits[0], NAMED | {"trades": [SWAP, *bad]}, credit=fits[1])
    lines = str(refusal.value).splitlines()[1:]
    for line, trade, cause in zip(lines, bad, ("daily", "whole path", "swap?", "fixing", "currency"), strict=True):
        assert f"({trade['id']})" in line
        assert cause in line


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"trades": []}, "holds no trades"),
        ({"trades": [SWAP | {"tenor": "40Y"}]}, "past the model's horizon.*; calibrate"),
        ({"colateral": {}}, "did you mean collateral"),
        ({"collateral": {"treshold": 1}}, "collateral: it has no field 'treshold'; did you mean threshold"),
        ({"collateral": {"threshold": -1}}, "threshold=-1 cannot be used"),
        ({"collateral": [1]}, "should be an object"),
        ({"collateral": {"initial_margin": "bank"}}, "'both', 'counterparty', 'us' or 'none'"),
        ({"collateral": {"initial_margin": 1, "independent_amount": 2}}, "says who posts"),
        ({"collateral": {"minimum_transfer": 1, "MTA": 2}}, "MTA stands for minimum_transfer"),
        ({"collateral": {"threshold": "inf"}}, "For no margin, set variation_margin"),
        ({"counterparty": "CLEINT"}, "no curve for the name 'CLEINT'; use one of CLIENT"),
        ({"counterparty": None}, "no name is given"),
        ({"counterparty": {"spread": 60}}, "give its unit"),
        ({"counterparty": {"spread": "-5bp"}}, "spread=.* cannot be used"),
        ({"funding": {"recovery": 40}}, "funding: recovery=40"),
    ],
)
def test_bad_terms_are_explained(fits, change, text):
    with pytest.raises(InputError, match=text):
        xva(fits[0], NAMED | change, credit=fits[1], **QUICK)


def test_the_wrong_calibrations_are_explained(fits):
    rates, credit = fits
    for first, second, text in (
        (credit, credit, "hull-white"),
        (rates, rates, "calibrate credit"),
        (rates, None, "flat"),
    ):
        with pytest.raises(InputError, match=text):
            xva(first, NAMED, credit=second)
    other = engine.calibrate("credit", engine.sample("credit-2005"))
    result = xva(rates, {"trades": [SWAP | {"tenor": "8Y"}], "counterparty": "GM"}, credit=other, **QUICK)
    assert "its last hazard rate runs on" in result.warnings[0]
    assert "are of 2005-07-28" in result.warnings[1]


@pytest.mark.parametrize(
    ("part", "typed", "meant"),
    [
        ("collateral", True, {"threshold": 0}),
        ("collateral", "None", None),
        ("collateral", {"MTA": "10k", "MPoR": "2W"}, {"minimum_transfer": 1e4, "margin_period": 10}),
        ("collateral", {"Threshold": "1,000,000", "ownThreshold": 0}, {"threshold": 1e6, "own_threshold": 0}),
        ("collateral", {"initial_margin": 5e4}, {"initial_margin": "both", "independent_amount": 5e4}),
        ("funding", "50bp", {"borrowing_spread": 0.005}),
        ("funding", {"funding spread": 0.005}, {"borrowing_spread": 0.005}),
        ("funding", "BANK", {"name": "BANK"}),
    ],
)
def test_terms_are_read_as_a_desk_writes_them(part, typed, meant):
    assert read_netting_set(NAMED | {part: typed}).terms() == read_netting_set(NAMED | {part: meant}).terms()


def test_a_part_that_is_given_twice_is_refused(tmp_path):
    (tmp_path / "set.json").write_text(json.dumps(NAMED)[:-1] + ', "trades": []}')
    with pytest.raises(InputError, match="trades is given twice"):
        read_netting_set(tmp_path / "set.json")


def test_a_fixed_initial_margin_covers_its_amount_and_costs_its_spread(fits):
    bond = {"type": "zero_bond", "maturity": "2018-02-05", "notional": 100}
    terms = {"trades": [bond], "counterparty": {"spread": "1bp"}}
    terms["funding"] = {"initial_margin_spread": "1%", "capital_charge": 0}
    collateral = {"variation_margin": "none", "margin_period": 0}
    bare, held = (xva(fits[0], terms | {"collateral": collateral | {"initial_margin": n}}, **QUICK) for n in (0, 30))
    assert (bare.exposure.ee - held.exposure.ee).iloc[:-1].tolist() == pytest.approx([30] * (len(bare.exposure) - 1))
    middle = engine.price(fits[0], bond | {"maturity": "2017-02-05", "notional": 1}).price[0]
    assert held["mva"] == pytest.approx(-30 * 0.01 * 2 * middle, rel=3e-3)
    assert held.funding_costs.mean() == pytest.approx(held["fva"], rel=3e-3)


def test_a_quote_that_the_counterpartys_curve_left_out_is_told(fits):
    credit = fit(*spreads("BAD", y1=900, y5=100), *spreads("GOOD", y5=100))
    bad, good = (
        xva(fits[0], {"trades": [SWAP], "counterparty": name}, credit=credit, **QUICK) for name in ("BAD", "GOOD")
    )
    assert ["negative hazard" in " ".join(each.warnings) for each in (bad, good)] == [True, False]
