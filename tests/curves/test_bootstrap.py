import datetime as dt
import re

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from tests.support.markets import flat_curve, market
from tests.support.witness import CALENDARS, DAY_COUNTS, ql_date

OIS = {
    "1W": 3.9,
    "2W": 3.88,
    "1M": 3.85,
    "3M": 3.8,
    "6M": 3.7,
    "1Y": 3.55,
    "18M": 3.5,
    "2Y": 3.45,
    "5Y": 3.6,
    "10Y": 3.9,
    "30Y": 4.1,
}


def ois_curve(index, calendar, spot, lag):
    helpers = [
        ql.OISRateHelper(
            spot,
            ql.Period(term),
            rate / 100,
            index,
            paymentLag=lag,
            paymentConvention=ql.Following,
            paymentCalendar=calendar,
            endOfMonth=True,
        )
        for term, rate in OIS.items()
    ]
    return ql.PiecewiseLogLinearDiscount(0, ql.NullCalendar(), helpers, ql.Actual365Fixed())


def worst_gap(ours, theirs):
    assert ours["dates"] == [day.ISO() for day in theirs.dates()]
    return max(
        abs(theirs.discount(ql_date(day)) - value) for day, value in zip(ours["dates"], ours["discounts"], strict=True)
    )


@pytest.mark.parametrize("date", ["2026-01-15", "2026-03-31", "2025-12-23"])
@pytest.mark.parametrize(
    ("currency", "name", "calendar", "day_count", "spot", "lag"),
    [
        ("USD", "SOFR", "SOFR", "ACT/360", 2, 2),
        ("EUR", "ESTR", "TARGET", "ACT/360", 2, 1),
        ("GBP", "SONIA", "LONDON", "ACT/365F", 0, 0),
        ("JPY", "TONA", "TOKYO", "ACT/365F", 2, 2),
        ("CHF", "SARON", "ZURICH", "ACT/360", 2, 2),
    ],
)
def test_overnight_curves_agree_with_quantlib(date, currency, name, calendar, day_count, spot, lag):
    ql.Settings.instance().evaluationDate = ql_date(date)
    index = ql.OvernightIndex(name, 0, ql.USDCurrency(), CALENDARS[calendar], DAY_COUNTS[day_count])
    fitted = engine.calibrate("curve", market([f"ois,,{t},,{r},%" for t, r in OIS.items()], date, currency, name))
    assert worst_gap(fitted.curves[name], ois_curve(index, CALENDARS[calendar], spot, lag)) < 1e-11


def test_a_projection_curve_on_overnight_discounting_agrees_with_quantlib():
    ql.Settings.instance().evaluationDate = ql_date("2026-01-15")
    swaps = {"2Y": 3.7, "5Y": 3.8, "10Y": 4.15, "25Y": 4.2}
    rows = [f"ESTR:ois,,{t},,{r},%" for t, r in OIS.items()] + [f"swap,,{t},,{r},%" for t, r in swaps.items()]
    fitted = engine.calibrate(
        "curve", market([*rows, "deposit,,6M,,3.95,%", "fra,6M,6M,,3.8,%"], currency="EUR", index="EURIBOR6M")
    )
    discount = ql.YieldTermStructureHandle(ois_curve(ql.Estr(), ql.TARGET(), 2, 1))
    euribor = ql.Euribor6M()
    helpers = [
        ql.DepositRateHelper(0.0395, euribor),
        ql.FraRateHelper(0.038, 6, euribor, ql.Pillar.LastRelevantDate, ql.Date(), False),
    ] + [
        ql.SwapRateHelper(
            rate / 100,
            ql.Period(term),
            ql.TARGET(),
            ql.Annual,
            ql.ModifiedFollowing,
            DAY_COUNTS["30/360"],
            euribor,
            ql.QuoteHandle(),
            ql.Period(0, ql.Days),
            discount,
        )
        for term, rate in swaps.items()
    ]
    theirs = ql.PiecewiseLogLinearDiscount(0, ql.NullCalendar(), helpers, ql.Actual365Fixed())
    assert worst_gap(fitted.curves["EURIBOR6M"], theirs) < 1e-11


def test_discount_factors_are_kept_as_given():
    curve = engine.calibrate("curve", engine.sample("gbp-1995")).curves["LIBOR3M"]
    assert curve["times"][:5] == [0, 0.25, 0.5, 1, 1.5]
    assert curve["discounts"][4] == pytest.approx(0.88814477, abs=1e-15)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(-1, 12), st.floats(-2, 2), st.dates(dt.date(2015, 1, 1), dt.date(2035, 1, 1)))
def test_any_plausible_curve_reprices_on_any_date(level, slope, date):
    rows = [f"ois,,{n}M,,{level + slope * (1 - np.exp(-n / 36)):.5f},%" for n in (1, 3, 6, 12, 18, 24, 60, 120, 240)]
    fit = engine.calibrate("curve", market(rows, str(date))).fit
    assert fit.used.all()
    assert (fit.model - fit.market).abs().max() < 1e-12


def test_two_maturities_that_roll_onto_one_pillar_are_both_named():
    # From Wednesday 21 May 2025, one month ends on Saturday 21 June and 33 days on Monday 23 June.
    quotes = market(["ois,,1M,,4.3,%", "ois,,33D,,4.32,%", "ois,,1Y,,4,%"], "2025-05-19")
    fitted = engine.calibrate("curve", quotes)
    (warning,) = fitted.warnings
    assert all(part in warning for part in ("row 1", "row 2", "2025-06-23", "rolled", "Exclude"))
    assert fitted.ok
    assert list(fitted.fit.used) == [True, False, True]
    assert fitted.fit.miss[1] == pytest.approx(-2)
    assert list(engine.calibrate("curve", quotes.edit("ois", tenor="1M", excluded=True)).fit.used) == [
        False,
        True,
        True,
    ]


def test_a_swap_is_preferred_to_a_deposit_on_its_pillar():
    fit = engine.calibrate(
        "curve", market(["deposit,,1Y,,3.1,%", "swap,,1Y,,3,%"], currency="EUR", index="EURIBOR6M")
    ).fit
    assert list(fit.used) == [False, True]


def test_thursdays_sofr_accrues_four_days_over_good_friday():
    curve = engine.calibrate("curve", market(["deposit,,1D,,3.6,%"], "2026-04-02")).curves["SOFR"]
    assert curve["dates"] == ["2026-04-02", "2026-04-06"]
    assert curve["discounts"][1] == pytest.approx(1 / (1 + 0.036 * 4 / 360), abs=1e-15)


def test_ois_with_a_payment_lag_reprice_on_the_finished_curve():
    rates = {"1Y": 0.03, "2Y": 0.032, "3Y": 0.033}
    ours = engine.calibrate("curve", market([f"ois,,{t},,{r},decimal" for t, r in rates.items()])).curves["SOFR"]
    ql.Settings.instance().evaluationDate = ql_date("2026-01-15")
    curve = ql.DiscountCurve([ql_date(day) for day in ours["dates"]], ours["discounts"], ql.Actual365Fixed())
    index = ql.Sofr(ql.YieldTermStructureHandle(curve))
    for term, rate in rates.items():
        assert ql.MakeOIS(ql.Period(term), index, 0.0, paymentLag=2).fairRate() == pytest.approx(rate, abs=1e-10)


@pytest.mark.parametrize("wrong", [1, 5, 12])
def test_a_mistyped_rate_builds_but_is_flagged(wrong):
    fitted = engine.calibrate(
        "curve", market([f"ois,,{n}M,,{3 + (n == wrong) * (4 if n == 1 else 1)},%" for n in range(1, 13)])
    )
    (warning,) = fitted.warnings
    assert f"row {wrong})" in warning
    assert fitted.fit.used.all()
    if wrong == 5:
        before, after = map(float, re.search(r"of (\S+)% and (\S+)%", warning).groups())
        assert before > 7
        assert after < -2


def test_a_rate_that_no_curve_reprices_spoils_only_itself():
    fitted = engine.calibrate("curve", market([*flat_curve(terms=(1, 5, 10)), "ois,,15Y,,30,%", "ois,,20Y,,3,%"]))
    assert not fitted.ok
    assert "row 4" in fitted.warnings[0]
    assert list(fitted.fit.used) == [True, True, True, False, True]
    assert fitted.diagnostics["worst"] < 1e-8


def test_a_missing_discount_curve_is_named():
    (warning,) = engine.calibrate("curve", market(flat_curve(kind="swap"), currency="EUR", index="EURIBOR3M")).warnings
    assert "no ESTR quotes" in warning


def test_a_period_that_rolls_to_nothing_is_listed():
    # 15 March 2026 is a Sunday.
    quotes = market(["swap,,1Y,,4,%", "fra,2M,1D,,4,%"], currency="GBP", index="LIBOR3M")
    assert list(engine.calibrate("curve", quotes).fit.note) == ["", "its start and end roll onto one day"]
