import datetime as dt
import errno
import json
import os
import random
import zipfile
from dataclasses import replace

import pytest

import engine
from engine.files.samples import SAMPLES
from engine.files.workspace import Workspace, read_workspace, write_workspace
from engine.files.workspace_swap import swap_quotes
from tests.files.reading_support import read_text
from tests.support.kill_saves import kill_saves
from tests.support.workspaces import VERSION_1, rewritten

DAY = """date,currency,kind,index,expiry,tenor,strike,value,unit,vol,weight,excluded
{0},USD,ois,SOFR,,2Y,,3.5,%,,,
{0},USD,future,SOFR,2026-03-18,3M,,96.4,price,,{1}
{0},USD,swaption,SOFR,1Y,1Y,ATM,83,bp,normal,{1}
{0},USD,swaption,SOFR,1Y,1Y,ATM+50,85,bp,normal,,
"""


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sample_comes_back_exactly(name, tmp_path):
    market, path = engine.sample(name), tmp_path / "work.ratebench"
    write_workspace(Workspace(market), path)
    read = read_workspace(path).market
    assert read == market
    assert [(q.unit, q.source) for q in read.quotes] == [(q.unit, q.source) for q in market.quotes]
    assert engine.read_quotes(path).quotes == market.quotes


def test_a_workspace_gives_its_quotes_and_conventions_under_any_name(tmp_path):
    (renamed := tmp_path / "work.bak").write_bytes(VERSION_1.read_bytes())
    market = engine.read_quotes(renamed)
    assert market.conventions.get("GBP", "LIBOR3M").time_day_count == "30/360"
    assert sum(quote.excluded for quote in market.quotes) == 1
    assert {quote.kind for quote in engine.read_quotes(renamed, kind="cap").quotes} == {"cap"}
    (more := tmp_path / "more.csv").write_text(DAY.format("2026-01-15", ","))
    assert len(engine.read_quotes(renamed, more).quotes) == len(market.quotes) + 4
    with pytest.raises(engine.InputError, match="no quote has the currency USD"):
        engine.read_quotes(renamed, currency="usd")


def test_a_cut_or_a_flipped_bit_is_refused_or_harmless(tmp_path):
    data, whole, chance = VERSION_1.read_bytes(), read_workspace(VERSION_1), random.Random(1)
    path = tmp_path / "work.ratebench"
    for size in (0, 1, 30, *chance.sample(range(len(data)), 20)):
        path.write_bytes(data[:size])
        with pytest.raises(engine.InputError, match=r"work\.ratebench: damaged or cut short"):
            read_workspace(path)
    # The directory at the end has the most fields to go wrong.
    for at in (*chance.sample(range(len(data)), 40), *range(len(data) - 220, len(data))):
        path.write_bytes(data[:at] + bytes([data[at] ^ 1 << chance.randrange(8)]) + data[at + 1 :])
        try:
            assert read_workspace(path) == whole
        except engine.InputError as error:
            assert str(error).startswith("work.ratebench: ")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.update(version=2), "version 2, .* is newer than this program"),
        (lambda f: f.update(format="other"), "not a Ratebench workspace"),
        (lambda f: f.pop("quotes"), "damaged at quotes"),
        (lambda f: f["quotes"][3].update(value="x"), r"damaged at quotes\.3\.value"),
        (lambda f: f["quotes"][3].update(value=99), r"damaged at quotes\.3 .*implausible"),
        (lambda f: f["conventions"][0].update(calendar="Mars"), r"damaged at conventions\.0\.calendar"),
        (lambda f: f["snapshots"][0].update(file="../x"), "damaged or cut short"),
        (lambda f: f["messages"].append({"level": "note", "text": "", "quote": 999}), "there is no quote 999"),
        (lambda f: f["bonds"].update(settlement="soon"), r"damaged at bonds\.settlement"),
    ],
)
def test_a_fault_is_named(change, message, tmp_path):
    with pytest.raises(engine.InputError, match=message):
        read_workspace(rewritten(tmp_path, change))


def test_unknown_fields_do_no_harm(tmp_path):
    def add(fields):
        for part in (fields, fields["quotes"][0], fields["conventions"][0], fields["pricing"], fields["window"]):
            part["later"] = [1]

    read = read_workspace(rewritten(tmp_path, add))
    assert read.market == read_workspace(VERSION_1).market
    write_workspace(read, path := tmp_path / "again.ratebench")
    with zipfile.ZipFile(path) as archive:
        assert json.loads(archive.read("workspace.json"))["later"] == [1]


def test_a_full_disk_or_a_read_only_file_keeps_the_old_one(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "work.ratebench").write_bytes(b"old")
    with monkeypatch.context() as patch, pytest.raises(engine.InputError, match="No space left"):
        patch.setattr(os, "fsync", full)
        write_workspace(read_workspace(VERSION_1), path)
    path.chmod(0o444)
    with pytest.raises(engine.InputError, match="read-only"):
        write_workspace(read_workspace(VERSION_1), path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


@pytest.mark.skipif(os.name == "nt", reason="links and modes are POSIX's")
def test_a_save_keeps_a_link_and_the_permissions(tmp_path):
    (path := tmp_path / "work.ratebench").touch(0o600)
    (link := tmp_path / "link.ratebench").symlink_to(path)
    write_workspace(read_workspace(VERSION_1), link)
    assert (link.is_symlink(), path.stat().st_mode & 0o777) == (True, 0o600)
    assert read_workspace(path) == read_workspace(VERSION_1)


def test_a_killed_save_leaves_the_old_workspace_or_the_new(tmp_path):
    counts = kill_saves(tmp_path, kills=4, seed=1)
    assert counts["old"] + counts["new"] == 4


def test_a_swap_keeps_what_was_decided_by_instrument(tmp_path):
    extra = "2026-01-14,USD,fixing,SOFR,,,,3.6,%,,,\n2026-01-15,USD,cap,SOFR,,5Y,4%,87,bp,normal,2,\n"
    slip = "2026-01-15,USD,ois,SOFR,,2Y,,3.9,%,,,\n"
    old = read_text(tmp_path, DAY.format("2026-01-15", "3,true") + extra + slip)
    old = replace(old, conventions=old.conventions.overriding("USD", "SOFR", {"spot_lag": 0}))
    new = swap_quotes(old, dt.date(2026, 1, 15), read_text(tmp_path, DAY.format("2026-01-16", ",")))
    kept = [(quote.date.day, quote.weight, quote.excluded) for quote in new.quotes]
    assert kept == [(16, 1, False), (16, 3, True), (16, 3, True), (16, 1, False), (14, 1, False)]
    assert new.conventions.get("USD", "SOFR").spot_lag == 0
    assert "dropped: 5Y cap at 4%" in new.warnings[-2] and "have no cap" in new.warnings[-1]
