"""Each exotic in a limit where it is a simpler contract, and against a price that shares no code with it."""

import datetime as dt

import numpy as np
import pytest

from engine.pricing import builder
from engine.pricing.dating import FixingKey
from tests.support.deals import hull_white, price, standard, textbook, valued

MODEL = hull_white(textbook())
TERM = {"tenor": "4Y"}
SWAP = TERM | {"type": "swap", "side": "payer", "strike": "3%"}
CAP = TERM | {"type": "cap", "strike": "3%"}
RANGE = TERM | {"coupon": "5%", "lower": "2%", "upper": "4%", "observation": "3M"}
TARN = TERM | {"type": "target_redemption_note", "strike": "9%", "gearing": 2, "floor": "0.5%", "target": "7%"}
FIXED_NOTE = TERM | {"type": "floater", "gearing": 0, "spread": "5%", "floating_frequency": 1}
RECEIVER = {"type": "bermudan_swaption", "side": "receiver", "expiry": "1Y", "tenor": "3Y", "strike": "3%"}


class Plain:
    """Hull-White by Euler's scheme under the risk-neutral measure, kept at each quarter. Paths are in pairs."""

    def __init__(self, a=0.05, sigma=0.01, rate=0.03, pairs=30_000, steps=4):
        self.a, self.sigma, self.rate = a, sigma, rate
        random, step = np.random.default_rng(5), 0.25 / steps
        short, interest = np.full(2 * pairs, rate), 0.0
        self.short, self.deflator = [short], [np.ones(2 * pairs)]
        for at in range(1, 16 * steps + 1):
            theta = a * rate + sigma**2 / (2 * a) * (1 - np.exp(-2 * a * (at - 0.5) * step))
            noise = random.standard_normal(pairs)
            before, short = short, short + (theta - a * short) * step + sigma * np.sqrt(step) * np.append(noise, -noise)
            interest = interest + (before + short) / 2 * step
            if at % steps == 0:
                self.short.append(short)
                self.deflator.append(np.exp(-interest))
        self.deflator = np.array(self.deflator)
        self.libor = np.array([4 * (1 / self.bond(quarter, 0.25) - 1) for quarter in range(17)])

    def bond(self, quarter, years):
        b = (1 - np.exp(-self.a * years)) / self.a
        convexity = self.sigma**2 / (4 * self.a) * (1 - np.exp(-self.a * quarter / 2)) * b**2
        return np.exp(-self.rate * years - b * (self.short[quarter] - self.rate) - convexity)

    def swap_rate(self, quarter, years):
        return (1 - self.bond(quarter, years)) / sum(self.bond(quarter, each) for each in range(1, years + 1))

    def quarterly(self, rates):
        return (rates[:16] * self.deflator[1:]).sum(axis=0) / 4

    def yearly(self, rates):
        return (rates * self.deflator[4::4]).sum(axis=0)


def flexible(paths):
    excess = np.maximum(paths.libor - 0.03, 0)
    excess[0] = 0
    return paths.quarterly(excess * (np.cumsum(excess > 0, axis=0) <= 5))


def ratchet(paths):
    rates = paths.libor + 0.001
    rates[1:] = np.minimum(rates[1:], paths.libor[:-1] + 0.002)
    return paths.quarterly(rates) - paths.yearly(0.03)


def resettable(paths):
    """With the flows after the reset, which the product leaves out."""
    fixed, reset = [np.full(paths.libor.shape[1], 0.03)], False
    for year in (1, 2, 3):
        market = paths.swap_rate(4 * year, 4 - year)
        now = (market < 0.025) & np.logical_not(reset)
        fixed.append(np.where(now, market, fixed[-1]))
        reset = reset | now
    return paths.quarterly(paths.libor) - paths.yearly(np.array(fixed))


def tarn(last_coupon):
    def payoff(paths):
        total, paid, alive = 0.0, 0.0, True
        for quarter in range(16):
            coupon = np.maximum(0.09 - 2 * paths.libor[quarter], 0.005) / 4
            ends = (paid + coupon >= 0.07) | (quarter == 15)
            amounts = {
                "full": coupon,
                "capped": np.minimum(coupon, 0.07 - paid),
                "exact": np.where(ends, 0.07 - paid, coupon),
            }
            total = total + alive * (amounts[last_coupon] + ends) * paths.deflator[quarter + 1]
            paid, alive = paid + coupon, alive & ~ends
        return total

    return payoff


def by_year(values):
    return values[:16].reshape(4, 4, -1).mean(axis=1)


def cms(paths):
    return np.array([paths.swap_rate(quarter, 10) for quarter in range(16)])


def cmt(paths):
    halves = np.arange(1, 11) / 2
    return np.array([2 * (1 - paths.bond(at, 5)) / sum(paths.bond(at, each) for each in halves) for at in range(16)])


def accrued(paths):
    return paths.yearly(0.05 * by_year((paths.libor >= 0.02) & (paths.libor <= 0.04)))


AVERAGE = TERM | {"floating_frequency": 1, "observation": "3M"}
WITNESSED = {
    "flexible cap": (CAP | {"type": "flexible_cap", "exercises": 5}, flexible),
    "ratchet": (SWAP | {"type": "ratchet_swap", "spread": "10bp", "step": "20bp"}, ratchet),
    "resettable": (SWAP | {"type": "resettable_swap", "barrier": "2.5%"}, resettable),
    **{f"tarn, {each}": (TARN | {"last_coupon": each}, tarn(each)) for each in ("full", "capped", "exact")},
    "cms": (
        SWAP | {"type": "cms_swap", "rate_tenor": "10Y", "strike": "float"},
        lambda p: p.quarterly(cms(p) - p.libor[:16]),
    ),
    "cms cap": (
        CAP | {"reference": "swap", "rate_tenor": "10Y", "start": "3M", "tenor": "45M"},
        lambda p: p.quarterly(np.maximum(cms(p) - 0.03, 0) * (np.arange(16) > 0)[:, None]),
    ),
    "cmt": (
        SWAP | {"type": "cms_swap", "rate_tenor": "5Y", "reference": "par_yield"},
        lambda p: p.quarterly(cmt(p)) - p.yearly(0.03),
    ),
    "in arrears": (SWAP | {"in_arrears": True}, lambda p: p.quarterly(p.libor[1:]) - p.yearly(0.03)),
    "delayed": (
        SWAP | {"tenor": "2Y", "payment_delay": "2Y", "strike": 0},
        lambda p: (p.libor[:8] * p.deflator[9:]).sum(axis=0) / 4,
    ),
    "asian floater": (AVERAGE | {"type": "asian_floater"}, lambda p: p.yearly(by_year(p.libor)) + p.deflator[16]),
    "asian floor": (
        AVERAGE | {"type": "asian_floor", "strike": "3%"},
        lambda p: p.yearly(np.maximum(0.03 - by_year(p.libor), 0)),
    ),
    "range note": (RANGE | {"type": "range_accrual"}, lambda p: accrued(p) + p.deflator[16]),
    "range swap": (
        RANGE | {"type": "range_accrual_swap", "side": "receiver"},
        lambda p: accrued(p) - p.quarterly(p.libor),
    ),
}


@pytest.fixture(scope="module")
def plain():
    return Plain()


@pytest.mark.parametrize("name", WITNESSED)
def test_against_a_plain_simulation(plain, name):
    trade, payoff = WITNESSED[name]
    pairs = np.mean(np.split(payoff(plain), 2), axis=0)
    for method in ("auto", "simulation"):
        found = valued(MODEL, trade, method=method, paths=16_384)
        error = 3 * np.hypot(found.stderr, pairs.std() / np.sqrt(len(pairs)))
        assert abs(found.value - pairs.mean()) < error < 1e-3


@pytest.mark.parametrize(
    "trade",
    [
        CAP | {"type": "chooser_cap", "exercises": 4},
        CAP | {"type": "chooser_cap", "exercises": 2, "side": "floor"},
        SWAP | {"type": "cancellable_swap", "holder": "counterparty"},
        SWAP | {"type": "cancellable_swap", "in_arrears": True},
        RANGE | {"type": "range_accrual", "first_call": "1Y"},
        RANGE
        | {"type": "range_accrual_swap", "side": "payer", "first_call": "1Y", "reference": "swap", "rate_tenor": "2Y"},
    ],
    ids=lambda trade: trade["type"],
)
def test_rights_by_three_methods(trade):
    exact, paths = price(MODEL, trade), valued(MODEL, trade, method="simulation", paths=16_384, bound=True)
    assert price(MODEL, trade, method="tree") == pytest.approx(exact, abs=2e-6)
    assert abs(paths.value - exact) < 3 * paths.stderr < 5e-4
    if trade["type"] != "chooser_cap":
        holder = -1 if trade.get("holder") or trade["type"] == "range_accrual" else 1
        assert 0 <= holder * (paths.bound - paths.value) < 2e-4


LIMITS = {
    "flexible cap": (CAP | {"type": "flexible_cap", "exercises": 15}, [CAP]),
    "chooser floor": (CAP | {"type": "chooser_cap", "side": "floor", "exercises": 99}, [CAP | {"type": "floor"}]),
    "cancellable": (SWAP | {"type": "cancellable_swap"}, [SWAP, RECEIVER]),
    "cancellable once": (
        SWAP | {"type": "cancellable_swap", "last_call": "1Y"},
        [SWAP, RECEIVER | {"type": "swaption"}],
    ),
    "never reset": (SWAP | {"type": "resettable_swap", "barrier": "-20%"}, [SWAP]),
    "reset at once": (
        SWAP | {"type": "resettable_swap", "barrier": "-20%", "direction": "up"},
        [SWAP | {"tenor": "1Y"}],
    ),
    "ratchet": (SWAP | {"type": "ratchet_swap", "step": "50%"}, [SWAP]),
    "cms": (SWAP | {"type": "cms_swap", "rate_tenor": "3M"}, [SWAP]),
    "asian floater": (TERM | {"type": "asian_floater", "observation": "3M"}, [TERM | {"type": "floater"}]),
    "asian cap": (CAP | {"type": "asian_cap", "observation": "3M", "start": "1Y"}, [CAP | {"start": "1Y"}]),
    "range": (RANGE | {"type": "range_accrual", "lower": None, "upper": "40%"}, [FIXED_NOTE]),
    "callable range": (
        RANGE | {"type": "range_accrual", "coupon": "3%", "lower": None, "upper": None, "first_call": "1Y"},
        [{"type": "callable_bond", "maturity": "4Y", "coupon": "3%", "frequency": 1}],
    ),
    "callable range swap": (
        RANGE
        | {
            "type": "range_accrual_swap",
            "side": "payer",
            "coupon": "3%",
            "lower": "-40%",
            "upper": None,
            "first_call": "1Y",
        },
        [SWAP, RECEIVER],
    ),
    "callable bond": (
        {"type": "callable_bond", "maturity": "4Y", "coupon": "3%", "frequency": 1},
        [FIXED_NOTE | {"spread": "3%"}, RECEIVER | {"notional": -1}],
    ),
    "target never met": (
        TARN | {"target": 3},
        [TERM | {"type": "floater", "gearing": -2, "spread": "9%", "floor": "0.5%"}],
    ),
    "target met at once": (
        TARN | {"target": 1e-6, "last_coupon": "capped"},
        [{"type": "zero_bond", "maturity": "3M", "notional": 1 + 1e-6}],
    ),
}


@pytest.mark.parametrize("name", LIMITS)
def test_each_exotic_reduces_to_simpler_contracts(name):
    exotic, parts = LIMITS[name]
    found = valued(MODEL, exotic, paths=8192)
    assert found.value == pytest.approx(sum(price(MODEL, each) for each in parts), abs=2e-8 + 3 * found.stderr)
    assert found.stderr < 5e-5


def test_choosing_is_worth_more_than_taking_the_first():
    flexible, chooser = (
        [price(MODEL, CAP | {"type": name, "exercises": n}) for n in (1, 2, 3)]
        for name in ("flexible_cap", "chooser_cap")
    )
    assert np.all(np.less(flexible, chooser))
    assert np.diff(chooser, 2, prepend=0).max() < 0 < np.diff(chooser).min()


def test_zengs_asians():
    """Case Z: the mean of four 3M rates, paid at 5 years."""
    model = hull_white(textbook(), (0.01, 0.012, 0.008), (1, 3))
    terms = AVERAGE | {"start": "4Y", "tenor": "1Y"}
    assert price(model, terms | {"type": "asian_floater"}, method="pde") - np.exp(-0.15) == pytest.approx(
        0.02580128, abs=5e-9
    )
    caplet = valued(model, terms | {"type": "asian_cap", "strike": "3%"}, method="simulation", paths=65_536)
    assert abs(caplet.value - 0.00658234) < 3 * caplet.stderr < 2e-6


@pytest.mark.parametrize(("method", "error"), [("pde", 5e-7), ("tree", 1e-4), ("simulation", 1e-3)])
def test_lees_range_accrual(method, error):
    """The share of the months 13 to 24 on which the 3M rate is from 2% to 4%, paid at 2 years."""
    terms = {
        "type": "range_accrual",
        "start": "1Y",
        "tenor": "1Y",
        "coupon": 0.5,
        "observation": "1M",
        "in_arrears": True,
    }
    assert 2 * (price(MODEL, RANGE | terms, method=method) - np.exp(-0.06)) == pytest.approx(0.566319, abs=error)


def test_a_week_of_daily_observations_is_well_stood_for_by_one(monkeypatch):
    model, trade = (
        hull_white(standard("USD", "SOFR")),
        RANGE | {"type": "range_accrual", "tenor": "2Y", "observation": "1D"},
    )
    weekly = price(model, trade)
    monkeypatch.setattr(builder, "_WEEK", 1)
    assert weekly == pytest.approx(price(model, trade), abs=1e-5)


def fixed_at(*rates):
    """Quarterly, and the last two months ago."""
    days = [dt.date(2025, month, 15) for month in (2, 5, 8, 11)][-len(rates) :]
    return {"start": days[0]}, dict(zip(map(FixingKey, days), rates, strict=True))


def test_past_fixings_move_the_strike_of_an_asian():
    """With three of four fixings known, it is a quarter of a caplet on the last, paid on the same day."""
    begun, fixings = fixed_at(0.02, 0.035, 0.04)
    asian = valued(
        MODEL,
        AVERAGE | begun | {"type": "asian_cap", "tenor": "1Y", "strike": "3.1%"},
        fixings,
        method="simulation",
        paths=4096,
    )
    caplet = {"type": "cap", "start": "2026-02-15", "tenor": "3M", "strike": 4 * 0.031 - 0.095}
    assert abs(asian.value - price(MODEL, caplet)) < 3 * asian.stderr < 2e-6


def test_past_fixings_count_in_each_memory():
    begun, fixings = fixed_at(0.04, 0.02, 0.045, 0.01)
    rest, bond = {"start": "2026-02-15", "tenor": "3Y"}, np.exp(-0.03 / 12)
    flexible = CAP | {"type": "flexible_cap"}
    assert price(MODEL, flexible | begun | {"exercises": 5}, fixings) == pytest.approx(
        price(MODEL, flexible | rest | {"exercises": 3})
    )
    # The coupons so far are 0.25%, 1.25%, 0.125% and, still to be paid, 1.75%.
    assert price(MODEL, TARN | begun | {"target": "3%"}, fixings, paths=4096) == pytest.approx(1.0175 * bond)
    ratchet = SWAP | begun | {"type": "ratchet_swap", "tenor": "1Y", "step": "-4%", "strike": 0}
    assert price(MODEL, ratchet, fixings, paths=4096) == pytest.approx(0.005 / 4 * bond, rel=1e-4)
    note = RANGE | begun | {"type": "range_accrual", "tenor": "1Y"}
    assert price(MODEL, note, fixings) == pytest.approx((1 + 0.05 * 2 / 4) * bond)


def test_a_models_own_formula_is_used_where_it_has_one():
    class Offering(type(MODEL)):
        @property
        def coupon_formulas(self):
            return {"cms": lambda coupon: coupon.on_forwards(self.today) if coupon.period.end.year < 2031 else None}

    model = Offering({"mean_reversion": 0.05, "volatility": [0.01], "times": []}, MODEL.today)
    trade = SWAP | {"type": "cms_swap", "rate_tenor": "10Y", "strike": "ATM"}
    short, long = valued(model, trade), valued(model, trade | {"tenor": "6Y"})
    assert (short.method, short.value, long.method) == ("jamshidian", pytest.approx(0, abs=1e-15), "pde")
