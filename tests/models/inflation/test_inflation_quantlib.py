"""The index curve and trades on it against QuantLib, on every business day of a month."""

import datetime as dt
import math
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from engine.market.conventions import Conventions
from engine.market.tenor import Tenor
from tests.support.inflation import fit, quotes, value

SWAPS = {"3M": 3.1, "6M": 2.9, "9M": 2.4, "1Y": 2.6, "2Y": 2.45, "5Y": 2.3, "10Y": 2.4, "30Y": 2.55}
SEASONS = [0.993, 0.9964, 1.0009, 1.0025, 1.0043, 1.0052, 1.0028, 1.0029, 1.003, 1.0004, 0.9963, 0.9924]
FIXINGS = {f"{2024 + at // 12}-{at % 12 + 1:02}": 300 * SEASONS[at % 12] * 1.002**at for at in range(24)}
FEBRUARY = [day for day in (dt.date(2026, 2, n) for n in range(1, 29)) if day.weekday() < 5]
PEERS = {
    "USCPI": (ql.USCPI, 3, ql.CPI.Linear),
    "EUHICPXT": (ql.EUHICPXT, 3, ql.CPI.Flat),
    "UKRPI": (ql.UKRPI, 2, ql.CPI.Flat),
}
MONTHS = ql.Thirty360(ql.Thirty360.BondBasis)


def as_ql(day):
    return ql.Date(day.day, day.month, day.year)


class Peer:
    """QuantLib's curve, for swaps that start on its evaluation date."""

    def __init__(self, name, start, seasonal):
        kind, lag, self.rule = PEERS[name]
        self.start, self.lag = as_ql(start), ql.Period(lag, ql.Months)
        ql.Settings.instance().evaluationDate = self.start
        handle = ql.RelinkableZeroInflationTermStructureHandle()
        self.index = kind(handle)
        self.index.clearFixings()
        for month, level in FIXINGS.items():
            self.index.addFixing(ql.Date(1, int(month[5:]), int(month[:4])), level)
        helpers = [
            ql.ZeroCouponInflationSwapHelper(
                ql.makeQuoteHandle(percent / 100), self.lag, self.start + ql.Period(term), ql.NullCalendar(),
                ql.Unadjusted, ql.SimpleDayCounter(), kind(), self.rule,
            )
            for term, percent in SWAPS.items()
        ]  # fmt: skip
        seasons = [ql.MultiplicativePriceSeasonality(ql.Date(1, 1, 2020), ql.Monthly, SEASONS)] * seasonal
        self.curve = ql.PiecewiseZeroInflation(self.start, ql.Date(1, 12, 2025), ql.Monthly, MONTHS, helpers, *seasons)
        self.curve.enableExtrapolation()
        handle.linkTo(self.curve)
        self.nominal = ql.YieldTermStructureHandle(ql.FlatForward(self.start, 0.0, MONTHS))

    def swap(self, months, start=None, rate=0.02):
        start = start or self.start
        swap = ql.ZeroCouponInflationSwap(
            ql.Swap.Receiver, 1.0, start, start + ql.Period(months, ql.Months), ql.NullCalendar(), ql.Unadjusted,
            ql.SimpleDayCounter(), rate, self.index, self.lag, self.rule,
        )  # fmt: skip
        swap.setPricingEngine(ql.DiscountingSwapEngine(self.nominal))
        return swap


@pytest.fixture(autouse=True)
def _restore():
    yield
    ql.IndexManager.instance().clearHistories()
    ql.Settings.instance().evaluationDate = ql.Date()


def ours(name, day, seasonal, **settings):
    rows = [f"seasonality,,{month}M,,{factor},decimal," for month, factor in enumerate(SEASONS, 1)] * seasonal
    source = quotes(SWAPS, rows, str(day), name, FIXINGS, rate=0.0)
    return fit(source, breakeven_interpolation="linear-zero", **settings)


@pytest.mark.parametrize("seasonal", [False, True])
@pytest.mark.parametrize("name", PEERS)
def test_par_rates_between_the_pillars_on_every_business_day(name, seasonal):
    terms, worst = [*range(3, 25), 30, 43, 84, 120, 175, 240, 300, 360], 0.0
    # Presidents' Day is no business day in New York.
    for day in (each for each in FEBRUARY if (name, each.day) != ("USCPI", 16)):
        outlook, peer = ours(name, day, seasonal).model.outlook, Peer(name, day, seasonal)
        rates = outlook.zero_coupon([Tenor(months) for months in terms]).growth ** (12 / np.array(terms)) - 1
        worst = max(worst, 1e4 * np.abs(rates - [peer.swap(months).fairRate() for months in terms]).max())
    print(f"{name}: {worst:.1e} bp")
    assert worst < 0.05


def test_a_seasoned_swap_and_an_indexed_bond():
    day = dt.date(2026, 2, 10)
    result, peer = ours("USCPI", day, True), Peer("USCPI", day, True)
    own = value(result, "inflation_swap", side="payer", start="2024-06-20", tenor="7Y", strike="2%")
    assert own == pytest.approx(peer.swap(84, ql.Date(20, 6, 2024)).NPV(), abs=1e-10)
    dates = ql.MakeSchedule(ql.Date(15, 7, 2021), ql.Date(15, 7, 2031), ql.Period("6M"))
    bond = ql.CPIBond(0, 1.0, False, 268.0, peer.lag, peer.index, peer.rule, dates, [0.0125], MONTHS, ql.Unadjusted)
    bond.setPricingEngine(ql.DiscountingBondEngine(peer.nominal))
    own = value(result, "indexed_bond", tenor="2031-07-15", coupon="1.25%", base_index=268.0, floor=False)
    assert own == pytest.approx(bond.NPV(), abs=1e-10)


def test_a_quoted_normal_volatility_is_bacheliers():
    result = fit(quotes(rows=["yoy_cap,,5Y,3%,70,bp,normal"]))
    forwards = result.by_year().forwards
    caplets = [
        ql.bachelierBlackFormula(ql.Option.Call, 0.03, forwards[n - 1], 0.007 * math.sqrt(n), math.exp(-0.04 * n))
        for n in range(1, 6)
    ]
    assert value(result, "yoy_cap", tenor="5Y", strike="3%") == pytest.approx(sum(caplets), abs=1e-9)


@pytest.mark.parametrize("fixings", [FIXINGS, None], ids=["fixings", "none"])
@pytest.mark.parametrize("interpolation", ["log-linear", "linear-zero"])
def test_short_interpolated_swaps_build_on_every_day_of_february(fixings, interpolation):
    """Early in a month the later fixing has almost no weight, and a bootstrap that solves for it alone fails."""
    swaps = dict.fromkeys([*(f"{months}M" for months in range(3, 13)), "18M", "2Y"], 2.5)
    for day in FEBRUARY:
        source = quotes(swaps, date=str(day), index="USCPI", fixings=fixings)
        result = fit(replace(source, conventions=Conventions.standard()), breakeven_interpolation=interpolation)
        rows = [row for row in result.rows if row.quote.kind == "inflation_swap"]
        assert all(row.used and abs(row.miss) < 1e-6 for row in rows), day
        curve = result.model.outlook.curve
        assert np.abs(np.diff(curve.log_growth) / np.diff(curve.months) * 12 - 0.025).max() < 0.04, day
