"""Futures, basis swaps, bills, bonds and fixings, from synthetic files and from ORE's."""

import datetime as dt

import pytest

from engine.errors import InputError
from engine.files.quote_file import write_quotes
from engine.files.reading import read_quotes
from tests.files.reading_support import DAY, read_text, said, values, write_workbook

QUOTE_FILE = """date,currency,kind,index,expiry,tenor,strike,value,unit,versus
2026-01-15,USD,future,SOFR,2025-12-17,3M,,96.3,price,
2026-01-15,USD,future,SOFR,2026-01-15,3M,,96.35,price,
2026-01-15,USD,future,SOFR,Jun-26,3M,,96.5,,
2026-01-15,USD,future,SOFR,9M,1M,,96.7,price,
2026-01-15,USD,basis,FEDFUNDS,,5Y,,-2,bp,sofr
2026-01-15,USD,bill,,,2026-04-16,,3.6,%,
2026-01-15,USD,bond,,,2035-11-15,4%,99-23+,price,
2026-01-15,USD,bond,,,2045-11-15,4.625%,100-29¾,price,
2026-01-15,USD,par_yield,,,10Y,,4.1,%,
2026-01-15,USD,zero,SOFR,,10Y,,3.8,%,
2026-01-14,USD,fixing,SOFR,,,,3.65,%,
"""


def named(market):
    return {f"{quote.index} {quote.label}": quote.value for quote in market.quotes}


def test_the_quote_file_holds_every_curve_instrument_and_reads_back(tmp_path):
    market = read_text(tmp_path, QUOTE_FILE)
    assert named(market) == {
        "SOFR 2025-12-17 3M future": 96.3, "SOFR 2026-01-15 3M future": 96.35, "SOFR 2026-06-17 3M future": 96.5,
        "SOFR 9M 1M future": 96.7, "FEDFUNDS 5Y basis against SOFR": -0.0002, "UST 2026-04-16 bill": 0.036,
        "UST 2035-11-15 bond at 4%": 99 + 23.5 / 32, "UST 2045-11-15 bond at 4.625%": 100 + 29.75 / 32,
        "UST 10Y par yield": 0.041, "SOFR 10Y zero": 0.038, "SOFR fixing": 0.0365,
    }  # fmt: skip
    assert [quote.expiry.days for quote in market.quotes[:2]] == [-29, 0]
    assert market.warnings == []
    assert read_text(tmp_path, write_quotes(market.quotes)).quotes == market.quotes


@pytest.mark.parametrize(
    ("row", "cause"),
    [("bond,,,2020-01-15,4%,99,price,", "matured"), ("bond,,,2030-01-15,,99,price,", "coupon"),
     ("bond,,,2030-01-15,4%,99-32,price,", "not a number"), ("bill,,,2026-05-14,,98.8,price,", "not a price"),
     ("future,SOFR,Mar-25,3M,,96,price,", "expired"), ("future,SOFR,3M,2026-06-17,,96,price,", "3M or 1M"),
     ("basis,SOFR,,7Y,,2,bp,SOFR", "another index"), ("basis,SOFR,,7Y,,2,bp,PRIME", "no conventions")],
)  # fmt: skip
def test_a_bad_row_is_named(tmp_path, row, cause):
    (problem,) = said(read_text(tmp_path, f"{QUOTE_FILE}2026-01-15,USD,{row}\n"), "problem")
    assert problem.startswith("quotes.csv, row 13") and cause in problem


LISTS = {
    "codes": (
        "Contract,Last,Open Int\nSFRZ5,96.3,1200\nSR3H26,96.4,900\nSERG6 Comdty,96.35,70\nFFH6,96.38,10\n",
        {"SOFR 2025-12-17 3M future": 96.3, "SOFR 2026-03-18 3M future": 96.4, "SOFR 2026-02-01 1M future": 96.35,
         "FEDFUNDS 2026-03-01 1M future": 96.38}),
    "codes with their rates and dates": (
        "Ticker,Expiry,Price,Implied rate\nERH6,2026-03-16,97.95,2.05\nERM6,2026-06-15,97.9,2.1\n",
        {"EURIBOR3M 2026-03-18 3M future": 97.95, "EURIBOR3M 2026-06-17 3M future": 97.9}),
    "months": (
        "Euribor futures\nMonth,Bid,Ask\nMar-26,97.94,97.96\nJUN 26,97.89,97.91\nSeptember 2026,97.8,97.9\n",
        {"EURIBOR3M 2026-03-18 3M future": 97.95, "EURIBOR3M 2026-06-17 3M future": 97.9,
         "EURIBOR3M 2026-09-16 3M future": 97.85}),
    "one-month contracts": (
        "One-month SOFR futures\nMonth,Settle\nJan-26,96.33\nFeb-26,96.35\n",
        {"SOFR 2026-01-01 1M future": 96.33, "SOFR 2026-02-01 1M future": 96.35}),
    "last trading days": (
        "SOFR futures\nExpiry,Price\n2026-03-17,96.3\n2026-06-16,96.4\n",
        {"SOFR 2025-12-17 3M future": 96.3, "SOFR 2026-03-18 3M future": 96.4}),
    "futures in a curve": (
        "USD SOFR curve\nType,Term,Quote\nDeposit,ON,3.65\nFuture,Mar-26,96.4\nFuture,SFRM6,96.55\nSwap,2Y,3.4\n"
        "Swap,5Y,3.5\n",
        {"SOFR 1D deposit": 0.0365, "SOFR 2026-03-18 3M future": 96.4, "SOFR 2026-06-17 3M future": 96.55,
         "SOFR 2Y OIS": 0.034, "SOFR 5Y OIS": 0.035}),
    "bonds": (
        "Treasury notes and bonds\nMaturity,Coupon,Bid,Asked,Chg,Asked yield\n11/15/2027,4.125,100-28,100-30,0.02,3.6\n"
        "2/15/2035,4 5/8,103-16+,103-17+,-0.1,4.15\n",
        {"UST 2027-11-15 bond at 4.125%": 100 + 29 / 32, "UST 2035-02-15 bond at 4.625%": 103 + 17 / 32}),
    "bonds with much else": (
        "Gilts\nName,Issue date,Coupon (%),Maturity,Clean price,Dirty price,Yield,Duration\n"
        "Synthetic A,2020-06-07,0.125,2028-01-31,93.1,93.16,3.7,2.0\n"
        "Synthetic B,2021-06-07,4¼,2036-03-07,98.2,99.7,4.5,8.1\n",
        {"GILT 2028-01-31 bond at 0.125%": 93.1, "GILT 2036-03-07 bond at 4.25%": 98.2}),
    "bonds by description": (
        "Security,Price,Yield\nT 4 1/4 11/15/34,101-08,4.08\nT 3.5 02/05/28 Govt,99.9,3.55\n",
        {"UST 2034-11-15 bond at 4.25%": 101.25, "UST 2028-02-05 bond at 3.5%": 99.9}),
    "bills": (
        "Treasury bills\nMaturity,Bid,Asked,Asked yield\n2026-02-12,3.62,3.6,3.66\n2026-07-16,3.52,3.5,3.61\n",
        {"UST 2026-02-12 bill": 0.0361, "UST 2026-07-16 bill": 0.0351}),
    "bills by term": (
        "Treasury bills\nTerm,Discount\n4 WK,3.6\n13 WK,3.55\n26 WK,3.5\n",
        {"UST 2026-02-12 bill": 0.036, "UST 2026-04-16 bill": 0.0355, "UST 2026-07-16 bill": 0.035}),
    "government zero rates": (
        "Treasury zero rates\nTerm,Rate\n1Y,3.5\n5Y,3.7\n", {"UST 1Y zero": 0.035, "UST 5Y zero": 0.037}),
    "basis by columns": (
        "EUR basis swaps (bp)\nTerm,3s6s,1s3s\n2Y,8,5\n5Y,7,4\n",
        {"EURIBOR3M 2Y basis against EURIBOR6M": 8e-4, "EURIBOR3M 5Y basis against EURIBOR6M": 7e-4,
         "EURIBOR1M 2Y basis against EURIBOR3M": 5e-4, "EURIBOR1M 5Y basis against EURIBOR3M": 4e-4}),
    "overnight basis": (
        "SOFR v Fed funds basis (bp)\nTerm,Mid\n2Y,-2\n5Y,-3\n",
        {"FEDFUNDS 2Y basis against SOFR": -2e-4, "FEDFUNDS 5Y basis against SOFR": -3e-4}),
    "swaps by floating leg": (
        "EUR\n,3M,6M\n2Y,2.1,2.2\n5Y,2.4,2.5\n",
        {"EURIBOR3M 2Y swap": 0.021, "EURIBOR6M 2Y swap": 0.022, "EURIBOR3M 5Y swap": 0.024,
         "EURIBOR6M 5Y swap": 0.025}),
}  # fmt: skip


@pytest.mark.parametrize("name", LISTS)
def test_vendor_lists(tmp_path, name):
    text, expected = LISTS[name]
    market = read_text(tmp_path, text, date=DAY)
    assert named(market) == pytest.approx(expected, abs=1e-13)
    assert market.warnings == []


def test_months_that_a_spreadsheet_has_made_dates(tmp_path):
    rows = [["SONIA futures"], ["Contract", "Price"], [dt.date(2026, 3, 1), 96.4], [dt.date(2026, 6, 1), 96.5]]
    market = read_quotes(write_workbook(tmp_path / "strip.xlsx", {"Strip": rows}), date=DAY)
    assert named(market) == {"SONIA 2026-03-18 3M future": 96.4, "SONIA 2026-06-17 3M future": 96.5}


@pytest.mark.parametrize(
    "text",
    ["TIPS\nMaturity,Coupon,Price\n2030-01-15,0.125,95\n2035-01-15,2.125,102\n",
     "Bonds, corporate\nMaturity,Coupon,Price\n2030-01-15,5,101\n2035-01-15,6,102\n",
     "Treasury futures\nMonth,Price\nMar-26,101.5\nJun-26,101.2\n", "Month,SOFR\nMar-26,3.5\nJun-26,3.4\n",
     "SOFR swaps\n,3M,6M\n2Y,3.4,3.5\n5Y,3.6,3.7\n", "Basis (bp)\n,3M,6M\n2Y,8,3\n5Y,7,2\n",
     "Date,SOFR 30-day average\n2026-01-14,3.7\n2026-01-15,3.71\n",
     "Treasury bills\nMaturity,Yield\n2026-02-12,3.66\n2026-07-16,3.61\n"],
)  # fmt: skip
def test_lookalikes_are_not_read(tmp_path, text):
    with pytest.raises(InputError, match="not read"):
        read_text(tmp_path, text, date=DAY, currency="USD")


def test_a_bond_does_not_take_its_neighbours_coupon(tmp_path):
    text = "Treasury bonds\nCoupon,Maturity,Price\n4,2030-01-15,101\n,2031-01-15,99\n3,2032-01-15,96\n"
    market = read_text(tmp_path, text, date=DAY)
    assert list(values(market).values()) == [101, 96]
    assert "row 4, cell A4: a bond needs its coupon" in said(market, "problem")[0]


def test_a_bad_label_spoils_only_its_row(tmp_path):
    text = "Treasury bonds\nCoupon,Maturity,Price,Yield\nn/a,2030-01-15,101,3.7\n"
    text += "4,2031-01-15,99,4.2\n3,2032-01-15,96,3.8\n"
    market = read_text(tmp_path, text, date=DAY)
    assert list(values(market).values()) == [99, 96]
    assert "row 3, cell A3: the coupon 'n/a'" in said(market, "problem")[0]
    market = read_text(tmp_path, "SOFR futures\nMonth,Price\nMar-26,96.4\nJnu-26,96.5\nSep-26,96.6\n", date=DAY)
    assert list(values(market).values()) == [96.4, 96.6]
    assert "'Jnu-26' is not a contract month" in said(market, "problem")[0]


def test_a_bills_rate_is_not_taken_for_a_price_or_a_yield(tmp_path):
    market = read_text(tmp_path, "Treasuries\nCoupon,Maturity,Quote\n0,2026-04-16,3.6\n0,2055-11-15,22\n", date=DAY)
    assert list(values(market).values()) == [22]
    assert "a bond price of 3.6 is implausible" in said(market, "problem")[0]
    with pytest.raises(InputError, match="--kind bill or --kind par_yield"):
        read_text(tmp_path, "Treasury bills\nTerm,Rate\n3M,3.6\n6M,3.5\n", date=DAY)


def test_a_future_is_one_instrument_through_a_history(tmp_path):
    market = read_text(tmp_path, "Date,SFRH6\n2026-01-14,96.4\n2026-01-15,96.41\n")
    assert ([quote.expiry.days for quote in market.quotes], market.warnings) == ([63, 62], [])


def test_columns_that_may_be_legs_or_expiries_ask(tmp_path):
    text = "EUR\n,3M,6M\n2Y,0.7,0.8\n5Y,0.9,1.0\n"
    with pytest.raises(InputError, match="--kind swap or --kind swaption"):
        read_text(tmp_path, text, date=DAY)
    assert named(read_text(tmp_path, text, date=DAY, kind="swap"))["EURIBOR3M 5Y swap"] == 0.009


@pytest.mark.parametrize("header", ["Date,SOFR", "SOFR fixings\nDate,Rate"])
def test_one_rate_a_day_is_a_fixing(tmp_path, header):
    market = read_text(tmp_path, f"{header}\n2026-01-13,3.64\n2026-01-14,3.65\n")
    found = [(quote.date.day, quote.kind, quote.index, quote.tenor, quote.value) for quote in market.quotes]
    assert found == [(13, "fixing", "SOFR", None, 0.0364), (14, "fixing", "SOFR", None, 0.0365)]


ORE = """20260115 MM_FUTURE/PRICE/EUR/2026-03/XICE:FEI/3M 97.95
20260115 OI_FUTURE/PRICE/USD/2026-03/XCME:SRA/3M 96.3
20260115 OI_FUTURE/PRICE/USD/2026-03/XCME:SR1/1M 96.4
20260115 BASIS_SWAP/BASIS_SPREAD/1D/1D/USD/SOFR_FedFunds/5Y -0.0002
20260115 BASIS_SWAP/BASIS_SPREAD/3M/1D/USD/5Y 0.002
20260115 BASIS_SWAP/BASIS_SPREAD/3M/6M/USD/5Y -0.001
20260115 BASIS_SWAP/BASIS_SPREAD/3M/6M/EUR/5Y 0.0006
20260115 BASIS_SWAP/BASIS_SPREAD/3M/6M/EUR/30Y -0.0008
"""


def test_ore_futures_and_basis(tmp_path):
    market = read_text(tmp_path, ORE)
    assert named(market) == {
        "EURIBOR3M 2026-03-18 3M future": 97.95, "SOFR 2025-12-17 3M future": 96.3, "SOFR 2026-03-01 1M future": 96.4,
        "FEDFUNDS 5Y basis against SOFR": -0.0002, "FEDFUNDS 5Y basis against LIBOR3M": 0.002,
        "LIBOR6M 5Y basis against LIBOR3M": -0.001, "EURIBOR3M 5Y basis against EURIBOR6M": 0.0006,
        "EURIBOR3M 30Y basis against EURIBOR6M": -0.0008,
    }  # fmt: skip
    assert ["EUR basis" in note for note in said(market, "note")] == [True]


def test_real_futures_and_basis(markets):
    ore = named(read_quotes(markets / "ore/XvaRisk/marketdata.csv", date="2024-06-10"))
    assert ore["SOFR 2024-04-17 3M future"] == 94.65
    assert ore["EURIBOR3M 2024-09-18 3M future"] == 96.45
    assert ore["EURIBOR3M 10Y basis against EURIBOR6M"] == 0.00023
    strata = read_quotes(markets / "strata-eur/quotes-20160229-eur.csv")
    assert {(q.index, q.versus) for q in strata.quotes if q.kind == "basis"} == {("EURIBOR3M", "EURIBOR6M")}


def test_every_cell_of_a_history_is_checked_like_the_first(tmp_path):
    text = "SOFR swaps\nDate,1Y,5Y\n2026-01-12,3.5,3.6\n2026-01-13,350,361bp\n"
    text += "2026-01-14,3.5x,3.6/3.64\n2026-01-15,3.52,3.63\n"
    market = read_text(tmp_path, text)
    assert [quote.value for quote in market.quotes] == [0.035, 0.036, 0.0361, 0.0362, 0.0352, 0.0363]
    assert [text.split(":")[0] for text in said(market, "problem")] == [
        f"quotes.csv, row {n}, cell B{n}" for n in (4, 5)
    ]
