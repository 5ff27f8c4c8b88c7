"""A volatility that is constant between a basket's expiries, and its bootstrap (Zeng §1.7)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.fitting.target import out_of_reach
from engine.market.quote import Message
from engine.numerics.arrays import Floats
from engine.progress import Progress
from engine.volatility.targets import Targets

# Years. Expiries that differ by a roll or a lag share a piece, since nothing could tell two apart.
_SAME_DATE = 4.5 / 365
_PRECISION = 1e-11


class Pieces:
    """One piece ends where each fitted quote stops depending on the volatility."""

    def __init__(self, targets: Targets) -> None:
        flows = targets.parts.flows
        reach = np.zeros(len(targets.quotes))
        np.maximum.at(reach, targets.options.part_quote, flows.expiry + flows.in_arrears)
        self.order = targets.used[np.argsort(reach[targets.used], kind="stable")]
        """The positions of the fitted quotes, the earliest first."""
        self.ends: Floats = reach[self.order][np.diff(reach[self.order], append=np.inf) > _SAME_DATE]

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
    ends: list[float] = []
    found: list[float] = []
    missed: dict[int, tuple[float, list[int]]] = {}
    last: list[int] = []
    for at, end in zip(pieces.order.tolist(), pieces.ends.tolist(), strict=True):
        progress.report(targets.quotes[at].label)

        def worth(volatility: float, at: int = at) -> float:
            return value(at, np.array(ends), np.array([*found, volatility]))

        volatility, nearest = _solve(worth, float(targets.values[at]), found[-1] if found else guess, highest)
        if volatility is None:
            missed[at] = nearest, last if nearest > targets.values[at] else []
        else:
            ends.append(end)
            found.append(volatility)
            last = [at]
    dropped, messages = _explained(targets, missed) if missed else ({}, [])
    return Bootstrap(np.array(ends[:-1]), np.array(found or [highest]), dropped, messages)


def _solve(worth: Callable[[float], float], target: float, guess: float, highest: float) -> tuple[float | None, float]:
    """The volatility, or None with the nearest value. Secants in the squares, between which the link is near linear."""
    floor = worth(0.0)
    if floor > target * (1 + _PRECISION):
        return None, floor
    low, high, top = 0.0, math.inf, highest**2
    before, miss_before = 0.0, floor**2 - target**2
    variance = min(max(guess, 1e-3 * highest) ** 2, top)
    for _ in range(200):
        reached = worth(math.sqrt(variance))
        miss = reached**2 - target**2
        if miss < 0 and variance == top:
            return None, reached
        low, high = (variance, high) if miss < 0 else (low, variance)
        if abs(miss) <= 2 * _PRECISION * target**2 or high - low <= 1e-14 * low:
            break
        secant = variance - miss * (variance - before) / (miss - miss_before) if miss != miss_before else math.nan
        before, miss_before = variance, miss
        variance = min(secant if low < secant < high else min((low + high) / 2, 4 * variance), top)
    return math.sqrt(variance), target


def _explained(targets: Targets, missed: dict[int, tuple[float, list[int]]]) -> tuple[dict[int, str], list[Message]]:
    options, values = targets.options, targets.values.copy()
    values[list(missed)] = [nearest for nearest, _ in missed.values()]
    nearest = options.as_quoted(options.flat_volatility(values, options.normal))
    said = {
        at: out_of_reach(targets.quotes[at], float(nearest[at]), [targets.quotes[each] for each in rivals])
        for at, (_, rivals) in missed.items()
    }
    return {at: note for at, (note, _) in said.items()}, [message for _, message in said.values()]
