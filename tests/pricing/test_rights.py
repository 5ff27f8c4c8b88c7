"""Bermudans and callables: on grids, by regression, and between the two bounds."""

import datetime as dt
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.special import ndtr

import engine
from engine.errors import Cancelled
from engine.pricing import batches
from engine.pricing.induction import node_values, times_of
from engine.pricing.smoothing import smooth_above
from engine.pricing.valuation import PricingSettings, convergence, value
from engine.progress import Progress
from engine.study.pricing import model_of
from tests.support.deals import deal, hull_white, price, quantlib_bermudan, quantlib_curve, standard, textbook, valued

EURO = hull_white(standard("EUR", "EURIBOR6M"))
BERMUDAN = {"type": "bermudan_swaption", "side": "payer", "expiry": "1Y", "tenor": "9Y", "strike": 0.04}


@pytest.fixture(scope="module")
def lmm():
    return model_of(engine.calibrate("lmm", engine.sample("sofr"), horizon="15Y")._set)


@pytest.mark.parametrize("root", np.linspace(-1.3, 0.9, 7))
def test_the_smoothed_step_integrates_kinks_and_digitals(root):
    """At five nodes to the standard deviation, where the plain step errs by up to 4% and 0.1%."""
    nodes = np.arange(-40, 41) / 5
    weights, gap = np.exp(-(nodes**2) / 2) / np.sqrt(2 * np.pi) / 5, np.expm1((nodes - root) / 4)
    assert weights @ smooth_above(gap) == pytest.approx(ndtr(-root), abs=5e-6)
    call = np.exp(1 / 32 - root / 4) * ndtr(0.25 - root) - ndtr(-root)
    assert weights @ (gap * smooth_above(gap)) == pytest.approx(call, abs=3e-6)
    assert smooth_above(gap) + smooth_above(-gap) == pytest.approx(1)
    square = np.add.outer(gap, np.zeros(9))
    assert smooth_above(square.ravel(), square.shape).reshape(square.shape)[:, 4] == pytest.approx(smooth_above(gap))


@pytest.mark.parametrize(
    ("expiry", "tenor", "strike", "side"),
    [("1Y", "9Y", 0.04, "payer"), ("2Y", "5Y", 0.03, "receiver"), ("5Y", "15Y", 0.035, "payer")],
)
def test_hull_white_bermudans_against_quantlibs_finite_differences(ql, expiry, tenor, strike, side):
    curve = quantlib_curve(ql, EURO.today.discount)
    theirs = quantlib_bermudan(ql, curve, expiry, tenor, strike, side)
    theirs.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, 0.05, 0.01), 200, 300))
    trade = BERMUDAN | {"expiry": expiry, "tenor": tenor, "strike": strike, "side": side}
    ours = valued(EURO, trade)
    assert (ours.value, ours.method) == (pytest.approx(theirs.NPV(), rel=1e-4), "pde")
    assert price(EURO, trade, method="tree") == pytest.approx(ours.value, rel=1e-4)
    paths = valued(EURO, trade, method="simulation", paths=16_384, bound=True)
    assert paths.value - 3 * paths.stderr < ours.value < paths.bound + 3 * paths.bound_stderr < 1.03 * ours.value


def test_a_callable_bond_against_quantlibs_tree(ql):
    curve = quantlib_curve(ql, EURO.today.discount)
    rolls = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    dates = ql.Schedule(ql.Date(15, 11, 2025), ql.Date(15, 11, 2033), ql.Period("6M"), *rolls)
    days = [ql.Date(15, 11, 2027), ql.Date(20, 2, 2029), ql.Date(15, 5, 2031)]
    for side, kind in (("call", ql.Callability.Call), ("put", ql.Callability.Put)):
        calls = [ql.Callability(ql.BondPrice(101, ql.BondPrice.Clean), kind, day) for day in days]
        terms = 0, 1.0, dates, [0.04], ql.ActualActual(ql.ActualActual.Bond), ql.Unadjusted, 100, dates[0], calls
        theirs = ql.CallableFixedRateBond(*terms)
        theirs.setPricingEngine(ql.TreeCallableFixedRateBondEngine(ql.HullWhite(curve, 0.05, 0.01), 600))
        trade = {"type": "callable_bond", "side": side, "maturity": "2033-11-15", "coupon": "4%", "call_price": "101%"}
        ours = price(EURO, trade | {"exercise_dates": [day.ISO() for day in days]})
        assert ours == pytest.approx(theirs.NPV(), abs=5e-5)


def test_a_bermudan_converges_smoothly():
    bermudan = deal(EURO, BERMUDAN)
    exact = value(bermudan, EURO, PricingSettings(steps=801)).value
    assert max(abs(value(bermudan, EURO, PricingSettings(steps=n)).value - exact) for n in range(100, 110)) < 2e-7
    samples = list(convergence(bermudan, EURO, value(bermudan, EURO, PricingSettings(method="tree"))))
    assert max(abs(each.value - exact) for each in samples if each.size >= 140) < 1e-6


def test_limits_of_a_bermudan():
    european = price(EURO, BERMUDAN | {"type": "swaption"})
    assert price(EURO, BERMUDAN | {"exercise_dates": "1Y"}, method="pde") == pytest.approx(european, abs=1e-8)
    later = price(EURO, BERMUDAN | {"type": "swaption", "expiry": "4Y", "tenor": "6Y"})
    assert price(EURO, BERMUDAN | {"exercise_dates": "4Y"}) == pytest.approx(later, abs=1e-13)
    assert max(european, later) < price(EURO, BERMUDAN | {"exercise_dates": "1Y; 4Y"}) < price(EURO, BERMUDAN)
    still = hull_white(EURO.today, (0.0,))
    swap = price(still, {"type": "swap", "side": "payer", "start": "1Y", "tenor": "9Y", "strike": "3%"})
    for method in ("pde", "tree", "simulation"):
        assert price(still, BERMUDAN | {"strike": "3%"}, method=method, paths=200) == pytest.approx(swap, abs=1e-9)


def test_a_bermudan_whose_first_dates_have_passed():
    seasoned = deal(EURO, BERMUDAN | {"expiry": "2024-01-17", "tenor": "2036-01-19"})
    assert seasoned.notes == ("the right is taken not to have been used up to 2026-01-15",)
    assert value(seasoned, EURO).value == pytest.approx(price(EURO, BERMUDAN), abs=1e-12)


def test_under_the_lmm_the_bounds_are_close(lmm):
    found = valued(lmm, BERMUDAN | {"strike": "ATM"}, paths=16_384, bound=True)
    assert found.value <= found.bound < 1.005 * found.value
    assert found.stderr < 0.005 * found.value


def test_the_bound_shows_what_a_poor_rule_loses():
    """A rule that exercises as soon as it gains loses a quarter of the value, and its bound still holds."""
    bermudan, settings = deal(EURO, BERMUDAN), PricingSettings(method="simulation", paths=8192, bound=True)
    rule = value(bermudan, EURO, settings).rule
    greedy = value(bermudan, EURO, settings, rule=replace(rule, fits=(None,) * len(rule.fits), decisions=None))
    assert greedy.value < 0.85 * price(EURO, BERMUDAN) < price(EURO, BERMUDAN) < greedy.bound + 2 * greedy.bound_stderr


def test_a_seed_gives_one_result_on_any_number_of_threads(monkeypatch):
    results = []
    for cores, seed in ((1, 1), (3, 1), (3, 2)):
        monkeypatch.setattr(batches, "cores", lambda cores=cores: cores)
        found = valued(EURO, BERMUDAN, method="simulation", paths=9000, seed=seed, bound=True)
        results.append((found.value, found.stderr, found.bound))
    assert results[0] == results[1] != results[2]


def test_a_bump_with_the_same_rule_and_seed_gives_the_delta():
    bermudan, settings = deal(EURO, BERMUDAN), PricingSettings(method="simulation", paths=16_384)
    rule = value(bermudan, EURO, settings).rule
    up, down = (hull_white(standard("EUR", "EURIBOR6M", rate)) for rate in (0.0351, 0.0349))
    high, low = (value(bermudan, each, settings, rule=rule) for each in (up, down))
    exact = value(bermudan, up).value - value(bermudan, down).value
    stderr = np.std(np.subtract(high.samples, low.samples), ddof=1) / np.sqrt(len(high.samples))
    assert abs(high.value - low.value - exact) < 0.01 * exact
    assert stderr < 0.005 * exact


@pytest.mark.parametrize(
    "trade",
    [
        BERMUDAN | {"tenor": "4Y", "notional": -100},
        {"type": "callable_bond", "maturity": "5Y", "coupon": "4%", "frequency": 1},
        {"type": "chooser_cap", "tenor": "3Y", "exercises": 2},
        {"type": "floater", "tenor": "3Y", "cap": "4.5%", "floor": "3%", "spread": "20bp", "first_call": "1Y"},
    ],
    ids=lambda trade: trade["type"],
)
def test_grid_and_paths_agree_on_cash_flows_and_exercises(trade):
    grid, paths = (valued(EURO, trade, details=True, method=each, paths=16_384) for each in ("pde", "simulation"))
    assert grid.value == pytest.approx(price(EURO, trade), abs=1e-12)
    for found in (grid, paths):
        assert sum(flow.present_value for flow in found.cash_flows) == pytest.approx(found.value)
    assert [flow[:5] for flow in grid.cash_flows] == [flow[:5] for flow in paths.cash_flows]
    expected = [flow.expected for flow in grid.cash_flows]
    assert [flow.expected for flow in paths.cash_flows] == pytest.approx(expected, abs=0.05 * max(map(abs, expected)))
    chances = [each.probability for each in grid.exercises]
    assert [each.probability for each in paths.exercises] == pytest.approx(chances, abs=0.025)
    assert 0 < sum(chances) < trade.get("exercises", 1)
    assert (paths.convergence[0].size, paths.convergence[-1]) == (64, (16_384, paths.value, paths.stderr))


def test_the_probability_of_exercise_is_blacks():
    trade = {"type": "zero_bond_option", "side": "call", "expiry": "2Y", "tenor": "5Y", "strike": 0.85}
    found = valued(hull_white(textbook(), reversion=1e-9), trade, details=True)
    deviation = 0.01 * 5 * np.sqrt(2)
    chance = ndtr((-0.15 - np.log(0.85)) / deviation - deviation / 2)
    assert (found.method, found.exercises) == ("jamshidian", ((dt.date(2028, 1, 15), pytest.approx(chance, abs=1e-6)),))


def test_node_values_follow_by_hand_from_the_next_step():
    model = hull_white(textbook())
    bermudan = deal(model, BERMUDAN | {"tenor": "3Y", "strike": "3%", "notional": 100})
    tree = model.grids["tree"](times_of(bermudan, model.today), bermudan.last, 12)
    steps = list(node_values(bermudan, model, tree))
    assert [each.time for each in steps if each.exercised is not None] == [3, 2, 1]
    for later, nodes in pairwise(steps):
        waiting = tree.roll_back(later.values[None], later.step, nodes.step)[0]
        used = np.zeros(len(waiting), dtype=bool) if nodes.exercised is None else nodes.exercised
        assert nodes.values[~used] == pytest.approx(waiting[~used])
        assert (nodes.values[used] > waiting[used]).all()
    assert steps[-1].values == pytest.approx([value(bermudan, model).value], rel=0.03)


def test_a_moving_spread_gives_the_same_price_where_it_does_not_move():
    model = hull_white(EURO.today)
    model.moving_spread = True
    assert price(model, BERMUDAN) == pytest.approx(price(EURO, BERMUDAN), abs=1e-9)


def test_a_valuation_stops_when_cancelled():
    progress = Progress(lambda status: status.startswith("dual bound") and progress.cancel())
    with pytest.raises(Cancelled):
        value(deal(EURO, BERMUDAN), EURO, PricingSettings(method="simulation", paths=4096, bound=True), progress)
