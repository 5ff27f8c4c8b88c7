import re
from pathlib import Path

import pytest

from engine.errors import InputError
from engine.files.hints import Hints
from engine.files.quote_file import quote_from_row, write_quotes
from engine.files.reading import read_quotes
from engine.files.samples import SAMPLES, sample
from engine.market.quote import Source
from tests.files.reading_support import DAY, read_text, said, values, write_workbook

VERSION_1 = Path(__file__).parent / "data" / "version-1.csv"
HEADER = "date,currency,kind,index,expiry,tenor,strike,value,unit,vol\n"
GOOD = "2026-01-15,USD,ois,SOFR,,10Y,,3.7,%,\n"


def test_the_first_version_is_read():
    market = read_quotes(VERSION_1)
    assert market.messages == ()
    assert [(q.label, q.value, q.shift, q.bid, q.weight, q.excluded) for q in market.quotes] == [
        ("1D deposit", 0.0365, 0, None, 1, False),
        ("10Y OIS", 0.037, 0, 0.0369, 1, False),
        ("5Yx10Y swaption", 0.0083, 0, None, 2.5, False),
        ("5Yx10Y swaption at ATM-100", 0.008, 0, None, 1, True),
        ("5Y cap at 4%", 0.0087, 0, None, 1, False),
        ("5Y CDS", 0.012, 0, None, 1, False),
        ("3Mx6M FRA", pytest.approx(0.0211, abs=1e-17), 0, 0.021, 1, False),
        ("2Yx6M caplet at -0.5%", 0.1817, 0.03, None, 1, False),
        ("18M discount", 0.951229424500714, 0, None, 1, False),
        ("1Yx2Y correlation", 0.9, 0, None, 1, False),
    ]


@pytest.mark.parametrize("name", [*SAMPLES, "version-1"])
def test_what_is_written_is_read_back_to_the_last_bit(tmp_path, name):
    market = sample(name) if name in SAMPLES else read_quotes(VERSION_1)
    assert market.warnings == []
    assert read_text(tmp_path, write_quotes(market.quotes)).quotes == market.quotes


def european(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";")).replace("2026-01-15", "15.01.2026")


RESAVED = {
    "semicolons and decimal commas": european,
    "tabs": lambda text: text.replace(",", "\t"),
    "upper case": str.upper,
    "a title": lambda text: "Closing quotes\n\n" + text,
    "a declared separator": lambda text: "sep=;\n" + european(text),
    "American dates": lambda text: text.replace("2026-01-15", "1/15/26"),
    "padding": lambda text: text.replace(",", " , "),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("change", RESAVED)
def test_a_file_saved_another_way_reads_alike(tmp_path, change, encoding):
    path = tmp_path / "saved.csv"
    path.write_bytes(RESAVED[change](VERSION_1.read_text() + "# é\n").replace("\n", "\r\n").encode(encoding))
    market = read_quotes(path)
    assert (market.quotes, market.warnings) == (read_quotes(VERSION_1).quotes, [])


def test_a_quote_file_in_a_workbook(tmp_path):
    rows = [HEADER.strip().split(","), [DAY, "USD", "ois", "SOFR", "", "10Y", "", 3.7, "%"]]
    assert values(read_quotes(write_workbook(tmp_path / "book.xlsx", {"Quotes": rows}))) == {"10Y OIS": 0.037}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2026-01-15,USD,ois,SOFR,,5Y,,abc,%,", "'abc' is not a number"),
        ("2026-01-15,USD,ois,SOFR,,5X,,3.7,%,", "'5X' is not a tenor"),
        ("2026-13-15,USD,ois,SOFR,,5Y,,3.7,%,", "is not a date"),
        ("2026-01-15,USD,ois,SOFR,,5Y,,3.7,decimal,", "implausible"),
        ("2026-01-15,USD,ois,SOFR,,5Y,,3.7%,bp,", "not in the row's unit"),
        ("2026-01-15,USD,ois,SOFA,,5Y,,3.7,%,", "no conventions"),
        ("2026-01-15,USD,swaption,SOFR,5Y,5Y,ATM,0.25,decimal,normal", "implausible"),
        ("2026-01-15,USD,swaption,SOFR,5Y,5Y,ATM,80,bp,", "--vol"),
        ("2026-01-15,USD,swaption,SOFR,5Y,5Y,ATM,80,5,bp,normal", "more cells"),
        ("2026-01-15,USD,ois,SOFR,,5Y", "ends before its value"),
        ("2026-01-15,USD,ois,SOFR,,10Y,,3.8,%,", "the first is used"),
    ],
)
def test_a_bad_row_is_named_and_the_rest_kept(tmp_path, row, cause):
    market = read_text(tmp_path, HEADER + GOOD + row + "\n")
    (problem,) = said(market, "problem")
    assert problem.startswith("quotes.csv, row 3: ")
    assert cause in problem
    assert values(market) == {"10Y OIS": 0.037}


def test_a_missing_value_is_no_problem(tmp_path):
    assert read_text(tmp_path, HEADER + GOOD + "2026-01-15,USD,ois,SOFR,,5Y,,#N/A,%,\n").warnings == []


def test_hints_stand_for_absent_columns(tmp_path):
    text = "kind,tenor,value\nois,10Y,3.7\n"
    with pytest.raises(InputError, match=r"--date.*--unit"):
        read_text(tmp_path, text)
    assert values(read_text(tmp_path, text, date=DAY, index="sofr", unit="percent")) == {"10Y OIS": 0.037}


def test_a_row_typed_by_hand():
    row = {"kind": "Swaption", "expiry": "5 yr", "tenor": "10Y", "value": "83", "unit": "bp", "vol": "normal"}
    quote = quote_from_row(row, Hints(date=DAY, index="SOFR"), Source())
    assert (quote.currency, quote.label, quote.value) == ("USD", "5Yx10Y swaption", 0.0083)
