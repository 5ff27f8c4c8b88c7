"""Bad cells are named, bad files are refused, and nothing but InputError is ever raised."""

import random
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from engine.errors import InputError
from engine.files.importer import cells
from engine.files.reading import read_quotes
from tests.files.reading_support import DAY, read_text, said, values, write_workbook
from tests.files.test_layouts import HISTORIES, LAYOUTS
from tests.files.test_ore import SYNTHETIC

DATA = Path(__file__).parent / "data"
GRID = [
    ["SOFR normal swaptions", DAY],
    ["", "2Y", "5Y", "10Y"],
    ["6M", 80, 79, 78],
    ["1Y", 82, 81, 80],
    ["5Y", 85, 84, 83],
]
CURVE = "SOFR swaps 2026-01-15\nTenor,Rate\n1Y,3.5\n2Y,3.4\n{}\n10Y,3.8\n"


@pytest.mark.parametrize(
    ("cell", "text", "place", "kept"),
    [((3, 2), "8l", "C4", 8), ((3, 2), -81, "C4", 8), ((3, 2), 8100, "C4", 8), ((3, 0), "1X", "A4", 6),
     ((2, 0), "6N", "A3", 6), ((4, 0), "", "A5", 6), ((1, 2), "5X", "C2", 6)],
)  # fmt: skip
def test_a_bad_cell_is_named_by_sheet_and_address(tmp_path, cell, text, place, kept):
    rows = [list(row) for row in GRID]
    rows[cell[0]][cell[1]] = text
    market = read_quotes(write_workbook(tmp_path / "book.xlsx", {"Vols": rows}))
    assert [problem.split(": ")[0] for problem in said(market, "problem")] == [f"book.xlsx, Vols!{place}"]
    assert len(market.quotes) == kept


@pytest.mark.parametrize(
    ("row", "cause"),
    [("5Y,3,6", "decimal comma"), ('5Y,"3,600"', "decimals or thousands"), ("5Y,#REF!", "not a number"),
     ("5Y,360", "implausible"), ("5Y,3\0.6", "not a number"), ("five,3.6", "not a tenor")],
)  # fmt: skip
def test_a_bad_row_of_a_list(tmp_path, row, cause):
    market = read_text(tmp_path, CURVE.format(row))
    (problem,) = said(market, "problem")
    assert "row 5" in problem
    assert cause in problem
    assert values(market) == {"1Y OIS": 0.035, "2Y OIS": 0.034, "10Y OIS": 0.038}


@pytest.mark.parametrize("row", ["5Y,", "5Y,-", "5Y,#N/A N/A", "", ",", "# 5Y,3.6", "5Y"])
def test_a_missing_value_is_no_problem(tmp_path, row):
    market = read_text(tmp_path, CURVE.format(row))
    assert (len(market.quotes), market.warnings) == (3, [])


def test_a_formula_that_failed_is_named_and_one_without_data_is_missing(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "SOFR swaps 2026-01-15.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["1Y", "2Y", "5Y"])
        sheet.write("B1", 3.5)
        sheet.write_formula("B2", "=1/0", None, "#DIV/0!")
        sheet.write_formula("B3", "=NA()", None, "#N/A")
    (problem,) = said(read_quotes(book.filename), "problem")
    assert "Sheet1!B2: the value '#DIV/0!'" in problem


def test_a_text_file_cut_in_a_row(tmp_path):
    market = read_text(tmp_path, "SOFR normal swaptions 2026-01-15\n,2Y,5Y,10Y\n6M,80,79,78\n1Y,82,81,80\n5Y,85,8")
    assert len(market.quotes) == 6
    assert "ends in the middle" in said(market, "problem")[0]


def test_a_gap_that_spaces_cannot_place_is_not_guessed(tmp_path):
    market = read_text(tmp_path, "SOFR normal swaptions 2026-01-15\n2Y 5Y 10Y\n6M 80 79 78\n1Y 82 80\n5Y 85 84 83\n")
    assert len(market.quotes) == 6
    assert "row 4" in said(market, "problem")[0]


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "empty"), (b"\xef\xbb\xbf \r\n", "empty"), (random.Random(1).randbytes(5000), "binary"),
     (bytes(100), "binary"), (b"%PDF-1.7\n", "PDF"), (b"<html><table>", "HTML"), (b'{"a": 1}', "JSON"),
     ("1Y,3.5\n".encode("utf-16")[:-1], "cut short"), (b"Dear all,\nsee attached.\n", "no table"),
     ((DATA / "encrypted.xlsx").read_bytes(), "encrypted"), ((DATA / "synthetic.xls").read_bytes()[:900], "truncated"),
     ((DATA / "synthetic.ods").read_bytes()[:900], "truncated")],
    ids=lambda each: each if isinstance(each, str) else "",
)  # fmt: skip
def test_a_bad_file_is_refused(tmp_path, data, cause):
    (tmp_path / "bad.dat").write_bytes(data)
    with pytest.raises(InputError, match=f"^bad.dat: .*{cause}"):
        read_quotes(tmp_path / "bad.dat")


def test_paths_and_hints_that_mean_nothing(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv", "a\0b", None):
        with pytest.raises(InputError, match="cannot be opened"):
            read_quotes(path)
    book = write_workbook(tmp_path / "book.xlsx", {"Vols": GRID})
    for hint in ("date", "kind", "unit", "vol", "shift", "sheet", "date_order", "rows", "reading", "colour"):
        with pytest.raises(InputError, match=r"7\.5|colour"):
            read_quotes(book, **{hint: 7.5})


def test_an_ods_workbook_keeps_its_percent_formats():
    market = read_quotes(DATA / "synthetic.ods")
    assert values(market) == {"1Y OIS": 0.035, "5Y OIS": 0.036, "6Mx2Y swaption": 0.25, "6Mx10Y swaption": 0.22}


def test_an_xls_workbook_hides_its_formats_and_so_asks():
    with pytest.raises(InputError, match="--vol"):
        read_quotes(DATA / "synthetic.xls")
    assert read_quotes(DATA / "synthetic.xls", vol="black").quotes == read_quotes(DATA / "synthetic.ods").quotes


def test_a_file_beyond_the_limit(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(cells.MOST_BYTES + 1)
    with pytest.raises(InputError, match="over 128 MB"):
        read_quotes(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="5,000,000 cells"):
        read_text(tmp_path, "1Y," * (cells.MOST_CELLS + 1))


def test_a_small_workbook_that_unpacks_to_a_huge_one(tmp_path):
    path = write_workbook(tmp_path / "book.xlsx", {"Vols": GRID})
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/more.xml", "w") as part,
    ):
        for _ in range(257):
            part.write(bytes(1 << 20))
    with pytest.raises(InputError, match="unpacks to more than 256 MB"):
        read_quotes(path)


def test_a_small_workbook_that_spans_a_huge_area(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    with zipfile.ZipFile(DATA / "synthetic.ods") as source, zipfile.ZipFile(tmp_path / "far.ods", "w") as copy:
        for name in source.namelist():
            filled = b'office:value-type="float" office:value="1" table:number-columns-repeated="16384"'
            copy.writestr(name, source.read(name).replace(b'table:number-columns-repeated="16384"', filled))
    for name in ("far.xlsx", "far.ods"):
        with pytest.raises(InputError, match="5,000,000 cells"):
            read_quotes(tmp_path / name)


TEXTS = [*(text for text, *_ in LAYOUTS.values()), *HISTORIES.values(), SYNTHETIC, (DATA / "version-1.csv").read_text()]
PIECES = [",", "\n", "\n\n"
"", " ", '"', "0", "-", "1e308", "%", "ATM", "5Y", "0D", "3x6", "1y1y", "2026-01-15", "01/02/03",
          "46000", "USSNA11", "Expiry", "Strike", "Bid", "cap", "FRA", "correlation", "discount", "#N/A", "/",
           "99999"]  # fmt: skip


def mangled(seed):
    pick = random.Random(seed)
    parts = pick.choice(TEXTS).replace("\n", ",\n,").split(",")
    for _ in range(pick.randint(1, 6)):
        at = pick.randrange(len(parts))
        parts[at : at + pick.choice([0, 1, 1, 1, 3])] = [pick.choice([*PIECES, *parts[:20], ""])]
    hints = {
        "date": DAY,
        "index": "SOFR",
        "vol": "normal",
        "unit": "%",
        "kind": pick.choice(["cap", "ois", "swaption", "fra"]),
    }
    return ",".join(parts).replace(",\n,", "\n"), dict(pick.sample(sorted(hints.items()), pick.randint(0, 3)))


def test_mangled_text_is_read_or_refused(tmp_path):
    read = 0
    for seed in range(1500):
        text, hints = mangled(seed)
        try:
            read += bool(read_text(tmp_path, text, **hints).quotes)
        except InputError as error:
            # A cause would be a fault in the importer that its last resort turned into a refusal.
            assert error.__cause__ is None, seed
    assert read > 300
