"""Contracts in two currencies, under a toy: fixed domestic rates, Ho-Lee abroad, and a lognormal exchange rate."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.special import ndtr

from engine.errors import InputError
from engine.pricing.model import Paths, RateModel, States, Today
from tests.support.deals import deal, price, standard, textbook, valued

SPOT, FX_VOLATILITY, HOME, ABROAD = 1.25, 0.1, 0.05, 0.02
HOME_BONDS, FOREIGN_BONDS = (np.exp(-rate * np.arange(11)) for rate in (HOME, ABROAD))


@dataclass
class Foreign(States):
    today: Today
    time: float
    level: np.ndarray
    sigma: float

    def bonds(self, maturities):
        to_go = (maturities - self.time)[:, None]
        return np.exp(-to_go * (ABROAD + self.level + self.sigma**2 * self.time * maturities[:, None] / 2))


@dataclass
class ToyPaths(Paths):
    today: Today
    time: float
    abroad: Foreign
    rate: np.ndarray
    deflator: np.ndarray

    def bonds(self, maturities):
        return np.outer(np.exp(-HOME * (maturities - self.time)), np.ones(len(self.rate)))

    def foreign(self):
        return self.abroad

    def fx(self):
        return self.rate

    def take(self, chosen):
        abroad = replace(self.abroad, level=self.abroad.level[chosen])
        return replace(self, abroad=abroad, rate=self.rate[chosen], deflator=self.deflator[chosen])


class Toy(RateModel):
    factors = 2

    def __init__(self, sigma=0.0, rho=0.0):
        self.today = replace(textbook(HOME, "USD"), foreign=textbook(ABROAD, "EUR"), spot=SPOT)
        self.sigma, self.rho = sigma, rho

    @property
    def simulations(self):
        def build(times, last):
            self.times = np.append(0, times)
            return self

        return {"simulation": build}

    def start(self, count):
        abroad = Foreign(self.today.foreign, 0.0, np.zeros(count), self.sigma)
        return ToyPaths(self.today, 0.0, abroad, np.full(count, SPOT), np.ones(count))

    def advance(self, paths, step, normals, generator):
        time, length = self.times[step + 1], self.times[step + 1] - paths.time
        own, shared = np.sqrt(length) * normals
        drift = self.sigma * length * (self.sigma * length / 2 + self.rho * FX_VOLATILITY)
        level = paths.abroad.level - drift + self.sigma * (self.rho * own + np.sqrt(1 - self.rho**2) * shared)
        forward = paths.rate * paths.abroad.bonds(np.array([time]))[0] * np.exp(HOME * length)
        rate = forward * np.exp(FX_VOLATILITY * own - FX_VOLATILITY**2 * length / 2)
        abroad = replace(paths.abroad, time=time, level=level)
        return ToyPaths(self.today, time, abroad, rate, paths.deflator * np.exp(-HOME * length))


def black(asset, strike, years):
    deviation = FX_VOLATILITY * np.sqrt(years)
    above = np.log(asset / strike) / deviation + deviation / 2
    return asset * ndtr(above) - strike * ndtr(above - deviation)


def close(found, expected):
    return abs(found.value - expected) < 3 * found.stderr < 3e-4


SWAP = {"type": "cross_currency_swap", "side": "payer", "tenor": "5Y", "strike": "5%", "foreign_strike": "4.5%"}


def test_wus_table_6_2_by_hand():
    trade = SWAP | {"notional": 1.25e6, "fx_rate": 1.25, "frequency": 2, "initial_exchange": False}
    times = np.arange(1, 11) / 2
    dollars = 1.25e6 * (0.025 * np.exp(-HOME * times).sum() + HOME_BONDS[5])
    euros = 1e6 * (0.0225 * np.exp(-ABROAD * times).sum() + FOREIGN_BONDS[5])
    found = valued(Toy(), trade, details=True)
    assert (found.value, found.method) == (pytest.approx(SPOT * euros - dollars), "curve")
    last = {(flow.leg, flow.currency): flow.expected for flow in found.cash_flows[-4:]}
    principals = {("Principals", "USD"): -1.25e6, ("Principals", "EUR"): 1e6}
    assert last == pytest.approx({("Domestic", "USD"): -31_250, ("Foreign", "EUR"): 22_500} | principals)


@pytest.mark.parametrize("strikes", [("ATM", "ATM"), ("float", "float"), ("ATM", "4%"), ("float", "ATM")])
def test_a_swap_at_the_market_is_worth_nothing(strikes):
    trade = SWAP | {"start": "1Y", "strike": strikes[0], "foreign_strike": strikes[1]}
    assert price(Toy(), trade) == pytest.approx(0, abs=1e-14)
    assert close(valued(Toy(0.01, 0.5), trade, method="simulation", paths=16_384), 0)
    assert deal(Toy(), trade).resolved["fx_rate"] == pytest.approx(SPOT * np.exp(HOME - ABROAD))


def test_with_fixed_rates_a_swaption_is_an_fx_option():
    trade = SWAP | {"type": "cross_currency_swaption", "expiry": "2Y", "fx_rate": 1.5, "initial_exchange": False}
    asset = SPOT / 1.5 * (0.045 * FOREIGN_BONDS[3:8].sum() + FOREIGN_BONDS[7])
    assert close(valued(Toy(), trade, paths=16_384), black(asset, 0.05 * HOME_BONDS[3:8].sum() + HOME_BONDS[7], 2))


def test_a_swaption_keeps_parity_with_its_swap():
    trade, model = SWAP | {"type": "cross_currency_swaption", "expiry": "2Y", "strike": "7%"}, Toy(0.01, -0.4)
    payer, receiver = (valued(model, trade | {"side": side}, paths=16_384) for side in ("payer", "receiver"))
    swap = price(model, SWAP | {"start": "2Y", "strike": "7%"})
    assert abs(payer.value - receiver.value - swap) < 3 * (payer.stderr + receiver.stderr) < 1e-4


def test_the_right_to_switch_is_an_fx_option():
    swap = {"type": "swap", "side": "payer", "tenor": "5Y", "strike": "5%"}
    trade = swap | {"type": "dual_currency_swap", "switch": "2Y", "fx_rate": 1.4}
    option = black(0.05 * HOME_BONDS[3:6].sum(), 0.05 * SPOT / 1.4 * FOREIGN_BONDS[3:6].sum(), 2)
    assert close(valued(Toy(), trade, paths=4096), price(Toy(), swap) + option)
    assert price(Toy(0.01), trade | {"fx_rate": 0.01}, paths=128) == pytest.approx(price(Toy(), swap), abs=1e-15)
    floating = trade | {"strike": "float", "holder": "counterparty"}
    legs = SPOT / 1.4 * (FOREIGN_BONDS[2] - FOREIGN_BONDS[5]), HOME_BONDS[2] - HOME_BONDS[5]
    assert close(valued(Toy(), floating | {"fx_rate": 0.6}, paths=4096), -black(legs[0] * 1.4 / 0.6, legs[1], 2))


@pytest.mark.parametrize("rho", [-0.6, 0.6])
def test_a_quanto_coupon_against_its_closed_form(rho):
    trade = {"type": "swap", "side": "payer", "start": "5Y", "tenor": "3M", "strike": 0, "quanto": True}
    growth = np.exp(ABROAD / 4 - rho * 0.01 * FX_VOLATILITY * 5 / 4 + 0.01**2 * 5 / 16)
    found = valued(Toy(0.01, rho), trade, paths=16_384)
    assert abs(found.value - (growth - 1) * np.exp(-5.25 * HOME)) < 3 * found.stderr < 1e-5


def test_a_models_own_formula_takes_the_flows_of_both_currencies():
    class Closed(Toy):
        @property
        def exchange_formulas(self):
            def formula(home, abroad):
                strike, asset = (
                    -home.amounts @ np.exp(-HOME * home.times),
                    SPOT * abroad.amounts @ np.exp(-ABROAD * abroad.times),
                )
                return np.array([black(asset, strike, home.expiry[0]) - max(asset - strike, 0)])

            return {"closed": formula}

    trade = SWAP | {"type": "cross_currency_swaption", "expiry": "2Y", "initial_exchange": False}
    exact = valued(Closed(), trade)
    assert exact.method == "closed"
    assert close(valued(Toy(), trade, paths=16_384), exact.value)


def test_the_choice_comes_before_a_fixing_on_the_other_calendar():
    model = RateModel({}, replace(standard("GBP", "SONIA"), foreign=standard("EUR", "EURIBOR6M"), spot=0.85))
    option = deal(model, SWAP | {"type": "cross_currency_swaption", "expiry": "1Y", "foreign_strike": "float"})
    assert str(option.exercises[0].date) == "2027-01-13"
    assert option.exercises[0].time == min(rate.time for each in option.coupons() for rate in each.rates)


def test_the_foreign_curves_pass_through_a_record():
    today = Toy().today
    again = textbook(HOME, "USD").with_foreign(today.foreign_record())
    assert price(RateModel({}, again), SWAP) == pytest.approx(price(Toy(), SWAP), abs=1e-15)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"foreign_currency": "JPY"}, "the model's is EUR"),
        ({"spread": "10bp"}, "spread is on a leg that is fixed"),
        ({"start": "2025-01-15"}, "fx_rate cannot be ATM"),
        ({"type": "dual_currency_swap", "switch": "9Y"}, "leaves no period"),
    ],
)
def test_bad_terms(change, message):
    with pytest.raises(InputError, match=message):
        deal(Toy(), SWAP | change)
