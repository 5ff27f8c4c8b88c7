"""Synthetic files in the layouts that desks and vendors use."""

import datetime as dt

import pytest

from engine.errors import InputError
from engine.files.reading import read_quotes
from tests.files.reading_support import DAY, Percent, read_text, said, values, write_workbook

# Each: the file, the hints that it leaves unsaid, its market, and every quote in it.
LAYOUTS = {
    "bid and ask under a title": (
        "USD SOFR OIS,,\nAs of 15-Jan-2026,,\n,,\nTenor,Bid,Ask\n1 WK,3.64,3.66\n18 MO,3.39,3.41\n"
        "10 YR,3.79,3.81\n,,\nSource: a broker,,\n",
        {}, "USD SOFR", {"1W OIS": 0.0365, "18M OIS": 0.034, "10Y OIS": 0.038}),
    "German list": (
        "EUR Swapsätze gegen 6M Euribor;\nStichtag;15.01.2026\nLaufzeit;Satz in %\n2 J;2,25\n5 J;2,5\n10 J;2,875\n",
        {}, "EUR EURIBOR6M", {"2Y swap": 0.0225, "5Y swap": 0.025, "10Y swap": 0.02875}),
    "terms across": (
        "SONIA swaps 2026-01-15\n,1Y,2Y,5Y\nBid,3.50,3.40,3.60\nOffer,3.52,3.42,3.62\n",
        {}, "GBP SONIA", {"1Y OIS": 0.0351, "2Y OIS": 0.0341, "5Y OIS": 0.0361}),
    "no header": (
        "1Y\t3.5%\n2Y\t3.4%\n5Y\t3.6%\n",
        {"date": DAY, "index": "SOFR"}, "USD SOFR", {"1Y OIS": 0.035, "2Y OIS": 0.034, "5Y OIS": 0.036}),
    "term and unit in two columns": (
        "Term,Unit,Ticker,Bid,Ask,Rate Type,Daycount,Freq\n3,MO,USOSFRC,3.6,3.62,Swap Rates,ACT/360,1\n"
        "18,MO,USOSFR1F,3.4,3.42,Swap Rates,ACT/360,1\n5,YR,USOSFR5,3.5,3.52,Swap Rates,ACT/360,1\n",
        {"date": DAY}, "USD SOFR", {"3M OIS": 0.0361, "18M OIS": 0.0341, "5Y OIS": 0.0351}),
    "curve in sections": (
        "Euribor 6M curve 15/01/2026\nInstrument,Term,Rate\nDeposit,6M,2.1\nFRA,1x7,2.12\nFRA,6x12,2.15\n"
        "Future,3M,97.9\nSwap,2Y,2.25\nSwap,5Y,2.5\n",
        {}, "EUR EURIBOR6M",
        {"6M deposit": 0.021, "1Mx6M FRA": 0.0212, "6Mx6M FRA": 0.0215, "2Y swap": 0.0225, "5Y swap": 0.025}),
    "sections under one header": (
        "EURIBOR 6M 2026-01-15\nTerm,Mid\nDeposits,\n6M,2.1\nFRAs,\n3x9,2.12\n6x12,2.15\nSwaps,\n2Y,2.25\n5Y,2.5\n",
        {}, "EUR EURIBOR6M",
        {"6M deposit": 0.021, "3Mx6M FRA": 0.0212, "6Mx6M FRA": 0.0215, "2Y swap": 0.0225, "5Y swap": 0.025}),
    "discount factors by date": (
        "SOFR curve as of 2026-01-15\nDate,Discount factor\n2026-01-22,0.9993\n2027-01-15,0.965\n",
        {}, "USD SOFR", {"1W discount": 0.9993, "365D discount": 0.965}),
    "swaps by maturity date": (
        "SOFR swaps as of 2026-01-15\nMaturity,Rate\n2026-04-20,3.6\n2028-01-20,3.4\n2036-01-22,3.8\n",
        {}, "USD SOFR", {"3M OIS": 0.036, "2Y OIS": 0.034, "10Y OIS": 0.038}),
    "terms in months": (
        "TONA OIS (%) 2026/01/15\nMonths,Rate\n6,0.8\n24,1.1\n120,1.9\n",
        {}, "JPY TONA", {"6M OIS": 0.008, "2Y OIS": 0.011, "10Y OIS": 0.019}),
    "matrix": (
        "EUR ATM swaption normal vols (bp) 15 Jan 2026\nExpiry\\Tenor,2Y,10Y\n3M,55,60\n5Y,70,68\n",
        {}, "EUR EURIBOR6M",
        {"3Mx2Y swaption": 0.0055, "3Mx10Y swaption": 0.006, "5Yx2Y swaption": 0.007, "5Yx10Y swaption": 0.0068}),
    "matrix the other way round": (
        "SOFR swaptions Jan 15 2026 normal\n,3M,5Y\n2Y,55,70\n10Y,60,68\n",
        {}, "USD SOFR",
        {"3Mx2Y swaption": 0.0055, "3Mx10Y swaption": 0.006, "5Yx2Y swaption": 0.007, "5Yx10Y swaption": 0.0068}),
    "matrix in years": (
        "SOFR swaption Black vols 20260115\n,2,10\n0.25,25,22\n1.5,24,21\n",
        {}, "USD SOFR",
        {"3Mx2Y swaption": 0.25, "3Mx10Y swaption": 0.22, "18Mx2Y swaption": 0.24, "18Mx10Y swaption": 0.21}),
    "matrix aligned with spaces": (
        "USD SOFR normal swaption vols, 2026-01-15\n\n          1 Yr    5 Yr   10 Yr\n"
        "1 Mo      60.1    70.2    71.3\n1 Yr              80.2    81.3\n5 Yr      90.1    85.2    83.3\n",
        {}, "USD SOFR",
        {"1Mx1Y swaption": 0.00601, "1Mx5Y swaption": 0.00702, "1Mx10Y swaption": 0.00713,
         "1Yx5Y swaption": 0.00802, "1Yx10Y swaption": 0.00813, "5Yx1Y swaption": 0.00901,
         "5Yx5Y swaption": 0.00852, "5Yx10Y swaption": 0.00833}),
    "matrix with bid and ask under merged tenors": (
        "SOFR swaptions bp 2026-01-15\n,2Y,,10Y,\nExpiry,Bid,Ask,Bid,Ask\n1Y,80,82,76,78\n",
        {}, "USD SOFR", {"1Yx2Y swaption": 0.0081, "1Yx10Y swaption": 0.0077}),
    "volatilities beside their forwards": (
        "USD SOFR 2026-01-15\n\nNormal vols,,,,Forward swap rates,,\n,2Y,10Y,,,2Y,10Y\n"
        "6M,80,76,,6M,3.4,3.8\n5Y,85,82,,5Y,3.9,4.3\n",
        {}, "USD SOFR",
        {"6Mx2Y swaption": 0.008, "6Mx10Y swaption": 0.0076, "5Yx2Y swaption": 0.0085, "5Yx10Y swaption": 0.0082}),
    "cube as a stack of matrices": (
        "SOFR swaption normal vols 2026-01-15\n\nATM\n,2Y,10Y\n6M,80,76\n\nATM+50\n,2Y,10Y\n6M,83,79\n",
        {}, "USD SOFR",
        {"6Mx2Y swaption": 0.008, "6Mx10Y swaption": 0.0076, "6Mx2Y swaption at ATM+50": 0.0083,
         "6Mx10Y swaption at ATM+50": 0.0079}),
    "one swaption a row": (
        "AsOfDate,Ccy,OptionTenor,SwapTenor,StrikeOffset,NormalVol\n2026-01-15,GBP,1Y,5Y,-50,78\n"
        "2026-01-15,GBP,1Y,5Y,0,80\n2026-01-15,GBP,1Y,5Y,50,84\n",
        {}, "GBP SONIA",
        {"1Yx5Y swaption at ATM-50": 0.0078, "1Yx5Y swaption": 0.008, "1Yx5Y swaption at ATM+50": 0.0084}),
    "smile of spreads around a full ATM column": (
        "EUR swaption skew (normal) 2026-01-15\n,-100,-50,ATM,+50,+100\n1y5y,4.5,1.5,70,2,5\n"
        "3m10y,,−0.5,65,1,#N/A N/A\n",
        {}, "EUR EURIBOR6M",
        {"1Yx5Y swaption at ATM-100": 0.00745, "1Yx5Y swaption at ATM-50": 0.00715, "1Yx5Y swaption": 0.007,
         "1Yx5Y swaption at ATM+50": 0.0072, "1Yx5Y swaption at ATM+100": 0.0075,
         "3Mx10Y swaption at ATM-50": 0.00645, "3Mx10Y swaption": 0.0065, "3Mx10Y swaption at ATM+50": 0.0066}),
    "spreads over a matrix above": (
        "SOFR 2026-01-15\nATM normal vols\n,2Y,10Y\n1Y,80,76\n\nSkew spreads\nExpiry,Tenor,-50bp,50bp\n1Y,2Y,1,3\n"
        ",10Y,2,4\n",
        {}, "USD SOFR",
        {"1Yx2Y swaption": 0.008, "1Yx10Y swaption": 0.0076, "1Yx2Y swaption at ATM-50": 0.0081,
         "1Yx2Y swaption at ATM+50": 0.0083, "1Yx10Y swaption at ATM-50": 0.0078, "1Yx10Y swaption at ATM+50": 0.008}),
    "smile with its expiry in the caption": (
        "SOFR swaptions 2026-01-15 bp\nExpiry: 5Y\nTenor,-25,0,25\n10Y,82,83,85\n",
        {}, "USD SOFR",
        {"5Yx10Y swaption at ATM-25": 0.0082, "5Yx10Y swaption": 0.0083, "5Yx10Y swaption at ATM+25": 0.0085}),
    "smiles under bare terms": (
        "SOFR swaptions 2026-01-15 bp\n\n1Y\nTenor,-25,25\n10Y,80,81\n\n5Y\nTenor,-25,25\n10Y,82,85\n",
        {"kind": "swaption", "vol": "normal"}, "USD SOFR",
        {"1Yx10Y swaption at ATM-25": 0.008, "1Yx10Y swaption at ATM+25": 0.0081,
         "5Yx10Y swaption at ATM-25": 0.0082, "5Yx10Y swaption at ATM+25": 0.0085}),
    "cap grid with a strike column": (
        "EUR caps/floors: shifted Black vols (shift 3%) 2026-01-15\n,STK,ATM,-0.5,1,2.5\n5Y,2.41,12.5,17,14,12.6\n",
        {}, "EUR EURIBOR6M", {"5Y cap": 0.125, "5Y cap at -0.5%": 0.17, "5Y cap at 1%": 0.14, "5Y cap at 2.5%": 0.126}),
    "cap grid whose ATM column is the strike": (
        "SOFR cap normal vols 2026-01-15\nMaturity,ATM,3%,4%\n2Y,3.4,70,75\n5Y,3.5,83,87\n",
        {}, "USD SOFR", {"2Y cap at 3%": 0.007, "2Y cap at 4%": 0.0075, "5Y cap at 3%": 0.0083,
         "5Y cap at 4%": 0.0087}),
    "cap grid with strikes down": (
        "SOFR cap normal vols 2026-01-15\nStrike,2Y,5Y\nATM,71,84\n3%,70,83\n4%,75,87\n",
        {}, "USD SOFR",
        {"2Y cap": 0.0071, "5Y cap": 0.0084, "2Y cap at 3%": 0.007, "2Y cap at 4%": 0.0075,
         "5Y cap at 3%": 0.0083, "5Y cap at 4%": 0.0087}),
    "cap grid in bare figures": (
        "SOFR caps lognormal 2026-01-15\nYears,0.02,0.03,0.04\n2,0.31,0.26,0.22\n",
        {}, "USD SOFR", {"2Y cap at 2%": 0.31, "2Y cap at 3%": 0.26, "2Y cap at 4%": 0.22}),
    "caplets": (
        "SONIA ATM caplet vols (bp) 2026-01-15\nExpiry,Vol\n1Y,70\n2Y,80\n",
        {}, "GBP SONIA", {"1Yx3M caplet": 0.007, "2Yx3M caplet": 0.008}),
    "correlations": (
        ",1Y,2Y,5Y\n1Y,1,0.9,0.7\n2Y,0.9,1,0.8\n5Y,0.7,0.8,1\n",
        {"date": DAY, "index": "SOFR"}, "USD SOFR",
        {"1Yx2Y correlation": 0.9, "1Yx5Y correlation": 0.7, "2Yx5Y correlation": 0.8}),
    "a triangle of correlations": (
        "SOFR forward correlation (%) 2026-01-15\n,1,2,5\n1,100\n2,90,100\n5,70,80,100\n",
        {}, "USD SOFR", {"1Yx2Y correlation": 0.9, "1Yx5Y correlation": 0.7, "2Yx5Y correlation": 0.8}),
    "Bloomberg tickers": (
        "Ticker,PX_LAST,CHG_NET_1D\nSOFRRATE Index,3.65,0.01\nUSOSFR2Z BGN Curncy,3.66,0\nUSOSFR5 Curncy,3.5,-0.02\n"
        "USCNSQ5 SMKO Curncy,84,1\nUSSNA14 Curncy,78,1\nUSSNA110 Curncy,77,1\nUSSNA101 Curncy,86,1\n"
        "USSN0C10 Curncy,70,2\n",
        {"date": DAY}, "USD SOFR",
        {"1D deposit": 0.0365, "2W OIS": 0.0366, "5Y OIS": 0.035, "5Y cap": 0.0084, "1Yx4Y swaption": 0.0078,
         "1Yx10Y swaption": 0.0077, "10Yx1Y swaption": 0.0086, "3Mx10Y swaption": 0.007}),
    "tickers with a row for each field": (
        "date|security|field|value\n20260115|EUSA5 Curncy|PX_BID|2.49\n20260115|EUSA5 Curncy|PX_ASK|2.51\n"
        "20260115|EUFR0CI Curncy|PX_LAST|2.1\n20260115|EUSV0110 Curncy|PX_LAST|22\n",
        {}, "EUR EURIBOR6M", {"5Y swap": 0.025, "3Mx6M FRA": 0.021, "1Yx10Y swaption": 0.22}),
    "LSEG codes": (
        "RIC,BID,ASK\nEURAB6E2Y=,2.24,2.26\nEURAB6E10Y=ICAP,2.87,2.89\n",
        {"date": DAY}, "EUR EURIBOR6M", {"2Y swap": 0.0225, "10Y swap": 0.0288}),
    "a curve beside a matrix": (
        "Valuation date,15/01/2026\nCurrency,CHF\n\nOIS,,,Swaption vols (bp)\nTenor,Rate,,,2Y,10Y\n1Y,0.3,,6M,40,50\n"
        "5Y,0.5,,,,\n10Y,0.7\n",
        {}, "CHF SARON",
        {"1Y OIS": 0.003, "5Y OIS": 0.005, "10Y OIS": 0.007, "6Mx2Y swaption": 0.004, "6Mx10Y swaption": 0.005}),
    "instruments in words": (
        "EUR 2026-01-15\nName,Value\nEuribor 6M,2.1\nFRA 3x9,2.12\nSwap 2Y,2.25\nSwap 5Y,2.5\n",
        {}, "EUR EURIBOR6M", {"6M deposit": 0.021, "3Mx6M FRA": 0.0212, "2Y swap": 0.0225, "5Y swap": 0.025}),
    "a name for each row": (
        "SOFR 2026-01-15\nName,Tenor,Rate\nS1,1Y,3.5\nS2,2Y,3.4\nS5,5Y,3.5\nS10,10Y,3.7\n",
        {}, "USD SOFR", {"1Y OIS": 0.035, "2Y OIS": 0.034, "5Y OIS": 0.035, "10Y OIS": 0.037}),
    "bid and ask in one cell": (
        "SOFR 2026-01-15\nTenor,Bid/Ask\n1Y,3.50/3.52\n5Y,3.60 / 3.62\n",
        {}, "USD SOFR", {"1Y OIS": 0.0351, "5Y OIS": 0.0361}),
    "several kinds in one list": (
        "type,expiry,tenor,strike,quote,vol type\nswap,,1Y,,3.5,\nswaption,1Y,5Y,4%,84,normal\n"
        "cap,,5Y,,25,black\nswap,,5Y,,3.6,\n",
        {"date": DAY, "index": "SOFR"}, "USD SOFR",
        {"1Y OIS": 0.035, "5Y OIS": 0.036, "1Yx5Y swaption at 4%": 0.0084, "5Y cap": 0.25}),
    "a row of strikes under each row of volatilities": (
        "SOFR normal 2026-01-15\nExpiry,,2Yr\n1Mo,Vol,70.2\n,Strike,3.41\n3Mo,Vol,72\n,Strike,3.4\n",
        {}, "USD SOFR", {"1Mx2Y swaption": 0.00702, "3Mx2Y swaption": 0.0072}),
    "the same, unlabelled": (
        "SOFR normal 2026-01-15\nExpiry,2Yr\n1Mo,70.2\n,3.41\n3Mo,72\n,3.4\n",
        {}, "USD SOFR", {"1Mx2Y swaption": 0.00702, "3Mx2Y swaption": 0.0072}),
    "titles beside and above the axes": (
        ",,Swap tenor,\n,,1Y,5Y\nOption expiry,1Y,45%,40%\n,2Y,44%,39%\n",
        {"date": DAY, "index": "SOFR"}, "USD SOFR",
        {"1Yx1Y swaption": 0.45, "1Yx5Y swaption": 0.4, "2Yx1Y swaption": 0.44, "2Yx5Y swaption": 0.39}),
    "spacer rows and columns": (
        ",,SOFR swaptions normal 2026-01-15\n\n,,,2Y,,10Y\n\n,6M,,80,,76\n\n,5Y,,85,,82\n",
        {}, "USD SOFR",
        {"6Mx2Y swaption": 0.008, "6Mx10Y swaption": 0.0076, "5Yx2Y swaption": 0.0085, "5Yx10Y swaption": 0.0082}),
    "a data frame with its row numbers": (
        ",tenor,sofr_ois\n0,1Y,0.035\n1,2Y,0.034\n2,5Y,0.036\n",
        {"date": DAY}, "USD SOFR", {"1Y OIS": 0.035, "2Y OIS": 0.034, "5Y OIS": 0.036}),
}  # fmt: skip


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(tmp_path, name):
    text, hints, index, expected = LAYOUTS[name]
    market = read_text(tmp_path, text, **hints)
    assert said(market, "problem") == []
    assert values(market) == pytest.approx(expected, abs=1e-15)
    assert {(quote.date, f"{quote.currency} {quote.index}") for quote in market.quotes} == {(DAY, index)}


HISTORIES = {
    "tenors across": "SOFR swaps\nDate,2Y,10Y\n1/14/26,3.4,3.8\n1/15/26,3.41,3.82\n",
    "dates across": "SOFR swaps\nTenor,14-Jan-26,15-Jan-26\n2Y,3.4,3.41\n10Y,3.8,3.82\n",
    "serial dates": "SOFR swaps\nDate,2,10\n46036,3.4,3.8\n46037,3.41,3.82\n",
    "named columns": "DATE,SOFR_swap_2Y,SOFR_swap_10Y\n2026-01-14 00:00:00,3.4,3.8\n2026-01-15 00:00:00,3.41,3.82\n",
    "one quote a row": "date,index,tenor,rate\n2026-01-14,SOFR,2Y,3.4\n2026-01-14,SOFR,10Y,3.8\n"
    "2026-01-15,SOFR,2Y,3.41\n2026-01-15,SOFR,10Y,3.82\n",
    "a block a day": "SOFR swaps\n\n2026-01-14\n2Y,3.4\n10Y,3.8\n\n2026-01-15\n2Y,3.41\n10Y,3.82\n",
    "years in the corner": "SOFR swaps\nyears:,2,10\n\n14 Jan 26,3.4,3.8\n15 Jan 26,3.41,3.82\n",
    "dates for each ticker": "USOSFR2 Curncy,,,USOSFR10 Curncy,\nDate,PX_LAST,,Date,PX_LAST\n"
    "14/01/2026,3.4,,14/01/2026,3.8\n15/01/2026,3.41,,15/01/2026,3.82\n",
    "dates for each ticker, with no gap": "Date,USOSFR2 Curncy,Date,USOSFR10 Curncy\n"
    "14/01/2026,3.4,14/01/2026,3.8\n15/01/2026,3.41,15/01/2026,3.82\n",
}


@pytest.mark.parametrize("name", HISTORIES)
def test_history(tmp_path, name):
    market = read_text(tmp_path, HISTORIES[name])
    assert market.warnings == []
    assert values(market.select("2026-01-14", index="SOFR")) == {"2Y OIS": 0.034, "10Y OIS": 0.038}
    assert values(market.select(DAY, index="SOFR")) == {"2Y OIS": 0.0341, "10Y OIS": 0.0382}


def test_a_sheet_a_day(tmp_path):
    sheets = {day: [["Tenor", "Rate"], ["2Y", rate]] for day, rate in (("20260114", 3.4), ("20260115", 3.41))}
    path = write_workbook(tmp_path / "SOFR swaps.xlsx", sheets)
    assert [(quote.date.day, quote.value) for quote in read_quotes(path).quotes] == [(14, 0.034), (15, 0.0341)]
    assert read_quotes(path, sheet="2").day().date == DAY


def test_curves_in_columns_keep_their_own_indices(tmp_path):
    market = read_text(
        tmp_path, "Tenor,ESTR,Euribor 3M,Euribor 6M,SONIA\n2Y,2.0,2.1,2.2,3.5\n5Y,2.3,2.4,2.5,3.6\n", date=DAY
    )
    assert {(q.currency, q.index, q.kind, q.value) for q in market.quotes if q.tenor.years == 5} == {
        ("EUR", "ESTR", "ois", 0.023), ("EUR", "EURIBOR3M", "swap", 0.024),
        ("EUR", "EURIBOR6M", "swap", 0.025), ("GBP", "SONIA", "ois", 0.036),
    }  # fmt: skip


def test_the_shift_in_a_caption_is_kept(tmp_path):
    market = read_text(tmp_path, LAYOUTS["cap grid with a strike column"][0])
    assert {(quote.vol, quote.shift) for quote in market.quotes} == {("black", 0.03)}


def test_a_workbook_with_a_cover_sheet_percent_formats_and_an_unnamed_curve(tmp_path):
    sheets = {
        "Cover": [["Valuation date", DAY], ["Currency", "USD"]],
        "OIS": [["Tenor", "Rate (%)"], ["1Y", Percent(0.035)], ["5Y", Percent(0.036)]],
        "Own issues": [["Tenor", "Rate"], ["1Y", 4.5], ["5Y", 4.9]],
        "Book": [["Type", "Tenor", "Notional", "Rate"], ["Swap", "7Y", 1e7, 2.5]],
        "Swaptions": [["", "2Y", "10Y"], ["6M", Percent(0.25), Percent(0.22)]],
    }
    market = read_quotes(write_workbook(tmp_path / "book.xlsx", sheets))
    assert values(market) == {"1Y OIS": 0.035, "5Y OIS": 0.036, "6Mx2Y swaption": 0.25, "6Mx10Y swaption": 0.22}
    assert (market.day().date, market.day().index.index, market.quotes[-1].vol) == (DAY, "SOFR", "black")
    assert [text for text in market.warnings if "Own issues" in text and "not read" in text]


MATRIX = "\n,2Y,10Y\n1Y,{},{}\n"
QUESTIONS = {
    "--vol": ("SOFR swaptions 2026-01-15" + MATRIX.format(45, 40), {"vol": "normal"}, "1Yx2Y swaption", 0.0045),
    "--date-order": ("SOFR swaps 02/01/2026\n1Y,3.5\n", {"date_order": "dmy"}, "1Y OIS", 0.035),
    "--date": ("SOFR swaps\n1Y,3.5\n", {"date": DAY}, "1Y OIS", 0.035),
    "--currency": ("OIS 2026-01-15\n1Y,3.5\n", {"currency": "GBP"}, "1Y OIS", 0.035),
    "--kind": ("USD 2026-01-15\n1Y,3.5\n", {"kind": "zero"}, "1Y zero", 0.035),
    "--unit": ("TONA swaps 2020-01-15\n1Y,0.05\n5Y,0.08\n", {"unit": "%"}, "1Y OIS", 0.0005),
    "--shift": ("EUR shifted Black swaptions 2026-01-15" + MATRIX.format(15, 14), {"shift": "2%"}, "1Yx2Y swaption",
     0.15),
    "--rows": ("SOFR normal swaptions 2026-01-15\nTenor,2Y,10Y\n1Y,80,70\n", {"rows": "tenors"}, "10Yx1Y swaption",
     0.007),
    "--strikes": ("SOFR normal caps 2026-01-15\n,100,200,300\n5Y,90,85,83\n", {"strikes": "absolute"}, "5Y cap at 2%",
     0.0085),
}  # fmt: skip


@pytest.mark.parametrize("hint", QUESTIONS)
def test_what_is_open_is_asked_by_its_hint(tmp_path, hint):
    text, answer, label, value = QUESTIONS[hint]
    with pytest.raises(InputError, match=f"quotes.csv, A.*give {hint}[ ,]"):
        read_text(tmp_path, text)
    assert values(read_text(tmp_path, text, **answer))[label] == value


@pytest.mark.parametrize(("order", "date"), [("dmy", dt.date(2026, 1, 2)), ("mdy", dt.date(2026, 2, 1))])
def test_the_order_of_a_date_follows_the_hint(tmp_path, order, date):
    assert read_text(tmp_path, "SOFR swaps 02/01/2026\n1Y,3.5\n", date_order=order).day().date == date


MIXED = "SOFR 2026-01-15\nOIS\n1Y,{}\n5Y,{}\n\nCaps (normal)\n1Y,70\n5Y,84\n\nSwaptions\n,2Y,10Y\n6M,25,22\n"


@pytest.mark.parametrize("rates", [(3.5, 3.6), (0.035, 0.036)])
@pytest.mark.parametrize("hints", [{"vol": "black"}, {"unit": "%"}, {"vol": "black", "unit": "%"}])
def test_a_hint_touches_only_the_block_that_needs_it(tmp_path, rates, hints):
    assert values(read_text(tmp_path, MIXED.format(*rates), **hints)) == {
        "1Y OIS": 0.035, "5Y OIS": 0.036, "1Y cap": 0.007, "5Y cap": 0.0084,
        "6Mx2Y swaption": 0.25, "6Mx10Y swaption": 0.22,
    }  # fmt: skip


@pytest.mark.parametrize("hint", [{"vol": "black"}, {"date": "2026-01-16"}, {"currency": "EUR"}, {"kind": "cap"}])
def test_a_hint_that_contradicts_the_file_is_refused(tmp_path, hint):
    with pytest.raises(InputError, match=f"--{next(iter(hint))}"):
        read_text(tmp_path, "SOFR normal swaption vols in bp 2026-01-15" + MATRIX.format(85, 80), **hint)


def test_a_unit_that_the_file_gives_outranks_the_hint_aloud(tmp_path):
    market = read_text(tmp_path, "SOFR swaps (%) 2026-01-15\n1Y,3.5\n", unit="bp")
    assert values(market) == {"1Y OIS": 0.035}
    assert market.warnings[0].startswith("--unit is not used")


def test_a_date_hint_outranks_the_name_of_the_file(tmp_path):
    assert read_text(tmp_path, "1Y,3.5\n", name="sofr_ois_20260116.csv", date=DAY).day().date == DAY


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("SOFR swaption premiums (bp) 2026-01-15" + MATRIX.format(120, 480), "premiums"),
        ("SOFR forward swap rates 2026-01-15" + MATRIX.format(0.021, 0.025), "forward swap rates"),
        ("SOFR swaption vols, bp/day 2026-01-15" + MATRIX.format(5.1, 4.9), "bp day"),
        ("SOFR 2026-01-15\nType,Expiry,Tenor,Premium (bp)\nSwaption,1Y,5Y,290\n", "premium"),
        ("EUR HICP inflation swaps 2026-01-15\n1Y,2.0\n5Y,2.1\n", "hicp"),
        ("CAD CORRA swaps 2026-01-15\n1Y,2.3\n5Y,2.7\n", "--conventions"),
        ("Ticker,Last\nSPX Index1 Equity,100\nTYZ6 Comdty,112.5\n", "tickers"),
    ],
)
def test_other_things_are_not_taken_for_quotes(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, text)


def test_an_old_update_is_stale(tmp_path):
    market = read_text(tmp_path, "Ticker,Mid,Last update\nUSOSFR2,3.4,2026-01-15\nUSOSFR5,3.5,2026-01-09\n")
    assert market.day().date == DAY
    assert [(m.quote.label, "stale" in m.text) for m in market.messages if m.quote] == [("5Y OIS", True)]
