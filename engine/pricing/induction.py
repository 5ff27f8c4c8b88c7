"""Any deal without a memory, by backward induction on any model's lattice or finite-difference grid."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Bools, Floats
from engine.pricing.coupons import Above, Amount, Range, above
from engine.pricing.deal import Deal
from engine.pricing.model import Grid, Now, RateModel, States, Today
from engine.pricing.outcome import Unsupported
from engine.pricing.plan import Plan, Stop, fixed_value
from engine.pricing.smoothing import smooth_above
from engine.progress import Progress

# The blocks of values that are carried back. A coupon that exercises start or stop waits, under the number of the
# last that does, until the induction reaches that one.
_HELD, _GAINED, _RIGHT = "held", "gained", "right"


class Nodes(NamedTuple):
    """One step of a grid. `values` are of all that has not fixed before, given that the right is still unused."""

    step: int
    time: float
    values: Floats
    exercised: Bools | None
    """None unless the right may be used at this step."""


def check_markovian(deal: Deal) -> None:
    if kinds := {each.kind for each in deal.coupons() if each.remembers}:
        raise Unsupported(f"its {kinds.pop()} coupons depend on the path, which a grid does not keep", "simulation")


def shape_of(grid: Grid) -> tuple[int, ...]:
    return getattr(grid, "shape", (-1,))


def _count(values: Floats, states: States) -> int:
    """The number of states. Values that are the same in all of them do not show it."""
    return int(values.shape[-1] if values.shape[-1] > 1 else states.bonds(np.array([states.time])).shape[1])


class _Induction:
    """Each block is [layer, row, state]; only the right has layers, one for each number of uses left.

    Itemised, there is also a row for each exercise, which pays the last exercise date's zero bond if it is used.
    """

    def __init__(self, plan: Plan, grid: Grid, smooth: bool) -> None:
        self.plan, self.grid, self.smooth = plan, grid, smooth
        self.blocks: dict[str | int, Floats] = {}
        self.rows = plan.rows + plan.itemised * len(plan.deal.exercises)
        self.exercised: Bools | None = None

    def roll_back(self, later: int, earlier: int) -> None:
        if self.plan.deal.margined:
            # Each step's gain is paid at once, so it earns back that step's discounting.
            for step in range(later, earlier, -1):
                (held,) = self.blocks[_HELD]
                rolled = self.grid.roll_back(np.vstack([held, np.ones(held.shape[1])]), step, step - 1)
                self.blocks[_HELD] = rolled[None, :-1] / rolled[-1]
        elif len(self.blocks) == self.rows == 1 and later > earlier:
            ((name, block),) = self.blocks.items()
            self.blocks[name] = self.grid.roll_back(block[:, 0], later, earlier)[:, None]
        elif self.blocks and later > earlier:
            columns = np.concatenate([each.reshape(-1, each.shape[-1]) for each in self.blocks.values()])
            alive = np.asarray(columns.any(axis=1))
            alive[0] = True
            rolled = self.grid.roll_back(columns[alive], later, earlier)
            columns = np.zeros((len(alive), rolled.shape[1]))
            columns[alive] = rolled
            first = 0
            for name, block in self.blocks.items():
                self.blocks[name] = columns[first : (first := first + len(block) * self.rows)].reshape(
                    len(block), self.rows, -1
                )

    def reach_today(self) -> None:
        for name, block in self.blocks.items():
            self.blocks[name] = self.grid.today(block.reshape(-1, block.shape[-1])).reshape(len(block), -1, 1)

    def visit(self, stop: Stop, states: States) -> None:
        step: Above = partial(smooth_above, shape=shape_of(self.grid)) if self.smooth and stop.time else above
        for entry, at in stop.fixings:
            value = fixed_value(entry.coupon, at, states, 0.0, step)[0]
            count = _count(value, states)
            if entry.held:
                self._block(_HELD, 1, count)[0, self.plan.row(entry)] += value
            if entry.switch:
                self._block(entry.last_exercise, 1, count)[0, self.plan.row(entry)] += entry.switch * value
        for number in reversed(stop.exercises):
            self._exercise(number, states, step, self._sides(stop, number, states, step))

    def total(self) -> Floats:
        """[row, state]"""
        return sum((self.blocks[name][-1] for name in (_HELD, _RIGHT) if name in self.blocks), np.zeros((self.rows, 1)))

    def _block(self, name: str | int, layers: int, count: int) -> Floats:
        if name not in self.blocks:
            self.blocks[name] = np.zeros((layers, self.rows, count))
        return self.blocks[name]

    def _sides(self, stop: Stop, number: int, states: States, step: Above) -> list[tuple[Amount, Amount]]:
        """A range that is observed on the day makes the gain jump, and a choice is not linear in a smoothed jump.

        So it is made twice, as if inside and outside: this gives the weight of each, and what it adds to the gain.
        Empty if there is no such range.
        """
        for entry, at in stop.fixings:
            if isinstance(entry.coupon, Range) and entry.last_exercise >= number and entry.coupon.level:
                value, whole = (fixed_value(entry.coupon, at, states, 0.0, each)[0] for each in (step, np.zeros_like))
                inside = value / whole
                jump = np.outer(np.arange(self.rows) == self.plan.row(entry), entry.switch * whole)
                return [(inside, (1 - inside) * jump), (1 - inside, -inside * jump)]
        return []

    def _exercise(self, number: int, states: States, step: Above, sides: list[tuple[Amount, Amount]]) -> None:
        plan, right = self.plan, self.plan.deal.right
        assert right
        gain = plan.gain(number, states, step)
        count = _count(gain, states)
        if gain.shape != (self.rows, count):
            known, gain = gain, np.zeros((self.rows, count))
            gain[: plan.rows] = known
        if number in self.blocks:
            self.blocks[_GAINED] = self.blocks.pop(number) + self.blocks.get(_GAINED, 0.0)
        if _GAINED in self.blocks:
            gain = gain + self.blocks[_GAINED][0]
        if plan.itemised:
            gain[plan.rows + number] = states.bonds(np.array([max(right.exercises[-1].time, states.time)]))[0]
        kept = self._block(_RIGHT, right.uses, count)
        change = gain - kept
        if right.uses > 1:
            change[1:] += kept[:-1]
        trigger = right.exercises[number].trigger

        def margin(change: Floats) -> Floats:
            if trigger:
                return trigger.sign * (trigger.rate.at(states) - trigger.level)[None]
            return np.asarray(right.holder * change[:, : plan.rows].sum(axis=1))

        margins = margin(change)
        if not sides:
            kept += step(margins)[:, None] * change
        for weight, added in sides:
            kept += weight * step(margin(change + added))[:, None] * (change + added)
        self.exercised = margins[-1] > 0


def by_induction(plan: Plan, grid: Grid, progress: Progress) -> tuple[Floats, Floats]:
    """Each row's value per unit of notional and, if the plan is itemised, each exercise's probability."""
    induction, steps = _Induction(plan, grid, smooth=True), plan.steps(grid.times)
    for at in range(len(steps) - 1, 0, -1):
        progress.check()
        induction.visit(plan.stops[at], grid.states(steps[at]))
        induction.roll_back(steps[at], steps[at - 1])
    induction.reach_today()
    induction.visit(plan.stops[0], Now(plan.today))
    total = induction.total()[:, 0]
    values, chances = total[: plan.rows], total[plan.rows :]
    if len(chances):
        chances = chances / plan.today.discount.discount(np.array([plan.deal.exercises[-1].time]))
    return values + plan.from_curve, chances


def times_of(deal: Deal, today: Today) -> Floats:
    """The times that a grid must hold for `node_values`."""
    return Plan(deal, today, whole=True).times


def node_values(deal: Deal, model: RateModel, grid: Grid) -> Iterator[Nodes]:
    """A deal's value for its whole notional at every node, from its last step back to step 0.

    This is the textbook's induction, which can be checked by hand: unlike a price's, its kinks are not smoothed.
    """
    check_markovian(deal)
    plan = Plan(deal, model.today, whole=True, moving_spread=model.moving_spread)
    induction, stops = _Induction(plan, grid, smooth=False), dict(zip(plan.steps(grid.times), plan.stops, strict=True))
    for step in range(max(stops), -1, -1):
        induction.exercised = None
        if step in stops:
            induction.visit(stops[step], grid.states(step))
        yield Nodes(step, float(grid.times[step]), deal.notional * induction.total()[0], induction.exercised)
        induction.roll_back(step, max(step - 1, 0))
