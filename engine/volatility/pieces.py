"""A volatility that is constant between a basket's expiries, and its bootstrap (Zeng §1.7)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.errors import InputError
from engine.fitting.target import out_of_reach
from engine.market.quote import Message
from engine.numerics.arrays import Floats
from engine.progress import Progress
from engine.volatility.targets import Targets

# Years. Expiries that differ by a roll or a lag share a piece, since nothing could tell two apart.
_SAME_DATE = 4.5 / 365
_PRECISION = 1e-11
_MOST_SWEEPS, _NEWTON_STEPS = 200, 12


class Pieces:
    """One piece ends at each fitted quote's expiry.

    A cap's piece ends midway through the caplets that it adds to the shorter caps. Were it to end with the last of
    them, any error in one piece would return in the next with its sign changed, and never die out.
    """

    def __init__(self, targets: Targets) -> None:
        parts, owner = targets.parts, targets.options.part_quote
        last = np.zeros(len(targets.quotes))
        np.maximum.at(last, owner, parts.variance_time)
        self.order = targets.used[np.argsort(last[targets.used], kind="stable")]
        """The positions of the fitted quotes, the earliest first."""
        latest = last[self.order]
        closing = self.order[np.append(latest[1:] - latest[:-1] > _SAME_DATE, True)]
        before = np.full(len(last), np.inf)
        before[closing] = np.append(-np.inf, last[closing[:-1]])
        added, total = parts.variance_time > before[owner], targets.options.total
        self.ends: Floats = total(added * parts.variance_time)[closing] / total(added.astype(float))[closing]
        self.overlap = bool(parts.flows.in_arrears.any()) or not np.array_equal(self.ends, last[closing])
        """Whether a quote may depend on the piece after its own."""

    @property
    def times(self) -> Floats:
        """Where the volatility changes. The last piece runs on for ever."""
        return self.ends[:-1]

    @property
    def one_quote_each(self) -> bool:
        """True of caplets, caps and coterminal swaptions, which can be bootstrapped."""
        return len(self.ends) == len(self.order)


class Bootstrap(NamedTuple):
    times: Floats
    volatility: Floats
    dropped: dict[int, str]
    """For `Targets.rows`."""
    messages: list[Message]


def bootstrap_at_once(
    targets: Targets,
    pieces: Pieces,
    linearised: Callable[[Floats], tuple[Floats, Callable[[], Floats]]],
    guess: float,
    highest: float,
) -> Bootstrap | None:
    """Newton's method on all the pieces, in the squares. None if it fails; `bootstrap` then finds the quote to blame.

    `linearised(volatility)` gives the parts' time values, and a way to their slopes in each piece.
    """
    order, volatility = pieces.order, np.full(len(pieces.order), guess)
    goals = targets.values[order]
    for _ in range(_NEWTON_STEPS):
        parts, slopes = linearised(volatility)
        values = targets.options.total(parts)[order]
        if np.abs(values / goals - 1).max() <= _PRECISION:
            return Bootstrap(pieces.times, volatility, {}, [])
        try:
            step = np.linalg.solve(values[:, None] * targets.options.totals(slopes())[order], goals**2 - values**2)
        except np.linalg.LinAlgError:
            break
        variance = volatility * (volatility + step)
        if not 0 < variance.min() <= variance.max() <= highest**2:
            break
        volatility = np.sqrt(variance)
    return None


def bootstrap(
    targets: Targets,
    pieces: Pieces,
    value: Callable[[int, Floats, Floats], float],
    guess: float,
    highest: float,
    progress: Progress,
) -> Bootstrap:
    """`value(at, times, volatility)` is the time value of `targets.quotes[at]`.

    A quote that no volatility from zero to `highest` reaches is left out, and its piece joins the next.
    """
    ends = dict(zip(pieces.order.tolist(), pieces.ends.tolist(), strict=True))
    found: dict[int, float] = {}
    missed: dict[int, tuple[float, list[int]]] = {}

    def sweep() -> dict[int, float]:
        """Solves each piece in turn, the others held. Returns the nearest value of each quote that it misses."""
        misses, start = {}, guess
        for at in ends:
            progress.report(targets.quotes[at].label)
            start = found.setdefault(at, start)
            times = np.array([ends[each] for each in found][:-1])

            def worth(volatility: float, at: int = at, times: Floats = times) -> float:
                return value(at, times, np.array(list((found | {at: volatility}).values())))

            found[at], nearest = _solve(worth, float(targets.values[at]), start, highest)
            start = found[at]
            if nearest is not None:
                misses[at] = nearest
        return misses

    while True:
        for _ in range(_MOST_SWEEPS):
            before, misses = dict(found), sweep()
            if not pieces.overlap or all(abs(found[at] - before.get(at, -1.0)) <= 1e-8 * guess for at in found):
                break
        if not misses:
            break
        at, nearest = next(iter(misses.items()))
        earlier = list(ends)[: list(ends).index(at)]
        missed[at] = nearest, earlier[-1:] if nearest > targets.values[at] else []
        del ends[at], found[at]
    dropped, messages = _explained(targets, missed) if missed else ({}, [])
    if not found:
        raise InputError(messages[0].text)
    return Bootstrap(np.array(list(ends.values())[:-1]), np.array(list(found.values())), dropped, messages)


def _solve(worth: Callable[[float], float], target: float, guess: float, highest: float) -> tuple[float, float | None]:
    """The volatility, and the nearest value if it misses. Secants in the squares, whose link is nearly straight."""
    floor = worth(0.0)
    if floor > target * (1 + _PRECISION):
        return 0.0, floor
    low, high, top = 0.0, math.inf, highest**2
    before, miss_before = 0.0, floor**2 - target**2
    variance = min(max(guess, 1e-3 * highest) ** 2, top)
    for _ in range(200):
        reached = worth(math.sqrt(variance))
        miss = reached**2 - target**2
        if miss < 0 and variance == top:
            return highest, reached
        low, high = (variance, high) if miss < 0 else (low, variance)
        if abs(miss) <= 2 * _PRECISION * target**2 or high - low <= 1e-14 * low:
            break
        secant = variance - miss * (variance - before) / (miss - miss_before) if miss != miss_before else math.nan
        before, miss_before = variance, miss
        variance = min(secant if low < secant < high else min((low + high) / 2, 4 * variance), top)
    return math.sqrt(variance), None


def _explained(targets: Targets, missed: dict[int, tuple[float, list[int]]]) -> tuple[dict[int, str], list[Message]]:
    options, values = targets.options, targets.values.copy()
    values[list(missed)] = [nearest for nearest, _ in missed.values()]
    nearest = options.as_quoted(options.flat_volatility(values, options.normal))
    said = {
        at: out_of_reach(targets.quotes[at], float(nearest[at]), [targets.quotes[each] for each in rivals])
        for at, (_, rivals) in missed.items()
    }
    return {at: note for at, (note, _) in said.items()}, [message for _, message in said.values()]
