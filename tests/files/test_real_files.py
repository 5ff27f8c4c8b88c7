"""The public files of ../shared/markets give the spot values that their README lists."""

from functools import cache

import pytest

from engine.errors import InputError
from engine.files.reading import read_quotes
from engine.market.checks import check_quotes
from tests.files.reading_support import said

# The teaching set is undated.
UNDATED = (("date", "2022-05-02"),)
SOFR = (("index", "SOFR"),)

# File, hints, and then by quote: date (if there are several), currency, index, label, volatility type.
SPOTS = [
    ("hendricks-fiderivs/cap_quotes_2025-01-31.xlsx", (), {
        "2024-06-10 USD SOFR 1Y OIS": 0.0516389, "2024-06-10 USD SOFR 5Y OIS": 0.042361,
        "2024-06-10 USD SOFR 10Y OIS": 0.04087, "2024-06-10 USD SOFR 5Y cap normal": 0.01141,
        "2024-01-02 USD SOFR 10Y OIS": 0.0351605, "2024-08-05 USD SOFR 10Y OIS": 0.0335715,
        "2024-12-31 USD SOFR 10Y OIS": 0.04071, "2025-01-10 USD SOFR 10Y OIS": 0.0427345}),
    ("hendricks-fiderivs/caps_vol_surface_2025-03-10.xlsx", (*SOFR, ("vol", "black")), {
        "2025-03-10 USD SOFR 5Y cap black": 0.29, "USD SOFR 5Y cap at 4% black": 0.2775,
        "USD SOFR 10Y cap at 2% black": 0.3616}),
    ("hendricks-fiderivs/build swaption_vol_data_2025-03-10.xlsx", (), {
        "2025-03-10 USD SOFR 1Yx1Y swaption black": 0.3217, "USD SOFR 1Yx1Y swaption at ATM-200 black": 0.6211,
        "USD SOFR 1Yx5Y swaption at ATM+100 black": 0.2712}),
    ("hendricks-fiderivs/swaption_ivols_2025-01-31.xlsx", (), {
        "2025-01-31 USD SOFR 1Yx1Y swaption normal": 0.0105, "2025-01-31 USD SOFR 1Yx4Y swaption normal": 0.01026,
        "2025-01-31 USD SOFR 5Yx5Y swaption normal": 0.00988}),
    ("hendricks-fiderivs/cap_curves_2025-01-31.xlsx", SOFR, {
        "2025-01-31 USD SOFR 5Y OIS": "0.0397402", "USD SOFR 10Y discount": "0.669645",
        "USD SOFR 5Y cap black": "0.246900"}),
    ("chen-sofr/SOFR_Market_Data_20220331.xlsx", (), {
        "2022-03-31 USD SOFR 10Y OIS": 0.021287, "USD SOFR 5Yx10Y swaption normal": "0.008760",
        "USD SOFR 5Y cap normal": "0.013229"}),
    ("chen-sofr/SOFR_Market_Data_20250930.xlsx", (), {
        "2025-09-30 USD SOFR 10Y OIS": "0.03691", "USD SOFR 5Yx10Y swaption normal": "0.008340",
        "USD SOFR 5Y cap normal": "0.008302", "USD SOFR 5Y cap at 4% normal": "0.008722"}),
    ("nl2992-s490/USD_SOFR_Curve_Bloomberg_Pricer.xlsx", (), {
        "2026-07-21 USD SOFR 1Y OIS": 0.0407315, "USD SOFR 10Y OIS": 0.0419995, "USD SOFR 10Y zero": "0.0418778",
        "USD SOFR 10Y discount": "0.657473", "USD SOFR 30Y discount": "0.270538"}),
    ("ore/market_20160205.txt", (), {
        "2016-02-05 EUR EONIA 2Y OIS": -0.003465, "EUR EURIBOR6M 10Y swap": 0.006948,
        "EUR EURIBOR6M 5Yx10Y swaption normal": 0.00782, "EUR EURIBOR6M 5Yx10Y swaption black": 0.638852,
        "EUR EURIBOR6M 5Y cap at 1% normal": 0.0060895}),
    ("ore/XvaRisk/marketdata.csv", (("date", "2024-06-10"),), {
        "USD SOFR 10Y OIS": 0.04022, "EUR ESTR 10Y OIS": 0.026733, "USD SOFR 5Yx10Y swaption normal": "0.00928",
        "USD SOFR 5Yx10Y swaption at ATM-100 normal": "0.008922", "EUR EURIBOR6M 5Yx10Y swaption normal": "0.0080721"}),
    ("ore/Products/marketdata.csv", (), {
        "2025-02-10 USD SOFR 10Y OIS": 0.04073577, "USD SOFR 5Yx10Y swaption normal": 0.00943139}),
    ("ore/Example_32/market.txt", (), {
        "2020-11-02 EUR EONIA 10Y OIS": -0.00325, "EUR EURIBOR6M 10Y swap": -0.0021,
        "EUR EURIBOR6M 5Yx10Y swaption normal": 0.005401}),
    ("ore/HistSimVar/market.txt", (), {
        "2019-12-30 EUR EURIBOR6M 2Y swap": -0.002912, "EUR EURIBOR6M 5Y cap at 0% normal": 0.00347,
        "USD LIBOR3M 5Yx10Y swaption normal": 0.00622}),
    ("strata-eur/quotes-20160229-eur.csv", (), {
        "2016-02-29 EUR EONIA 2Y OIS": -0.0049, "EUR EURIBOR6M 2Y swap": -0.0022, "EUR EURIBOR6M 10Y swap": 0.005,
        "EUR EONIA 8Y OIS": 0.0, "EUR EURIBOR6M 3Mx6M FRA": -0.00215, "EUR EURIBOR3M 3Mx3M FRA": -0.0031}),
    ("schlenkrich-eur/eur_str_swaps.csv", UNDATED, {"EUR ESTR 1D deposit": -0.005767, "EUR ESTR 10Y OIS": 0.013954}),
    ("schlenkrich-eur/euribor_3m_swaps.csv", UNDATED, {"EUR EURIBOR3M 10Y swap": 0.01682}),
    ("schlenkrich-eur/euribor_6m_swaps.csv", UNDATED, {"EUR EURIBOR6M 10Y swap": 0.017195}),
    ("schlenkrich-eur/euribor_3m_6m_swaps.csv", UNDATED, {"EUR EURIBOR3M 10Y basis against EURIBOR6M": 0.000368}),
    ("schlenkrich-eur/euribor_3m_fras.csv", UNDATED, {"EUR EURIBOR3M 3Mx3M FRA": 0.00216}),
    ("schlenkrich-eur/euribor_6m_fras.csv", UNDATED, {"EUR EURIBOR6M 3Mx6M FRA": 0.004577}),
    ("schlenkrich-eur/swaption_atm_vols.csv", (*UNDATED, ("currency", "EUR")), {
        "EUR EURIBOR6M 5Yx10Y swaption normal": 0.006622}),
    ("ust-cvxgrp/daily-treasury-rates.csv", (), {
        "2023-12-29 USD UST 10Y par yield": 0.0388, "2020-03-09 USD UST 10Y par yield": 0.0054,
        "1990-01-02 USD UST 30Y par yield": 0.08}),
    ("ust-deerfieldgreen/2024-daily-treasury-rates.csv", (), {
        "2024-01-02 USD UST 10Y par yield": 0.0395, "2024-12-31 USD UST 10Y par yield": 0.0458}),
    ("ust-deerfieldgreen/2025-daily-treasury-rates.csv", (), {
        "2025-07-11 USD UST 1M15D par yield": 0.0439, "2025-07-11 USD UST 10Y par yield": 0.0443}),
]  # fmt: skip


@cache
def read(path, hints=()):
    return read_quotes(path, **dict(hints))


@pytest.mark.parametrize(("file", "hints", "spots"), SPOTS, ids=[file for file, _, _ in SPOTS])
def test_spot_values(markets, file, hints, spots):
    market = read(markets / file, hints)
    found = {}
    for quote in market.quotes:
        if quote.active:
            name = " ".join(filter(None, (quote.currency, quote.index, quote.label, quote.vol)))
            found[name] = found[f"{quote.date} {name}"] = quote.value
    for name, expected in spots.items():
        # A text is a figure that the README rounds, and is compared to its last digit.
        if isinstance(expected, str):
            assert f"{found[name]:.{len(expected) - 2}f}" == expected, name
        else:
            assert found[name] == pytest.approx(expected, abs=1e-13), name
    assert all("the first is used" in text for text in said(market, "problem"))


@pytest.mark.parametrize("day", ["20220331", "20250930"])
def test_a_whole_workbook_is_one_market_without_the_funding_curve(markets, day):
    market = read(markets / f"chen-sofr/SOFR_Market_Data_{day}.xlsx")
    chosen = market.day()
    assert (chosen.index.currency, chosen.index.index) == ("USD", "SOFR")
    assert [len(chosen.of_kind({kind})) for kind in ("deposit", "ois", "cap", "swaption")] == [1, 11, 405, 315]
    assert not any("FHLB" in quote.source.place for quote in market.quotes)
    assert market.warnings == []


def test_a_grid_that_may_be_black_or_normal_asks(markets):
    with pytest.raises(InputError, match="--vol black or --vol normal"):
        read(markets / "hendricks-fiderivs/caps_vol_surface_2025-03-10.xlsx", SOFR)


def test_tickers_that_repeat_the_ten_year_rate_add_no_pillar(markets):
    market = read(markets / "hendricks-fiderivs/cap_quotes_2025-01-31.xlsx")
    assert max(quote.tenor.years for quote in market.quotes) == 10


def test_conflicting_keys_are_problems(markets):
    problems = said(read(markets / "ore/market_20160205.txt"), "problem")
    assert any("1Yx6M FRA is -0.0706% here but 2.031%" in text for text in problems)


def test_separate_files_lend_each_other_their_currency(markets):
    files = sorted((markets / "schlenkrich-eur").glob("*.csv"))
    day = read_quotes(*files, date="2022-05-02").day()
    assert (day.index.index, day.discount_index.index) == ("EURIBOR6M", "ESTR")
    assert len(day.of_kind({"swaption"})) == 900


@pytest.mark.parametrize(
    ("file", "odd"),
    [("strata-eur/quotes-20160229-eur.csv", ["7Y swap"]), ("ore/Example_32/market.txt", ["1D deposit"])],
)
def test_checks_find_the_quotes_known_to_be_odd(markets, file, odd):
    assert [message.quote.label for message in check_quotes(read(markets / file).quotes)] == odd


def test_a_long_history_does_not_flood(markets):
    assert len(read(markets / "ust-cvxgrp/daily-treasury-rates.csv").warnings) <= 11
