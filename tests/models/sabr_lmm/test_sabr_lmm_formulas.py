from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import minimize

from engine import InputError
from engine.curves.curve import ParRates
from engine.models.lmm.rate_model import LmmModel
from engine.models.sabr_lmm.formulas import Projection
from engine.models.sabr_lmm.losses import Losses
from engine.models.sabr_lmm.rate_model import SabrLmmModel
from engine.models.sabr_lmm.rates import Rates
from engine.pricing.batches import Simulation
from tests.support.sabr_lmm import REFERENCE, Smile, wu_model, wu_set


@pytest.fixture(scope="module")
def first_set():
    return wu_model(15)


@pytest.mark.parametrize("option", REFERENCE)
def test_the_expansion_gives_the_reference_values(first_set, option):
    smile, (forward, expansion, _) = Smile(first_set, *option), REFERENCE[option]
    assert 100 * smile.rate.forward == pytest.approx(forward, abs=5e-5)
    assert smile.formula("saddle-point") == pytest.approx(expansion, abs=0.004)


@pytest.mark.parametrize(("option", "most"), [((1, 60), 0.06), ((5, 60), 0.25), ((10, 3), 0.75), ((10, 60), 1.05)])
def test_the_projected_formula_is_nearer_to_the_reference_simulation(first_set, option, most):
    errors = np.abs(Smile(first_set, *option).formula("projected") - REFERENCE[option][2])
    assert errors.max() < min(most, np.abs(np.subtract(*REFERENCE[option][1:])).max())


@pytest.mark.parametrize("option", [(1, 3), (1, 60), (5, 3), (10, 3)])
def test_the_simulation_gives_the_reference_values(option):
    # A caplet hardly feels the correlation between forwards.
    model = wu_model(option[0] + option[1] / 12, one_factor=option[1] == 3)
    found, errors = Smile(model, *option).simulated(16_384)
    assert errors.max() < 0.09
    assert np.all(np.abs(found - REFERENCE[option][2]) < 3 * np.hypot(errors, 0.025))


@pytest.mark.parametrize("months", [6, 24])
def test_6m_caplets_and_swaptions_agree_with_the_simulation(months):
    smile = Smile(wu_model(1 + months / 12, months=6), 1, months)
    found, errors = smile.simulated(16_384)
    assert np.all(np.abs(smile.formula("saddle-point") - found) < 0.06 + 3 * errors)


def test_large_loss_rates_move_the_smile_alike_in_formula_and_simulation():
    terms = {"one_factor": True, "loss": 0.03}
    smile, still = (Smile(wu_model(3, loss_volatility=each, **terms), 1, 24) for each in (0.5, 0.0))
    assert smile.formula("projected")[1] > 1.2 * still.formula("projected")[1]
    # Half of this rate is a loss rate with a volatility of 90%, which one SABR rate follows less well.
    assert smile.formula("projected") == pytest.approx(smile.simulated(16_384)[0], rel=0.015)


def test_a_falling_nu_is_priced_within_a_percent_and_a_half():
    smile = Smile(wu_model(4, one_factor=True, nu=0.9 * np.exp(-np.arange(16) / 4)), 3, 12)
    assert smile.formula("projected") == pytest.approx(smile.simulated(16_384)[0], rel=0.015)


@pytest.mark.parametrize("beta", [0.0, 0.3, 1.0])
def test_bonds_and_the_index_s_coupons_are_martingales(beta):
    parameters, today = wu_set(8, 3, one_factor=True, loss=0.01, loss_volatility=0.1, beta=beta)
    for name, level in (("volatility", 0.025), ("loss_volatility", 0.005)):
        parameters[name] = [row * level ** (0.5 - beta) for row in parameters[name]]
    dynamics = SabrLmmModel(parameters, today).simulations["ito-taylor"](np.array([4.9]), 8.0)
    ends = np.array([5.1, 5.35, 7.75, 8.0])

    def values(batch):
        *_, (_, paths) = batch
        bonds, index = paths.bonds(ends) * paths.deflator, paths.index_bonds(ends)
        return np.vstack([bonds, (index[::2] / index[1::2] - 1) * bonds[1::2]])

    found = Simulation(dynamics, 16_384).mean(values)
    bonds, index = today.discount.discount(ends), today.projection.discount(ends)
    assert np.all(np.abs(found.mean - [*bonds, *(index[::2] / index[1::2] - 1) * bonds[1::2]]) < 3 * found.stderr)
    assert found.stderr.max() < 3e-4


def test_the_lognormal_limit_is_the_lmm():
    parameters, today = wu_set(7, beta=1.0, nu=np.zeros(28), loss_rates=[])
    parameters["volatility"] = [4 * row for row in parameters["volatility"]]
    today = replace(today, projection=today.discount)
    mine, lognormal = (Smile(model(parameters, today), 2, 60) for model in (SabrLmmModel, LmmModel))
    assert not mine.model.moving_spread
    assert mine.formula("saddle-point")[1] == pytest.approx(lognormal.formula("black")[1], abs=1e-9)
    found, errors = mine.simulated(8192)
    assert np.all(np.abs(found - lognormal.formula("black")) < 0.05 + 3 * errors)
    assert Smile(mine.model, 2, 3).formula("saddle-point") == pytest.approx(
        Smile(lognormal.model, 2, 3).formula("black")
    )


def test_a_caplet_with_no_drift_is_quantlib_s_sabr():
    flat = [np.full(23 - period, 0.04) for period in range(23)]
    smile = Smile(wu_model(6, one_factor=True, loss=0.0, rho=[0.0], volatility=flat), 5, 3)
    expected = ql.sabrVolatility(smile.rate.forward, smile.rate.forward, 5.0, 0.04, 0.5, 0.3, 0.0)
    assert smile.formula("saddle-point")[1] == pytest.approx(100 * expected, rel=1e-10)


def rate_in(state, options, months=3):
    """The par rate on curves rebuilt from 3M forwards and loss rates; a 6M one follows by Prop. 14.5.1."""
    logs, spreads = (np.append(0, -np.cumsum(np.log1p(each / 4))) for each in state.reshape(2, -1))
    discount, quarterly = (replace(options.discount, log_discounts=each) for each in (logs, logs + spreads))
    spread = Losses(discount, quarterly, 3, 0.0, 0.4, 0.00371, 3.4341).log_spread(months, discount.times)
    return ParRates(options.swaps, discount, replace(discount, log_discounts=logs + spread)).rate[0]


def test_the_6m_swap_rate_s_slopes_are_its_differences():
    model = wu_model(3, months=6)
    smile, process = Smile(model, 1, 24), model.process
    options = smile.rate.options(smile.strikes)
    rates, state = Rates(options, process), np.append(process.structure.forwards[:-1], process.loss_rates[:-1])
    steps = 1e-6 * np.eye(24)
    differences = np.array([rate_in(state + h, options, 6) - rate_in(state - h, options, 6) for h in steps]) / 2e-6
    assert rates.slopes[0, :-1] == pytest.approx(differences[:12], abs=1e-8)
    assert rates.loss_slopes[0, :-1] == pytest.approx(differences[12:], rel=2e-3, abs=1e-8)


def test_the_saddle_point_is_the_nearest_point_that_an_optimiser_finds():
    flat = [np.full(7 - period, 0.05) for period in range(7)]
    parameters, today = wu_set(2, loss=0.02, volatility=flat)
    model = SabrLmmModel(parameters | {"loss_volatility": flat}, today)
    smile, process = Smile(model, 1, 12, width=0.6), model.process
    options, loadings = smile.rate.options(smile.strikes), parameters["loadings"][3]
    start = np.append(process.structure.forwards[:8], process.loss_rates[:8])
    joint = np.eye(9)
    joint[:4, :4] = joint[4:8, 4:8] = loadings @ loadings.T
    joint[8, :8] = joint[:8, 8] = np.repeat([-0.5, 0.5], 4)
    moving = np.r_[4:8, 12:16]

    def rate(point):
        state = start.copy()
        state[moving] = (np.sqrt(start[moving]) + 0.05 * point[:8] / (2 * 0.3)) ** 2
        return rate_in(state, options)

    def excess(point):
        return point @ np.linalg.solve(joint, point) / (2 * (1 + point[8]))

    # With no ageing and no drift, the expansion is ν ln(K / S) over the geodesic distance.
    projection = Projection(Rates(options, process), process)
    sabr = replace(projection.sabr(flat=True)[0], time=np.zeros(1))
    leading = projection.corrections(sabr.nu) * sabr.volatilities(np.zeros(3, dtype=int), smile.strikes)
    for strike, volatility in zip(smile.strikes[::2], leading[::2], strict=True):
        meets = {"type": "eq", "fun": lambda point, strike=strike: 100 * (rate(point) - strike)}
        found = minimize(excess, np.zeros(9), constraints=meets, bounds=[(-0.9, 9)] * 9, tol=1e-13)
        distance = np.arccosh(1 + found.fun)
        assert volatility == pytest.approx(0.3 * abs(np.log(strike / smile.rate.forward)) / distance, rel=1e-6)


def test_the_6m_loss_rate_follows_from_the_risk_premium():
    _, today = wu_set(2)
    losses = Losses(today.discount, today.projection, 3, 0.0, 0.4, 0.00371, 3.4341)
    (rate,) = losses.rates(6, np.array([0.0, 0.5]), np.array([0.5]))
    assert 1e4 * rate == pytest.approx(25.18, abs=0.005)
    quarters = np.prod(1 - 0.0015 * np.exp([0, -0.1]) / 4 / 0.6)
    assert (1 - rate / 2 / 0.6) / quarters == pytest.approx(0.9990906, abs=5e-8)


def test_wu_s_correlations_hold_for_25_years_and_not_for_30():
    def read(years):
        parameters, today = wu_set(years, one_factor=True)
        starts = parameters["times"][:-1]
        decay = 0.5 - 0.01 * (np.minimum.outer(starts, starts) - 0.25)
        matrix = 0.4 + 0.6 * np.exp(-decay * np.abs(np.subtract.outer(starts, starts)))
        size = np.sqrt(np.linalg.solve(matrix, np.ones(len(starts))).sum())
        return SabrLmmModel(parameters | {"rho": [-0.5 * size], "loss_rho": [0.5 * size]}, today)

    assert read(25).horizon > 25
    with pytest.raises(InputError, match="not positive definite"):
        read(30)


def test_a_negative_volatility_is_named():
    smile = Smile(wu_model(21, one_factor=True, loss=0.0, rho=[0.99], nu=np.full(84, 1.2)), 20, 3)
    with pytest.raises(InputError, match=r"at the strike .*volatility is negative, -\d+.*method=simulation"):
        smile.formula("saddle-point")
