"""Futures, basis swaps, bills, bonds, par yields and zero rates, each against an outside witness."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

import engine
from engine.curves import futures
from engine.market.dates import as_dates
from engine.market.tenor import Tenor
from engine.products.swaps import SwapTerms, build_swaps
from tests.support.markets import flat_curve, market
from tests.support.witness import CALENDARS, DAY_COUNTS, ql_date

TODAY = "2026-01-15"


@pytest.fixture(autouse=True)
def today():
    ql.Settings.instance().evaluationDate = ql_date(TODAY)
    yield
    ql.IndexManager.instance().clearHistories()


def handle(record):
    curve = ql.DiscountCurve([ql_date(day) for day in record["dates"]], record["discounts"], ql.Actual365Fixed())
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def bootstrapped(helpers):
    return ql.PiecewiseLogLinearDiscount(0, ql.NullCalendar(), helpers, ql.Actual365Fixed())


def gap(record, theirs):
    return max(
        abs(theirs.discount(ql_date(day), True) - value)
        for day, value in zip(record["dates"], record["discounts"], strict=True)
    )


def test_euribor_futures_agree_with_quantlib():
    prices = {"2026-03-18": 97.9, "2026-06-17": 97.85, "2026-09-16": 97.7, "2026-12-16": 97.5}
    rows = ["deposit,,3M,,2.05,%", *(f"future,{day},3M,,{price},price" for day, price in prices.items())]
    ours = engine.calibrate("curve", market(rows, currency="EUR", index="EURIBOR3M"), futures_volatility=0)
    helpers = [ql.FuturesRateHelper(price, ql_date(day), ql.Euribor3M()) for day, price in prices.items()]
    assert gap(ours.curves["EURIBOR3M"], bootstrapped([ql.DepositRateHelper(0.0205, ql.Euribor3M()), *helpers])) < 1e-12


def test_sofr_futures_agree_with_quantlib_once_their_fixings_are_given():
    rows = [
        "future,2026-01-01,1M,,96.31,price",
        "future,2026-02-01,1M,,96.35,price",
        "future,2025-12-17,3M,,96.32,price",
    ]
    rows += ["future,2026-03-18,3M,,96.5,price", "future,5M,3M,,96.7,price"]
    bare = engine.calibrate("curve", market(rows))
    assert list(bare.fit.used) == [False, True, False, True, True]
    assert "fixing of 2025-12-17 is not given" in bare.fit.note[2]
    assert bare.fit.miss.notna().all()

    quotes, fixings = market(rows), []
    for count, day in enumerate(CALENDARS["SOFR"].businessDayList(ql_date("2025-12-15"), ql_date("2026-01-14"))):
        ql.Sofr().addFixing(day, 0.036 + 1e-4 * count)
        fixings += market([f"fixing,,,,{0.036 + 1e-4 * count},decimal"], day.ISO()).quotes
    ours = engine.calibrate("curve", replace(quotes, quotes=(*quotes.quotes, *fixings)), futures_volatility=0)
    assert ours.fit.used.all()
    index = ql.Sofr(handle(ours.curves["SOFR"]))
    periods = [
        ("2026-01-01", "2026-02-01"),
        ("2026-02-01", "2026-03-01"),
        ("2025-12-17", "2026-03-18"),
        ("2026-03-18", "2026-06-17"),
        ("2026-06-17", "2026-09-16"),
    ]
    for (start, end), quote in zip(periods, quotes.quotes, strict=True):
        averaging = ql.RateAveraging.Simple if quote.tenor.months == 1 else ql.RateAveraging.Compound
        theirs = ql.OvernightIndexFuture(index, ql_date(start), ql_date(end), ql.QuoteHandle(), averaging)
        assert theirs.NPV() == pytest.approx(quote.value, abs=1e-9)


@pytest.mark.parametrize("in_arrears", [False, True])
def test_the_convexity_adjustment_agrees_with_a_ho_lee_simulation(in_arrears):
    """On a zero curve, r = σW + σ²t²/2. The futures' growth is exp ∫r, or one over the bond price at the start."""
    sigma, start, length, paths = 0.03, 2.0, 1.0, 40_000
    times = np.linspace(0, start + length, 151)
    walk = np.cumsum(np.random.default_rng(7).standard_normal((paths, 150)), axis=1) * np.sqrt(times[1])
    walk = np.hstack([np.zeros((paths, 1)), walk])
    growth = 0
    for rate in (sigma * sign * walk + (sigma * times) ** 2 / 2 for sign in (1, -1)):
        exponent = (
            np.trapezoid(rate[:, 100:], times[100:])
            if in_arrears
            else rate[:, 100] * length + sigma**2 * start * length**2 / 2
        )
        growth = growth + np.exp(exponent) / 2
    today = dt.date(2026, 1, 15)
    ours = np.exp(futures.convexity(sigma, today, as_dates(["2028-01-15"]), as_dates(["2029-01-14"]), in_arrears))[0]
    assert abs(growth.mean() - ours) < 3 * growth.std() / np.sqrt(paths) < 3e-5


def test_convexity_lowers_the_forward_by_wu_8_33():
    def forward(volatility):
        quotes = market(["future,2031-03-19,3M,,96,price"], currency="EUR", index="EURIBOR3M")
        record = engine.calibrate("curve", quotes, futures_volatility=volatility).curves["EURIBOR3M"]
        return (record["discounts"][1] ** (-92 / 365 / record["times"][1]) - 1) * 360 / 92

    expiry, length = 1889 / 365, 92 / 365
    printed = (1 + 0.04 * 92 / 360) * 0.5 * 0.01**2 * expiry**2 * (1 + 2 * length / expiry) * 360 / 365
    assert forward(0) - forward("100bp") == pytest.approx(printed, rel=1e-3)


def test_a_tenor_basis_curve_agrees_with_quantlib():
    spreads = {"1Y": 8, "2Y": 7.5, "5Y": 6, "10Y": 3}
    rows = [f"ESTR:{row}" for row in flat_curve(2.2)] + [
        f"EURIBOR6M:swap,,{n}Y,,{2.3 + n / 30:.3f},%" for n in (1, 2, 5, 10)
    ]
    ours = engine.calibrate(
        "curve", market(rows + [f"basis,,{t},,{s},bp" for t, s in spreads.items()], currency="EUR", index="EURIBOR3M")
    )
    helpers = [
        ql.IborIborBasisSwapRateHelper(
            ql.QuoteHandle(ql.SimpleQuote(spread / 1e4)), ql.Period(term), 2, ql.TARGET(), ql.ModifiedFollowing, True,
            ql.Euribor3M(), ql.Euribor6M(handle(ours.curves["EURIBOR6M"])), handle(ours.curves["ESTR"]), True,
        )
        for term, spread in spreads.items()
    ]  # fmt: skip
    assert gap(ours.curves["EURIBOR3M"], bootstrapped(helpers)) < 1e-11


CIRCULAR = [f"swap,,{n}Y,,{3 + n / 20},%" for n in (1, 2, 5, 10)] + ["FEDFUNDS:ois,,1Y,,2.8,%"]
CIRCULAR += [f"FEDFUNDS:basis,,{n}Y,,{20 + n},bp,,,LIBOR3M" for n in (2, 5, 10)]


def test_curves_that_depend_on_each_other_are_solved_together():
    """The swaps are discounted on Fed funds, which beyond a year is known only as a spread to them."""
    ours = engine.calibrate("curve", market(CIRCULAR, index="LIBOR3M"))
    assert ours.fit.used.all()
    funds, libor, calendar = handle(ours.curves["FEDFUNDS"]), handle(ours.curves["LIBOR3M"]), CALENDARS["US-GOVERNMENT"]
    spot = calendar.advance(ql_date(TODAY), 2, ql.Days)
    for years in (2, 5, 10):
        half_years, quarters = (
            ql.MakeSchedule(
                spot,
                spot + ql.Period(years, ql.Years),
                ql.Period(each),
                calendar=calendar,
                convention=ql.ModifiedFollowing,
            )
            for each in ("6M", "3M")
        )
        term, overnight = (
            ql.IborIndex(
                "", ql.Period("3M"), 2, ql.USDCurrency(), calendar, ql.ModifiedFollowing, True, ql.Actual360(), libor
            ),
            ql.OvernightIndex("", 0, ql.USDCurrency(), calendar, ql.Actual360(), funds),
        )
        legs = (
            ql.IborLeg([1.0], quarters, term),
            ql.FixedRateLeg(half_years, DAY_COUNTS["30/360"], [1.0], [(3 + years / 20) / 100]),
            ql.OvernightLeg([1.0], quarters, overnight, spreads=[(20 + years) / 1e4]),
        )
        assert np.ptp([ql.CashFlows.npv(leg, funds, False) for leg in legs]) < 1e-11


@pytest.mark.parametrize("interpolation", ["log-linear", "cubic", "monotone-convex"])
def test_the_jacobian_equals_bumping_and_rebuilding(interpolation):
    quotes = market([*CIRCULAR, "future,2M,3M,,97.1,price", "zero,,15Y,,3.4,%"], index="LIBOR3M")
    base = engine.calibrate("curve", quotes, interpolation=interpolation).curves
    for quote in quotes.quotes:
        up, down = (
            engine.calibrate(
                "curve",
                quotes.replacing([(quote, replace(quote, value=quote.value + bump))]),
                interpolation=interpolation,
            ).curves
            for bump in (1e-6, -1e-6)
        )
        for index, record in base.items():
            kept = dict(
                zip(record["jacobian"]["quotes"], np.transpose(record["jacobian"]["log_discounts"]), strict=True)
            )
            bumped = np.log(np.divide(up[index]["discounts"], down[index]["discounts"]))[1:] / 2e-6
            assert np.abs(kept.get(f"{quote.index} {quote.label}", 0) - bumped).max() < 1e-5


def test_an_index_brings_the_curves_that_it_rests_on_and_no_others():
    quotes = market([*CIRCULAR, "LIBOR6M:deposit,,6M,,3.2,%", "LIBOR3M:basis,,5Y,,9,bp"], index="LIBOR3M")
    assert list(engine.calibrate("curve", quotes).curves) == ["FEDFUNDS", "LIBOR3M", "LIBOR6M"]
    assert list(engine.calibrate("curve", quotes.select(index="FEDFUNDS")).curves) == ["FEDFUNDS", "LIBOR3M"]
    assert len(engine.calibrate("curve", quotes.select(index="LIBOR6M")).curves["LIBOR6M"]["dates"]) == 3


def test_a_redundant_basis_swap_is_listed_until_its_rival_is_excluded():
    rows = [f"{index}:swap,,{n}Y,,{rate},%" for index, rate in (("EURIBOR3M", 2.4), ("EURIBOR6M", 2.5)) for n in (2, 5)]
    quotes = market([*rows, "basis,,5Y,,8,bp"], currency="EUR", index="EURIBOR3M")
    unused = engine.calibrate("curve", quotes).fit.iloc[-1]
    assert (unused.used, "row 2" in unused.note) == (False, True)
    # 10 bp a year on 30/360 is 10 × 360/365 / 1.009 = 9.8 bp a quarter on ACT/360, less 0.1 for compounding.
    assert unused.miss == pytest.approx(9.7 - 8, abs=0.1)
    swap = quotes.quotes[1]
    assert engine.calibrate("curve", quotes.replacing([(swap, replace(swap, excluded=True))])).fit.used.iloc[-1]


def test_bills_and_bonds_reprice_in_quantlib():
    bonds = {
        "2028-02-29": (4.0, 100.8),
        "2031-01-31": (3.625, 99.2),
        "2035-11-15": (4.0, 98.6),
        "2055-11-15": (4.625, 97.1),
    }
    rows = ["bill,,2026-04-16,,3.57,%", "bill,,2026-07-16,,3.49,%"] + [
        f"bond,,{day},{c}%,{price},price" for day, (c, price) in bonds.items()
    ]
    curve = handle(engine.calibrate("curve", market(rows, index="UST")).curves["UST"])
    settlement = ql_date("2026-01-16")
    assert curve.discount(ql_date("2026-04-16")) / curve.discount(settlement) == pytest.approx(
        1 - 0.0357 * 90 / 360, abs=1e-13
    )
    for day, (coupon, price) in bonds.items():
        schedule = ql.Schedule(
            ql_date("2020-01-01"),
            ql_date(day),
            ql.Period("6M"),
            ql.NullCalendar(),
            ql.Unadjusted,
            ql.Unadjusted,
            ql.DateGeneration.Backward,
            True,
        )
        counter = ql.ActualActual(ql.ActualActual.Bond, schedule)
        bond = ql.FixedRateBond(
            1, 100, schedule, [coupon / 100], counter, ql.Following, paymentCalendar=CALENDARS["US-GOVERNMENT"]
        )
        assert ql.BondFunctions.cleanPrice(bond, curve.currentLink(), settlement) == pytest.approx(price, abs=1e-9)


def test_flat_par_yields_give_semiannual_compounding_and_zero_rates_are_continuous():
    rows = [f"par_yield,,{n}M,,5,%" for n in range(6, 61, 6)]
    discounts = np.array(engine.calibrate("curve", market(rows, index="UST")).curves["UST"]["discounts"])
    assert np.abs(discounts[1:-1] / discounts[2:] - 1.025).max() < 1e-12
    record = engine.calibrate("curve", market(["zero,,1Y,,3,%", "zero,,10Y,,-0.5,%"])).curves["SOFR"]
    assert record["discounts"][1:] == pytest.approx(np.exp(-np.array([0.03, -0.005]) * record["times"][1:]), abs=1e-14)


@pytest.mark.parametrize("start", ["2026-01-15", "2026-02-27", "2026-08-31", "2028-02-29"])
@pytest.mark.parametrize("end_of_month", [False, True])
@pytest.mark.parametrize("stub", ["short-front", "long-front", "short-back", "long-back"])
def test_stubs_and_month_ends_agree_with_quantlib(stub, end_of_month, start):
    convention = (
        engine.Market(())
        .conventions.overriding("EUR", "EURIBOR6M", {"stub": stub, "end_of_month": end_of_month, "spot_lag": 0})
        .get("EUR", "EURIBOR6M")
    )
    ours = build_swaps(dt.date.fromisoformat(start), convention, [SwapTerms(Tenor(), Tenor(41))]).fixed.end
    months = {"short-front": (5, 17, 29), "long-front": (17, 29), "short-back": (12, 24, 36), "long-back": (12, 24)}[
        stub
    ]
    theirs = [
        ql.TARGET().advance(ql_date(start), n, ql.Months, ql.ModifiedFollowing, end_of_month).ISO()
        for n in (*months, 41)
    ]
    assert [str(day) for day in ours] == theirs


def test_options_use_their_own_indexs_projection_curve():
    rows = (
        [f"ESTR:{row}" for row in flat_curve(1)]
        + [f"EURIBOR3M:{row}" for row in flat_curve(2, "swap")]
        + flat_curve(3, "swap")
    )
    p = engine.calibrate(
        "lmm", market([*rows, "swaption,1Y,4Y,ATM,80,bp,normal"], currency="EUR", index="EURIBOR6M")
    ).parameters
    assert np.mean(p["forwards"]) == pytest.approx(0.0295, abs=3e-4)
    assert -np.log(p["discounts"][-1]) / p["times"][-1] == pytest.approx(0.01, abs=2e-4)
