"""How much a fitted exercise rule can have lost, by Andersen and Broadie's dual bound (2004).

Nested paths give D, what the holder gains by exercising now over following the rule from the next date on. With the
martingale of the rule's own value, the bound exceeds the rule's price by the mean, over paths, of the greatest of:
D at each date on which the rule waits, and zero at each on which it does not, less the D of all exercises before.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.numerics.arrays import Floats
from engine.numerics.brownian import random_stream
from engine.pricing.batches import Batch, Simulation
from engine.pricing.model import Dynamics, Paths
from engine.pricing.regression import Rule
from engine.pricing.simulation import BOUNDING, NESTING, Walker
from engine.progress import Progress

_BATCH = 32
# At the default number of paths, 256 outer paths with 256 nested ones each. Both grow as its square root.
_ROOT_SHARE = 1.15
_MOST = 1024


def duality_gap(walker: Walker, simulation: Simulation, rule: Rule, progress: Progress) -> tuple[float, float]:
    """For a right that can be used once: per unit of notional and to its holder, with its standard error."""
    plan, right = walker.plan, walker.right
    assert right
    size = min(max(round(_ROOT_SHARE * simulation.paths**0.5 / _BATCH), 2) * _BATCH, _MOST)
    steps = walker.exercise_steps

    def cost(batch: Batch, number: int, paths: Paths) -> Floats:
        """Of exercising: what the rule earns from the next date on, less the gain that is not yet known."""
        count = len(paths.deflator)
        nested = paths.take(np.tile(np.arange(count), size))
        generator = random_stream(simulation.seed, NESTING, batch.first, number)
        walk = _mirrored(walker.dynamics, nested, steps[number], generator, progress)
        trace = walker.trace(walk, count * size, holding=False)
        trace.paths = {at: each for at, each in trace.paths.items() if at > number}
        lost = walker.exercise(trace, rule)[0].sum(axis=0) - trace.later(len(steps))[number]
        return np.asarray(right.holder * lost.reshape(size, count).mean(axis=0))

    def gaps(batch: Batch) -> Floats:
        best, spent = np.full(batch.count, -np.inf), np.zeros(batch.count)
        for number, paths in walker.trace(batch, batch.count, holding=False).paths.items():
            gain = plan.gain(number, paths)
            used, advantage = (
                walker.says(rule, number, paths, gain)[0],
                right.holder * gain.sum(axis=0) * paths.deflator,
            )
            # An exercise that is known to lose is never the best.
            open_to = (advantage > 0) | (not plan.gains_are_known)
            if open_to.any() and (number < len(steps) - 1 or not plan.gains_are_known):
                advantage[open_to] -= cost(batch, number, paths.take(np.flatnonzero(open_to)))
            best = np.where(open_to, np.maximum(best, np.where(used, 0.0, advantage) - spent), best)
            spent += used * advantage
        return np.maximum(best, -spent)

    found = replace(simulation, paths=size, stream=BOUNDING, batch=_BATCH).mean(gaps, progress.within("dual bound"))
    return float(found.mean), float(found.stderr)


def _mirrored(
    dynamics: Dynamics, paths: Paths, start: int, generator: np.random.Generator, progress: Progress
) -> Iterator[tuple[int, Paths]]:
    """From step `start` itself, in antithetic pairs: noise in D only ever widens the gap."""
    yield start, paths
    for step in range(start, len(dynamics.times) - 1):
        progress.check()
        half = generator.standard_normal((dynamics.factors, len(paths.deflator) // 2))
        paths = dynamics.advance(paths, step, np.hstack([half, -half]), generator)
        yield step + 1, paths
