import datetime as dt

import pytest

from engine.errors import InputError
from engine.files.importer import spelling
from engine.files.importer.tickers import as_ticker
from engine.files.importer.written_dates import date_orders, read_date


@pytest.mark.parametrize(
    ("text", "tenor"),
    [("1Yr", "1Y"), ("18 MO", "18M"), ("1 WK", "1W"), ("120M", "10Y"), ("1.5", "18M"), ("1,5 y", "18M"),
     ("ON", "1D"), ("o/n", "1D"), ("1Y6M", "18M"), ("0.0833", "1M"), ("9.99863", "10Y"), ("1.5 Mo", "1M15D"),
     ("10-year", "10Y"), ("P3M", "3M"), ("0.0192", "1W")],
)  # fmt: skip
def test_tenors(text, tenor):
    assert str(spelling.read_tenor(text)) == tenor


@pytest.mark.parametrize("text", ["5X", "-1Y", "200Y", "Y", "3M10Y", "1e9", "5%"])
def test_what_is_no_tenor(text):
    with pytest.raises(InputError):
        spelling.read_tenor(text)


@pytest.mark.parametrize(
    ("text", "pair"),
    [("5Yx10Y", "5Y 10Y"), ("3m-9m", "3M 9M"), ("3M10Y", "3M 10Y"), ("1y1y", "1Y 1Y"), ("1Mo X 2Yr", "1M 2Y")],
)
def test_pairs(text, pair):
    assert " ".join(map(str, spelling.as_pair(text)[:2])) == pair


@pytest.mark.parametrize(
    ("text", "value"),
    [("3.7%", 0.037), ("3,7 %", 0.037), ("−0,25%", -0.0025), ("87.6bp", 0.00876), ("87,6 bps", 0.00876),
     ("(0.5)", -0.5), ("0.5-", -0.5), ("1.2E-3", 0.0012), ("1.234,5", 1234.5), ("1,234.5", 1234.5), (".5", 0.5),
     ("\u00a0+2 ", 2.0), ('="0.5"', 0.5)],
)  # fmt: skip
def test_numbers(text, value):
    assert spelling.read_number(spelling.tidy(text)).decimal("decimal") == value


@pytest.mark.parametrize("text", ["1_0", "inf", "1e999", "3.7.1", "3 7", "0x10", "3.7%%", "#REF!", "-", "1,2,3"])
def test_what_is_no_number(text):
    assert spelling.as_number(text) is None


@pytest.mark.parametrize(
    "text",
    ["2026-01-15", "20260115", "2026/1/15", "15/01/2026", "1/15/26", "15.01.26", "15-Jan-26", "15JAN2026",
     "January 15th, 2026", "Thu, 15 Jan 2026", "2026-01-15T16:00:00Z", "1/15/2026 4:00 PM", "46037", "15. Januar 2026"],
)  # fmt: skip
def test_dates(text):
    assert read_date(text) == dt.date(2026, 1, 15)


@pytest.mark.parametrize(
    ("texts", "orders"),
    [(["2026-01-02"], []), (["01/02/2026"], ["dmy", "mdy"]), (["01/02/2026", "01/13/2026"], ["mdy"]),
     (["01.02.2026"], ["dmy"]), (["02/02/2026"], ["dmy"]), (["26-01-15"], ["dmy", "ymd"]),
     (["13/01/2026", "01/14/2026"], ["dmy", "mdy"])],
)  # fmt: skip
def test_date_orders(texts, orders):
    assert date_orders(texts) == orders


def test_two_digit_years_fall_in_the_nearer_century():
    assert [read_date(f"1/2/{year}", "mdy").year for year in ("90", "23", "56")] == [1990, 2023, 2056]


@pytest.mark.parametrize(
    ("ticker", "terms"),
    [("USOSFR1F BGN Curncy", "USD ois SOFR 18M"), ("eeswe1z curncy", "EUR ois ESTR 1W"), ("BPSWSC", "GBP ois SONIA 3M"),
     ("BPSW10", "GBP swap LIBOR6M 10Y"), ("EUSW5V3", "EUR swap EURIBOR3M 5Y"), ("JYSO30", "JPY ois TONA 30Y"),
     ("SFSNT2", "CHF ois SARON 2Y"), ("EUFR011F", "EUR fra 1Y 6M"), ("USCNSQ10", "USD cap 10Y normal"),
     ("USSN0C10", "USD swaption 3M 10Y normal"), ("USSN015", "USD swaption 1Y 5Y normal"),
     ("BPSV1030", "GBP swaption 10Y 30Y black"), ("USSNAF5", "USD swaption SOFR 6M 5Y normal"),
     ("USSNA155", "USD swaption SOFR 15Y 5Y normal"), ("USSNA1010", "USD swaption SOFR 10Y 10Y normal"),
     ("EUR-FRA-3Mx9M", "EUR fra 3M 6M"), ("USD-IRS3M-5Y", "USD swap 5Y"), ("DGS3MO", "USD par_yield 3M"),
     ("GBP5YOIS=", "GBP ois 5Y")],
)  # fmt: skip
def test_tickers(ticker, terms):
    found = as_ticker(ticker)
    keys = ("currency", "kind", "index", "expiry", "tenor", "vol")
    assert " ".join(str(found[key]) for key in keys if key in found) == terms
