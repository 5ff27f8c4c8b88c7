import csv
import datetime as dt
import os
from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.errors import Cancelled, InputError
from engine.progress import Progress
from engine.study.runs import folder as folders
from engine.study.runs.figures import jumps
from engine.study.runs.folder import MANIFEST, SUMMARY, DayRecord
from engine.study.runs.run import history
from engine.study.runs.summary import Summary
from engine.study.runs.task import in_this_process
from tests.support.make_daily_caps_sample import JUMP_DAY, lines
from tests.support.runs import files_in, first_days, run, twice

MARKET = first_days(engine.sample("daily-caps"), 4)
DATES = sorted({quote.date for quote in MARKET.quotes})


def redone(market, folder, model="curve"):
    seen = []

    def pool(tasks, progress):
        return in_this_process((seen.append(task.date) or task for task in tasks), progress)

    run(market, folder, pool, model=model)
    return seen


def moved(market, date):
    quote = next(quote for quote in market.quotes if quote.date == date)
    return market.replacing([(quote, replace(quote, value=quote.value + 1e-4))])


def without_curve(market, date):
    return replace(market, quotes=tuple(q for q in market.quotes if q.date != date or q.kind == "cap"))


def test_each_day_is_what_calibrate_gives_and_the_one_jump_is_found(tmp_path):
    market = engine.sample("daily-caps")
    assert len(market.quotes) == len(list(lines())) - 2
    table = history("hull-white", market, out=tmp_path / "run", workers=1, mean_reversion=0.05)
    assert set(table.status) == {"ok"}
    assert list(table.index[table.jumps.str.contains("volatility")]) == [JUMP_DAY]
    day = table.date[7].date()
    alone = engine.calibrate("hull-white", market.select(day), mean_reversion=0.05)
    alone.save(tmp_path / "alone.json")
    assert (tmp_path / "run" / f"{day}.json").read_bytes() == (tmp_path / "alone.json").read_bytes()
    written = list(csv.DictReader((tmp_path / "run" / SUMMARY).read_text().splitlines()))
    assert len(written) == 60
    assert float(written[7]["volatility"]) == table.volatility[7] == alone.parameters["volatility"][0]
    assert float(written[7]["rms"]) == alone.diagnostics["rms"]


@pytest.mark.parametrize(
    ("model", "sample", "figure"),
    [
        ("curve", "gbp-1995", "LIBOR3M zero 10Y"),
        ("correlation", "gbp-1995", "distance"),
        ("lmm-abcd", "gbp-1995", "volatility mean"),
        ("credit", "credit-2005", "names.GM.hazards"),
        ("inflation", "inflation", "dynamics.decay"),
        ("hull-white-2ccy", "eurusd", "foreign.mean_reversion"),
    ],
)
def test_other_models_get_their_fixings_names_and_second_currency(tmp_path, model, sample, figure):
    table = history(model, twice(sample), out=tmp_path, workers=1)
    assert list(table[figure].notna()) == [True, True]
    assert engine.load(tmp_path / f"{table.date[0].date()}.json").parameters == (
        engine.calibrate(model, engine.sample(sample)).parameters
    )


def test_a_model_of_history_sees_no_later_day_and_an_edit_redoes_those_after_it(tmp_path):
    market = first_days(engine.sample("history"), 26)
    dates = sorted({quote.date for quote in market.quotes})
    summary = run(market, tmp_path, in_this_process, model="pca")
    assert (summary.days[0].status, summary.days[-3].status) == ("failed", "ok")
    alone = engine.calibrate("pca", first_days(market, 24))
    assert engine.load(tmp_path / f"{dates[23]}.json").parameters == alone.parameters
    failed = [day.date for day in summary.days if day.status == "failed"]
    assert redone(moved(market, dates[-2]), tmp_path, "pca") == [*failed, *dates[-2:]]


def test_resuming_redoes_only_what_is_changed_missing_or_damaged(tmp_path):
    assert redone(MARKET, tmp_path) == DATES
    whole = files_in(tmp_path)
    assert redone(replace(MARKET, quotes=MARKET.quotes[::-1]), tmp_path) == []
    (tmp_path / f"{DATES[0]}.json").unlink()
    (tmp_path / f"{DATES[1]}.json").write_text("{")
    (tmp_path / SUMMARY).unlink()
    (tmp_path / MANIFEST).write_bytes(whole[MANIFEST][:-40])
    assert redone(MARKET, tmp_path) == [DATES[0], DATES[1], DATES[3]]
    assert files_in(tmp_path) == whole
    assert redone(moved(MARKET, DATES[2]), tmp_path) == [DATES[2]]


def test_changed_conventions_redo_every_day(tmp_path):
    (tmp_path / "own.toml").write_text("[USD.SOFR]\nspot_lag = 1\n")
    redone(MARKET, tmp_path)
    assert redone(first_days(engine.sample("daily-caps", conventions=tmp_path / "own.toml"), 4), tmp_path) == DATES


def test_a_cancelled_run_keeps_its_days(tmp_path):
    progress = Progress(lambda status: progress.cancel() if status == "2 of 4 days" else None)
    with pytest.raises(Cancelled):
        run(MARKET, tmp_path, in_this_process, progress, "curve")
    assert (tmp_path / SUMMARY).read_text().count("pending") == 2
    assert redone(MARKET, tmp_path) == DATES[2:]


def test_a_failed_day_does_not_stop_the_run_or_keep_a_stale_result(tmp_path):
    redone(MARKET, tmp_path)
    summary = run(without_curve(MARKET, DATES[1]), tmp_path, in_this_process, model="curve")
    assert [day.status for day in summary.days] == ["ok", "failed", "ok", "ok"]
    assert "no USD SOFR curve" in summary.days[1].note
    assert not (tmp_path / f"{DATES[1]}.json").exists()
    assert redone(MARKET, tmp_path) == [DATES[1]]


def test_a_users_files_and_other_days_stay(tmp_path):
    redone(MARKET, tmp_path)
    own = {"notes.txt": b"mine", "2020-01-01.json": b"mine", f"{DATES[1]}.json": b"edited"}
    for name, text in own.items():
        (tmp_path / name).write_bytes(text)
    summary = run(without_curve(first_days(MARKET, 3), DATES[1]), tmp_path, in_this_process, model="curve")
    assert files_in(tmp_path).items() >= own.items()
    assert "1 of an earlier run's days" in summary.messages[-1].text
    assert redone(MARKET, tmp_path) == [DATES[1]]


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        (f"{DATES[1]}.json", "mine", "is not this run's"),
        (SUMMARY, "mine", "is not this run's"),
        (MANIFEST, "", "or damaged"),
        (MANIFEST, '{"format": "ratebench.run", "version": 1}', "or damaged"),
        (MANIFEST, '{"format": "ratebench.run", "version": 2}', "upgrade Ratebench"),
    ],
)
def test_a_folder_that_is_not_the_runs_is_left_alone(tmp_path, name, text, said):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=said):
        redone(MARKET, tmp_path)
    assert files_in(tmp_path) == {name: text.encode()}


def test_other_settings_models_and_markets_are_refused(tmp_path):
    redone(MARKET, tmp_path)
    before = files_in(tmp_path)
    with pytest.raises(InputError, match="interpolation=log-linear, not cubic"):
        history("curve", MARKET, out=tmp_path, workers=1, interpolation="cubic")
    with pytest.raises(InputError, match="curve on USD SOFR, not hull-white"):
        redone(MARKET, tmp_path, "hull-white")
    with pytest.raises(InputError, match="not curve on GBP"):
        redone(engine.sample("gbp-1995"), tmp_path)
    assert files_in(tmp_path) == before


def test_a_run_that_fits_nothing_says_why_and_leaves_the_folder_free(tmp_path):
    with pytest.raises(InputError, match=r"no day could be fitted.*no USD CDS"):
        redone(MARKET, tmp_path, "cdo")
    assert redone(MARKET, tmp_path) == DATES


def test_a_full_disk_stops_the_run_and_it_resumes(tmp_path, monkeypatch):
    write = folders.write_atomically

    def full(_):
        raise OSError(28, "No space left on device")

    def filling(path, data):
        if path.stem == str(DATES[2]):
            monkeypatch.setattr(os, "fsync", full)
        write(path, data)

    monkeypatch.setattr(folders, "write_atomically", filling)
    with pytest.raises(InputError, match="No space"):
        redone(MARKET, tmp_path)
    monkeypatch.undo()
    assert redone(MARKET, tmp_path) == DATES[2:]


def test_text_stays_text_in_the_summary():
    day = DayRecord(date=dt.date(2026, 1, 5), status="ok", note='=cmd.csv, "row" 2', figures={"@a": -1.0})
    (row,) = csv.DictReader(Summary((day,), 0, ()).to_csv().splitlines())
    assert (row["note"], row["'@a"]) == ('\'=cmd.csv, "row" 2', "-1.0")


def test_jumps_are_not_noise_gaps_or_rounding():
    dates = np.busday_offset("2020-01-01", np.arange(1000))
    walk = 1 + 0.01 * np.random.default_rng(1).standard_normal(1000).cumsum()
    walk[300:700] = np.nan
    assert not jumps(dates, walk).any()
    assert list(np.flatnonzero(jumps(dates, walk + 0.12 * (np.arange(1000) >= 800)))) == [800]
    on_a_bound = np.where(np.arange(1000) == 5, 1e-13, 0.0) + 0.5 * (np.arange(1000) == 9)
    assert list(np.flatnonzero(jumps(dates, on_a_bound))) == [9, 10]
