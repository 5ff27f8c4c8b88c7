"""Pathwise Greeks against bumping, on the same paths and with the same exercise rule."""

from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.errors import InputError
from engine.files.trades import read_trades
from engine.models.lmm.pathwise import pathwise_greeks
from engine.models.lmm.rate_model import LmmModel
from engine.pricing.compiler import compile_deal
from engine.pricing.valuation import PricingSettings, value
from engine.study.pricing import today_of
from tests.support.markets import humped, market, matrix

VOLS = matrix(humped, ("1M", "1Y", "2Y"), (1, 3))
SOFR = market([f"ois,,{n}Y,,{3 + n / 8},%" for n in (1, 3, 10)] + VOLS)
EURIBOR = market(
    [f"ESTR:ois,,{n}Y,,{n / 10 - 0.5},%" for n in (1, 3, 10)]
    + [f"swap,,{n}Y,,{n / 8 - 0.3},%" for n in (1, 3, 10)]
    + VOLS,
    currency="EUR",
    index="EURIBOR6M",
)
OPTION = {"side": "payer", "expiry": "1Y", "tenor": "4Y", "strike": "ATM"}
BERMUDAN = {"type": "bermudan_swaption", **OPTION}
TRADES = [
    {"type": "cap", "tenor": "3Y", "strike": "ATM"},
    {"type": "floor", "start": "7M", "tenor": "2Y", "strike": "ATM-30"},
    {"type": "swap", "side": "receiver", "tenor": "5Y", "strike": "ATM+20"},
    {"type": "swaption", **OPTION, "expiry": "14M", "tenor": "3Y"},
    BERMUDAN,
    {"type": "cancellable_swap", "side": "payer", "tenor": "4Y", "strike": "ATM"},
    {"type": "callable_bond", "maturity": "4Y", "coupon": "3.5%", "first_call": "1Y"},
    {"type": "floater", "tenor": "3Y", "cap": "3.6%", "floor": "0%", "first_call": "1Y"},
    {"type": "cms_swap", "side": "payer", "tenor": "2Y", "rate_tenor": "2Y", "strike": "ATM"},
    {"type": "asian_cap", "start": "6M", "tenor": "1Y", "strike": "ATM"},
    {"type": "ratchet_swap", "side": "payer", "tenor": "2Y", "step": "0.1%", "strike": "ATM"},
    {"type": "chooser_cap", "tenor": "3Y", "strike": "ATM", "exercises": 2},
]


class Case:
    def __init__(self, quotes):
        fitted = engine.calibrate("lmm", quotes)
        self.parameters, self.today = fitted.parameters, today_of(fitted._set)
        self.model = LmmModel(self.parameters, self.today)

    def deal(self, terms):
        (trade,) = read_trades({"notional": 1e4} | terms)
        assert trade.contract, trade.fault
        return compile_deal(trade.contract, self.today)

    def bumped(self, forwards, volatilities):
        structure = self.model.structure
        logs = np.append(0, -np.cumsum(np.log1p(structure.accruals * forwards / structure.growth)))

        class Moved(type(self.today.discount)):
            def log_discount(self, times):
                return super().log_discount(times) + np.interp(times, structure.nodes, logs)

        curves = {name: getattr(self.today, name) for name in ("discount", "projection")}
        moved = {name: Moved(c.dates, c.log_discounts, c.day_count, c.interpolation) for name, c in curves.items()}
        ends = np.cumsum([len(row) for row in self.parameters["volatility"]])[:-1]
        surface = np.split(self.model.volatility + volatilities, ends)
        return LmmModel(self.parameters | {"volatility": surface}, replace(self.today, **moved))

    def slope(self, deal, settings, rule, forwards, volatilities, step):
        up, down = (
            value(deal, self.bumped(each * forwards, each * volatilities), settings, rule=rule).value
            for each in (step, -step)
        )
        return (up - down) / (2 * step)


@pytest.fixture(scope="module", params=[SOFR, EURIBOR], ids=["sofr", "euribor"])
def case(request):
    return Case(request.param)


@pytest.mark.parametrize("terms", TRADES, ids=lambda terms: terms["type"])
def test_they_are_the_derivatives_of_the_simulated_price(case, terms):
    """Random directions test every delta and vega at once. The step is too small to change an exercise."""
    scheme = "log-euler" if terms["type"] in ("floor", "swaption") else "predictor-corrector"
    deal, settings = case.deal(terms), PricingSettings(method=scheme, paths=300)
    priced = value(deal, case.model, settings)
    greeks, random = pathwise_greeks(deal, case.model, settings, rule=priced.rule), np.random.default_rng(1)
    assert (greeks.value.mean, greeks.value.stderr) == pytest.approx((priced.value, priced.stderr), rel=1e-9)
    deltas, vegas = greeks.deltas.mean, greeks.vegas.mean
    forwards, volatilities = random.standard_normal(len(deltas)), random.standard_normal(len(vegas))
    by_forwards = case.slope(deal, settings, priced.rule, forwards, 0, 1e-8)
    assert by_forwards == pytest.approx(deltas @ forwards, abs=1e-5 * np.abs(deltas).max())
    by_volatilities = case.slope(deal, settings, priced.rule, 0 * forwards, volatilities, 1e-7)
    assert by_volatilities == pytest.approx(vegas @ volatilities, abs=1e-4 * np.abs(vegas).max())


def test_a_bermudans_greeks_hold_for_bumps_that_change_exercises():
    """Such bumps are noisy, and need many more paths than the pathwise Greeks do."""
    case = Case(EURIBOR)
    deal, settings = case.deal(BERMUDAN), PricingSettings(paths=2**18)
    greeks = pathwise_greeks(deal, case.model, PricingSettings(paths=2**15))
    rule = value(deal, case.model, PricingSettings(paths=2**15)).rule
    flat, surface = np.ones(len(greeks.deltas.mean)), case.model.volatility
    assert case.slope(deal, settings, rule, flat, 0, 10e-4) == pytest.approx(greeks.deltas.mean.sum(), rel=0.01)
    assert case.slope(deal, settings, rule, 0 * flat, surface, 0.05) == pytest.approx(
        greeks.vegas.mean @ surface, rel=0.01
    )


def test_a_payoff_that_jumps_and_a_formula_are_refused(case):
    accrual = {"type": "range_accrual", "tenor": "1Y", "coupon": "4%", "lower": "0%", "upper": "4%"}
    with pytest.raises(InputError, match="its payoff jumps"):
        pathwise_greeks(case.deal(accrual), case.model)
    with pytest.raises(InputError, match="cannot use method=black"):
        pathwise_greeks(case.deal(BERMUDAN), case.model, PricingSettings(method="black"))
