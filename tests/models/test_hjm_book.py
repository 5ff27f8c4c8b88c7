"""The figures printed in Wu ch. 4 and Table 5.1, on the book's own undated curves."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

from engine.correlation.estimate import Estimate
from engine.correlation.forwards import Instrument, bootstrap_days
from engine.market.conventions import Conventions
from engine.market.tenor import Tenor
from engine.models.hjm.options import EquityOption, FlowOption
from engine.models.hjm.volatility import TwoFactor
from tests.support.hjm import simulated

HO_LEE, TWO_FACTOR = TwoFactor(0.008544, 0, 0, 0.35), TwoFactor(0.008, 0.003, 0, 0.35)
# With k2 = 0 the second factor is a constant, which gives (5.65) at α = β = 0.
INUI_KIJIMA = TwoFactor(0.01, 0.01, 0.05, 0)

# In bp. Black's are printed in Table 4.5; the exact prices were computed apart from this code.
TABLE_4_5 = [
    # expiry, tenor, Ho-Lee Black, Ho-Lee exact, two-factor Black, two-factor exact
    (1, 0.25, 8.12, 8.13, 7.67, 7.82),
    (2, 0.25, 11.01, 11.01, 10.31, 10.47),
    (5, 0.25, 15.30, 15.30, 14.77, 14.54),
    (1, 5, 147.84, 147.84, 139.40, 138.81),
    (2, 5, 200.20, 200.19, 190.95, 188.89),
    (5, 5, 276.62, 276.58, 271.28, 265.16),
    (1, 10, 264.69, 264.65, 253.35, 251.83),
    (2, 10, 357.57, 357.48, 345.94, 342.12),
    (5, 10, 492.64, 492.40, 486.42, 477.68),
]
TABLE_5_1 = (
    "0.252269 0.229649 0.207029 0.184414 0.161826 0.139333 0.117112 0.095517 "
    "0.075106 0.056581 0.040619 0.027675 0.017848 0.010881 0.006272 0.003420"
)


def curve_of(log_discount):
    return SimpleNamespace(log_discount=log_discount, discount=lambda times: np.exp(log_discount(times)))


RISING, FLAT = curve_of(lambda t: -0.02 * t - 0.001 * t**2), curve_of(lambda t: -0.05 * t)


def zero_call(expiry, maturity, strike):
    return FlowOption(expiry, np.array([maturity]), np.ones(1), strike, expiry, 1.0)


@dataclass(frozen=True, eq=False)
class ByCalendarMaturity(TwoFactor):
    """Table 4.5 takes σ2 at the maturity T, not at T − t as (4.55) does."""

    def bond_loadings(self, expiry, maturities):
        return np.sqrt(expiry) * (self.integral(maturities) - self.integral(np.array(expiry)))


@pytest.fixture(scope="module")
def table_4_3():
    ust = Conventions.standard().get("USD", "UST")
    instruments = [Instrument.of("par_yield", Tenor(months), ust) for months in (3, 6, 24, 36, 60, 120, 360)]
    # The book compounds the 3-month yield semiannually (4.37); the history takes simple interest.
    yields = [4 * (np.sqrt(1 + 0.0489 / 2) - 1), 0.0488, 0.0456, 0.0447, 0.0444, 0.0452, 0.0469]
    curves = bootstrap_days(instruments, np.array([yields]), np.arange(1, 121) / 4, True, (0, 1))
    return curve_of(lambda times: curves.log_discounts[0, curves.at(times)])


def test_the_linear_forward_bootstrap(table_4_3):
    assert table_4_3.discount(np.array([1, 5, 10])) == pytest.approx([0.953699, 0.803162, 0.638745], abs=5e-7)


def test_section_4_5_and_table_4_2():
    shapes = TWO_FACTOR.at(np.array([0.25, 30]))
    covariance = shapes @ shapes.T
    assert covariance[np.triu_indices(2)] == pytest.approx([7.024e-5, 5.651e-5, 7.300e-5], abs=5e-9)
    estimate = Estimate(name="", currency="USD", labels=("3M", "30Y"), times=(0.25, 30), covariance=covariance.tolist())
    values, vectors = estimate.components()
    assert estimate.correlation[0, 1] == pytest.approx(0.78918, abs=5e-6)
    assert values == pytest.approx([1.281e-4, 1.51e-5], abs=5e-8)
    assert vectors.T.ravel() == pytest.approx([0.6984, 0.7157, -0.7157, 0.6984], abs=5e-5)


def test_the_drifts_of_ho_lee_and_hull_white():
    to_go = np.linspace(0, 30, 7)
    assert HO_LEE.drift(to_go) == pytest.approx(0.008544**2 * to_go)
    decay = np.exp(-0.1 * to_go)
    assert TwoFactor(0.01, 0, 0.1, 1).drift(to_go) == pytest.approx(0.01**2 / 0.1 * decay * (1 - decay))


def test_example_4_9_1():
    """The book omits the expiry. At one year its 0.1292 and 0.1282 are met within 1.5e-4."""
    prices = [EquityOption(1, 1, 0.3, rho, 1, 1).exact(RISING, TwoFactor(0.002, 0, 0, 0)) for rho in (-1, 1)]
    assert prices == pytest.approx([0.129063, 0.128285], abs=5e-7)
    assert prices == pytest.approx([0.1292, 0.1282], abs=1.5e-4)


@pytest.mark.parametrize(("decay", "price"), [(0, 0.00746829), (0.1, 0.00585766)])
def test_example_4_9_2(decay, price):
    option, model = zero_call(2, 5, np.exp(-0.081)), TwoFactor(0.005, 0, decay, 0)
    assert [option.black(RISING, model), option.exact(RISING, model)] == pytest.approx([price] * 2, abs=5e-9)


@pytest.mark.parametrize("row", TABLE_4_5, ids=lambda row: f"{row[0]}x{row[1]}")
def test_table_4_5(table_4_3, row):
    expiry, tenor, *prices = row
    period = min(tenor, 0.5)
    times = expiry + period * np.arange(1, tenor / period + 1)
    discounts = table_4_3.discount(np.append(expiry, times))
    amounts = np.full(len(times), (discounts[0] - discounts[-1]) / discounts[1:].sum())
    amounts[-1] += 1
    option = FlowOption(expiry, times, amounts, 1.0, expiry, 1.0)
    blacks = [option.black(table_4_3, each) for each in (HO_LEE, ByCalendarMaturity(0.008, 0.003, 0, 0.35))]
    assert 1e4 * np.array(blacks) == pytest.approx(prices[::2], abs=0.025)
    exact = [option.exact(table_4_3, each) for each in (HO_LEE, TWO_FACTOR)]
    assert 1e4 * np.array(exact) == pytest.approx(prices[1::2], abs=0.006)


def test_table_5_1():
    options = [zero_call(2.0, 7.0, strike) for strike in np.linspace(0.5, 0.875, 16)]
    printed = np.array(TABLE_5_1.split(), dtype=float)
    assert np.abs([each.exact(FLAT, INUI_KIJIMA) for each in options] - printed).max() < 5e-7
    for method in ("markov", "simulation"):
        found = np.array([simulated(each, FLAT, INUI_KIJIMA, method, 8192) for each in options[::3]])
        assert (np.abs(found[:, 0] - printed[::3]) < 3 * found[:, 1]).all()
