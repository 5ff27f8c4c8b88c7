"""Zeng's and Lee's formulas against reference values, quadrature and a plain simulation."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from engine.curves.bootstrap import CurveSettings, build_curves
from engine.curves.curve import Curve
from engine.curves.rate_options import FlowOptions
from engine.market.conventions import Conventions
from engine.market.dates import as_dates
from engine.models.gaussian.approximations import edgeworth
from engine.models.gaussian.grid import Mesh
from engine.models.gaussian.options import Book
from engine.models.gaussian.process import Process
from engine.models.gaussian.states import ExactSteps, FactorStates
from engine.numerics.lognormal_sum import positive_part
from engine.pricing.model import Today
from engine.progress import Progress
from engine.volatility.basket import BasketSettings
from engine.volatility.targets import Targets
from tests.support.markets import flat_curve, market

NONE = np.zeros(0)
PIECEWISE = Process.hull_white(0.05, np.array([1.0, 3.0]), np.array([0.01, 0.012, 0.008]))
G2 = Process(np.array([0.5, 0.05]), NONE, np.array([[0.01, 0.008]]), -0.7)


def flat(rate):
    curve = Curve(as_dates([dt.date(2026, 1, 1), dt.date(2027, 1, 1)]), np.array([0.0, -rate]))
    return Today(Conventions.standard().get("USD", "SOFR"), curve, curve)


TODAY = flat(0.03)


def payer(expiry, years, strike):
    amounts = np.concatenate([[1.0], np.full(years - 1, -strike), [-1 - strike]])
    return FlowOptions.single(expiry, expiry + np.arange(years + 1.0), amounts)


def price(options, process, today=TODAY, formula=Book.exact):
    book = Book(options, today.discount)
    return float(formula(book, process)[0] + max(book.forward[0], 0))


def test_zengs_variances_bond_caplet_and_swaption():
    five = np.array([5.0])
    assert PIECEWISE.covariance(5.0).item() == pytest.approx(3.9351312e-4, abs=5e-12)
    assert PIECEWISE.mean(five).item() == pytest.approx(1.12284235e-3, abs=5e-12)
    assert PIECEWISE.accrual_variance(0.0, five).item() / 2 == pytest.approx(2.04052850e-3, abs=5e-12)
    bond = FactorStates(TODAY, PIECEWISE, 5.0, PIECEWISE.mean(five).T).bonds(np.array([10.0]))
    assert bond.item() == pytest.approx(0.85315138, abs=5e-9)
    caplet = FlowOptions.single(5.0, np.array([5.0, 5.5]), np.array([1.0, -1.015]))
    assert price(caplet, PIECEWISE) == pytest.approx(0.00341150, abs=5e-9)
    assert price(payer(5.0, 5, 0.03), PIECEWISE) == pytest.approx(0.02937694, abs=5e-9)


def test_lees_two_factor_bond_and_option():
    mean = G2.mean(np.array([5.0])).T
    assert mean.ravel() == pytest.approx([1.85673e-5, 3.21424e-4], abs=5e-10)
    bond = FactorStates(TODAY, G2, 5.0, mean + np.array([[0.01], [-0.005]])).bonds(np.array([10.0]))
    assert bond.item() == pytest.approx(0.86109365, abs=5e-9)
    call = FlowOptions.single(5.0, np.array([5.0, 10.0]), np.array([-np.exp(-0.15), 1.0]))
    assert price(call, G2) == pytest.approx(0.01801121, abs=5e-9)


@pytest.mark.parametrize(("reversion", "duration"), [(-0.02, 11.070138), (0, 10), (1e-10, 10), (0.02, 9.063462)])
def test_all_is_smooth_through_zero_mean_reversion(reversion, duration):
    process, beside = (Process.hull_white(each, NONE, np.array([0.01])) for each in (reversion, reversion + 1e-7))
    assert process.duration(10.0).item() == pytest.approx(duration, abs=5e-7)
    assert price(payer(5.0, 10, 0.03), process) == pytest.approx(price(payer(5.0, 10, 0.03), beside), rel=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_random_swaptions_to_fifty_years_on_either_sign_of_rate(seed):
    """Against a routine that scans for every crossing, and shares no code with the model's."""
    random = np.random.default_rng(seed)
    rate, expiry, years = random.uniform(-0.02, 0.08), random.uniform(0.02, 20), int(random.integers(2, 31))
    factors, today = 1 + seed % 2, flat(rate)
    volatility = random.uniform(0.001, 0.015, (2, factors))
    process = Process(random.uniform(-0.02, [0.2, 2][:factors]), np.array([2.0]), volatility, random.uniform(-1, 1))
    options = payer(expiry, years, rate + random.normal(0, 0.02))
    book = Book(options, today.discount)
    assert price(options, process, today) == pytest.approx(
        positive_part(book.values, -book.loadings(process).T), abs=2e-8
    )
    assert book.hyperplane(process) == pytest.approx(book.exact(process), abs=1e-6)


def test_options_that_cannot_change_sign_or_have_no_volatility_have_no_time_value():
    sure = FlowOptions.single(1.0, np.array([1.0, 2.0, 3.0]), np.array([1.0, 0.0, 2.0]))
    still = Process(G2.mean_reversion, NONE, np.zeros((1, 2)), 0.3)
    for formula in (Book.exact, Book.hyperplane, lambda book, process: book.rough(process).values, edgeworth):
        assert formula(Book(sure, TODAY.discount), G2) == pytest.approx(0, abs=1e-15)
        assert formula(Book(payer(1.0, 5, 0.04), TODAY.discount), still) == pytest.approx(0, abs=1e-15)


def test_a_compounded_caplet_against_a_simulation_of_the_short_rate():
    reversion, sigma, step, paths = 0.3, 0.02, 1 / 250, 40_000
    shocks = np.random.default_rng(3).standard_normal((375, paths // 2))
    state, integral = np.zeros(paths), [np.zeros(paths)]
    for shock in np.hstack([shocks, -shocks]):
        after = state * (1 - reversion * step) + sigma * step**0.5 * shock
        state, integral = after, [*integral, integral[-1] + (state + after) / 2 * step]
    # The curve fixes the short rate's mean.
    first, second = (
        np.exp(-integral[at]) / np.exp(-integral[at]).mean() * np.exp(-0.03 * at * step) for at in (125, 375)
    )
    payoffs = np.maximum(first - 1.03 * second, 0)
    caplet = FlowOptions.merged(
        np.array([0.5]), np.zeros(2, int), np.array([0.5, 1.5]), np.array([1, -1.03]), np.ones(1)
    )
    found = price(caplet, Process.hull_white(reversion, NONE, np.array([sigma])))
    assert found == pytest.approx(payoffs.mean(), abs=3 * payoffs.std() / paths**0.5)


def test_covariances_against_quadrature():
    process = Process(np.array([-0.03, 1.2]), np.array([1.0, 4.0]), np.array([[1, 2], [3, 1], [0, 2]]) / 100, -0.4)

    def integrand(time):
        left = process.volatility_at(np.array(time)) * np.exp(-process.mean_reversion * (6 - time))
        return -0.4 * left[0] * left[1]

    assert process.covariance(6.0, 0.5)[0, 1] == pytest.approx(quad(integrand, 0.5, 6, points=[1, 4])[0], rel=1e-12)


@pytest.mark.parametrize("process", [PIECEWISE, G2, Process(G2.mean_reversion, NONE, np.array([[0.0, 0.01]]))])
def test_the_mesh_and_the_simulation_agree_with_the_formulas(process):
    times, options = np.array([1 / 365, 0.5, 0.51, 3.0, 10.0]), payer(10.0, 20, 0.035)
    mesh, exact = Mesh(TODAY, process, times, None), price(options, process)
    bonds = mesh.states(5).bonds(options.times)
    values = np.vstack([bonds[-1], np.maximum(options.amounts @ bonds, 0)])
    bond, swaption = mesh.today(mesh.roll_back(values, 5, 0))
    assert bond == pytest.approx(np.exp(-0.9), abs=2e-8)
    assert swaption == pytest.approx(exact, rel=1e-3)

    steps, random = ExactSteps(TODAY, process, times), np.random.default_rng(1)
    paths = steps.start(100_000)
    for step in range(5):
        paths = steps.advance(paths, step, random.standard_normal((process.factors, 100_000)), random)
    payoffs = paths.deflator * np.maximum(options.amounts @ paths.bonds(options.times), 0)
    assert payoffs.mean() == pytest.approx(exact, abs=3 * payoffs.std() / 100_000**0.5)


@pytest.mark.parametrize("factors", [1, 2])
@pytest.mark.parametrize("formula", [Book.linearised, Book.rough])
def test_the_slopes_are_those_of_the_prices(factors, formula):
    quotes = market([*flat_curve(4), "swaption,2Y,10Y,ATM,90,bp,normal", "swaption,5Y,1Y,ATM,90,bp,normal"])
    day = replace(quotes, quotes=(*quotes.quotes, *market(["cap,,4Y,4.5%,90,bp,normal"]).quotes)).day()
    curves = build_curves(CurveSettings(), day, Progress())
    book = Book(Targets(BasketSettings(basket="joint"), day, curves).parts.flows, curves.discount)

    def process(vector):
        return Process(vector[:factors], np.array([1.5]), vector[factors:-1].reshape(2, factors), vector[-1])

    here = np.array([0.0, 0.011, 0.008, 0.0] if factors == 1 else [0.02, 0.8, 0.011, 0.009, 0.008, 0.012, -0.6])
    moves = [
        [formula(book, process(here + side * step)).values for side in (1, -1)] for step in 1e-6 * np.eye(len(here))
    ]
    expected = np.transpose([(up - down) / 2e-6 for up, down in moves])
    # With two factors the hyperplane is only nearly the best one, so the price is only nearly flat in it.
    worst = np.abs(formula(book, process(here)).slopes() - expected).max(axis=0)
    assert np.all(worst <= 1e-4 * np.abs(expected).max(axis=0))
