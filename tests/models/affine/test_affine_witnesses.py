"""The formulas and the paths against QuantLib, direct integration and Euler steps."""

import numpy as np
import pytest
import QuantLib as ql
from scipy import stats

from engine import InputError
from engine.curves.rate_options import FlowOptions
from engine.models.affine import options
from engine.models.affine.forms import build
from engine.models.affine.low_variance import low_variance
from engine.models.affine.simulation import AffineDynamics
from engine.models.affine.sketch import Sketch
from engine.numerics.lognormal_sum import positive_part
from engine.numerics.options import black
from engine.pricing.batches import Simulation
from tests.models.affine.affine_support import (
    BDFS,
    PROCESSES,
    TWO_FACTORS,
    bond_option,
    curve_of,
    flat,
    grid,
    in_bp_of_volatility,
    one_factor,
    today,
)

ONE_FACTOR = [options.jamshidian, options.transform, options.fft]


def quantlib_curve(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(0, ql.NullCalendar(), rate, ql.Actual365Fixed()))


def worst_bond_option(formula, process, rate, peer):
    gaps = []
    for expiry, maturity in ((0.2, 0.4), (2, 5), (10, 30), (30, 50)):
        for distance in (-0.01, 0, 0.005):
            strike = np.exp((distance - rate) * (maturity - expiry))
            exact = min(peer.discountBondOption(side, strike, expiry, maturity) for side in (1, -1))
            gaps.append(formula(process, flat(rate), bond_option(expiry, maturity, strike))[0] - exact)
    return np.abs(gaps).max()


@pytest.mark.parametrize("formula", ONE_FACTOR)
@pytest.mark.parametrize("rate", [0.03, -0.003])
def test_shifted_models_give_quantlibs_bond_options(formula, rate):
    peer = ql.HullWhite(quantlib_curve(rate), 0.1, 0.01)
    assert worst_bond_option(formula, PROCESSES["vasicek"], rate, peer) < 1e-10
    peer = ql.ExtendedCoxIngersollRoss(quantlib_curve(rate), 0.04, 0.2, 0.06, 0.03)
    assert worst_bond_option(formula, one_factor("cir", 0.2, 0.06, 0.04, 0.03), rate, peer) < 1e-10


def test_bdfs_with_a_still_variance_is_g2():
    process = build("bdfs", BDFS | {"variance_sigma": 0.0, "long_rate_volatility": 0.01})
    slow = 0.007 * 0.5 / 0.45
    quick = np.hypot(0.01, slow)
    peer = ql.G2(quantlib_curve(0.03), 0.5, quick, 0.05, slow, -slow / quick)
    assert worst_bond_option(options.transform, process, 0.03, peer) < 1e-7

    curve, speeds = flat(0.03), np.array([0.5, 0.05])
    swaptions, exact = grid(curve), []
    for at, expiry in enumerate(swaptions.expiry):
        flows, both = swaptions.flows.take([at]), np.add.outer(speeds, speeds)
        covariance = np.array([[quick**2, -(slow**2)], [-(slow**2), slow**2]]) * -np.expm1(-both * expiry) / both
        loadings = np.expm1(-np.outer(flows.to_go, speeds)) / speeds @ np.linalg.cholesky(covariance)
        worth = flows.amounts * curve.discount(flows.times)
        exact.append(positive_part(worth, loadings) - max(worth.sum(), 0))
    assert in_bp_of_volatility(options.transform(process, curve, swaptions.flows) - exact, swaptions) < 0.01


def test_one_factor_formulas_agree_on_random_models():
    generator, worst = np.random.default_rng(5), 0.0
    for form in ("cir", "vasicek") * 15:
        reversion, level, initial = 10 ** generator.uniform([-2, -2, -2.5], [0.3, -1, -1])
        volatility = generator.uniform(0.002, 0.015)
        if form == "cir":
            process = one_factor(form, reversion, volatility / np.sqrt(level), level, initial)
        else:
            process = one_factor(form, reversion - 0.02, volatility, level, initial)
        curve = flat(generator.uniform(-0.01, 0.08))
        swaptions = grid(curve, ((1, 1), (1, 10), (5, 5), (20, 30), (1, 49)))
        first, second = (formula(process, curve, swaptions.flows) for formula in ONE_FACTOR[:2])
        worst = max(worst, in_bp_of_volatility(first - second, swaptions))
    assert worst < 0.01


def test_the_fft_prices_swaptions_by_decomposition_with_one_factor_only():
    curve = flat(0.01)
    swaptions = grid(curve, ((2, 4),))
    first, second = (formula(PROCESSES["cir"], curve, swaptions.flows) for formula in (options.jamshidian, options.fft))
    assert in_bp_of_volatility(first - second, swaptions) < 0.01
    with pytest.raises(InputError, match="use transform"):
        options.fft(PROCESSES["bdfs"], curve, swaptions.flows)
    caplet = bond_option(2, 2.2, 0.996, in_arrears=True)
    assert options.fft(PROCESSES["bdfs"], curve, caplet) == pytest.approx(
        options.transform(PROCESSES["bdfs"], curve, caplet), rel=5e-5
    )


def test_two_factor_swaptions_agree_with_integration_over_both_densities():
    process, curve = PROCESSES["two-factor"], flat(0.03)
    swaptions, exact = grid(curve), []
    for at, expiry in enumerate(swaptions.expiry):
        flows, ratios, masses = swaptions.flows.take([at]), [], []
        for suffix in ("", "_2"):
            k, sigma, theta, x = (
                TWO_FACTORS[name + suffix] for name in ("mean_reversion", "sigma", "level", "initial")
            )
            # The forward-measure law of Cox, Ingersoll and Ross (1985), in cells.
            h = np.sqrt(k**2 + 2 * sigma**2)
            rho, psi = 2 * h / sigma**2 / np.expm1(h * expiry), (k + h) / sigma**2
            law = stats.ncx2(4 * k * theta / sigma**2, 2 * rho**2 * x * np.exp(h * expiry) / (rho + psi))
            edges = law.isf(1e-12) * np.linspace(0, 1, 901) ** 2
            b = 2 * np.expm1(h * flows.to_go) / (2 * h + (k + h) * np.expm1(h * flows.to_go))
            bonds = np.exp(-np.outer(b, edges[1:] + edges[:-1]) / 4 / (rho + psi))
            masses.append(np.diff(law.cdf(edges)))
            ratios.append(bonds / (bonds @ masses[-1])[:, None])
        worth = flows.amounts * curve.discount(flows.times)
        exact.append(masses[0] @ np.maximum(ratios[0].T * worth @ ratios[1], 0) @ masses[1] - max(worth.sum(), 0))
    assert in_bp_of_volatility(options.transform(process, curve, swaptions.flows) - exact, swaptions) < 0.002


@pytest.mark.parametrize("name", PROCESSES)
def test_the_approximations_are_near_the_transform(name):
    process, curve = PROCESSES[name], flat(0.03)
    swaptions = grid(curve, offsets=[0])
    exact = options.transform(process, curve, swaptions.flows)
    assert in_bp_of_volatility(low_variance(process, swaptions) - exact, swaptions) < (0.8 if name == "cir" else 0.2)
    assert np.abs(Sketch(curve, swaptions.flows).time_values(process) / exact - 1).max() < (
        0.05 if name == "cir" else 0.01
    )


@pytest.mark.parametrize("formula", ONE_FACTOR)
@pytest.mark.parametrize("expiry", [0.0, 3.0])
def test_a_gaussian_caplet_in_arrears_is_blacks(formula, expiry):
    a, sigma, period, curve = 0.5, 0.01, 0.4, flat(0.03)
    b = -np.expm1(-a * period) / a
    variance = sigma**2 * (b**2 * -np.expm1(-2 * a * expiry) / (2 * a) + (period - b - a * b**2 / 2) / a**2)
    early, late = curve.discount(np.array([[expiry], [expiry + period]]))
    caplet = bond_option(expiry, expiry + period, 0.987, in_arrears=True)
    found = formula(one_factor("vasicek", a, sigma, 0, 0), curve, caplet)
    assert abs(found - black(late, 0.987 * early, np.sqrt([variance]))[0]).item() < 1e-10


@pytest.mark.parametrize("name", ["cir", "bdfs", "chen"])
def test_euler_steps_of_the_books_equations(name):
    generator, count, step, v = np.random.default_rng(3), 40_000, 0.02, BDFS
    variance, tendency, rate = (np.full(count, each) for each in (1e-4, 0.035, 0.02 if name == "cir" else 0.03))
    integrals = [np.zeros(count)]
    for _ in range(150):
        half = np.sqrt(step) * generator.standard_normal((1 if name == "cir" else 3, count // 2))
        w, before = np.hstack([half, -half]), rate
        if name == "cir":
            rate = rate + 0.1 * (0.04 - rate) * step + 0.12 * np.sqrt(rate.clip(0)) * w[0]
        else:
            root, rho = np.sqrt(variance.clip(0)), v["rho"] * (name == "bdfs")
            rate = rate + 0.5 * (tendency - rate) * step + root * (rho * w[0] + np.sqrt(1 - rho**2) * w[2])
            noise = 0.007 if name == "bdfs" else 0.05 * np.sqrt(tendency.clip(0))
            tendency = tendency + 0.05 * (0.04 - tendency) * step + noise * w[1]
            variance = variance + 0.6 * (0.012**2 - variance.clip(0)) * step + 0.015 * root * w[0]
        integrals = [*integrals[-50:], integrals[-1] + step * (before + rate) / 2]
    process = PROCESSES[name]
    curve = curve_of(process.log_discount)
    for strike in (0.95, 0.968, 0.985):
        swap = np.exp(-integrals[-1]) - strike * np.exp(-integrals[0])
        payoff = np.maximum(-np.sign(swap.mean()) * swap, 0)
        found = options.transform(process, curve, bond_option(2, 3, strike, in_arrears=True))[0]
        assert abs(found - payoff.mean()) / (payoff.std() / np.sqrt(count)) < 3


@pytest.mark.parametrize("name", PROCESSES)
def test_paths_reprice_the_curve_and_the_formulas(name):
    process, curve = PROCESSES[name], flat(0.03)
    flows = grid(curve, ((5, 10),)).flows
    dynamics = AffineDynamics(process, today(curve), np.array([1.0, 5.0]))

    def values(batch):
        *_, (_, paths) = batch
        swaps = flows.total((flows.amounts[:, None] * paths.bonds(flows.times)).T).T
        return paths.deflator * np.vstack([np.maximum(swaps, 0), paths.bonds(np.array([5.0, 30.0]))])

    found = Simulation(dynamics, 32768, threads=1).mean(values)
    receivers = options.transform(process, curve, flows) + flows.total(
        flows.amounts * curve.discount(flows.times)
    ).clip(0)
    gaps = np.abs(found.mean - [*receivers, *curve.discount(np.array([5.0, 30.0]))])
    assert gaps.max() < 1e-4
    assert (gaps / np.maximum(found.stderr, 1e-12)).max() < 3.5


@pytest.mark.parametrize("name", PROCESSES)
def test_options_with_nothing_to_decide_have_no_time_value(name):
    times = np.array([2.0, 3.0, 4.0])
    settled = [
        FlowOptions.single(0.0, times, np.array([-1, 0.03, 1.03])),
        FlowOptions.single(2.0, times, np.ones(3)),
        FlowOptions.single(2.0, times[:2], np.ones(2)),
        FlowOptions.single(2.0, times[:1], np.ones(1)),
        FlowOptions.single(2.0, times, np.array([-1, 5.0, 6.0])),
        bond_option(0, 1, 0.97),
    ]
    for formula in ONE_FACTOR if len(PROCESSES[name]) == 1 else [options.transform]:
        assert max(formula(PROCESSES[name], flat(0.03), each)[0] for each in settled) < 1e-9
