"""Newton's method on all pillars of all curves at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.curves.curve import Curve
from engine.curves.instruments import Instruments
from engine.curves.interpolation import Interpolation, weights
from engine.market import dates
from engine.numerics.arrays import Floats
from engine.progress import Progress

# An instrument is repriced if its rate is this close. Nothing looser is ever accepted.
REPRICED = 1e-12
_STEPS = 40

Chosen = Mapping[str, Sequence[int]]


@dataclass(frozen=True)
class Solved:
    """`slopes` is ∂ rate / ∂ log discount factor, for the chosen instruments and their pillars, curve by curve."""

    curves: dict[str, Curve]
    rates: Floats
    slopes: Floats


def solve(instruments: Instruments, chosen: Chosen, interpolation: Interpolation) -> Solved | None:
    """None if the instruments cannot all be repriced."""
    system = _System(instruments, chosen)
    with np.errstate(all="ignore"):
        # Log-linear curves are local, so they converge from afar, and start the others off.
        found = system.newton("log-linear", system.first_guess())
        if found and interpolation != "log-linear":
            logs = np.concatenate([curve.log_discounts[1:] for curve in found.curves.values()])
            return system.newton(interpolation, logs) or system.chords(interpolation, logs, found.slopes)
    return found


def first_culprit(instruments: Instruments, chosen: Chosen, interpolation: Interpolation, progress: Progress) -> int:
    """The shortest instrument that cannot be repriced along with all those before it."""
    in_order = sorted((at for each in chosen.values() for at in each), key=lambda at: instruments.last_payment[at])
    solvable, unsolvable = 0, len(in_order)
    while unsolvable - solvable > 1:
        progress.check()
        count = (solvable + unsolvable) // 2
        first = set(in_order[:count])
        if solve(
            instruments, {name: [at for at in each if at in first] for name, each in chosen.items()}, interpolation
        ):
            solvable = count
        else:
            unsolvable = count
    return in_order[solvable]


class _System:
    def __init__(self, instruments: Instruments, chosen: Chosen) -> None:
        self._instruments, day = instruments, instruments.day
        self._used = np.array([at for each in chosen.values() for at in each], dtype=int)
        self._clock, today = day.index.time_day_count, dates.as_dates([day.date])
        self._parts, start = [], 0
        for name, members in chosen.items():
            rows, needed = instruments.ledger.points_of(instruments.curves[name])
            nodes = np.concatenate([today, instruments.last_payment[list(members)]])
            node_times, times = (dates.year_fraction(today, each, self._clock) for each in (nodes, needed))
            self._parts.append((name, rows, slice(start, start + len(members)), nodes, node_times, times))
            start += len(members)

    def first_guess(self) -> Floats:
        quotes, target = self._instruments.quotes, self._instruments.target[self._used]
        kinds = np.array([quotes[at].kind for at in self._used])
        times = np.concatenate([node_times[1:] for *_, node_times, _ in self._parts])
        is_factor = (kinds == "discount") | (kinds == "zero")
        is_rate = ~is_factor & (kinds != "basis") & (kinds != "bond")
        level = target[is_rate].mean() if is_rate.any() else 0.03
        # A par rate is near its own zero rate, which saves a step.
        level = np.where((kinds == "ois") | (kinds == "swap"), target, level)
        return np.where(is_factor, np.log(np.abs(target)), -times * level)

    def newton(self, interpolation: Interpolation, logs: Floats) -> Solved | None:
        target, spread = self._instruments.target[self._used], self._spread(interpolation, logs)
        best, step, origin = np.inf, np.zeros_like(logs), logs
        for _ in range(_STEPS):
            if interpolation == "monotone-convex":
                spread = self._spread(interpolation, logs)
            rates, slopes = self._instruments.ledger.rates(spread @ logs)
            miss, slopes = rates[self._used] - target, slopes[self._used] @ spread
            size = float(np.abs(miss).max())
            if size < (REPRICED if size >= best / 10 else REPRICED / 100):
                return Solved(self._curves(interpolation, logs), rates, slopes)
            if size < best:
                best, origin = size, logs
                try:
                    step = np.linalg.solve(slopes, miss)
                except np.linalg.LinAlgError:
                    return None
                step /= max(1.0, float(np.abs(step).max()))
            else:
                step = step / 2
            logs = origin - step
        return None

    def chords(self, interpolation: Interpolation, logs: Floats, log_linear_slopes: Floats) -> Solved | None:
        """Slower than Newton's method, but not caught on the creases of monotone convex interpolation."""
        inverse, target = np.linalg.inv(log_linear_slopes), self._instruments.target[self._used]
        for _ in range(5 * _STEPS):
            spread = self._spread(interpolation, logs)
            rates, slopes = self._instruments.ledger.rates(spread @ logs)
            miss = rates[self._used] - target
            if np.abs(miss).max() < REPRICED:
                return Solved(self._curves(interpolation, logs), rates, slopes[self._used] @ spread)
            logs = logs - 0.7 * inverse @ miss
        return None

    def _spread(self, interpolation: Interpolation, logs: Floats) -> Floats:
        """From the pillars' log discount factors to those at the ledger's points."""
        matrix = np.zeros((self._instruments.ledger.size, len(logs)))
        for _, rows, own, _, node_times, times in self._parts:
            matrix[rows, own] = weights(interpolation, node_times, np.append(0.0, logs[own]), times)[:, 1:]
        return matrix

    def _curves(self, interpolation: Interpolation, logs: Floats) -> dict[str, Curve]:
        return {
            name: Curve(nodes, np.append(0.0, logs[own]), self._clock, interpolation)
            for name, _, own, nodes, _, _ in self._parts
            if len(nodes) > 1
        }
