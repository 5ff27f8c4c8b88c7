import json
from pathlib import Path

import pytest

import engine
from engine.catalog import MODELS
from engine.files.samples import SAMPLES
from tests.support.exports import calibrated
from tests.support.markets import HEADER, sample_for

KEPT = Path(__file__).parents[1] / "formats"
CURVE = "".join(f"2026-01-15,USD,ois,SOFR,,{years}Y,,3,%,\n" for years in (1, 5))


def swaption(tenor, value, unit="bp"):
    return f"2026-01-15,USD,swaption,SOFR,1Y,{tenor},ATM,{value},{unit},normal\n"


@pytest.fixture
def quote_file(tmp_path):
    def write(text, name="quotes.csv"):
        (tmp_path / name).write_text(HEADER + text)
        return tmp_path / name

    return write


def test_the_books_example(ratebench):
    ran = ratebench("calibrate", "lmm", "--sample", "gbp-1995", "--set", "fit=exact", "--set", "shift=0")
    assert ran.code == 0
    assert "17 of 24 quotes fitted exactly" in ran.out
    assert "Certified global optimum" in ran.out
    assert "2Yx8Y swaption" in ran.out


@pytest.mark.parametrize("model", MODELS)
def test_the_command_line_and_python_write_the_same_file(ratebench, tmp_path, model):
    sample = sample_for(model)
    assert ratebench("calibrate", model, "--sample", sample, "--out", tmp_path / "command.json").code == 0
    calibrated(model).save(tmp_path / "python.json")
    assert (tmp_path / "command.json").read_bytes() == (tmp_path / "python.json").read_bytes()


def test_printed_quotes_read_back_as_the_same_market(ratebench, tmp_path):
    ran = ratebench("quotes", "--sample", "sofr")
    assert ran.code == 0
    assert ran.out.startswith(HEADER)
    (tmp_path / "again.csv").write_text(ran.out)
    assert engine.read_quotes(tmp_path / "again.csv").quotes == engine.sample("sofr").quotes


def test_an_ore_file_with_hints(ratebench, markets):
    path = markets / "ore/XvaRisk/marketdata.csv"
    ran = ratebench(
        "calibrate", "lmm", path, "--date", "2024-06-10", "--currency", "USD", "--index", "SOFR", "--out", "-"
    )
    assert ran.code == 0
    assert sum(row["used"] for row in json.loads(ran.out)["fit"]) == 216
    assert "of no use here" in ran.err
    unhinted = ratebench("calibrate", "lmm", path)
    assert unhinted.code == 2
    assert "--date" in unhinted.err


def test_files_and_options_mix_in_any_order(ratebench, quote_file):
    ran = ratebench(
        "calibrate", "lmm", quote_file(CURVE), "--set", "factors=1", quote_file(swaption("1Y", 90), "b.csv")
    )
    assert ran.code == 0
    assert "1 factor," in ran.out


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (swaption("2Y", "n/a?"), ["quotes.csv, row 5", "not a number"]),
        (swaption("2Y", 0.25, "decimal"), ["quotes.csv, row 5", "implausible", "check the unit"]),
        (swaption("1Y", 95), ["row 5", "row 4", "the first is used"]),
        (swaption("2Y", 40), ["1Yx2Y swaption (quotes.csv, row 5)", "nearest attainable value is about 51"]),
    ],
)
def test_a_bad_row_is_named_and_the_rest_is_written(ratebench, quote_file, tmp_path, rows, expected):
    ran = ratebench("calibrate", "lmm", quote_file(CURVE + swaption("1Y", 100) + rows), "--out", tmp_path / "set.json")
    (problem,) = [line for line in ran.err.splitlines() if line.startswith("problem")]
    assert ran.code == 1
    assert [part for part in expected if part not in problem] == []
    written = engine.load(tmp_path / "set.json")
    assert not written.ok
    assert list(written.fit.query("used").market) == [0.01]


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        (swaption("1Y", 90), [], "quotes.csv: there is no USD SOFR curve"),
        (
            CURVE.replace("3,%", "3,decimal") + swaption("1Y", 90),
            [],
            "quotes.csv, row 2: a rate of 300% is implausible",
        ),
        (CURVE, [], "no USD SOFR swaption, cap or caplet quotes"),
        (CURVE, ["--set", "factors"], "KEY=VALUE"),
        (CURVE, ["--set", "fit=close"], "'tolerance' or 'exact'"),
        (CURVE, ["--set", "prior=nowhere.json"], "cannot be opened"),
        (CURVE, ["--out", "set.txt"], "ends in .json"),
        (CURVE, ["--currency", "EUR"], "--currency one of: USD"),
        (CURVE, ["--date", "yesterday"], "not a date"),
        (CURVE, ["--sample", "sofr"], "not both"),
        (CURVE, ["nowhere.csv"], "cannot be opened"),
        (CURVE + swaption("1Y", 90), ["--out", "no/such/folder.json"], "cannot be written"),
    ],
)
def test_nothing_usable_gives_one_message_and_exit_2(ratebench, quote_file, text, words, message):
    ran = ratebench("calibrate", "lmm", quote_file(text), *words)
    assert (ran.code, ran.out, len(ran.err.splitlines())) == (2, "", 1)
    assert message in ran.err


def test_models_lists_models_and_settings(ratebench):
    assert [line.split()[0] for line in ratebench("models").out.splitlines()[1:]] == list(MODELS)
    assert {"factors=3", "horizon=30Y", "shift=auto"} <= set(ratebench("models", "lmm").out.splitlines())


def test_samples_lists_them_and_a_model_names_the_one_that_suits_it(ratebench):
    listed = [line.split()[0] for line in ratebench("samples").out.splitlines()]
    assert listed == list(SAMPLES)
    assert [line.split()[1] for line in ratebench("models").out.splitlines()[1:]] == list(map(sample_for, MODELS))
    for model, sample in (("credit", "sofr"), ("sabr", "gbp-1995"), ("lmm", "history")):
        ran = ratebench("calibrate", model, "--sample", sample)
        assert (ran.code, ran.err.rpartition(". ")[2]) == (2, f"The sample named {sample_for(model)} suits {model}\n")
    with pytest.raises(engine.InputError, match="The sample named cdx-2004 suits cdo"):
        engine.calibrate("cdo", engine.sample("credit-2005"))


def test_a_mistyped_command_opens_no_window(ratebench):
    ran = ratebench("calibrat", "lmm")
    assert ran.code == 2 and "did you mean calibrate?" in ran.err
    assert ratebench("help", "price").out == ratebench("price", "--help").out != ""


SET, NETTING_SET = str(KEPT / "hull-white-1.json"), str(KEPT / "netting-set-1.json")
BOND = ["--settlement", "2026-01-15", "--maturity", "2026-07-15", "--discount", "3%"]
TABLES = {
    "quotes": ["--sample", "cdx-2004"],
    "price": [SET, KEPT / "trades-1.csv", "--fixings", KEPT / "fixings-1.csv"],
    "hedge": [KEPT / "parameters-1" / "curve.json", KEPT / "trades-1.csv"],
    "xva": [
        SET,
        NETTING_SET,
        "--credit",
        KEPT / "parameters-1" / "credit.json",
        "--set",
        "paths=256",
        "--set",
        "step=1Y",
    ],
    "witness": [SET, "--set", "paths=100"],
    "lattice": [SET, "--steps", "2"],
    "density": [KEPT / "parameters-1" / "sabr.json", "1Y", "1Y"],
    "bond": BOND,
    "bond-portfolio": [KEPT / "bonds-1.csv"],
}


@pytest.mark.parametrize("command", TABLES)
def test_out_takes_the_table_that_would_be_printed(ratebench, tmp_path, command):
    words = command, *TABLES[command]
    printed, written = ratebench(*words), ratebench(*words, "--out", tmp_path / "table.csv")
    assert (written.code, written.err) == (printed.code, printed.err) and printed.code < 2
    assert (tmp_path / "table.csv").read_text(encoding="utf-8") == printed.out != ""
    for name, cause in (("table.txt", "ends in"), ("absent/table.csv", "folder does not exist")):
        refused = ratebench(*words, "--out", tmp_path / name)
        assert (refused.code, refused.out) == (2, "") and cause in refused.err


@pytest.mark.parametrize(
    ("words", "option", "tag"),
    [
        (["price", *TABLES["price"]], "--details", "ratebench.prices"),
        (["xva", *TABLES["xva"]], "--out", "ratebench.xva"),
        (["compare", SET, SET], "--out", "ratebench.comparison"),
    ],
    ids=["price", "xva", "compare"],
)
def test_a_whole_result_is_tagged_json_and_spares_the_inputs(ratebench, tmp_path, words, option, tag):
    document = json.loads(ratebench(*words, option, "-").out)
    assert (document["format"], document["version"], document["program_version"]) == (tag, 1, engine.__version__)
    (copy := tmp_path / "set.json").write_bytes(data := Path(SET).read_bytes())
    ran = ratebench(words[0], copy, *words[2:], option, copy)
    assert (ran.code, copy.read_bytes()) == (2, data) and "would be lost" in ran.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["hedge", SET, KEPT / "trades-1.csv", "--set", "bound=true"], "only price shows a dual bound"),
        (["compare", SET, SET, "--trades", KEPT / "trades-1.csv", "--set", "bound=true"], "only price shows"),
        (["price", KEPT / "trades-1.csv", SET], "trades-1.csv: not a Ratebench parameter set"),
        (["calibrate", KEPT / "quotes-1.csv"], "give a model and then"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(ratebench, words, message):
    ran = ratebench(*words)
    assert (ran.code, ran.out) == (2, "") and message in ran.err


def test_a_credit_trade_is_not_sent_back_to_calibrate_credit():
    trade = {"type": "cds", "name": "GM", "tenor": "3Y", "coupon": "100bp"}
    with pytest.raises(engine.InputError, match="hedge ratios are for trades on rates"):
        engine.hedge(calibrated("credit"), trade)
