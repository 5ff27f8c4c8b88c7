"""A file of each format and version, as its first release wrote or read it. Every later release opens them whole."""

import datetime as dt
import json
import shutil
from pathlib import Path

import jsonschema
import pytest

import engine
import resources
from engine.catalog import MODELS
from engine.files.fixings import read_fixings
from engine.files.netting_set import read_netting_set
from engine.files.trades import read_trades
from engine.files.workspace import read_workspace
from engine.market.market import quote_record
from engine.study.calibration import Calibration
from engine.study.runs.folder import read_manifest
from tests.support.runs import first_days

KEPT = Path(__file__).parent
SETS = KEPT / "parameters-1"
PRICES = [json.loads(line) for line in (SETS / "prices.jsonl").read_text().splitlines()]
SCHEMA = json.loads((resources.FOLDER / "schemas" / "parameters-1.schema.json").read_bytes())


def assert_settings_stand(calibration):
    read = MODELS[calibration.model].settings.parse(calibration.settings).model_dump(mode="json")
    assert calibration.settings.items() <= read.items()


def test_every_model_has_a_kept_set():
    kept = {path.stem for path in SETS.glob("*.json")}
    assert kept == set(MODELS), "run `python -m tests.support.make_formats`"


@pytest.mark.parametrize("path", sorted(SETS.glob("*.json")), ids=lambda path: path.stem)
def test_a_parameter_set_loads_whole_and_prices_as_it_did(path, tmp_path):
    document, loaded = json.loads(path.read_bytes()), engine.load(path)
    jsonschema.validate(document, SCHEMA)
    loaded.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes()).items() >= document.items()
    assert_settings_stand(loaded)
    own = [each for each in PRICES if each["model"] == loaded.model]
    row = MODELS[loaded.model]
    assert len(own) == bool(loaded.curves) + bool(row.rate_model or row.pricer)
    if own:
        prices = engine.price(loaded, [each["trade"] for each in own]).price
        assert list(prices) == pytest.approx([each["price"] for each in own], rel=1e-6)


def test_kept_sets_serve_as_a_history_and_a_prior():
    market = engine.sample("sofr")
    fitted = engine.calibrate("lmm", market, horizon="3Y", history=SETS / "pca.json", prior=SETS / "lmm.json")
    assert fitted.settings["history"]["covariance"] == engine.load(SETS / "pca.json").parameters["covariance"]
    assert fitted.ok and fitted.settings["prior"]["market"] == "USD SOFR"


def test_the_quote_file():
    market, kept = engine.read_quotes(KEPT / "quotes-1.csv"), json.loads((KEPT / "quotes-1.read.json").read_bytes())
    assert market.ok and len(kept) == len((KEPT / "quotes-1.csv").read_text().splitlines()) - 1
    read = [{name: record[name] for name in kept[0]} for record in map(quote_record, market.quotes)]
    assert read == kept


def test_the_conventions():
    rules = engine.sample("sofr", conventions=KEPT / "conventions-1.toml").conventions.get("USD", "SOFR")
    assert (rules.spot_lag, rules.payment_lag, rules.fixed_day_count, rules.cap_first_period) == (0, 0, "30/360", False)


def test_a_trade_of_each_type():
    trades = read_trades(KEPT / "trades-1.json")
    assert len({trade.type for trade in trades}) == 44
    assert [trade.fault for trade in trades if trade.contract is None] == []


def test_a_table_of_trades_with_its_fixings():
    assert list(read_fixings(KEPT / "fixings-1.csv").values()) == pytest.approx(
        [0.0364, 0.0365, 0.0366, 0.0365, 0.0363]
    )
    prices = engine.price(KEPT / "hull-white-1.json", KEPT / "trades-1.csv", fixings=KEPT / "fixings-1.csv")
    assert list(prices.price) == pytest.approx([165324.4, 19900.62, 12700.64, 104.5152, -273.763], rel=1e-4)


def test_the_netting_set():
    path = KEPT / "netting-set-1.json"
    terms = read_netting_set(path).terms()
    assert all(
        terms[part].keys() >= given.keys() for part, given in json.loads(path.read_bytes()).items() if part in terms
    )
    assert (terms["collateral"]["threshold"], terms["funding"]["capital_charge"]) == (1e5, 0.1)
    result = engine.xva(KEPT / "hull-white-1.json", path, credit=SETS / "credit.json", paths=256, step="6M")
    assert list(result.trades.value) == pytest.approx([26.4624154, 31858.417], rel=1e-6)
    assert result["cva"] < 0 < result["dva"]


def test_the_bond_portfolio():
    book = engine.bond_portfolio(KEPT / "bonds-1.csv")
    assert not book.warnings
    assert list(book.table.value) == pytest.approx([5e6 * (1 - 0.036 * 182 / 360), 1e4 * (100 + 8.5 / 32), -2e6])


def test_the_workspaces_sets():
    workspace = read_workspace(KEPT / "workspace-1.ratebench")
    assert (len(workspace.results), len(workspace.snapshots)) == (1, 1)
    for _, held in (*workspace.results, *workspace.snapshots):
        assert_settings_stand(Calibration(held))
        swaption = {"type": "swaption", "side": "payer", "expiry": "1Y", "tenor": "2Y"}
        assert engine.hedge(Calibration(held), swaption).query("measure == 'vega'").value.sum() > 0


def test_the_run_opens_and_resumes(tmp_path):
    heading, days = read_manifest(KEPT / "run-1" / "manifest.jsonl")
    assert (heading.model, heading.market, heading.settings["mean_reversion"]) == ("hull-white", "USD SOFR", "fit")
    assert [day.status for day in days.values()] == ["ok", "failed", "ok"]
    first = engine.load(KEPT / "run-1" / "2025-10-21.json")
    assert days[dt.date(2025, 10, 21)].figures["mean_reversion"] == first.parameters["mean_reversion"]
    folder, market = shutil.copytree(KEPT / "run-1", tmp_path / "run"), first_days(engine.sample("daily-caps"), 3)
    table = engine.history("hull-white", market, out=folder, workers=1, horizon="5Y")
    assert list(table.status) == ["ok"] * 3
    assert table.mean_reversion[0] == pytest.approx(first.parameters["mean_reversion"], rel=1e-4)
