import datetime as dt
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
import QuantLib as ql
from python_calamine import CalamineWorkbook

import engine
from engine.curves.curve import Curve
from engine.curves.interpolation import Interpolation
from engine.market.dates import as_dates
from engine.market.kinds import NAMED_KINDS
from tests.support.witness import CALENDARS, DAY_COUNTS, ql_date

ORE = {
    "XvaRisk/marketdata.csv": ("USD", "EUR"),
    "Products/marketdata.csv": ("USD", "EUR"),
    "market_20160205.txt": ("USD", "EUR"),
    "HistSimVar/market.txt": ("USD", "EUR"),
    "Example_32/market.txt": ("EUR",),
}


@pytest.fixture(scope="module")
def real(markets):
    found = {
        "strata": engine.read_quotes(*(markets / "strata-eur").glob("*.csv")),
        "schlenkrich": engine.read_quotes(*sorted((markets / "schlenkrich-eur").glob("eur*.csv")), date="2022-05-02"),
    }
    for name, currencies in ORE.items():
        whole = engine.read_quotes(markets / "ore" / name)
        found |= {f"{name} {each}": whole.select(whole.quotes[0].date, each) for each in currencies}
    return {name: replace(each, quotes=tuple(q for q in each.quotes if not q.vol)) for name, each in found.items()}


def test_the_vendors_sofr_discount_factors(markets):
    (path,) = (markets / "nl2992-s490").glob("*.xlsx")
    printed = [
        row
        for row in CalamineWorkbook.from_path(str(path)).get_sheet_by_index(0).to_python()
        if isinstance(row[4], float)
    ]
    fitted = engine.calibrate("curve", engine.read_quotes(path))
    listed = fitted.fit.query("kind == 'discount'")
    assert not listed.used.any()
    assert (listed.model - listed.market).abs().max() < 1e-6
    curve = Curve.from_record(fitted.curves["SOFR"])
    ours = curve.discount(curve.time(as_dates([row[0] for row in printed])))
    assert len(printed) == 32
    assert np.abs(ours - [row[4] for row in printed]).max() < 1e-6


@pytest.mark.parametrize("interpolation", get_args(Interpolation))
def test_real_markets_reprice_and_account_for_every_quote(real, interpolation):
    for name, quotes in real.items():
        fit = engine.calibrate("curve", quotes, interpolation=interpolation).fit
        used, unused = fit[fit.used], fit[~fit.used]
        assert len(fit) == sum(quote.kind not in NAMED_KINDS for quote in quotes.quotes), name
        assert (used.model - used.market).abs().max() < 1e-10, name
        assert unused.miss.notna().all(), name
        assert unused.note.str.contains("shares its pillar|excluded|has begun|their own quotes").all(), name


def quantlib_curves(quotes, conventions):
    """An overnight curve from OIS, and a term curve from its deposit and swaps."""
    curves = {}
    for convention in conventions:
        calendar, helpers = CALENDARS[convention.calendar], []
        discount = ql.YieldTermStructureHandle(*curves.values())
        for quote in (each for each in quotes if each.index == convention.index):
            term, lag = ql.Period(str(quote.tenor)), convention.spot_lag
            if convention.overnight:
                index = ql.OvernightIndex("", 0, ql.EURCurrency(), calendar, ql.Actual360())
                helpers.append(
                    ql.OISRateHelper(
                        lag,
                        term,
                        quote.value,
                        index,
                        telescopicValueDates=True,
                        paymentLag=convention.payment_lag,
                        paymentCalendar=calendar,
                    )
                )
                continue
            # With no fixing lag of its own, the index never asks for a past fixing on a holiday.
            index = ql.IborIndex(
                "",
                ql.Period(str(convention.tenor)),
                0,
                ql.EURCurrency(),
                calendar,
                ql.ModifiedFollowing,
                True,
                ql.Actual360(),
            )
            frequency = ql.Period(str(convention.fixed_frequency)).frequency()
            spot = calendar.advance(ql.Settings.instance().evaluationDate, lag, ql.Days)
            helpers.append(
                ql.FraRateHelper.forDates(ql.makeQuoteHandle(quote.value), spot, index.maturityDate(spot), index)
                if quote.kind == "deposit"
                else ql.SwapRateHelper(
                    quote.value,
                    term,
                    calendar,
                    frequency,
                    ql.ModifiedFollowing,
                    DAY_COUNTS[convention.fixed_day_count],
                    index,
                    ql.QuoteHandle(),
                    ql.Period("0D"),
                    discount,
                    lag,
                    ql.Pillar.LastRelevantDate,
                    ql.Date(),
                    calendar.isEndOfMonth(spot),
                )
            )
        curves[convention.index] = ql.PiecewiseLogLinearDiscount(0, ql.NullCalendar(), helpers, ql.Actual365Fixed())
        curves[convention.index].enableExtrapolation()
    return curves


# Every 29th day for three years; then days whose spot is a month's end, and the eves and days of holidays.
DATES = [dt.date(2024, 1, 2) + dt.timedelta(29 * n) for n in range(36)] + [
    dt.date.fromisoformat(day)
    for day in [
        "2024-02-27",
        "2024-02-29",
        "2025-01-29",
        "2025-02-26",
        "2025-04-28",
        "2025-05-28",
        "2025-08-27",
        "2025-10-31",
        "2025-12-24",
        "2025-12-25",
        "2025-12-29",
        "2026-01-01",
        "2026-04-02",
        "2026-04-03",
    ]
]


@pytest.mark.parametrize(
    ("name", "indices"),
    [
        ("strata", ("EONIA", "EURIBOR6M")),
        ("schlenkrich", ("ESTR", "EURIBOR3M")),
        ("XvaRisk/marketdata.csv USD", ("SOFR",)),
        ("XvaRisk/marketdata.csv EUR", ("ESTR", "EURIBOR3M")),
    ],
)
def test_log_linear_discount_factors_agree_with_quantlib_on_many_dates(real, name, indices):
    source = real[name]
    kept = [
        q
        for q in source.quotes
        if q.index in indices and (q.kind in ("ois", "swap") or (q.kind == "deposit" and q.tenor.months))
    ]
    conventions = [source.conventions.get(kept[0].currency, each) for each in indices]
    worst = {}
    for date in DATES:
        ql.Settings.instance().evaluationDate = ql_date(date)
        ours = engine.calibrate("curve", engine.Market(tuple(replace(quote, date=date) for quote in kept))).curves
        for index, theirs in quantlib_curves(kept, conventions).items():
            pairs = zip(ours[index]["dates"], ours[index]["discounts"], strict=True)
            worst[str(date), index] = max(abs(theirs.discount(ql_date(day)) - value) for day, value in pairs)
    assert {key: gap for key, gap in worst.items() if gap > 1e-11} == {}
