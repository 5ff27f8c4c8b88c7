"""Reference values for Wu ch. 12, and each formula against a simulation that shares none of it."""

import math

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import qmc

from engine.models.inflation.market_model import MarketModel, sabr
from engine.numerics.options import black
from tests.support.inflation import BREAKEVENS, fit, quotes, valuation, value, with_dynamics

PATHS = 1 << 15


@pytest.fixture(scope="module")
def flat():
    return fit(quotes(BREAKEVENS), inflation_volatility="0.6%", decay=0)


def test_forwards_and_the_swap_rate(flat):
    table = flat.by_year()
    assert 100 * table.forwards == pytest.approx([2, 2.200098, 2.400294, 2.600587, 2.800978], abs=5e-7)
    assert 100 * flat.yoy_rates(5)[0][-1] == pytest.approx(2.384383, abs=5e-7)
    assert table.real_discounts[-1] == pytest.approx(math.exp(-0.2) * 1.024**5, rel=1e-12)
    assert table.real_discounts * table.inflation_discounts == pytest.approx(np.exp(-0.04 * table.years), rel=1e-12)


def test_caplets_and_the_cap(flat):
    cap = valuation(flat, "yoy_cap", tenor="5Y", strike="2%", notional=1e4)
    caplets = [flow.present_value for flow in cap.cash_flows]
    assert caplets == pytest.approx([23.4579, 41.9878, 57.9693, 72.2193, 85.0798], abs=5e-5)
    assert cap.value == pytest.approx(280.7142, abs=5e-5)


def test_swaptions_integrate_the_variance_to_their_expiry(flat):
    terms = {"side": "payer", "notional": 1e4}
    assert value(flat, "yoy_swaption", expiry="2Y", tenor="3Y", strike="2.5%", **terms) == pytest.approx(
        101.507, abs=5e-4
    )
    assert value(flat, "yoy_swaption", expiry="4Y", tenor="1Y", strike="2%", **terms) == pytest.approx(81.16, abs=5e-3)


@pytest.mark.parametrize(("correlation", "expected"), [(0, -14.6), (0.6, 0.0), (1, 9.7)])
def test_the_convexity_that_wus_condition_assumes_away(correlation, expected):
    still = {"mean_reversion": 0, "inflation_reversion": 0, "nominal_volatility": "1%", "inflation_volatility": "0.6%"}
    table = fit(quotes(), form="hjm", rho_nominal_inflation=correlation, **still).by_year()
    convexity = 1e4 * math.log((1 + table.yoy_forwards[9]) / (1 + table.forwards[9]))
    assert convexity == pytest.approx(expected, abs=0.05)
    assert convexity == pytest.approx(1e4 * (correlation * 0.01 * 0.006 - 0.006**2) * 81 / 2, abs=1e-9)


def draws(seed, *shape):
    """Antithetic, with the paths last."""
    half = np.random.default_rng(seed).standard_normal((*shape, PATHS // 2))
    return np.concatenate([half, -half], axis=-1)


def check(result, cases):
    """Each case is a trade's type and terms, and its discounted payoff on every path."""
    for kind, terms, paid in cases:
        pairs = (paid[: PATHS // 2] + paid[PATHS // 2 :]) / 2
        stderr, formula = pairs.std() / math.sqrt(len(pairs)), value(result, kind, **terms)
        print(kind, f"{1e4 * formula:.2f} bp, simulated {1e4 * pairs.mean():.2f} ± {1e4 * stderr:.2f}")
        assert abs(formula - pairs.mean()) < 3 * stderr, kind


def payoffs(levels, deflators, swap):
    """From the index and the deflator at years 0 to 6, and the value at year 2 of the 4Y payer swap at 2.5%."""
    years, whole, last = levels[1:] / levels[:-1] - 1, levels[6] / levels[0], deflators[6]
    coupons = 0.01 * (deflators[1:] * levels[1:] / levels[0]).sum(axis=0)
    bond = {"tenor": "6Y", "coupon": "1%", "frequency": 1, "interpolation": "flat"}
    six = {"tenor": "6Y", "strike": "2%"}
    return [
        ("yoy_swap", six | {"side": "payer"}, (deflators[1:] * (years - 0.02)).sum(axis=0)),
        ("yoy_cap", six, (deflators[1:] * np.maximum(years - 0.02, 0)).sum(axis=0)),
        ("yoy_floor", six, (deflators[1:] * np.maximum(0.02 - years, 0)).sum(axis=0)),
        ("inflation_swap", six | {"side": "payer"}, last * (whole - 1.02**6)),
        ("zc_cap", six, last * np.maximum(whole - 1.02**6, 0)),
        ("zc_floor", six | {"start": "2Y", "tenor": "4Y"}, last * np.maximum(1.02**4 - levels[6] / levels[2], 0)),
        ("indexed_bond", bond, coupons + last * np.maximum(whole, 1)),
        (
            "yoy_swaption",
            {"side": "payer", "expiry": "2Y", "tenor": "4Y", "strike": "2.5%"},
            deflators[2] * np.maximum(swap, 0),
        ),
    ]


def test_the_market_model_against_its_simulation():
    """Wu 12.22 in the spot measure, with lognormal LIBOR of 20% that is independent of inflation."""
    volatility = np.array([0.012, 0.011, 0.01, 0.009, 0.008, 0.007])
    zeros, ends = [0.0] * 6, np.arange(1.0, 7)
    dynamics = MarketModel(times=ends.tolist(), volatility=volatility.tolist(), rho=zeros, nu=zeros, decay=0.15)
    result = with_dynamics(fit(quotes()), dynamics)
    growth = np.tile(1 + result.by_year().forwards[:6, None], PATHS)
    libor = np.full((6, PATHS), math.expm1(0.04))
    # The compounded years are only a martingale, as the zero-coupon swaps need, once their covariance is taken out.
    correlation = np.exp(-0.15 * np.abs(ends - ends[:, None]))
    covariance = correlation * np.outer(volatility, volatility) * np.minimum(ends, ends[:, None])
    root, levels, deflators = np.linalg.cholesky(correlation), [np.ones(PATHS)], [np.ones(PATHS)]
    for year, shocks in enumerate(draws(1, 6, 7)):
        if year == 2:
            swap = (np.cumprod(1 / (1 + libor[2:]), axis=0) * (growth[2:] - 1.025)).sum(axis=0)
        deflators.append(deflators[-1] / (1 + libor[year]))
        live = libor[year + 1 :]
        live *= np.exp(0.04 * np.cumsum(live / (1 + live), axis=0) - 0.02 + 0.2 * shocks[6])
        growth[year:] *= np.exp(volatility[:, None] * (root @ shocks[:6]) - volatility[:, None] ** 2 / 2)[year:]
        levels.append(levels[-1] * growth[year])
    levels, deflators = np.array(levels), np.array(deflators)
    yearly = [case for case in payoffs(levels, deflators, swap) if case[0].startswith("yoy")]
    tied = levels * np.exp(-np.append(0, np.triu(covariance, 1).sum(axis=0).cumsum()))[:, None]
    whole = [case for case in payoffs(tied, deflators, swap) if case[0] in ("inflation_swap", "zc_cap", "indexed_bond")]
    check(result, yearly + whole)


@pytest.mark.parametrize("nu", [0.15, 0.3])
def test_sabr_against_its_simulation(nu):
    """Wu 12.42 at five years. What is left is the error of Hagan's expansion, which is of order ν²T."""
    steps, alpha, rho = 40, 0.008, 0.25
    shocks = ndtri(qmc.Sobol(steps, seed=3).random(1 << 14)).T * math.sqrt(5 / steps)
    path = alpha * np.exp(np.cumsum(nu * shocks - nu**2 * 2.5 / steps, axis=0))
    squares = np.vstack([np.full(path.shape[1], alpha), path]) ** 2
    variance = np.trapezoid(squares, dx=5 / steps, axis=0)
    # Given the volatility's path the forward is lognormal.
    centre = 1.025 * np.exp(rho * (path[-1] - alpha) / nu - rho**2 * variance / 2)
    for strike in (1.0, 1.025, 1.05):
        call = black(centre, strike, np.sqrt((1 - rho**2) * variance))[0] + np.maximum(centre - strike, 0)
        formula, vega = black(1.025, strike, sabr(1.025, strike, 5.0, alpha, rho, nu) * math.sqrt(5))
        miss = (formula + max(1.025 - strike, 0) - call.mean()) / vega / math.sqrt(5)
        print(f"SABR at {strike}: {1e4 * miss:.2f} bp")
        assert abs(miss) < 0.05 * alpha * nu**2 * 5


def short_rates(volatility, reversion, shocks, step, quanto=0.0):
    """Hull-White by Euler's scheme: the short rate less today's forward, at each step."""
    rate, spread, rates = np.zeros(PATHS), 0.0, [np.zeros(PATHS)]
    for shock in shocks:
        grown = spread + (volatility**2 - 2 * reversion * spread) * step
        rate = rate + ((spread + grown) / 2 - reversion * rate - quanto) * step + volatility * shock * math.sqrt(step)
        spread = grown
        rates.append(rate)
    return np.array(rates)


def integrated(rates, step):
    """To each whole year."""
    running = np.vstack([np.zeros(PATHS), np.cumsum(rates[1:] + rates[:-1], axis=0) * step / 2])
    return running[:: round(1 / step)]


def swap_by_regression(levels, deflators, states):
    """The 4Y swap's value at year 2, as a quadratic in the two rates then. Its payoff is that of exercising on it."""
    flows = (deflators[3:] * (levels[3:] / levels[2:-1] - 1.025)).sum(axis=0) / deflators[2]
    x, y = (each / each.std() for each in states)
    basis = np.stack([np.ones(PATHS), x, y, x * x, x * y, y * y], axis=1)
    return basis @ np.linalg.lstsq(basis, flows)[0]


def test_jarrow_yildirim_against_its_short_rates():
    given = {"rho_nominal_real": 0.5, "rho_nominal_index": 0.2, "rho_real_index": -0.4}
    given |= {"nominal_volatility": 0.012, "mean_reversion": 0.05, "real_volatility": 0.009, "real_reversion": 0.15}
    result, step = fit(quotes(), form="jarrow-yildirim", inflation_volatility=0.015, **given), 1 / 16
    root = np.linalg.cholesky([[1, 0.5, 0.2], [0.5, 1, -0.4], [0.2, -0.4, 1]])
    shocks = np.tensordot(root, draws(2, 3, 96), 1)
    nominal = short_rates(0.012, 0.05, shocks[0], step)
    real = short_rates(0.009, 0.15, shocks[1], step, quanto=-0.4 * 0.009 * 0.015)
    noise = np.vstack([np.zeros(PATHS), np.cumsum(0.015 * shocks[2] * math.sqrt(step) - 0.015**2 * step / 2, axis=0)])
    trend = np.append(1, 1 / result.by_year().inflation_discounts[:6])[:, None]
    levels = trend * np.exp(integrated(nominal - real, step) + noise[::16])
    deflators = np.exp(-0.04 * np.arange(7)[:, None] - integrated(nominal, step))
    check(result, payoffs(levels, deflators, swap_by_regression(levels, deflators, (nominal[32], real[32]))))


def test_hjm_against_its_forward_rates():
    """The real rate's no-arbitrage drift leaves each inflation forward the drift σ_I·∫σ + σ·∫σ_I - σ_I·∫σ_I."""
    given = {
        "nominal_volatility": 0.012,
        "mean_reversion": 0.05,
        "inflation_reversion": 0.2,
        "rho_nominal_inflation": 0.4,
    }
    result, step = fit(quotes(), form="hjm", inflation_volatility=0.015, **given), 1 / 16
    shocks = np.tensordot(np.linalg.cholesky([[1, 0.4], [0.4, 1]]), draws(4, 2, 96), 1)
    nominal = short_rates(0.012, 0.05, shocks[0], step)
    left = np.maximum(step * (np.arange(97)[:, None] - np.arange(96) - 0.5), 0)
    own, rates = 0.015 * np.exp(-0.2 * left) * (left > 0), 0.012 * np.exp(-0.05 * left)
    own_bond, rates_bond = 0.015 * -np.expm1(-0.2 * left) / 0.2, 0.012 * -np.expm1(-0.05 * left) / 0.05
    drift = 0.4 * (own * rates_bond + rates * own_bond) - own * own_bond
    inflation = own @ shocks[1] * math.sqrt(step) + drift.sum(axis=1, keepdims=True) * step
    trend = np.append(1, 1 / result.by_year().inflation_discounts[:6])[:, None]
    levels = trend * np.exp(integrated(inflation, step))
    deflators = np.exp(-0.04 * np.arange(7)[:, None] - integrated(nominal, step))
    check(result, payoffs(levels, deflators, swap_by_regression(levels, deflators, (nominal[32], inflation[32]))))
