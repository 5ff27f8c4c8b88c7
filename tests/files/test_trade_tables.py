"""Trades and fixings as blotters and spreadsheets write them."""

import datetime as dt

import pandas as pd
import pytest

from engine.errors import InputError
from engine.files.fixings import read_fixings
from engine.files.records import records_of
from engine.files.trades import _TYPES, read_trades
from engine.pricing.dating import FixingKey

PLAIN = [
    {"id": "007", "type": "bermudan_swaption", "side": "payer", "expiry": "2027-03-04", "tenor": "9Y", "strike": 0.04}
    | {"notional": 1e7, "frequency": 2, "day_count": "ACT/365F", "exercise_dates": "1Y 2Y 3Y 4Y 5Y", "currency": "USD"},
    {"id": "b", "type": "swap", "side": "receiver", "start": "2027-03-15", "tenor": "18M", "strike": 0.035}
    | {"notional": -2.5e6, "spread": "25bp"},
]
BLOTTER = """Rates blotter
Product type;all

Trade ID;Trade Type;Direction;Expiry Date;Maturity;Fixed Rate (%);Nominal;Frequency;Day Count;Exercise Dates;Ccy;\
Spread (bp);Book;Trade Date
007;Bermudan Swaption;Pay;04/03/2027;9 years;4;10.000.000;Semi-annual;Actual/365;1Y 2Y 3Y 4Y 5Y;USD;;Zürich;01/02/2026

b;IRS;Rec;15/03/2027;1.5Y;3,5;(2.5m);;;;;25;;
"""


def terms(trades):
    return [(each.id, each.type, each.contract, each.fault) for each in read_trades(trades)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_blotter_reads_as_the_plain_list(tmp_path, encoding):
    (tmp_path / "t.csv").write_text(BLOTTER, encoding)
    assert terms(tmp_path / "t.csv") == terms(PLAIN)
    assert [(each.place, each.fault) for each in read_trades(tmp_path / "t.csv")] == [
        ("t.csv, row 5", ""),
        ("t.csv, row 7", ""),
    ]


def test_what_pandas_writes(tmp_path):
    pd.DataFrame(PLAIN).to_csv(tmp_path / "t.csv")
    pd.DataFrame(PLAIN).to_excel(tmp_path / "t.xlsx", engine="xlsxwriter")
    assert terms(tmp_path / "t.csv") == terms(tmp_path / "t.xlsx") == terms(pd.DataFrame(PLAIN)) == terms(PLAIN)


@pytest.mark.parametrize(
    "text",
    ["type,maturity,Maturity\nzero_bond,1Y,2Y", '[{"type": "zero_bond", "maturity": "1Y", "maturity": "2Y"}]'],
)
def test_a_field_that_is_given_twice_is_refused(tmp_path, text):
    (tmp_path / "t").write_text(text)
    with pytest.raises(InputError, match="maturity is given twice"):
        read_trades(tmp_path / "t")


@pytest.mark.parametrize(
    ("trade", "fault"),
    [
        ({"type": "zero_bond", "maturity": "03/04/2027"}, "maturity=03/04/2027 cannot be used"),
        ({"type": "zero_bond", "maturity": "1Y", "notionl": 5}, "did you mean notional?"),
        ({"type": "stock_option", "side": "call", "expiry": "1Y", "strike": "1,234"}, "strike=1,234"),
    ],
)
def test_what_is_open_is_not_guessed(trade, fault):
    assert fault in read_trades(trade)[0].fault


@pytest.mark.parametrize(
    "text",
    [
        "Effective Date,Rate Type,Rate (%),Volume ($Billions)\n01/13/2026,SOFR,0.05,900\n01/02/2026,SOFR,0.06,800\n",
        "As of date;15.01.2026\n\nFixing date;Index;Value\n"
        "13.01.2026;SOFR;0,0005\n02.01.2026;SOFR;6bp\n1.1.2026;SOFR;n/a",
    ],
)
def test_fixings_as_they_are_published(tmp_path, text):
    (tmp_path / "f.csv").write_text(text)
    expected = {FixingKey(dt.date(2026, 1, day), "SOFR"): rate for day, rate in ((13, 0.0005), (2, 0.0006))}
    assert read_fixings(tmp_path / "f.csv") == expected


def test_no_contracts_own_field_is_respelled():
    names = {name: "x" for each in _TYPES.values() for name in each.model_fields}
    assert records_of([names], "trade") == [("trade 1", names)]


SWAPTION = {"type": "swaption", "side": "payer", "expiry": "1Y", "tenor": "2Y"}


@pytest.mark.parametrize("field", ["strike", "Fixed Rate", "notional"])
@pytest.mark.parametrize("missing", [None, float("nan"), pd.NA, "NaN"])
def test_a_missing_strike_or_notional_is_not_taken_for_its_default(field, missing):
    assert "is null or NaN; fill it in" in read_trades(SWAPTION | {field: missing})[0].fault


def test_an_empty_cell_and_another_types_null_are_passed_over():
    bond = {"type": "zero_bond", "maturity": "1Y"}
    given = [SWAPTION | {"strike": "", "frequency": None}, bond | {"strike": None}]
    assert terms(given) == terms([SWAPTION, bond])


def test_a_garbled_id_is_refused_and_a_garbled_comment_is_not(tmp_path):
    (tmp_path / "t.csv").write_text("id,type,maturity,comment\na,zero_bond,1Y,проверено", "cp1251")
    assert read_trades(tmp_path / "t.csv")[0].contract
    (tmp_path / "t.csv").write_text("id,type,maturity\nсделка,zero_bond,1Y", "cp1251")
    with pytest.raises(InputError, match="save it as UTF-8"):
        read_trades(tmp_path / "t.csv")


def test_a_high_fixing_needs_only_its_unit():
    assert list(read_fixings({"2026-01-13": "38%"}).values()) == [0.38]
    with pytest.raises(InputError, match="reads as 38%"):
        read_fixings({"2026-01-13": 0.38})
