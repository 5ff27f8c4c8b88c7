"""The Lévy and SABR market models against plain methods, written from Wu's equations.

Rates and volatilities are high, so that a wrong drift stands well clear of the noise.
"""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm, poisson

from engine.market.tenor import Tenor
from engine.models.levy.model import LevyModel
from engine.models.sabr_lmm.rate_model import SabrLmmModel
from engine.pricing.batches import Simulation
from engine.volatility.smile import Underlying
from tests.support.market_models import textbook_model
from tests.support.smile_models import rate_of, textbook

FORWARDS = np.linspace(0.12, 0.19, 8)
ANGLES = np.linspace(-0.5, 0.7, 8)
LOADINGS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
SHIFT = 0.02


def frame(months, volatilities):
    """Today's curve, and the fields that both models have. A forward keeps its volatility for life."""
    today = textbook_model(FORWARDS, months, lambda *_: [1.0]).today
    convention = today.convention.model_copy(update={"fixed_frequency": Tenor(months)})
    parameters = {
        "times": months / 12 * np.arange(9),
        "accruals": np.full(8, months / 12),
        "shift": SHIFT,
        "volatility": [volatilities[first:] for first in range(1, 8)],
        "loadings": [LOADINGS[first:] for first in range(1, 8)],
    }
    return parameters, replace(today, convention=convention)


class Options:
    """A caplet and a swaption to the last forward, both at the start of period `first`. Each has three strikes: a
    receiver below the money, and payers at and above it."""

    SIDES = np.array([-1, 1, 1])[:, None]

    def __init__(self, months, first, width, index=FORWARDS):
        self.months, self.accrual, self.first = months, months / 12, first
        bonds = np.cumprod(1 / (1 + self.accrual * FORWARDS))[first:, None]
        floating, annuity = self.legs(bonds, index[first:, None])
        self.strikes = floating / annuity * np.exp(width * np.array([-1, 0, 1]))[:, None]
        self.swaps_today = self.swaps(bonds, index[first:, None])

    def legs(self, bonds, index):
        """[leg, caplet or swaption, 1, path], from each period's deflated bond and index rate."""
        return self.accrual * np.cumsum([bonds * index, bonds], axis=1)[:, [0, -1], None]

    def swaps(self, bonds, index):
        floating, annuity = self.legs(bonds, index)
        return (self.SIDES * (floating - self.strikes * annuity)).reshape(6, -1)

    def on_plain_paths(self, forwards, index):
        """Prices and their errors, from rates at the expiry or at their own fixing, with the swap as a control."""
        bonds = np.cumprod(1 / (1 + self.accrual * forwards), axis=0)
        swaps = self.swaps(bonds[self.first :], index[self.first :])
        values = np.maximum(swaps, 0) - (swaps > 0).mean(axis=1, keepdims=True) * (swaps - self.swaps_today)
        return values.mean(axis=1), values.std(axis=1) / np.sqrt(values.shape[1])

    def on_the_engines_paths(self, model, paths):
        """With no control, which would hide most of a wrong drift."""
        nodes = self.accrual * np.arange(self.first, 9)

        def values(batch):
            *_, (_, state) = batch
            index = state.index_bonds(nodes)
            rates = (index[:-1] / index[1:] - 1) / self.accrual
            return np.maximum(self.swaps(state.bonds(nodes[1:]) * state.deflator, rates), 0)

        (dynamics,) = model.simulations.values()
        found = Simulation(dynamics(nodes[:1], nodes[-1]), paths, 1, threads=1).mean(values)
        return found.mean, found.stderr

    def by_formula(self, model, name):
        today, expiry, found = model.today, Tenor(self.first * self.months), []
        for periods, strikes in zip((1, 8 - self.first), self.strikes[:, :, 0], strict=True):
            terms = Tenor(periods * self.months), periods == 1, today.convention, today.discount, today.projection
            found.extend(model.rate_formulas[name](Underlying.of(expiry, *terms).options(strikes)))
        return np.array(found), 0.0


def worst_in_errors(found, witness):
    return np.max(np.abs(found[0] - witness[0]) / np.hypot(found[1], witness[1]))


@pytest.mark.parametrize("formula", ["transform", "merton"])
def test_levy_caplets_are_mertons_series_of_quantlibs_black_prices(formula):
    """With a shift of 1 / Δ, and one forward that jumps, H is 1 / (1 + h) on every path and freezing it loses nothing.

    Under the caplet's measure the jumps then come at the rate λ exp(s² / 2 − m), and their mean is m − s².
    """
    sigma, intensity, mean, deviation = 0.004, 0.7, -0.006, 0.01
    strikes, counts, errors = np.array([0.01, 0.03, 0.05, 0.07, 0.1]), np.arange(50), []
    for period in (1, 2, 10, 19):
        own, years = np.arange(20) == period, period / 2
        jumps = {"intensity": intensity, "jump_mean": mean * own, "jump_volatility": deviation * own}
        model = textbook(LevyModel, lambda *_: [sigma], shift=2.0, **jumps)
        expected, growth = years * intensity * np.exp(deviation**2 / 2 - mean), mean - deviation**2 / 2
        levels = 2.05 * np.exp(counts * growth - expected * np.expm1(growth))
        spreads = np.sqrt(sigma**2 * years + counts * deviation**2)
        found = model.rate_formulas[formula](rate_of(model, 6 * period, 6).options(strikes))
        for strike, value in zip(strikes, found, strict=True):
            side = ql.Option.Put if strike < 0.05 else ql.Option.Call
            prices = [ql.blackFormula(side, strike + 2, *each) for each in zip(levels, spreads, strict=True)]
            errors.append(value - 0.5 / 1.025 ** (period + 1) * (poisson.pmf(counts, expected) @ prices))
    assert np.abs(errors).max() < 1e-12


SIGMAS, INTENSITY = np.linspace(0.25, 0.18, 8), 0.8
JUMP_MEANS, JUMP_DEVIATIONS = np.linspace(-0.25, -0.1, 8), np.linspace(0.2, 0.35, 8)


def levy_steps(random, periods, steps, paths):
    """Half-yearly forwards by Euler steps of (11.22) in their logarithms, with H's bracket put right."""
    step, grid = 0.5 / steps, np.arange(-5.0, 6)
    sizes, vectors = np.expm1(JUMP_MEANS[:, None] + np.outer(JUMP_DEVIATIONS, grid)), SIGMAS[:, None] * LOADINGS
    levels = np.tile(FORWARDS[:, None] + SHIFT, paths)
    for unfixed in np.repeat(np.arange(1, periods + 1), steps):
        shocks, counts = np.sqrt(step) * random.standard_normal((2, paths)), random.poisson(INTENSITY * step, paths)
        marks = np.bincount(np.repeat(np.arange(paths), counts), random.standard_normal(counts.sum()), paths)
        bond_volatility, bond_jump = 0.0, 1.0
        for j in range(unfixed, 8):
            growth = 1 + 0.5 * (levels[j] - SHIFT)
            bond_volatility = bond_volatility - np.outer(vectors[j], 0.5 * levels[j] / growth)
            bond_jump = bond_jump * growth / (growth + np.outer(sizes[j], 0.5 * levels[j]))
            drift = -vectors[j] @ bond_volatility - INTENSITY * (norm.pdf(grid) * sizes[j]) @ bond_jump
            jumps = JUMP_MEANS[j] * counts + JUMP_DEVIATIONS[j] * marks
            levels[j] *= np.exp((drift - SIGMAS[j] ** 2 / 2) * step + vectors[j] @ shocks + jumps)
    return levels - SHIFT


def in_batches(simulate, batches, **terms):
    """Small arrays stay in the processor's cache."""
    random = np.random.default_rng(1)
    return np.concatenate([simulate(random, paths=4000, **terms) for _ in range(batches)], axis=-1)


def test_levy_options_by_euler_steps_of_the_books_equation():
    parameters, today = frame(6, SIGMAS)
    jumps = {"intensity": INTENSITY, "jump_mean": JUMP_MEANS, "jump_volatility": JUMP_DEVIATIONS}
    model, options = LevyModel(parameters | jumps, today), Options(6, first=4, width=0.4)
    forwards = in_batches(levy_steps, 30, periods=4, steps=4)
    witness = options.on_plain_paths(forwards, forwards)
    found = [options.on_the_engines_paths(model, 2**17)]
    found += [options.by_formula(model, name) for name in ("transform", "merton")]
    assert max(worst_in_errors(each, witness) for each in found) < 3


GAMMAS, LOSS_RATES, LOSS_SIGMAS = np.linspace(0.15, 0.11, 8), np.linspace(0.03, 0.02, 8), np.linspace(0.05, 0.07, 8)
NU, RHO, LOSS_RHO = 0.5, np.array([-0.5, 0.2]), np.array([0.4, -0.1])


def index_of(forwards, losses):
    return 4 * ((1 + forwards / 4) * (1 + losses / 4) - 1)


def sabr_steps(random, periods, steps, paths):
    """Quarterly forwards and the index's rates by Euler steps of (14.18) and (14.19), with β = ½."""
    step, own = 0.25 / steps, np.sqrt(1 - RHO @ RHO - LOSS_RHO @ LOSS_RHO)
    forwards, losses, v = np.tile(FORWARDS[:, None], paths), np.tile(LOSS_RATES[:, None], paths), np.ones(paths)
    correlations = np.tril(LOADINGS @ LOADINGS.T)
    for unfixed in np.repeat(np.arange(1, periods + 1), steps):
        shocks, live = np.sqrt(step) * random.standard_normal((5, paths)), slice(unfixed, 8)
        f, h = forwards[live], losses[live]
        local = v * GAMMAS[live, None] * np.sqrt(np.maximum(f + SHIFT, 0))
        bond_volatility = -correlations[live, live] @ (local / (4 + f))
        f += local * (LOADINGS[live] @ shocks[:2] - bond_volatility * step)
        h += v * LOSS_SIGMAS[live, None] * np.sqrt(np.maximum(h, 0)) * (LOADINGS[live] @ shocks[2:4])
        v *= np.exp(NU * (np.r_[RHO, LOSS_RHO, own] @ shocks) - NU**2 * step / 2)
    return np.array([forwards, index_of(forwards, losses)])


@pytest.fixture(scope="module")
def sabr_lmm():
    parameters, today = frame(3, GAMMAS)
    parameters |= {"formula": "projected", "beta": 0.5, "nu": np.full(8, NU), "rho": RHO, "loss_rho": LOSS_RHO}
    parameters |= {"loss_rates": LOSS_RATES, "loss_volatility": [LOSS_SIGMAS[first:] for first in range(1, 8)]}
    logs = np.append(0, -np.cumsum(np.log1p(index_of(FORWARDS, LOSS_RATES) / 4)))
    return SabrLmmModel(parameters, replace(today, projection=replace(today.discount, log_discounts=logs)))


def test_sabr_lmm_paths_by_euler_steps_of_the_books_equations(sabr_lmm):
    options = Options(3, first=5, width=0.3, index=index_of(FORWARDS, LOSS_RATES))
    witness = options.on_plain_paths(*in_batches(sabr_steps, 40, periods=5, steps=12))
    assert worst_in_errors(options.on_the_engines_paths(sabr_lmm, 2**17), witness) < 3


def test_sabr_lmm_formulas_by_euler_steps_at_a_short_expiry(sabr_lmm):
    options = Options(3, first=2, width=0.2, index=index_of(FORWARDS, LOSS_RATES))
    witness = options.on_plain_paths(*in_batches(sabr_steps, 60, periods=2, steps=20))
    found = [options.by_formula(sabr_lmm, name) for name in ("projected", "saddle-point")]
    assert max(worst_in_errors(each, witness) for each in found) < 3
