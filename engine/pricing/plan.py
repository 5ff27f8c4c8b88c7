"""A deal laid out in time, for the valuers that step through it.

Its value is that of the coupons held, as if no right were ever used, plus that of the right. An exercise gains the
coupons that it starts, less those that it stops, and its own.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Floats, Ints
from engine.pricing.coupons import Above, Amount, Coupon, Floating, above
from engine.pricing.deal import Deal
from engine.pricing.model import Now, States, Today
from engine.pricing.rates import Forward

# Times closer than this are one.
_INSTANT = 1e-9
# A future is marked daily, or less often where that would take more steps than this.
_MOST_MARKS = 250


class Entry(NamedTuple):
    """A coupon's place in a deal. `number` is its row in a table of cash flows."""

    number: int
    leg: int
    coupon: Coupon
    held: bool
    switch: float
    """1 if an exercise starts it, −1 if one stops it, else 0."""
    last_exercise: int
    """The last that does so; −1 if none."""


@dataclass
class Stop:
    """What happens at one time: fixings, each a coupon and the number of its rate, and then exercises."""

    time: float
    fixings: list[tuple[Entry, int]] = field(default_factory=list)
    exercises: list[int] = field(default_factory=list)


class Flows(NamedTuple):
    """Plain coupons of one currency as fixed amounts. `owner` says which coupon each is from."""

    owner: Ints
    times: Floats
    amounts: Floats


def as_flows(coupons: Sequence[Coupon], today: Today, foreign: bool) -> Flows:
    """A floating coupon is its grown principal less the principal. A payment lag delays both alike."""
    chosen = [(at, each) for at, each in enumerate(coupons) if each.foreign == foreign]
    fixed = [(at, each.period.paid, each.scale * each.level) for at, each in chosen]
    floating = [
        (at, rate.start, rate.end, each.period.paid, each.scale * each.gearing / rate.accrual, rate.grown)
        for at, each in chosen
        if isinstance(each, Floating) and isinstance(rate := each.rates[0], Forward)
    ]
    owner, times, amounts = np.array(fixed).reshape(-1, 3).T
    if floating:
        curves = today.foreign if foreign and today.foreign else today
        which, start, end, paid, size, grown = np.array(floating).T
        delayed = start + (paid - end)
        index, bonds = curves.projection.log_discount(np.array([start, end])), curves.discount.log_discount
        grown = grown * np.exp(index[0] - index[1] + bonds(paid) - bonds(delayed))
        owner, times = np.concatenate([owner, which, which]), np.concatenate([times, paid, delayed])
        amounts = np.concatenate([amounts, -size, size * grown])
    kept = amounts != 0
    return Flows(owner[kept].astype(np.int64), times[kept], amounts[kept])


def curve_values(coupons: Sequence[Coupon], today: Today) -> Floats:
    """Of plain coupons, in the domestic currency."""
    values = np.zeros(len(coupons))
    for foreign in {each.foreign for each in coupons}:
        owner, times, amounts = as_flows(coupons, today, foreign)
        values += np.bincount(owner, amounts * _bonds(Now(today), times, foreign)[:, 0], len(coupons))
    return values


def _bonds(states: States, times: Floats, foreign: bool) -> Floats:
    maturities = np.maximum(times, states.time)
    return states.foreign().bonds(maturities) * states.fx() if foreign else states.bonds(maturities)


def entries_of(deal: Deal) -> list[Entry]:
    """The legs' coupons, then the exercises' own, whose `leg` is −1."""
    sinces = [each.since for each in deal.exercises]
    entries: list[Entry] = []
    for number, leg in enumerate(deal.legs):
        switch = {"always": 0.0, "until exercise": -1.0, "from exercise": 1.0}[leg.runs]
        for coupon in leg.coupons:
            last = bisect_right(sinces, coupon.period.start) - 1 if switch else -1
            entries.append(Entry(len(entries), number, coupon, switch <= 0, switch if last >= 0 else 0.0, last))
    for number, exercise in enumerate(deal.exercises):
        for coupon in exercise.coupons:
            entries.append(Entry(len(entries), -1, coupon, False, 1.0, number))
    return entries


class Plan:
    """Values have a row for each coupon if `itemised`, and otherwise one row for all.

    Beside a right, the plain coupons that are held are taken from the curve, unless the plan is to be `whole`.
    """

    def __init__(
        self, deal: Deal, today: Today, itemised: bool = False, whole: bool = False, moving_spread: bool = False
    ) -> None:
        self.deal, self.today, self.itemised = deal, today, itemised
        self.entries = entries_of(deal)
        self.rows = len(self.entries) if itemised else 1
        self._own: list[list[Entry]] = [[] for _ in deal.exercises]
        from_curve, switched, stepped = [], [], []
        for entry in self.entries:
            plain = entry.coupon.plain and not (moving_spread and entry.coupon.rates)
            if entry.leg < 0:
                self._own[entry.last_exercise].append(entry)
                continue
            if plain and entry.switch:
                switched.append(entry)
                if not entry.held:
                    continue
                entry = entry._replace(switch=0.0)
            if plain and entry.held and deal.right and not whole:
                from_curve.append(entry)
            elif entry.held or entry.switch:
                stepped.append(entry)
        self.stepped = stepped
        """The coupons that are valued fixing by fixing."""
        self.gains_are_known = not any(each.switch for each in stepped)
        """Whether the curves on the day of an exercise say all that it gains."""
        self.from_curve = np.zeros(self.rows)
        if from_curve:
            values = curve_values([each.coupon for each in from_curve], today)
            self.from_curve += np.bincount([self.row(each) for each in from_curve], values, self.rows)
        self._switched = [_Switched(self, switched, foreign) for foreign in {each.coupon.foreign for each in switched}]
        self.stops = self._stops()
        self.times = np.array([stop.time for stop in self.stops[1:]])
        """What a grid or a simulation is asked for."""

    def row(self, entry: Entry) -> int:
        return entry.number if self.itemised else 0

    def steps(self, times: Floats) -> list[int]:
        """Where each stop is among the times of a grid or a simulation."""
        wanted = np.append(0.0, self.times)
        steps = np.minimum(np.searchsorted(times, wanted - 10 * _INSTANT), len(times) - 1)
        if np.abs(times[steps] - wanted).max() > 10 * _INSTANT:
            raise ValueError("the model's times lack some that the trade needs")
        return [int(step) for step in steps]

    def gain(self, exercise: int, states: States, above: Above = above) -> Floats:
        """[row, state]: the part of an exercise's gain that is known on its day."""
        total, *others = [each.value(exercise, states) for each in self._switched] or [np.zeros((self.rows, 1))]
        total = sum(others, total)
        for entry in self._own[exercise]:
            value = fixed_value(entry.coupon, 0, states, 0.0, above)[0]
            total = total + np.outer(np.arange(self.rows) == self.row(entry), value)
        return total

    def _stops(self) -> list[Stop]:
        """The first is today."""
        fixings = [
            (time, entry, at)
            for entry in self.stepped
            for at, time in enumerate([rate.time for rate in entry.coupon.rates] or [entry.coupon.period.paid])
        ]
        times = [0.0, *(time for time, _, _ in fixings), *(each.time for each in self.deal.exercises)]
        if self.deal.margined:
            times += np.linspace(0, max(times), min(math.ceil(252 * max(times)), _MOST_MARKS) + 1).tolist()
        distinct = _distinct(times)
        stops = [Stop(time) for time in distinct]
        for time, entry, at in fixings:
            stops[bisect_right(distinct, time) - 1].fixings.append((entry, at))
        for number, exercise in enumerate(self.deal.exercises):
            stops[bisect_right(distinct, exercise.time) - 1].exercises.append(number)
        return stops


def _distinct(times: Sequence[float]) -> list[float]:
    """In order. Of those that are an instant apart, the first stands for all."""
    return [time for before, time in pairwise([-math.inf, *sorted(set(times))]) if time - before > _INSTANT]


def fixed_value(coupon: Coupon, at: int, states: States, memory: Amount, above: Above) -> tuple[Floats, Amount]:
    """[state]: the value of what one fixing settles, and the leg's memory after it."""
    amount, memory = coupon.fix(at, states, memory, above)
    if coupon.period.paid < 0 or (isinstance(amount, float) and not amount):
        return np.zeros(1), memory
    return amount * coupon.discount(states), memory


class _Switched:
    """The plain coupons of one currency that exercises start or stop, as amounts at each of a few maturities."""

    def __init__(self, plan: Plan, entries: Sequence[Entry], foreign: bool) -> None:
        owner, times, amounts = as_flows([each.coupon for each in entries], plan.today, foreign)
        places = np.array([(plan.row(each), each.last_exercise, each.switch) for each in entries])
        rows, self._last, switch = places[owner].T
        distinct = _distinct(times.tolist())
        self._times, self._amounts, self._foreign = np.array(distinct), switch * amounts, foreign
        self._shape = plan.rows, len(distinct)
        self._cells = rows.astype(np.int64) * len(distinct) + self._times.searchsorted(times, side="right") - 1
        self._tables: dict[int, tuple[Floats, Floats]] = {}

    def value(self, exercise: int, states: States) -> Floats:
        if exercise not in self._tables:
            amounts = self._amounts * (self._last >= exercise)
            table = np.bincount(self._cells, amounts, math.prod(self._shape)).reshape(self._shape)
            # On one curve, each floating period's principal cancels the next one's.
            alive = (np.abs(table) > 1e-15).any(axis=0)
            self._tables[exercise] = table.compress(alive, axis=1).astype(float), self._times[alive]
        amounts, times = self._tables[exercise]
        return amounts @ _bonds(states, times, self._foreign) if len(times) else np.zeros((len(amounts), 1))
