"""Any deal on any model's paths. A right is used by a rule that was fitted on other paths."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Bools, Floats
from engine.pricing.batches import Batch, Estimate, Simulation
from engine.pricing.coupons import Amount, above
from engine.pricing.model import Dynamics, Paths
from engine.pricing.plan import Plan, fixed_value
from engine.pricing.regression import Choice, Decisions, Rule, fit_rule, variables_of
from engine.progress import Progress

# The streams of a seed.
PRICING, FITTING, BOUNDING, NESTING = range(4)
_FEWEST_FITTING, _MOST_FITTING = 4096, 65_536
# Paths times exercise dates that a fit may hold at once.
_MOST_CHOICES = 2**21
_MOST_DECISIONS = 2**28


@dataclass
class Trace:
    """What a batch of paths came to, before any rule is applied. All values are deflated."""

    held: Floats
    """[row, path]"""
    switched: dict[tuple[int, int], Floats] = field(default_factory=dict)
    """By last exercise and row: what an exercise up to that one gains, and is not known on its day."""
    paths: dict[int, Paths] = field(default_factory=dict)
    """At each exercise."""

    def later(self, exercises: int) -> Floats:
        """[exercise, path]: all that each gains and is not known on its day."""
        total = np.zeros((exercises, self.held.shape[1]))
        for (last, _), value in self.switched.items():
            total[last] += value
        return np.cumsum(total[::-1], axis=0)[::-1]


class Walker:
    """Follows a plan along paths. Threads share it."""

    def __init__(self, plan: Plan, dynamics: Dynamics) -> None:
        self.plan, self.dynamics, self.right = plan, dynamics, plan.deal.right
        self.steps = plan.steps(dynamics.times)
        self._stops = dict(zip(self.steps, plan.stops, strict=True))
        self.exercise_steps = {number: step for step, stop in self._stops.items() for number in stop.exercises}

    def trace(self, walk: Iterable[tuple[int, Paths]], count: int, holding: bool = True) -> Trace:
        """Without `holding`, only what bears on the right."""
        plan, trace = self.plan, Trace(np.zeros((self.plan.rows, count)))
        memories: dict[int, Amount] = {}
        account: Amount = 1.0
        for step, paths in walk:
            if stop := self._stops.get(step):
                for entry, at in stop.fixings:
                    if not (holding or entry.switch):
                        continue
                    value, memories[entry.leg] = fixed_value(
                        entry.coupon, at, paths, memories.get(entry.leg, 0.0), above
                    )
                    value = value * paths.deflator * account
                    if entry.held:
                        trace.held[plan.row(entry)] += value
                    if entry.switch:
                        key = entry.last_exercise, plan.row(entry)
                        trace.switched[key] = entry.switch * value + trace.switched.get(key, 0.0)
                trace.paths |= dict.fromkeys(stop.exercises, paths)
            if step >= self.steps[-1]:
                break
            if plan.deal.margined:
                # Each step's gain is paid at once, so it earns back that step's discounting.
                account = account / paths.bonds(self.dynamics.times[step + 1 : step + 2])[0]
        return trace

    def choice(self, number: int, paths: Paths, gain: Floats) -> Choice:
        """What fixes on the day is a variable too: no polynomial would follow its kinks."""
        assert self.right
        count, variables = len(paths.deflator), variables_of(self.plan.deal, paths)
        if not self.plan.gains_are_known:
            fixings = [(entry, at) for entry, at in self._stops[self.exercise_steps[number]].fixings if entry.switch]
            values = (
                fixed_value(each.coupon, at, paths, 0.0, above)[0]
                for each, at in fixings
                if each.last_exercise >= number
            )
            variables = np.vstack([variables, sum(values, np.zeros(count))])
        return Choice(paths.deflator, np.broadcast_to(self.right.holder * gain.sum(axis=0), count), variables)

    def says(self, rule: Rule | None, number: int, paths: Paths, gain: Floats) -> Bools:
        """[uses left − 1, path]: whether the right is used."""
        assert self.right
        if trigger := self.right.exercises[number].trigger:
            return np.broadcast_to(
                trigger.sign * (trigger.rate.at(paths) - trigger.level) > 0, (1, len(paths.deflator))
            )
        if rule is None or rule.fits[number] is None:
            return np.broadcast_to(self.right.holder * gain.sum(axis=0) > 0, (1, len(paths.deflator)))
        return rule.says(number, self.choice(number, paths, gain))

    def exercise(self, trace: Trace, rule: Rule | None, decided: Bools | None = None) -> tuple[Floats, Floats]:
        """[row, path]: what the right earns from the trace's first exercise on; and [exercise, path]: its uses."""
        assert self.right
        count = trace.held.shape[1]
        earned, used = np.zeros_like(trace.held), np.zeros((len(self.right.exercises), count))
        left = np.full(count, self.right.uses)
        for number, paths in trace.paths.items():
            gain = self.plan.gain(number, paths)
            says = self.says(rule, number, paths, gain) if decided is None else decided[number, None]
            now = (left > 0) & (says[left - 1, np.arange(count)] if len(says) > 1 else says[0])
            earned += now * paths.deflator * gain
            used[number], left = now, left - now
        started = np.cumsum(used, axis=0)
        for (last, row), value in trace.switched.items():
            earned[row] += started[last] * value
        return earned, used


def needs_rule(plan: Plan) -> bool:
    right = plan.deal.right
    return bool(right and right.chosen and (len(right.exercises) > 1 or not plan.gains_are_known))


def fit(walker: Walker, simulation: Simulation, progress: Progress) -> Rule:
    """On as many paths as the price has, within limits."""
    plan, right = walker.plan, walker.right
    assert right
    count = len(right.exercises)

    def record(batch: Batch) -> tuple[list[Choice], Floats]:
        trace = walker.trace(batch, batch.count, holding=False)
        return [walker.choice(at, paths, plan.gain(at, paths)) for at, paths in trace.paths.items()], trace.later(count)

    paths = max(min(simulation.paths, _MOST_FITTING, _MOST_CHOICES // count), _FEWEST_FITTING)
    found, later = zip(
        *replace(simulation, paths=paths, stream=FITTING).map(record, progress.within("exercise rule")), strict=True
    )
    choices = [
        Choice(*(np.concatenate(parts, axis=-1) for parts in zip(*batches, strict=True)))
        for batches in zip(*found, strict=True)
    ]
    return fit_rule(choices, None if plan.gains_are_known else right.holder * np.hstack(later), right.uses)


def by_simulation(
    walker: Walker, simulation: Simulation, rule: Rule | None, progress: Progress
) -> tuple[Estimate, Rule | None]:
    """Per unit of notional: the whole value; then, if the plan is itemised, each row's and each exercise's chance.

    The rule comes back with its decisions.
    """
    plan, exercises, run = walker.plan, walker.plan.deal.exercises, (simulation.paths, simulation.seed)
    earlier = rule.decisions.batches if rule and rule.decisions and rule.decisions[:2] == run else {}
    keeps = rule and simulation.paths * len(exercises) <= _MOST_DECISIONS
    made: dict[int, NDArray[np.uint8]] = {}

    def values(batch: Batch) -> Floats:
        trace = walker.trace(batch, batch.count)
        rows, used = trace.held + plan.from_curve[:, None], np.empty((0, batch.count))
        if exercises:
            decided = np.unpackbits(earlier[batch.first], axis=1, count=batch.count) > 0 if earlier else None
            earned, used = walker.exercise(trace, rule, decided)
            rows += earned
            if keeps:
                made[batch.first] = np.packbits(used > 0, axis=1)
        if not plan.itemised:
            return rows
        for number, paths in trace.paths.items():
            last = np.array([max(exercises[-1].time, paths.time)])
            used[number] *= paths.deflator * paths.bonds(last)[0] / plan.today.discount.discount(last)
        return np.vstack([rows.sum(axis=0), rows, used])

    estimate = simulation.mean(values, progress)
    return estimate, replace(rule, decisions=Decisions(*run, made)) if rule and keeps else rule
