"""What the import dialog stands on: blocks, corrections, previews and saved readings."""

import datetime as dt
import json
from dataclasses import replace
from pathlib import Path

import pytest

from engine.errors import InputError
from engine.files.importer.reading import Reading
from engine.files.importer.scan import scan_files, scan_text
from engine.files.reading import read_quotes
from engine.market.duplicates import merge_markets
from tests.files.reading_support import DAY, Percent, said, values, write_workbook

PASTED = "\t2Y\t10Y\n6M\t25\t22\n"


def book(folder, day, level, rows_above=0):
    sheets = {
        "Curve": [["SOFR swaps"], ["1Y", Percent(0.035)], ["5Y", Percent(0.036)]],
        f"Vols {day}": [*[[]] * rows_above, [f"Broker run {day} 16:{level}"], ["", "2Y", "10Y"], ["6M", level, 22]],
    }
    return write_workbook(folder / f"close_{day}.xlsx", sheets)


def test_a_scan_shows_cells_blocks_reasons_and_questions(tmp_path):
    scan = scan_files(book(tmp_path, DAY, 25))
    curve, grid = scan.blocks
    assert [sheet.name for sheet in scan.sheets] == ["Curve", "Vols 2026-01-15"]
    assert scan.sheets[0].cell(1, 1) == "3.5%"
    assert (grid.sheet, str(grid.area), grid.layout) == (scan.sheets[1], "A2:C3", "matrix")
    assert curve.reading == Reading("ois", "%", currency="USD", index="SOFR", date=DAY, skip=False)
    assert curve.reasons["date"] == "from the file's name"
    assert [(each.field, each.answers) for each in grid.questions] == [("vol", ("black", "normal"))]
    assert [len(preview.quotes) for preview in scan.previews] == [2, 0]
    with pytest.raises(InputError, match="--vol"):
        scan.market()


def test_corrections_answer_overrule_and_skip(tmp_path):
    scan = scan_files(book(tmp_path, DAY, 25))
    corrected = scan.corrected({0: Reading(skip=True), 1: Reading(vol="normal", rows="tenors", index="ESTR")})
    assert values(corrected.market()) == {"2Yx6M swaption": 0.0025, "10Yx6M swaption": 0.0022}
    assert corrected.blocks[1].reading.currency == "EUR"
    assert scan.blocks[1].questions
    with pytest.raises(InputError, match="not a unit"):
        scan.corrected({1: Reading(unit="furlongs")})


def test_pasted_cells_borrow_from_the_open_market(tmp_path):
    assert [each.field for each in scan_text(PASTED).blocks[0].questions] == ["date", "currency", "vol"]
    held = read_quotes(book(tmp_path, DAY, 25), sheet="curve")
    new = scan_text(PASTED, beside=held.quotes).corrected({0: Reading(vol="black")}).market()
    assert merge_markets(held, new).day().index.index == "SOFR"
    assert "has no date" in new.warnings[0]


def test_a_saved_reading_serves_the_next_day(tmp_path):
    saved, tomorrow = tmp_path / "broker.json", dt.date(2026, 1, 16)
    correction = Reading(vol="black", shift=0.02, date=dt.date(2026, 1, 14))
    scan_files(book(tmp_path, DAY, 25)).corrected({1: correction}).save_reading(saved)
    assert "2026" not in saved.read_text()
    market = read_quotes(book(tmp_path, tomorrow, 26, rows_above=3), reading=saved)
    quote = market.quotes[2]
    assert (market.day().date, quote.value, quote.vol, quote.shift) == (tomorrow, 0.26, "black", 0.02)


def test_a_reading_saved_in_format_version_1_still_opens(tmp_path):
    saved = Path(__file__).parents[1] / "formats" / "reading-1.json"
    (quote, _) = read_quotes(book(tmp_path, DAY, 25), reading=saved).quotes
    assert (quote.label, quote.index, quote.value, quote.vol, quote.shift) == (
        "2Yx6M swaption",
        "SOFR",
        0.25,
        "black",
        0.02,
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"version": 2}, "version"), ({"format": "x"}, "not a saved reading"), ({"blocks": [1]}, "not a saved reading"),
     ({"blocks": [{"sheet": "x", "title": "", "layout": "list", "occurrence": 1, "reading": {}}]}, "fits no block")],
)  # fmt: skip
def test_a_reading_that_cannot_be_used(tmp_path, change, cause):
    saved = tmp_path / "broker.json"
    saved.write_text(json.dumps({"format": "ratebench.reading", "version": 1, "blocks": []} | change))
    with pytest.raises(InputError, match=cause):
        read_quotes(book(tmp_path, DAY, 25), reading=saved)


def test_merging_settles_duplicates(tmp_path):
    held = read_quotes(book(tmp_path, DAY, 25), vol="black")
    held = held.edit("ois", tenor="1Y", excluded=True)
    new = read_quotes(book(tmp_path, DAY, 26), vol="black")
    merged = merge_markets(held, new)
    assert merged.quotes == (*held.quotes, replace(new.quotes[2], excluded=True))
    assert "the first is used" in said(merged, "problem")[0]
    newer = merge_markets(held, new, prefer_new=True)
    assert (values(newer)["6Mx2Y swaption"], len(newer.quotes), said(newer, "problem")) == (0.26, 4, [])
