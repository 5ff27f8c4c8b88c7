"""Figures of Wu §5.1 and ch. 9, and the Riccati equations against a general solver."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from engine import InputError
from engine.models.affine import options
from engine.models.affine.forms import admissible, build
from engine.models.affine.low_variance import low_variance
from engine.models.affine.model import finite_until
from tests.models.affine.affine_support import BDFS, CHEN, PROCESSES, bond_option, curve_of, one_factor, swaptions

# Table 9.1, in bp: payers at the money, and at 85% and 115% of it.
TABLE = {
    (1, 1): (25.34, 101.05, 2.07),
    (1, 5): (78.98, 411.03, 2.27),
    (1, 10): (99.82, 675.49, 0.65),
    (5, 1): (28.88, 72.35, 8.43),
    (5, 5): (90.61, 293.35, 15.74),
    (5, 10): (114.55, 487.83, 9.73),
}
# The same table's formula less simulation.
GAPS = [-0.01, 0.03, -0.05, -0.02, 0.06, -0.13, -0.04, 0.02, -0.10, -0.01, 0.08, -0.10, -0.05, 0.26, -0.41]
GAPS += [-0.10, 0.24, -0.71]


def table_prices(sigma, sigma_2, formula=low_variance):
    values = {"mean_reversion": 0.2, "sigma": sigma, "level": 0.03, "initial": 0.04}
    process = build("cir", values | {"mean_reversion_2": 0.2, "sigma_2": sigma_2, "level_2": 0.01, "initial_2": 0.02})
    curve = curve_of(lambda times: process.log_discount(times) - 0.02 * times)
    payers = swaptions(curve, [(*terms, lambda rate, k=k: k * rate) for terms in TABLE for k in (1, 0.85, 1.15)])
    intrinsic = payers.rates.annuity * np.maximum(payers.rates.rate - payers.strike, 0)
    return 1e4 * (formula(process, payers) + intrinsic)


def test_table_9_1_with_the_volatilities_that_made_it():
    assert np.abs(table_prices(0.04, 0.02) - np.ravel(list(TABLE.values()))).max() < 0.025
    assert table_prices(0.03, 0.01)[0] == pytest.approx(18.44, abs=0.005)


def test_the_transform_agrees_with_the_simulation_of_table_9_1():
    exact = table_prices(0.04, 0.02, lambda process, payers: options.transform(process, payers.discount, payers.flows))
    assert np.abs(exact - np.ravel(list(TABLE.values())) + GAPS).max() < 0.05


@pytest.mark.parametrize("formula", [options.jamshidian, options.transform, options.fft])
def test_exercise_4(formula):
    process = one_factor("cir", 1.0, 0.1, 0.05, 0.05)
    early, late = np.exp(process.log_discount(np.array([2.0, 5.0])))
    assert (early, late) == pytest.approx((0.90500915, 0.77948048), abs=5e-9)
    for strike, call in ((0.80, 0.05547374), (0.85, 0.01162710), (0.87, 0.00140681), (0.1, None), (1.0, 0.0)):
        value = formula(process, curve_of(process.log_discount), bond_option(2, 5, strike))[0]
        assert value + max(late - strike * early, 0) == pytest.approx(
            late - 0.1 * early if call is None else call, abs=6e-9
        )


def test_the_cir_bond_coefficient_of_section_5_1():
    assert -one_factor("cir", 0.3, 0.1, 0.05, 0.05).bond(np.array([5.0]))[1].item() == pytest.approx(2.538965, abs=5e-7)


def test_vasiceks_bond():
    assert np.exp(PROCESSES["vasicek"].log_discount(np.array([5.0]))) == pytest.approx(0.84379133, abs=5e-9)


def test_vasicek_is_smooth_through_zero_mean_reversion():
    ten = np.array([10.0])
    found = [-one_factor("vasicek", a, 0.01, 0.05, 0.03).bond(ten)[1].item() for a in (-0.02, 0, 1e-10, 0.02)]
    assert found == pytest.approx([11.070138, 10, 10, 9.063462], abs=5e-7)
    assert one_factor("vasicek", 0, 0.01, 0.05, 0.03).log_discount(ten) == pytest.approx(-0.3 + 0.1 / 6, abs=1e-15)
    below, above = (one_factor("vasicek", 0.01 + e, 0.01, 0.05, 0.03).log_discount(ten) for e in (-1e-14, 1e-14))
    assert abs(above - below) < 1e-13


@pytest.mark.parametrize("name", PROCESSES)
@pytest.mark.parametrize(("years", "discounting"), [(0.25, 40 + 300j), (5.0, 1.0), (50.0, 1.0)])
def test_the_riccati_solutions_agree_with_a_general_solver(name, years, discounting):
    p = PROCESSES[name]
    u = np.array([-3 + 60j, -1 + 25j, 2 - 30j])[: len(p)]

    def slopes(_, y):
        squares = (p.diffusion.T @ y[1:]) ** 2 / 2
        beta = -discounting * p.weights - p.reversion.T @ y[1:] + p.slopes @ squares
        return [p.drift @ y[1:] + p.constant @ squares, *beta]

    exact = p.today(*np.split(solve_ivp(slopes, (0, years), [0, *u], "DOP853", rtol=1e-12, atol=1e-14).y[:, -1], [1]))
    for solver, error in ((p.integrate, 2e-5), (p.solve, 2e-5 if len(p) == 3 else 1e-10)):
        assert abs(p.today(*solver(u[:, None], np.array([years]), discounting)) / exact - 1) < error


@pytest.mark.parametrize("name", PROCESSES)
def test_the_forward_rate_is_the_slope_of_the_log_bond(name):
    process, times = PROCESSES[name], np.array([0.01, 1.0, 7.0, 30.0])
    slope = (process.log_discount(times - 1e-4) - process.log_discount(times + 1e-4)) / 2e-4
    assert np.abs(process.forward_rate(times) - slope).max() < 2e-6


def test_the_named_models_are_admissible_in_their_families():
    assert [each.violations() for each in PROCESSES.values()] == [[]] * 5
    assert [each.family for each in PROCESSES.values()] == ["A0(1)", "A1(1)", "A2(2)", "A1(3)", "A2(3)"]
    assert replace(PROCESSES["two-factor"], reversion=np.array([[0.1, -0.05], [0, 0.5]])).violations() == []


@pytest.mark.parametrize(
    ("name", "change", "fault"),
    [
        ("two-factor", {"diffusion": [[0.05, 0], [0.02, 0.1]]}, "factor 2 is under a square root and is still noisy"),
        ("two-factor", {"reversion": [[0.1, 0.05], [0, 0.5]]}, "factor 1 is under a square root and is pushed down"),
        ("two-factor", {"slopes": [[1, -1], [0, 1]]}, "negative coefficient"),
        ("cir", {"constant": [1e-4]}, "still noisy at zero"),
        ("cir", {"drift": [-1e-4]}, "drifts downwards"),
        ("cir", {"start": [-0.01]}, "starts below zero"),
        ("bdfs", {"reversion": [[1, 0, -0.1], [0, 1, 0], [0, -1, 1]]}, "the variance is under a square root and is pu"),
    ],
)
def test_each_breach_of_admissibility_is_named(name, change, fault):
    process = replace(PROCESSES[name], **{key: np.array(value, float) for key, value in change.items()})
    assert fault in process.violations()[0]


def test_a_negative_tendency_suits_bdfs_and_not_chen():
    assert admissible("bdfs", BDFS | {"tendency": -0.01}).start[1] == -0.01
    with pytest.raises(InputError, match=r"not admissible.*the tendency is under a square root and starts below zero"):
        admissible("chen", CHEN | {"tendency": -0.01})


def test_the_feller_ratio():
    assert PROCESSES["two-factor"].feller_ratios() == pytest.approx({"factor 1": 1.6, "factor 2": 0.016 / 0.0225})
    assert PROCESSES["bdfs"].feller_ratios() == pytest.approx({"the variance": 0.768})
    assert PROCESSES["vasicek"].feller_ratios() == {}


def test_an_explosion_is_found():
    # With no reversion β' = (η²β² + t²) / 2, which blows up at 2.00315 √(2 / η).
    wild = BDFS | {"mean_reversion": 0, "variance_reversion": 0, "rho": 0, "variance_sigma": 0.02}
    assert finite_until(build("bdfs", wild)) == 20
    assert finite_until(PROCESSES["bdfs"]) == np.inf
