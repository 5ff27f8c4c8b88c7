import datetime as dt

import pytest

import engine
from engine.errors import InputError

RATES = [f"IR_SWAP/RATE/USD/SOFR/2D/1D/{years}Y 0.04" for years in (1, 5, 10)]


def ore(tmp_path, *lines):
    path = tmp_path / "market.txt"
    path.write_text("".join(f"2026-01-15 {line}\n" for line in (*RATES, *lines)))
    return engine.read_quotes(path)


def table(tmp_path, text, name="spreads.csv", **hints):
    (tmp_path / name).write_text(text)
    return engine.read_quotes(tmp_path / name, **hints)


def credit(market):
    return [(quote.index, quote.label, quote.value) for quote in market.quotes if quote.kind != "ois"]


def test_ore_names_keep_only_what_tells_them_apart(tmp_path):
    market = ore(
        tmp_path,
        "CDS/CREDIT_SPREAD/ONE/SNRFOR/USD/XR14/5Y 0.01",
        "CDS/CREDIT_SPREAD/TWO/SNRFOR/USD/XR14/5Y 0.02",
        "CDS/PRICE/TWO/SNRFOR/USD/MR14/5Y/0.05 0.1",
        "RECOVERY_RATE/RATE/TWO/SNRFOR/USD 0.3",
        "HAZARD_RATE/RATE/THREE/SR/USD/20301220 0.03",
        "INDEX_CDS_TRANCHE/BASE_CORRELATION/ONE/5Y/0.03 0.4",
    )
    assert credit(market) == [
        ("ONE", "5Y CDS", 0.01),
        ("TWO/XR14", "5Y CDS", 0.02),
        ("TWO/MR14", "5Y CDS upfront at 5%", 0.1),
        ("TWO/XR14", "recovery", 0.3),
        ("TWO/MR14", "recovery", 0.3),
        ("THREE", "2030-12-20 hazard rate", 0.03),
        ("ONE", "5Y 0-3% base correlation", 0.4),
    ]
    assert engine.calibrate("cdo", market).ok


@pytest.mark.parametrize(
    "line",
    [
        "CDS/CREDIT_SPREAD/A/SR/USD/5Y -0.01",
        "CDS/CREDIT_SPREAD/A/SR/USD/5Y 120",
        "CDS/CREDIT_SPREAD/A/SR/USD/5Y wide",
        "CDS/CREDIT_SPREAD/A/SR/USD/5Q 0.01",
        "CDS/CREDIT_SPREAD/A/SR/XXX/5Y 0.01",
        "CDS/CREDIT_SPREAD/A 0.01",
        "CDS/CREDIT_SPREAD//SR/USD/5Y 0.01",
        "CDS/CREDIT_SPREAD/B/SR/USD/5Y 0.02",
        "RECOVERY_RATE/RATE/A/SR/USD 40",
        "HAZARD_RATE/RATE/A/SR/USD/0Y 0.01",
        "CDS_INDEX/BASE_CORRELATION/A/5Y/x 0.3",
        "CDS_INDEX/BASE_CORRELATION/A/5Y/0.03 0.3",
    ],
)
def test_an_odd_credit_key_is_no_problem_for_a_curve(tmp_path, line):
    market = ore(tmp_path, "CDS/CREDIT_SPREAD/B/SR/USD/5Y 0.01", line)
    assert engine.calibrate("curve", market).ok
    assert market.messages or len(credit(market)) == 2


@pytest.mark.parametrize(
    ("file", "hints", "names", "swaps"),
    [
        ("Products/marketdata.csv", {"currency": "USD"}, 128, 1645),
        ("XvaRisk/marketdata.csv", {"currency": "USD", "date": "2024-06-10"}, 2, 8),
        ("Example_32/market.txt", {"currency": "EUR"}, 1, 10),
        ("HistSimVar/market.txt", {"currency": "USD"}, 1, 13),
        ("market_20160205.txt", {"currency": "USD"}, 2, 7),
    ],
)
def test_ores_credit_quotes_reprice(markets, file, hints, names, swaps):
    market = engine.read_quotes(markets / "ore" / file, **hints)
    found = engine.calibrate("credit", market)
    rows = found.fit.query("kind == 'cds'")
    assert (len(found.parameters["names"]), len(rows), rows.used.all()) == (names, swaps, True)
    sample = rows.iloc[:: 1 + swaps // 40]
    trades = [
        {"type": "cds", "name": r.name, "tenor": r.tenor, "coupon": r.market}
        for r in sample.rename(columns={"index": "name"}).itertuples()
    ]
    assert engine.price(found, trades).price.abs().max() < 1e-12
    if "Products" in file:
        five = engine.calibrate("cdo", market).parameters["pools"]["2I65BYEG6"][1]
        assert five["base_correlations"][0] == pytest.approx(0.474359, abs=5e-7)
        assert five["tranches"][0]["compound_correlations"] == [pytest.approx(0.474359, abs=1e-5)]


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ("USD CDS spreads (bp) as of 15 Jan 2026\n\nName,Sector,1Y,5Y,Recovery\nACME,Tools,50,120,25%\n", {}),
        ("Date;Ticker;Ccy;Spread1y;Spread5y;Recovery (%)\n2026-01-15;ACME;USD;0,5%;1,2%;25\n", {}),
        ("CDS\n,1 yr,5 yr,RR\nACME,50,120,0.25\n", {"date": "2026-01-15", "currency": "USD"}),
        (
            "Entity,Tenor,Bid,Ask,Recovery\nACME,1Y,49,51,\nACME,5Y,118,122,0.25\n",
            {"date": "20260115", "currency": "USD"},
        ),
    ],
)
def test_a_desks_table_of_spreads(tmp_path, text, hints):
    market = table(tmp_path, text, **hints)
    assert {(quote.date, quote.currency) for quote in market.quotes} == {(dt.date(2026, 1, 15), "USD")}
    assert credit(market) == [
        ("ACME", "1Y CDS", 0.005),
        ("ACME", "5Y CDS", pytest.approx(0.012)),
        ("ACME", "recovery", 0.25),
    ]
    assert not market.warnings


def test_a_table_asks_for_what_it_leaves_out_and_names_a_bad_cell(tmp_path):
    with pytest.raises(InputError, match=r"--date.*--currency.*--unit"):
        table(tmp_path, "Name,1Y,5Y\nACME,0.5,1.2\n", "cds.csv")
    market = table(tmp_path, "Name,1Y,5Y\nACME,5O,120\nBETA,n/a,300\n", "usd_cds_2026-01-15.csv")
    assert len(market.quotes) == 2 and "cell B2" in market.warnings[0]


def test_a_tables_own_date_stands_and_its_average_is_no_name(tmp_path):
    market = table(tmp_path, "USD CDS as of 2026-01-15\nPrinted 2026-02-01\nName,5Y\nACME,50\nAverage,50\n")
    assert [(str(quote.date), quote.index) for quote in market.quotes] == [("2026-01-15", "ACME")]
    assert "'Average' is taken for a summary" in market.warnings[0]


def test_a_table_of_upfronts_is_not_taken_for_spreads(tmp_path):
    with pytest.raises(InputError):
        table(tmp_path, "USD CDS upfronts (%), 2026-01-15\nName,1Y,5Y\nACME,6,12\n")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("cds_upfront,A,,5Y,,2,%,,", "needs its strike"),
        ("cds_upfront,A,,5Y,100,2,%,,", "write it like 5% or 100bp"),
        ("cds,A,,5Y,,101,price,,", "cannot have the unit price"),
        ("risky_bond,A,,5Y,4%,99,%,,", "cannot have the unit %"),
        ("tranche,A,,5Y,,100,bp,3%,", "needs its detachment"),
    ],
)
def test_a_bad_row_of_the_quote_file(tmp_path, row, cause):
    header = "date,currency,kind,index,expiry,tenor,strike,value,unit,attachment,detachment"
    with pytest.raises(InputError, match=cause):
        table(tmp_path, f"{header}\n2026-01-15,USD,{row}\n")


def test_a_tranches_ends_may_stand_in_the_strike_column(tmp_path):
    text = "date,currency,kind,index,tenor,strike,value,unit\n2026-01-15,USD,tranche,CDX,5Y,3-7%,250,bp\n"
    (tmp_path / "quotes.csv").write_text(text)
    (quote,) = engine.read_quotes(tmp_path / "quotes.csv").quotes
    assert (quote.kind, quote.attachment, quote.detachment, quote.strike) == ("tranche", 0.03, 0.07, None)
