"""How a deal's value on each path moves with the bonds that it reads, while every exercise stays as it was.

A deflated bond is its price today times a factor that the path brings. The value's derivatives in the logs of the two
differ only where a coupon reads today's curve itself, but that happens in every overnight caplet and lagged payment.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.numerics.arrays import Floats
from engine.pricing.coupons import Amount, Coupon, Floating, above
from engine.pricing.deal import Deal
from engine.pricing.model import Paths, States
from engine.pricing.plan import Entry, as_flows, fixed_value
from engine.pricing.rates import Forward
from engine.pricing.regression import Rule
from engine.pricing.simulation import Walker

# A coupon is differentiated by a complex step, which is exact and needs no second copy of its formula.
_STEP = 1e-30
_CONTINUOUS = frozenset({"fixed", "floating", "caplet", "timing", "cms", "asian", "ratchet"})

Exposure = tuple[Floats, Floats]
"""Maturities, and [maturity, path] the derivatives."""


@dataclass
class Exposures:
    """Per unit of notional. Both curves move alike."""

    value: Floats
    on_paths: dict[int, list[Exposure]] = field(default_factory=lambda: defaultdict(list))
    """By step."""
    today: list[Exposure] = field(default_factory=list)


def check_continuous(deal: Deal) -> None:
    if deal.two_currencies or any(each.kind == "futures" for each in deal.coupons()):
        raise InputError("pathwise Greeks do not cover futures or a second currency; bump the model instead")
    if (deal.right and not deal.right.chosen) or any(each.kind not in _CONTINUOUS for each in deal.coupons()):
        raise InputError("its payoff jumps, which pathwise Greeks cannot see; bump the model instead")


def exposures_of(walker: Walker, states: Sequence[Paths], rule: Rule | None) -> Exposures:
    """`states` are one batch's, by step."""
    plan, count = walker.plan, len(states[0].deflator)
    trace = walker.trace(enumerate(states), count)
    earned, used = walker.exercise(trace, rule) if walker.right else (0.0, np.empty((0, count)))
    found = Exposures((trace.held + earned).sum(axis=0) + plan.from_curve.sum())
    started = np.cumsum(used, axis=0)

    fixings = [(step, *each) for step, stop in zip(walker.steps, plan.stops, strict=True) for each in stop.fixings]
    memories: dict[int, list[Amount]] = defaultdict(lambda: [0.0])
    for step, entry, at in fixings:
        memories[entry.leg].append(entry.coupon.fix(at, states[step], memories[entry.leg][-1], above)[1])
    by_memory: dict[int, Amount] = defaultdict(float)
    for step, entry, at in reversed(fixings):
        memories[entry.leg].pop()
        held = entry.held + (entry.switch * started[entry.last_exercise] if entry.switch else 0.0)
        fixing = _Fixing(entry.coupon, at, states[step], memories[entry.leg][-1], held, by_memory[entry.leg])
        by_memory[entry.leg] = fixing.expose(found, step)

    stepped = {entry.number for entry in plan.stepped}
    plain = [entry for entry in plan.entries if entry.leg >= 0 and entry.coupon.plain]
    held_plain = [entry._replace(switch=1.0) for entry in plain if entry.held and entry.number not in stepped]
    _expose_flows(found, held_plain, states[0], 0, np.ones(count))
    for step, stop in zip(walker.steps, plan.stops, strict=True):
        for number in stop.exercises:
            switched = [entry for entry in plain if entry.switch and entry.last_exercise >= number]
            _expose_flows(found, switched, states[step], step, used[number])
            for entry in plan.entries:
                if entry.leg < 0 and entry.last_exercise == number:
                    _Fixing(entry.coupon, 0, states[step], 0.0, used[number], 0.0).expose(found, step)
    return found


def _expose_flows(found: Exposures, entries: Sequence[Entry], paths: Paths, step: int, held: Floats) -> None:
    """Plain coupons, which the valuer takes as fixed amounts."""
    if not entries or not held.any():
        return
    owner, times, amounts = as_flows([entry.coupon for entry in entries], paths.today, False)
    maturities, which = np.unique(np.maximum(times, paths.time), return_inverse=True)
    sizes = np.bincount(which, amounts * np.array([entry.switch for entry in entries])[owner])
    weights = held * paths.deflator
    exposure = maturities, sizes[:, None] * paths.bonds(maturities) * weights
    found.on_paths[step].append(exposure)
    found.today.append(exposure)
    # With a payment lag, the amount that stands for a grown principal depends on today's curve too.
    lagged = [
        (
            rate.start,
            rate.end,
            coupon.period.paid,
            entry.switch * coupon.scale * coupon.gearing * rate.grown / rate.accrual,
        )
        for entry in entries
        if isinstance(coupon := entry.coupon, Floating)
        and isinstance(rate := coupon.rates[0], Forward)
        and coupon.period.paid != rate.end
    ]
    if lagged:
        start, end, paid, sizes = np.array(lagged).T
        delayed, today = start + paid - end, paths.today
        index, bonds = (
            today.projection.discount(np.array([start, end])),
            today.discount.discount(np.array([paid, delayed])),
        )
        grown = (sizes * index[0] / index[1] * bonds[0] / bonds[1])[:, None] * paths.bonds(delayed) * weights
        found.today += [(start, grown), (end, -grown), (paid, grown), (delayed, -grown)]


class _Probe(States):
    """The paths, with an imaginary step in the log of one maturity's bonds. It notes those that are read."""

    def __init__(self, paths: Paths, maturity: float = -1.0) -> None:
        self.today, self.time, self._paths, self._maturity = paths.today, paths.time, paths, maturity
        self.read: set[float] = set()

    def bonds(self, maturities: Floats) -> Floats:
        return self._paths.bonds(maturities) * self._steps(maturities)

    def index_bonds(self, maturities: Floats) -> Floats:
        return self._paths.index_bonds(maturities) * self._steps(maturities)

    def _steps(self, maturities: Floats) -> Floats:
        self.read.update(maturities.tolist())
        return (1 + 1j * _STEP * (maturities == self._maturity))[:, None]


@dataclass(frozen=True, eq=False)
class _Fixing:
    """One fixing of a coupon, `held` so many times. `by_memory` is the deal's derivative in the memory after it."""

    coupon: Coupon
    at: int
    paths: Paths
    memory: Amount
    held: Amount
    by_memory: Amount

    def expose(self, found: Exposures, step: int) -> Floats:
        """Returns the derivative in the memory before it."""
        paths, coupon, probe = self.paths, self.coupon, _Probe(self.paths)
        value, by_memory = self._run(coupon, probe, self.memory + 1j * _STEP)
        maturities = sorted(probe.read)
        slopes = [self._run(coupon, _Probe(paths, each), self.memory)[1] for each in maturities]
        # The bond that matures now is the deflator, by which the others are divided.
        exposure = np.array([*maturities, paths.time]), np.array([*slopes, value - sum(slopes)])
        found.on_paths[step].append(exposure)
        rate = coupon.rates[self.at] if coupon.rates else None
        if isinstance(rate, Forward) and rate.start < paths.time - 1e-9:
            # The period has begun, so its first bond is read from today's curve.
            rates = list(coupon.rates)
            rates[self.at] = replace(rate, grown=rate.grown * (1 + 1j * _STEP))  # type: ignore[arg-type]
            slope = self._run(replace(coupon, rates=tuple(rates)), paths, self.memory)[1]
            exposure = np.array([rate.start, rate.end, max(coupon.period.paid, 0)]), np.array([slope, -slope, value])
        found.today.append(exposure)
        return by_memory

    def _run(self, coupon: Coupon, states: States, memory: Any) -> tuple[Floats, Floats]:
        """The deflated value, and the deal's derivative in whatever took the step."""
        value, after = fixed_value(coupon, self.at, states, memory, lambda gap: above(gap.real))
        value = value * self.held * self.paths.deflator
        return value.real, (value.imag + self.by_memory * np.asarray(after).imag) / _STEP
