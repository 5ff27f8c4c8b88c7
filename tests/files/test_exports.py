import ast
import datetime as dt
import json
import re
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import engine
from engine.catalog import MODELS
from engine.files.exports import FORMATS, format_of
from engine.files.exports.flatten import flatten
from engine.files.samples import sample_path
from engine.market.quote import Source
from tests.support.exports import Page, calibrated, lines_of, script, sheets_of
from tests.support.make_formats import small_market_for
from tests.support.markets import flat_curve, market, small_market
from workbench.cli.main import main

KEPT = Path(__file__).parents[1] / "formats"
SUFFIXES = [each.suffix for each in FORMATS]
HOSTILE = [
    "=cmd|'/c calc'!A1",
    "@SUM(1);=1+1",
    "{=1+1}",
    "<r><t>&x</r>",
    "<script>alert(1)</script></svg><img src=x>",
    "\"\"\"'''\\N{\nraise SystemExit(9)\n# CONSTANTS\n",
    "https://example.invalid/é\x07",
]


def numbers_in(value):
    if isinstance(value, dict | list):
        return [n for each in (value.values() if isinstance(value, dict) else value) for n in numbers_in(each)]
    return [value] if isinstance(value, float) else []


def saved(fitted, folder, suffix):
    fitted.save(folder / f"out{suffix}")
    return folder / f"out{suffix}"


@pytest.mark.parametrize("model", MODELS)
def test_the_table_and_the_workbook_hold_every_parameter_as_a_number(tmp_path, model):
    fitted = calibrated(model)
    wanted = set(numbers_in(fitted.parameters))
    lines = lines_of(saved(fitted, tmp_path, ".csv"))
    numeric = [line for line in lines if re.fullmatch(r"-?\d+(\.\d+)?(e[-+]\d+)?", line["value"])]
    assert wanted - {0.0} <= {float(line["value"]) for line in numeric}
    assert all(line["unit"] for line in numeric if line["column"] in ("market", "model", "miss", "volatility"))
    sheets = sheets_of(saved(fitted, tmp_path, ".xlsx"))
    assert {float(f"{each:.16g}") for each in wanted} - {0.0} <= set(numbers_in(sheets))
    assert [row["sheet"] for row in sheets["Contents"]] == list(sheets)[:-1]
    assert len(sheets.get("Fit", ())) == len(fitted.fit)


@pytest.mark.parametrize("model", MODELS)
def test_the_report_stands_alone_and_pictures_the_model(tmp_path, model):
    fitted = calibrated(model)
    path = saved(fitted, tmp_path, ".html")
    page, text = Page(path), path.read_text(encoding="utf-8")
    assert not page.tags & {"script", "link", "img", "iframe"}
    assert all(value.startswith("#") for name, value in page.attributes if name in ("href", "src"))
    assert {*fitted.warnings, *fitted.settings, f"Ratebench {engine.__version__}"} <= set(page.texts)
    for picture in re.findall(r"<svg.*?</svg>", text):
        assert len(ElementTree.fromstring(picture)) > 10
        assert not re.search(r"\b(nan|inf)\b", picture)
    sections = dict(re.findall(r'<h2 id="(\w+)">(.*?)(?=<h2|$)', text, re.DOTALL))
    pictured = {name for name, each in sections.items() if "<svg" in each}
    wanted = {"model": model != "curve", "curves": fitted.curves, "fit": fitted.fit.model.notna().any()}
    assert pictured == {name for name, due in wanted.items() if due}


@pytest.mark.parametrize("model", MODELS)
def test_the_script_reproduces_the_calibration(tmp_path, model):
    fitted = calibrated(model)
    if model in ("sabr-lmm", "wu-zhang", "levy", "dupire"):
        # The script fits again, and these are slow on their sample.
        fitted = engine.calibrate(model, small_market_for(MODELS[model]), horizon="3Y")
    path = saved(fitted, tmp_path, ".py")
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    used = {n.attr for n in nodes if isinstance(n, ast.Attribute) and getattr(n.value, "id", "") == "engine"}
    assert used <= set(engine.__all__)
    code = script(path)
    assert code["difference"](code["calibrate"]().parameters, fitted.parameters) <= 1e-12


@pytest.mark.parametrize("model", MODELS)
def test_quantlib_rebuilds_every_model_that_has_curves(tmp_path, model):
    fitted = engine.load(KEPT / "parameters-1" / f"{model}.json")
    if fitted.curves:
        assert script(saved(fitted, tmp_path, ".quantlib.py"))["main"]() == 0
    else:
        with pytest.raises(engine.InputError, match="nothing that QuantLib can rebuild"):
            saved(fitted, tmp_path, ".quantlib.py")


def test_the_script_runs_by_itself_after_edits_with_its_source_gone(tmp_path):
    source = tmp_path / "quotes.csv"
    source.write_bytes(sample_path("gbp-1995").read_bytes())
    quotes = engine.read_quotes(source, conventions=sample_path("gbp-1995").with_suffix(".toml"))
    quotes = quotes.edit("swaption", "2Y", "8Y", excluded=True).edit("caplet", "2Y", weight=3.0)
    fitted = engine.calibrate("lmm", quotes, factors=2, prior=calibrated("lmm"))
    path = saved(engine.load(saved(fitted, tmp_path, ".json")), tmp_path, ".py")
    source.unlink()
    ran = subprocess.run([sys.executable, path], capture_output=True, text=True, cwd=KEPT.parents[1], check=False)
    assert (ran.returncode, ran.stderr) == (0, "")
    assert "Reproduced by" in ran.stdout


@pytest.mark.parametrize("index", [None, "EURIBOR6M", "EONIA"])
def test_the_script_keeps_the_curves_and_the_index(tmp_path, index):
    rows = flat_curve(-0.2, "swap") + [f"EONIA:{row}" for row in flat_curve(-0.4)]
    fitted = engine.calibrate("curve", market(rows, "2020-10-30", "EUR", "EURIBOR6M").select(index=index))
    again = script(saved(fitted, tmp_path, ".py"))["calibrate"]()
    assert (repr(again), again.curves) == (repr(fitted), fitted.curves)


def test_the_script_tells_when_it_does_not_reproduce(tmp_path, capsys):
    code = script(saved(calibrated("hull-white"), tmp_path, ".py"))
    code["EXPORTED"]["mean_reversion"] += 1e-4
    assert code["main"]([]) == 1
    assert "NOT reproduced" in capsys.readouterr().out


def test_a_loaded_history_asks_for_its_files(tmp_path, capsys):
    code = script(saved(engine.load(saved(calibrated("pca"), tmp_path, ".json")), tmp_path, ".py"))
    assert code["main"]([]) == 2
    assert "2025-01-15 to" in capsys.readouterr().err
    assert code["main"]([sample_path("history")]) == 0


def test_fit_rows_are_in_a_desks_units_and_name_their_tranche(tmp_path):
    sheets = sheets_of(saved(calibrated("cdo"), tmp_path, ".xlsx"))
    first, second = ((row["tranche"], round(row["market"], 9), row["unit"]) for row in sheets["Fit"][:2])
    assert (first, second) == (("0-3%", 40.02, "%"), ("3-7%", 295.71, "bp"))
    assert sheets["Curves"][0]["date"] == dt.date(2004, 8, 24)
    assert {row["names key"] for row in sheets["Param. names lists"]} == {"CDX", "iTraxx"}


def test_each_currency_has_its_own_pictures(tmp_path):
    captions = Page(saved(calibrated("hull-white-2ccy"), tmp_path, ".html")).texts
    assert sorted(text.split()[0] for text in captions if text.endswith("at the money: misses")) == ["ESTR", "SOFR"]


def test_any_shape_of_parameters_is_flattened():
    tree = {"a": 1.5, "x": [1.0, 2.0], "y": [3.0], "cube": [[[4.0, 5.0]], []], "by": {"p": {"z": 6.0}, "q": {"z": 7.0}}}
    assert {table.title: table.rows for table in flatten("P", tree, lambda _: "u")} == {
        "P": [{"name": "a", "value": 1.5, "unit": "u"}],
        "P lists": [{"i": 0, "x": 1.0, "y": 3.0}, {"i": 1, "x": 2.0, "y": None}],
        "P cube": [{"i": 0, "k": 0, "[0]": 4.0, "[1]": 5.0}, {"i": 1}],
        "P by": [{"by key": "p", "z": 6.0}, {"by key": "q", "z": 7.0}],
    }


@pytest.mark.parametrize("text", HOSTILE)
def test_users_text_stays_text(tmp_path, text):
    quotes = engine.sample("credit-2005")
    quotes = quotes.replacing(
        (q, replace(q, index=text, source=Source(text))) for q in quotes.quotes if q.index == "GM"
    )
    document = json.loads(saved(engine.calibrate("credit", quotes), tmp_path, ".json").read_bytes())
    (tmp_path / "out.json").write_text(json.dumps(document | {"warnings": [text], "program_version": text}))
    fitted = engine.load(tmp_path / "out.json")

    workbook = saved(fitted, tmp_path, ".xlsx")
    assert sheets_of(workbook)["Warnings"][0]["warning"].replace("_x0007_", "\x07") == text
    with zipfile.ZipFile(workbook) as parts:
        trees = [ElementTree.fromstring(parts.read(name)) for name in parts.namelist()]
    assert not {each.tag.rpartition("}")[2] for tree in trees for each in tree.iter()} & {"f", "hyperlink"}

    cells = [cell for line in lines_of(saved(fitted, tmp_path, ".csv")) for cell in line.values()]
    assert text.replace("'", "") in [cell.replace("'", "") for cell in cells]
    assert not [part for cell in cells for part in cell.split(";") if re.match(r"[=+@]|-\D", part)]

    page = Page(saved(fitted, tmp_path, ".html"))
    assert text.replace("\x07", "\ufffd") in page.texts
    assert not page.tags & {"script", "img", "r", "t"}

    code = script(saved(fitted, tmp_path, ".py"))
    assert (code["EXPORTED_BY"], code["EXPORTED"]) == (text, fitted.parameters)
    assert script(saved(fitted, tmp_path, ".quantlib.py"))["main"]() == 0


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    ("failing", "error"),
    [("os.fsync", OSError(28, "No space left on device")), ("pathlib.Path.replace", OSError(30, "Read-only"))],
)
def test_a_failed_export_keeps_the_old_file(tmp_path, monkeypatch, suffix, failing, error):
    def fail(*_):
        raise error

    path, fitted = tmp_path / f"set{suffix}", calibrated("curve")
    path.write_text("old")
    monkeypatch.setattr(failing, fail)
    with pytest.raises(engine.InputError, match=error.strerror):
        fitted.save(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_the_suffix_picks_the_format():
    names = ("a.JSON", "a.b.py", "a.QuantLib.py", "quantlib.py", "myquantlib.py")
    assert [format_of(name).suffix for name in names] == [".json", ".py", ".quantlib.py", ".quantlib.py", ".py"]
    for name in ("a.txt", "json", ""):
        with pytest.raises(engine.InputError, match=r"ends in \.json, \.xlsx"):
            format_of(name)


def test_a_damaged_set_is_not_exported(tmp_path):
    document = json.loads((KEPT / "hull-white-1.json").read_bytes())
    del document["parameters"]["volatility"]
    (tmp_path / "set.json").write_text(json.dumps(document))
    with pytest.raises(engine.InputError, match=r"damaged.*volatility"):
        engine.load(tmp_path / "set.json").save(tmp_path / "set.html")
    assert not (tmp_path / "set.html").exists()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_command_line_and_a_loaded_set_export_alike(tmp_path, suffix):
    path = tmp_path / f"command{suffix}"
    assert main(["calibrate", "hull-white", "--sample", "gbp-1995", "--out", str(path)]) == 0
    other = saved(engine.load(saved(calibrated("hull-white"), tmp_path, ".json")), tmp_path, suffix)
    read = sheets_of if suffix == ".xlsx" else Path.read_bytes
    assert read(path) == read(other)


def test_the_command_line_spares_its_own_input(tmp_path, capsys):
    path = tmp_path / "quotes.csv"
    path.write_bytes(sample_path("gbp-1995").read_bytes())
    assert main(["calibrate", "curve", str(path), "--out", str(path)]) == 2
    assert "one of the files to read" in capsys.readouterr().err
    assert path.read_bytes() == sample_path("gbp-1995").read_bytes()


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("model", ["curve", "hull-white", "lmm"])
def test_the_smallest_market_exports(tmp_path, model, suffix):
    fitted = engine.calibrate(model, market(["ois,,1Y,,-0.5,%", "swaption,3M,6M,ATM,40,bp,normal"]))
    path = saved(fitted, tmp_path, suffix)
    if suffix.endswith(".py"):
        assert script(path)["main"](*[[]] * (suffix == ".py")) == 0
    assert path.stat().st_size > 1000


def test_the_first_releases_files_still_open_and_run():
    kept = engine.load(KEPT / "hull-white-1.json")
    wanted = kept.parameters["mean_reversion"]
    assert engine.calibrate("hull-white", small_market()).parameters["mean_reversion"] == pytest.approx(wanted, 1e-6)
    assert sheets_of(KEPT / "hull-white-1.xlsx")["Parameters"][0]["value"] == pytest.approx(wanted, 1e-15)
    assert repr(wanted) in [line["value"] for line in lines_of(KEPT / "hull-white-1.csv")]
    assert f"{wanted:.8g}" in Page(KEPT / "hull-white-1.html").texts
    assert script(KEPT / "hull-white-1.py.txt")["main"]([]) == 0
    code = script(KEPT / "hull-white-1.quantlib.py.txt")
    assert code["main"]() == 0
    first = code["OPTIONS"][0]
    trade = {"type": "swaption", "side": "receiver", "expiry": "1Y", "tenor": "1Y", "strike": first["strike"]}
    assert np.abs(engine.price(kept, trade).price[0] - first["ours"]) < 1e-12


def test_todays_tables_are_laid_out_as_the_first_releases(tmp_path):
    def layout(path):
        return {(line["table"], line["column"], line["unit"]) for line in lines_of(path)}

    assert layout(KEPT / "hull-white-1.csv") <= layout(saved(engine.load(KEPT / "hull-white-1.json"), tmp_path, ".csv"))
