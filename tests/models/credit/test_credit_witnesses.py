"""QuantLib's ISDA model, and simulations of the default time that share no formula with the legs."""

import datetime as dt

import numpy as np
import pytest
import QuantLib as ql

import engine
from engine.market.tenor import Tenor
from engine.models.credit.survival import CreditCurve
from engine.models.credit.swaps import maturity_of, par_spreads
from engine.study.pricing import today_of
from tests.support.credit import DATE, appraise, fit, spreads
from tests.support.witness import ql_date

MONTHS = (6, 12, 36, 60, 84, 120)
CURVES = {"TIGHT": (12, 16, 38, 64, 85, 101), "WIDE": (2600, 2400, 1900, 1700, 1610, 1550)}


def ql_swap(date, maturity, coupon, survival, discount, upfront=0.0):
    weekends, today = ql.WeekendsOnly(), ql_date(date)
    rules = ql.Period("3M"), weekends, ql.Following, ql.Unadjusted, ql.DateGeneration.CDS2015, False
    swap = ql.CreditDefaultSwap(
        *(
            ql.Protection.Buyer,
            1.0,
            upfront,
            coupon,
            ql.Schedule(today, maturity, *rules),
            ql.Following,
            ql.Actual360(),
        ),
        *(True, True, today, weekends.advance(today, 3, ql.Days), ql.FaceValueClaim(), ql.Actual360(True), True, today),
    )
    swap.setPricingEngine(ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(survival), 0.4, discount))
    return swap


def ql_curves(date, quotes):
    today = ql.Settings.instance().evaluationDate = ql_date(date)
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ql.Actual365Fixed()))
    rules = 0, ql.WeekendsOnly(), ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, ql.Actual360(), 0.4, discount
    model = True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA
    helpers = [
        ql.SpreadCdsHelper(quote / 1e4, ql.Period(months, ql.Months), *rules, *model)
        for months, quote in zip(MONTHS, quotes, strict=True)
    ]
    survival = ql.PiecewiseFlatHazardRate(today, helpers, ql.Actual365Fixed())
    survival.enableExtrapolation()
    return survival, discount


def differences_from_quantlib(date):
    """The worst, in bp: of par spreads on the two bootstraps, and of QuantLib's prices on our curve."""
    rows = [f"cds,{name},,{m}M,,{q},bp" for name in CURVES for m, q in zip(MONTHS, CURVES[name], strict=True)]
    found, between, on_ours = fit(*rows, date=date), 0.0, 0.0
    for name, quotes in CURVES.items():
        survival, discount = ql_curves(date, quotes)
        curve, terms = CreditCurve.named(found.parameters, name), sorted({*MONTHS, 24, 48, 72, 96})
        ours = par_spreads(curve, today_of(found._set).discount, [Tenor(each) for each in terms], "standard")
        dates = [ql_date(each) for each in curve.dates.tolist()]
        copy = ql.HazardRateCurve(dates, [curve.hazards[0], *curve.hazards], ql.Actual365Fixed())
        copy.enableExtrapolation()
        for months, spread in zip(terms, ours, strict=True):
            maturity = ql.cdsMaturity(ql_date(date), ql.Period(months, ql.Months), ql.DateGeneration.CDS2015)
            theirs = [ql_swap(date, maturity, 0.01, each, discount).fairSpread() for each in (survival, copy)]
            between, on_ours = np.maximum((between, on_ours), 1e4 * np.abs(spread - np.array(theirs)))
    return between, on_ours


def test_standard_curves_agree_with_quantlib_on_every_business_day():
    """March has the half-yearly roll. In June a coupon date is a Saturday."""
    days = np.concatenate([np.datetime64("2026-03-01") + np.arange(31), np.datetime64("2026-06-18") + np.arange(6)])
    worst = np.max([differences_from_quantlib(day) for day in days[np.is_busday(days)].tolist()], axis=0)
    assert worst.max() < 0.05, worst


def test_a_coupon_and_an_upfront_agree_with_quantlib():
    found = fit(*(f"cds,ACME,,{m}M,,{q},bp" for m, q in zip(MONTHS, CURVES["WIDE"], strict=True)))
    theirs = ql_swap(DATE, ql.Date(20, 12, 2030), 0.05, *ql_curves(DATE, CURVES["WIDE"]), upfront=0.2)
    ours = appraise(found, {"type": "cds", "tenor": "5Y", "coupon": "500bp", "upfront": "20%"})
    assert ours.value == pytest.approx(theirs.NPV(), abs=1e-5)
    assert ours.figures["Fair upfront (%)"] / 100 == pytest.approx(theirs.fairUpfront(), abs=1e-5)


def test_maturities_agree_with_quantlib_under_both_roll_rules():
    for first, rule in ((dt.date(2012, 1, 1), ql.DateGeneration.CDS), (DATE, ql.DateGeneration.CDS2015)):
        for date in (first + dt.timedelta(days) for days in range(366)):
            for months in (3, 60):
                theirs = ql.cdsMaturity(ql_date(date), ql.Period(months, ql.Months), rule)
                assert ql_date(maturity_of(Tenor(months), date, "standard")) == theirs


def test_swaps_and_bonds_agree_with_simulated_default_times():
    found = fit(*spreads(y1=500, y3=800, y5=900), contract="wu")
    record, paths = found.parameters["names"]["ACME"], 200_000
    levels = -np.log((np.arange(paths) + 0.5) / paths)
    default = np.interp(levels, -np.log(record["survival"]), record["times"], right=99)[:, None]

    def flows(months):
        ends = [dt.date(2026 + n // 12, 1 + n % 12, 15) for n in range(0, 61, months)]
        times = np.array([(end - DATE).days / 365 for end in ends])
        alive = default > times[1:]
        return np.diff(times), np.exp(-0.04 * times[1:]), alive.mean(0), ((default > times[:-1]) & ~alive).mean(0)

    lengths, discounts, alive, dies = flows(3)
    interest, fees = np.expm1(0.04 * lengths), 0.03 * lengths * (alive + 0.4 * dies)
    floating = interest + 0.02 * lengths
    expected = [
        discounts @ (0.6 * (1 + 0.07 * lengths) * dies - fees),
        discounts @ (0.6 * (1 + interest) * dies - fees),
        discounts @ (floating * alive + 0.4 * (1 + floating) * dies) + discounts[-1] * alive[-1],
    ]
    _, discounts, alive, dies = flows(6)
    expected.append(discounts @ (0.03 * alive + 0.4 * 1.03 * dies) + discounts[-1] * alive[-1])
    trades = [
        {"type": "protection_swap", "coupon": "3%", "bond_coupon": "7%"},
        {"type": "protection_swap", "coupon": "3%", "bond": "floating"},
        {"type": "risky_floater", "spread": "2%"},
        {"type": "risky_bond", "coupon": "6%"},
    ]
    assert list(engine.price(found, [each | {"tenor": "5Y"} for each in trades]).price) == pytest.approx(
        expected, abs=1e-5
    )


def test_the_standard_contract_agrees_with_simulated_default_times():
    found, paths = fit(*spreads(m6=3000, y1=2000)), 400_000
    curve = CreditCurve.named(found.parameters, "ACME")
    levels = -np.log((np.arange(paths) + 0.5) / paths)
    day = 365 * np.interp(levels, curve.cumulative_hazard(curve.times), curve.times, right=99)
    # Days from today: the last that each period accrues, from 21 December on, and when it is paid.
    bounds, paid, end = np.array([-25, 63, 157, 248, 339]), np.array([64, 158, 249, 340]), 339
    period = np.minimum(np.searchsorted(bounds, day) - 1, 3)
    on_default = (day <= end) * np.exp(-0.04 * day / 365) * (0.6 - 0.05 * (day - bounds[period] + 0.5) / 360)
    coupons = (day[:, None] > bounds[1:]) @ (0.05 * np.diff(bounds) / 360 * np.exp(-0.04 * paid / 365))
    expected = (on_default - coupons).mean() + 0.05 * 25 / 360 * np.exp(-0.04 * 5 / 365)
    assert appraise(found, {"type": "cds", "tenor": "1Y", "coupon": "5%"}).value == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("contract", ["standard", "wu"])
def test_options_agree_with_the_market_models_simulation(contract):
    """Black's formula is an approximation there: it is held to 1.5%, and parity to the simulation's error."""
    found = fit(*spreads(y1=100, y3=160, y5=200, y7=220), contract=contract)
    terms = {"type": "cds_option", "expiry": "14M", "tenor": "5Y", "strike": "2.5%"}
    black = [appraise(found, terms | {"side": side}) for side in ("payer", "receiver")]
    drawn = [
        appraise(found, terms | {"side": side}, method="simulation", paths=20_000) for side in ("payer", "receiver")
    ]
    for formula, simulated in zip(black, drawn, strict=True):
        assert abs(formula.value - simulated.value) < 0.015 * formula.value + 3 * simulated.stderr
    forward = appraise(found, {"type": "cds", "start": "14M", "tenor": "5Y", "coupon": "2.5%"}).value
    assert black[0].value - black[1].value == pytest.approx(forward, abs=1e-14)
    assert abs(drawn[0].value - drawn[1].value - forward) < 3 * (drawn[0].stderr + drawn[1].stderr)
