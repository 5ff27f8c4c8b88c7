import json

import pytest

import engine
from engine.catalog import MODELS
from tests.support.exports import calibrated
from tests.support.markets import HEADER, sample_for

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
