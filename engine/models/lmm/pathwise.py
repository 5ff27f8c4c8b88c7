"""A deal's deltas and vegas under the LMM, from one simulation (Wu §6.6.2)."""

from dataclasses import dataclass

import numpy as np

from engine.errors import InputError
from engine.models.lmm.adjoint import sweep
from engine.models.lmm.rate_model import LmmDynamics, LmmModel
from engine.numerics.arrays import Floats
from engine.numerics.brownian import SCRAMBLINGS, random_stream
from engine.pricing.batches import Batch, Estimate, Simulation, by_scrambling
from engine.pricing.deal import Deal
from engine.pricing.exposures import check_continuous, exposures_of
from engine.pricing.plan import Plan
from engine.pricing.regression import Rule
from engine.pricing.simulation import PRICING, Walker, fit, needs_rule
from engine.pricing.valuation import PricingSettings
from engine.progress import Progress

# The backward sweep needs every step's forwards. A thread holds so many of them at once.
_MOST_HELD = 2**23


@dataclass(frozen=True, eq=False)
class Greeks:
    """Of the whole notional. Each has a `mean`, a `stderr`, and `samples` for the error of any combination."""

    value: Estimate
    nodes: Floats
    """Forward j spans nodes j and j + 1: the parameter set's `times`, and a last one for the lags."""
    deltas: Estimate
    """To each forward. Both curves move with it, log-linearly within its period, and the volatilities stay put."""
    vegas: Estimate
    """To each local volatility, in the order of the parameter set's `volatility`, row after row."""


def pathwise_greeks(
    deal: Deal,
    model: LmmModel,
    settings: PricingSettings | None = None,
    progress: Progress | None = None,
    *,
    rule: Rule | None = None,
) -> Greeks:
    """On the paths that price the deal with these settings. Every exercise stays as `rule`, or a fitted one, has it.

    Raises `InputError` for a payoff that jumps.
    """
    settings, progress = settings or PricingSettings(), progress or Progress()
    check_continuous(deal)
    schemes, method = model.simulations, settings.method.strip().lower()
    if method not in ("auto", "simulation", *schemes):
        raise InputError(f"pathwise Greeks cannot use method={settings.method}; use auto, {', '.join(schemes)}")
    plan = Plan(deal, model.today)
    dynamics = schemes.get(method, next(iter(schemes.values())))(np.append(0.0, plan.times), deal.last)
    walker, simulation = Walker(plan, dynamics), Simulation(dynamics, settings.paths, settings.seed, PRICING)
    if rule is None and needs_rule(plan):
        rule = fit(walker, simulation, progress)
    held = len(dynamics.times) * len(dynamics.structure.forwards)
    part = min(max(_MOST_HELD // held // SCRAMBLINGS, 1) * SCRAMBLINGS, 1024)

    def sums(batch: Batch) -> Floats:
        draws = list(batch.normals())
        total = np.zeros(SCRAMBLINGS)
        for first in range(0, batch.count, part):
            progress.check()
            chosen = np.arange(first, min(first + part, batch.count))
            total = total + _sums(dynamics, walker, rule, [each.take(chosen, axis=1) for each in draws], len(chosen))
        return deal.notional * total

    estimate, size = simulation.mean_of_sums(sums, progress), len(model.shifted)
    return Greeks(estimate[0], model.structure.nodes, estimate[1 : size + 1], estimate[size + 1 :])


def _sums(dynamics: LmmDynamics, walker: Walker, rule: Rule | None, draws: list[Floats], count: int) -> Floats:
    states, unused = [dynamics.start(count)], random_stream(0)
    for step, normals in enumerate(draws):
        states.append(dynamics.advance(states[-1], step, normals, unused))
    exposures = exposures_of(walker, states, rule)
    return np.vstack([by_scrambling(exposures.value), *sweep(dynamics, states, draws, exposures)])
