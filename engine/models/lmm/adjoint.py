"""Pathwise derivatives (Wu §6.6.2), taken backwards so that one sweep gives every delta and every vega."""

from collections.abc import Sequence

import numpy as np

from engine.models.lmm.rate_model import LmmDynamics
from engine.models.lmm.tenor_structure import ForwardPaths
from engine.numerics.arrays import Floats
from engine.numerics.brownian import SCRAMBLINGS
from engine.pricing.batches import by_scrambling
from engine.pricing.exposures import Exposures


def sweep(
    dynamics: LmmDynamics, states: Sequence[ForwardPaths], draws: Sequence[Floats], exposures: Exposures
) -> tuple[Floats, Floats]:
    """Deltas to the model's forwards and vegas to its local volatilities, summed over each scrambling's paths."""
    model, structure = dynamics.model, dynamics.structure
    size, count = len(structure.forwards), len(states[0].deflator)
    # The value's derivatives in the forwards now, in the log of the numeraire's bond, and in today's log growths.
    by_forward, by_rolled, by_growth = np.zeros((size, count)), np.zeros(count), np.zeros((size, count))
    by_volatility = np.zeros((size, size, SCRAMBLINGS))
    for step in reversed(range(max(exposures.on_paths, default=0) + 1)):
        paths = states[step]
        period, accruals = paths.period, structure.accruals[paths.period :, None]
        by_relative = np.zeros(paths.forwards.shape)
        for maturities, amounts in exposures.on_paths[step]:
            by_relative += _through_bonds(paths, maturities, amounts)
            by_rolled += amounts.sum(axis=0)
        if step == 0 or states[step - 1].period < period:
            # The book's derivative of the deflator lacks this minus sign.
            by_relative[0] -= by_rolled
        by_growth[period:] -= by_relative
        by_forward[period:] += by_relative * accruals / (1 + accruals * paths.forwards)
        if step:
            before = states[step - 1]
            live = slice(before.period, None)
            by_forward[live], vegas = _step_back(dynamics, step - 1, before, draws[step - 1], by_forward[live])
            by_volatility[before.period, live] += by_scrambling(vegas)

    slopes, nodes = (structure.accruals / structure.growth)[:, None], structure.nodes[:, None]
    deltas = np.zeros((len(model.shifted), SCRAMBLINGS))
    deltas[:size] = by_scrambling(by_forward + by_growth * slopes)
    for maturities, amounts in exposures.today:
        deltas[:size] -= (
            slopes * np.clip((maturities - nodes[:-1]) / np.diff(nodes, axis=0), 0, 1) @ by_scrambling(amounts)
        )
    # The first forward borrows the second's normal volatility.
    borrowed = by_volatility[0, 0] * model.volatility[0] * model.scales[0, 0]
    deltas[:2] += np.outer(np.array([-1, 1]) / model.shifted[:2], borrowed)
    vegas = np.zeros((len(model.volatility), SCRAMBLINGS))
    np.add.at(vegas, model.cells[:size, :size], by_volatility * model.scales[:size, :size, None])
    return deltas, vegas


def _through_bonds(paths: ForwardPaths, maturities: Floats, amounts: Floats) -> Floats:
    """From derivatives in the bonds' log R, those in the log of each live forward's growth over today's."""
    structure, first = paths.structure, paths.period
    periods, shares = structure.place(np.maximum(maturities, paths.time))
    grown = 1 + structure.accruals[periods, None] * paths.forwards[periods - first]
    near = (1 - shares[:, None]) * grown / structure.growth[periods, None]
    live = np.arange(first, len(structure.forwards))[:, None]
    within, passed = live == periods, (live <= periods) & (live > first)
    return within @ (amounts * near / (near + shares[:, None])) - passed @ amounts


def _step_back(
    dynamics: LmmDynamics, step: int, paths: ForwardPaths, normals: Floats, by_moved: Floats
) -> tuple[Floats, Floats]:
    """Through `evolve`: the derivatives in the forwards before the step, and in each one's volatility during it."""
    from engine.models.lmm.kernels import HIGHEST_RATE, running_sums

    accruals, shift, vectors, root = dynamics.terms(step)
    rows, period = len(accruals), paths.period
    accruals = np.append(0.0, accruals[1:])[:, None]
    cells = dynamics.model.cells[period, period : period + rows]
    directions, vectors = dynamics.model.loadings[cells] * root, vectors[:rows] * root
    sizes = (dynamics.model.volatility[cells] * dynamics.model.scales[period, period : period + rows])[:, None]
    own, shifted = (directions * vectors).sum(axis=1)[:, None], paths.forwards + shift
    by_shifted, vegas = np.zeros_like(shifted), np.zeros_like(shifted)

    def weigh(rates: Floats) -> tuple[Floats, Floats]:
        """The drift's weights (6.84), and their slopes (6.86)."""
        inverse = 1 / (1 - accruals * shift + accruals * rates)
        return accruals * rates * inverse, accruals * (1 - accruals * shift) * inverse**2

    def grow(weights: Floats) -> tuple[Floats, Floats]:
        pull = running_sums(weights, vectors, directions, normals, False)
        return np.minimum(shifted * np.exp(sizes * (pull - own / 2)), HIGHEST_RATE), pull

    def back(by_grown: Floats, grown: Floats, pull: Floats, weights: Floats) -> Floats:
        """Through `grow`, to the derivative in its weights."""
        by_exponent = by_grown * grown * (grown < HIGHEST_RATE)
        later = running_sums(by_exponent, vectors, directions, np.zeros_like(normals), True)
        by_shifted[:] += np.divide(by_exponent, shifted, out=np.zeros_like(shifted), where=shifted > 0)
        vegas[:] += by_exponent * (pull - own) + weights * later
        return sizes * later

    weights, slopes = weigh(shifted)
    guess, pull = grow(weights)
    by_weights: Floats | float = 0.0
    if dynamics.correct:
        guessed, guessed_slopes = weigh(guess)
        averaged = (weights + guessed) / 2
        by_weights = back(by_moved, *grow(averaged), averaged) / 2
        by_moved = by_weights * guessed_slopes
    by_weights = by_weights + back(by_moved, guess, pull, weights)
    return by_shifted + by_weights * slopes, vegas
