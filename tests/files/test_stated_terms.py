"""What a label, a caption or a name states of a quote is kept, or asked about. All figures are synthetic."""

import datetime as dt
import math

import pytest

from engine.errors import InputError
from engine.files.importer.spelling import as_sides
from engine.files.importer.tickers import as_ticker
from engine.market.conventions import Conventions
from engine.market.dates import as_date
from engine.products.swaps import SwapTerms, build_swaps
from tests.files.reading_support import DAY, read_text, said, values

VOLS = "USD SOFR swaption normal vols (bp)"
GRID = "\nExpiry,1Y,2Y\n1Y,80,81\n5Y,83,84\n"
BLACK = "EUR swaption Black vols (%)\nExpiry,1Y,2Y\n1Y,20,21\n5Y,23,24\n"
CURVE = "\nTenor,Rate\n2Y,3.6\n10Y,4.0\n"


@pytest.fixture
def read(tmp_path):
    return lambda text, **hints: read_text(tmp_path, text, **{"date": DAY} | hints)


@pytest.mark.parametrize(
    "rows",
    ["Start Date,End Date,Rate\n2026-01-20,2027-01-20,3.5\n2031-01-21,2036-01-22,4.2\n",
     "Effective,Maturity,Rate\n2026-01-20,2027-01-20,3.5\n2031-01-21,2036-01-22,4.2\n",
     "Start,Tenor,Rate\n2026-01-20,1Y,3.5\n2031-01-21,5Y,4.2\n"],
)  # fmt: skip
def test_a_start_date_is_kept(read, rows):
    assert values(read("USD SOFR OIS (%)\n" + rows)) == {"1Y OIS": 0.035, "5Yx5Y OIS": 0.042}


@pytest.mark.parametrize(
    ("start", "end"),
    [("2026-01-28", "2026-03-18"), ("2026-01-26", "2026-03-18"), ("2026-03-18", "2026-04-29"),
     ("2026-03-18", "2031-03-19"), ("2027-06-16", "2029-06-20")],
)  # fmt: skip
def test_a_swap_between_odd_dates_runs_between_them(read, start, end):
    (quote,) = read(f"USD SOFR OIS (%)\nStart,End,Rate\n{start},{end},3.6\n").quotes
    leg = build_swaps(
        DAY, Conventions.standard().get("USD", "SOFR"), [SwapTerms(quote.expiry, quote.tenor, False)]
    ).fixed
    assert (str(as_date(leg.start[0])), str(as_date(leg.end[-1]))) == (start, end)


def test_a_swap_that_has_started_is_refused(read):
    market = read("USD SOFR OIS (%)\nStart,End,Rate\n2025-01-20,2027-01-20,3.1\n2027-01-20,2028-01-20,3.2\n")
    assert values(market) == {"1Yx1Y OIS": 0.032}
    assert "is before the date" in said(market, "problem")[0]


def test_fras_by_their_dates(read):
    market = read("EUR Euribor 6M FRA (%)\nStart,End,Rate\n2026-02-19,2026-08-19,2.1\n2026-07-20,2027-01-19,2.2\n")
    assert values(market) == {"1Mx6M FRA": 0.021, "6Mx6M FRA": 0.022}


@pytest.mark.parametrize(("corner", "warnings"), [("Expiry (months) \\ Tenor (years)", 0), ("Expiry (months)", 1)])
def test_each_axis_has_its_own_unit(read, corner, warnings):
    market = read(f"{VOLS}\n{corner},1,5,10\n3,70,71,72\n12,80,81,82\n")
    assert (values(market)["3Mx5Y swaption"], values(market)["1Yx10Y swaption"]) == (0.0071, 0.0082)
    assert len(said(market, "warning")) == warnings


@pytest.mark.parametrize(
    ("words", "rate"),
    [("annual compounding", math.log(1.04)), ("semi-annual", 2 * math.log(1.02)),
     ("annually compounded ACT/360", math.log(1.04) * 365 / 360), ("continuous, Act/360", 0.04 * 365 / 360),
     ("simple", math.log(1.08) / 2)],
)  # fmt: skip
def test_zero_rates_are_converted(read, words, rate):
    market = read(f"USD SOFR zero rates (%), {words}\nTenor,Zero\n2Y,4.0\n10Y,4.2\n")
    assert values(market)["2Y zero"] == pytest.approx(rate, abs=1e-14)
    assert any("converted to continuous ACT/365F" in note for note in said(market, "note"))


@pytest.mark.parametrize(
    ("caption", "differs"),
    [("USD SOFR swaps, semi-annual 30/360 fixed leg", True), ("USD SOFR swaps, annual ACT/360", False),
     ("EUR swaps, annual 30/360 v semi-annual Euribor 6M", False), ("EUR Euribor 6M swaps, semi-annual fixed", True)],
)  # fmt: skip
def test_other_legs_than_the_index_has(read, caption, differs):
    assert ["--conventions" in text for text in said(read(caption + CURVE), "warning")] == [True] * differs


@pytest.mark.parametrize(
    ("words", "strike"),
    [("strike 4%", "4%"), ("3.5% strike", "3.5%"), ("100bp OTM receivers", "ATM-100"), ("50bp OTM payers", "ATM+50"),
     ("50bp ITM payers", "ATM-50")],
)  # fmt: skip
def test_a_strike_in_the_caption(read, words, strike):
    assert values(read(f"{VOLS}, {words}{GRID}"))[f"5Yx2Y swaption at {strike}"] == 0.0084


def test_wings_named_by_their_side(read):
    found = values(read(f"{VOLS}\nExpiry,Tenor,100 Rec,ATM,50 Pay\n1Y,5Y,77,80,83\n"))
    assert found == {"1Yx5Y swaption at ATM-100": 0.0077, "1Yx5Y swaption": 0.008, "1Yx5Y swaption at ATM+50": 0.0083}


@pytest.mark.parametrize("name", ["eur_shifted_0115.csv", "eur_vols_shifted_2.csv", "eur_shifted_vols.csv"])
def test_a_bare_number_in_a_name_is_no_shift(read, name):
    with pytest.raises(InputError, match="give --shift"):
        read(BLACK, name=name)
    assert {quote.shift for quote in read(BLACK, name=name, shift="3%").quotes} == {0.03}


@pytest.mark.parametrize(("hints", "shift"), [({}, 0.02), ({"shift": "3%"}, 0.03)])
def test_the_hint_outranks_a_shift_in_the_name(read, hints, shift):
    assert {quote.shift for quote in read(BLACK, name="eur_shifted_2pct.csv", **hints).quotes} == {shift}


@pytest.mark.parametrize(
    ("words", "label"),
    [("; rows: swap tenor; columns: option expiry", "2Yx10Y"), ("\nSwap tenors down and expiries across", "2Yx10Y"),
     (" - Tenor x Expiry", "2Yx10Y"), (" - Expiry x Tenor", "10Yx2Y"), ("\nOption tenor in rows", "10Yx2Y")],
)  # fmt: skip
def test_a_caption_turns_the_matrix(read, words, label):
    assert values(read(f"{VOLS}{words}\n,1Y,2Y\n1Y,90,91\n10Y,80,81\n"))[f"{label} swaption"] == 0.0081


def test_a_caption_that_contradicts_the_corner_is_asked(read):
    with pytest.raises(InputError, match="--rows expiries or --rows tenors"):
        read(f"{VOLS}; rows: swap tenor{GRID}")


@pytest.mark.parametrize(
    ("market", "header", "indices"),
    [("EUR", "Index", ["EURIBOR3M", "EURIBOR6M"]), ("EUR", "Reset", ["EURIBOR3M", "EURIBOR6M"]),
     ("USD SOFR", "Index", ["SOFR", "SOFR"])],
)  # fmt: skip
def test_the_index_tenor_of_caps(read, market, header, indices):
    quotes = read(f"{market} cap normal vols (bp)\nTenor,{header},1%,2%\n2Y,3M,50,51\n5Y,6M,60,61\n").quotes[::2]
    assert [(q.index, q.label) for q in quotes] == list(zip(indices, ["2Y cap at 1%", "5Y cap at 1%"], strict=True))


@pytest.mark.parametrize(
    ("index", "date", "rates"),
    [("GBP SONIA", dt.date(2020, 12, 15), (0.041, 0.021)), ("JPY TONA", dt.date(2022, 6, 15), (-0.01, 0.025))],
)
def test_rates_too_high_for_their_day_are_asked(read, index, date, rates):
    text = "{} OIS\nTenor,Rate\n3M,{}\n2Y,{}\n".format(index, *rates)
    with pytest.raises(InputError, match="--unit % or --unit decimal"):
        read(text, date=date)
    assert values(read(text.replace("OIS", "OIS (%)"), date=date))["2Y OIS"] == pytest.approx(rates[1] / 100)


def test_decimals_that_suit_their_day_are_not_asked(read):
    assert values(read("GBP SONIA OIS\nTenor,Rate\n3M,0.041\n2Y,0.036\n"))["2Y OIS"] == 0.036


@pytest.mark.parametrize(("date", "index"), [(DAY, "SOFR"), (dt.date(2021, 1, 15), "LIBOR3M")])
def test_swaptions_leave_libor_when_it_ends(read, date, index):
    market = read("Ticker,PX_LAST\nUSOSFR5 Curncy,3.5\nUSSN0C10 Curncy,75\nUSSW10 Curncy,3.9\n", date=date)
    assert [quote.index for quote in market.quotes if quote.kind == "swaption"] == [index]


@pytest.mark.parametrize(
    ("code", "terms"),
    [("110", "1Y 10Y"), ("210", "2Y 10Y"), ("510", "5Y 10Y"), ("0110", "1Y 10Y"), ("101", "10Y 1Y"), ("215", "2Y 15Y"),
     ("21", "2Y 1Y"), ("125", "12Y 5Y")],
)  # fmt: skip
def test_swaption_tickers_without_their_zero(code, terms):
    assert "{expiry} {tenor}".format(**as_ticker(f"USSN{code} Curncy")) == terms


@pytest.mark.parametrize("second", [f"{VOLS} - Ask", "Offer"])
def test_grids_of_bids_and_asks(read, second):
    market = read(f"{VOLS} - Bid{GRID}\n{second}\nExpiry,1Y,2Y\n1Y,82,83\n5Y,85,86\n")
    assert [(q.bid, q.value, q.ask) for q in market.quotes[::3]] == [(0.008, 0.0081, 0.0082), (0.0084, 0.0085, 0.0086)]
    assert (len(market.quotes), market.warnings) == (4, [])


def test_a_grid_of_one_side_is_warned_of(read):
    assert "only the bids" in said(read(f"{VOLS} - Bid{GRID}"), "warning")[0]


def test_a_grid_of_shifts_is_used(read):
    market = read(BLACK + "\nShifts (%)\nExpiry,1Y,2Y\n1Y,3,2\n5Y,3,1\n")
    assert [(q.value, q.shift) for q in market.quotes] == [(0.2, 0.03), (0.21, 0.02), (0.23, 0.03), (0.24, 0.01)]


def test_shifts_of_other_terms_are_passed_over(read):
    market = read(BLACK + "\nShifts (%)\nExpiry,1Y,2Y\n2Y,3,2\n7Y,3,1\n", shift="2%")
    assert [quote.value for quote in market.quotes] == [0.2, 0.21, 0.23, 0.24]
    assert "these shifts" in said(market, "warning")[0]


def test_a_grid_without_its_corner_cell(read):
    assert values(read(f"{VOLS}\n1Y\t2Y\n1Y\t80\t81\n5Y\t83\t84\n")) == values(read(VOLS + GRID))


@pytest.mark.parametrize(
    ("text", "ask"),
    [
        ("3.60/62", 3.62),
        ("3.98/02", 4.02),
        ("3.605/15", 3.615),
        ("-0.52/50", -0.5),
        ("80.75/82", None),
        ("3.5/4", None),
    ],
)
def test_an_ask_of_its_last_digits(text, ask):
    sides = as_sides(text)
    assert (sides and sides[1].size) == ask
