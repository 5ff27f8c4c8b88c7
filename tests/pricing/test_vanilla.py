"""Bonds, swaps, caps and futures: against QuantLib, the curve's own quotes and closed forms."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.pricing.dating import FixingKey
from engine.pricing.valuation import value
from engine.study.pricing import model_of
from engine.volatility.option_set import OptionSet
from tests.support.deals import TODAY, deal, hull_white, price, quantlib_curve, standard, textbook, valued
from tests.support.markets import flat_curve, humped, market, matrix

EURO, SOFR = hull_white(standard("EUR", "EURIBOR6M", spread=0.002)), hull_white(standard("USD", "SOFR"))
PAST = [TODAY - dt.timedelta(days) for days in range(1, 500)]
FIXINGS = {FixingKey(day): 0.03 + 0.004 * np.sin(day.toordinal() / 40) for day in PAST}


def with_fixings(ql, index):
    for key, rate in FIXINGS.items():
        if index.isValidFixingDate(ql.Date.from_date(key.date)):
            index.addFixing(ql.Date.from_date(key.date), rate)
    return index


@pytest.mark.parametrize("start", ["2025-03-17", "2026-01-19", "2028-06-15"])
def test_a_swap_on_two_curves_against_quantlib(ql, start):
    index = with_fixings(ql, ql.Euribor6M(quantlib_curve(ql, EURO.today.projection)))
    engine_ = ql.DiscountingSwapEngine(quantlib_curve(ql, EURO.today.discount))
    terms = {"effectiveDate": ql.DateParser.parseISO(start), "floatingLegSpread": 0.001, "pricingEngine": engine_}
    theirs = ql.MakeVanillaSwap(ql.Period("7Y"), index, 0.04, **terms)
    trade = {"type": "swap", "side": "payer", "start": start, "tenor": "7Y", "strike": "4%", "spread": "10bp"}
    found = valued(EURO, trade, FIXINGS, details=True)
    assert (found.value, found.method) == (pytest.approx(theirs.NPV(), abs=1e-13), "curve")
    flows = [(flow.date().to_date(), flow.amount()) for flow in theirs.floatingLeg() if not flow.hasOccurred()]
    ours = [(flow.payment, pytest.approx(flow.expected)) for flow in found.cash_flows if flow.leg == "Floating"]
    assert flows == ours


def test_an_overnight_swap_that_has_begun_against_quantlib(ql):
    index = with_fixings(ql, ql.Sofr(quantlib_curve(ql, SOFR.today.discount)))
    theirs = ql.MakeOIS(ql.Period("3Y"), index, 0.04, effectiveDate=ql.Date(10, 6, 2025), paymentLag=2)
    trade = {"type": "swap", "side": "payer", "start": "2025-06-10", "tenor": "3Y", "strike": "4%"}
    assert price(SOFR, trade, FIXINGS) == pytest.approx(theirs.NPV(), abs=1e-13)


def test_a_bond_against_quantlib(ql):
    rolls = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    dates = ql.Schedule(ql.Date(15, 5, 2025), ql.Date(15, 5, 2033), ql.Period("6M"), *rolls)
    theirs = ql.FixedRateBond(0, 1, dates, [0.045], ql.ActualActual(ql.ActualActual.Bond), ql.Unadjusted)
    theirs.setPricingEngine(ql.DiscountingBondEngine(quantlib_curve(ql, EURO.today.discount)))
    assert price(EURO, {"type": "bond", "maturity": "2033-05-15", "coupon": 0.045}) == pytest.approx(
        theirs.NPV(), 1e-13
    )


@pytest.mark.parametrize(("currency", "index", "kind"), [("USD", "SOFR", "ois"), ("EUR", "EURIBOR6M", "swap")])
def test_trades_reprice_the_quotes_of_their_calibration(currency, index, kind):
    """So a trade is dated as its quote is."""
    rows = [*flat_curve(3.2, kind), *matrix(humped, ("1Y", "3Y"), (2, 5)), "cap,,5Y,3.5%,90,bp,normal"]
    fitted = engine.calibrate("hull-white", market(rows, currency=currency, index=index), basket="joint")
    model = model_of(fitted._set)
    assert price(model, {"type": "swap", "side": "payer", "tenor": "10Y", "strike": "3.2%"}) == pytest.approx(
        0, abs=1e-10
    )
    quotes = market(rows[5:], currency=currency, index=index).quotes
    options = OptionSet(quotes, model.today.convention, model.today.discount, model.today.projection)
    vols = [fitted.fit.query(f"kind == '{q.kind}' and tenor == '{q.tenor}'") for q in quotes]
    vols = [
        each.model[(each.expiry == str(q.expiry)) | (q.kind == "cap")].item()
        for each, q in zip(vols, quotes, strict=True)
    ]
    for quote, expected in zip(quotes, options.prices(np.array(vols)), strict=True):
        trade = {"type": quote.kind, "tenor": quote.tenor, "strike": quote.strike}
        trade |= {"side": "payer", "expiry": quote.expiry} if quote.expiry else {}
        assert price(model, trade) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("model", [EURO, SOFR])
def test_parities(model):
    period = {"start": "1Y", "tenor": "4Y", "floating_frequency": 2}
    cap, floor = (price(model, period | {"type": name, "strike": "4%"}) for name in ("cap", "floor"))
    note = price(model, period | {"type": "floater"})
    assert price(model, period | {"type": "floater", "cap": "4%"}) == pytest.approx(note - cap, abs=1e-13)
    assert price(model, period | {"type": "floater", "floor": "4%"}) == pytest.approx(note + floor, abs=1e-13)
    inverse = period | {"type": "floater", "gearing": -2, "spread": "8%"}
    assert price(model, inverse | {"floor": 0}) == pytest.approx(price(model, inverse) + 2 * cap, abs=1e-13)
    fixed = price(model, period | {"type": "floater", "gearing": 0, "spread": "4%"})
    assert cap - floor == pytest.approx(note - fixed, abs=1e-13)
    for name in ("fra", "repo"):
        trade = {"type": name, "start": "1Y", "tenor": "6M"} | ({"side": "payer"} if name == "fra" else {})
        assert price(model, trade) == pytest.approx(0, abs=1e-15)


def test_a_repo_and_an_fra_by_hand():
    model, forward = hull_white(textbook()), 4 * np.expm1(0.03 / 4)
    assert price(model, {"type": "repo", "tenor": "3M", "strike": "4%"}) == pytest.approx(1.01 * np.exp(-0.0075) - 1)
    fra = {"type": "fra", "side": "receiver", "start": "2Y", "tenor": "3M", "strike": "4%"}
    assert price(model, fra) == pytest.approx((0.04 - forward) / 4 * np.exp(-0.03 * 2.25))


@pytest.mark.parametrize("method", ["pde", "tree", "simulation"])
def test_a_future_against_ho_lees_closed_form(method):
    """The growth of the period's rate is lognormal, with a drift of σ²·s·δ·(s/2 + δ)."""
    model, trade = hull_white(textbook(), reversion=1e-9), {"type": "future", "start": "2031-01-15", "strike": 97}
    rate = 4 * np.expm1(0.03 / 4 + 0.01**2 * 5 * 0.25 * (2.5 + 0.25))
    found = valued(model, trade, method=method, paths=2048)
    assert 0.03 - 4 * found.value == pytest.approx(rate, abs=6e-6 + 12 * found.stderr)


@pytest.mark.parametrize("start", ["0M", "1Y", "10Y", "2025-12-01", "2025-10-20"])
def test_compounded_caplets_on_a_grid_meet_the_formula(start):
    """The grid observes the rate once, a third of the way through what is left of its period."""
    trade = {"type": "cap", "start": start, "tenor": "1Y", "strike": "3.3%"}
    assert price(SOFR, trade, FIXINGS, method="pde") == pytest.approx(price(SOFR, trade, FIXINGS), rel=3e-4)


def test_a_cap_that_has_begun_on_a_holiday():
    today = SOFR.today
    curve = replace(today.discount, dates=today.discount.dates + np.timedelta64(2, "D"))
    model = hull_white(replace(today, discount=curve, projection=curve))
    fixings = FIXINGS | {FixingKey(TODAY + dt.timedelta(days)): 0.035 for days in (0, 1)}
    trade = {"type": "cap", "start": "2025-12-01", "tenor": "6M", "strike": "3.3%"}
    assert price(model, trade, fixings, method="pde") == pytest.approx(price(model, trade, fixings), rel=3e-3)


def test_a_strike_is_resolved_once():
    swap = deal(EURO, {"type": "swap", "side": "payer", "tenor": "10Y", "notional": 1e6})
    bumped = hull_white(standard("EUR", "EURIBOR6M", rate=0.0351, spread=0.002))
    again = {"type": "swap", "side": "payer", "tenor": "10Y", "notional": 1e6, "strike": swap.resolved["strike"]}
    assert value(swap, EURO).value == pytest.approx(0, abs=1e-8)
    assert value(swap, bumped).value == pytest.approx(price(bumped, again)) == pytest.approx(850, abs=30)


def test_dates_stand_for_tenors():
    trade = {"type": "swap", "side": "payer", "strike": "4%"}
    dated = price(EURO, trade | {"start": "2026-01-19", "tenor": "2030-01-21"})
    assert dated == price(EURO, trade | {"tenor": "4Y"})
    stub = valued(EURO, trade | {"maturity": "2029-06-05"}, details=True).cash_flows
    assert [str(flow.end) for flow in stub if flow.leg == "Fixed"] == [
        f"{year}-06-0{day}" for year, day in ((2026, 5), (2027, 7), (2028, 5), (2029, 5))
    ]
