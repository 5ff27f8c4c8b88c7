"""Least squares over named parameters, from several starts, with an account of bounds and of what is not identified."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from engine.fitting.parametric import Range
from engine.market.quote import Message
from engine.numerics.arrays import Floats
from engine.numerics.damped_steps import Search, damped_steps
from engine.progress import Progress

Misses = Callable[[dict[str, float]], Floats]
# In bp RMS. A parameter that can move by its scale, the others following, for less than this is not identified.
_UNNOTICED = 0.05
# In units of a parameter's scale.
_ON_BOUND = 1e-5
_SHORT_SEARCH, _LONG_SEARCH = 25, 200
_AT_BOUND = " is at its bound of "


class BestFit(NamedTuple):
    values: dict[str, float]
    """Of the free parameters."""
    bounds: tuple[str, ...] = ()
    unidentified: tuple[str, ...] = ()
    cut_short: bool = False

    def about(self, names: Collection[str]) -> "BestFit":
        """With what it says of other parameters, which only served on the way, left out."""
        bounds = tuple(bound for bound in self.bounds if bound.partition(_AT_BOUND)[0] in names)
        return self._replace(bounds=bounds, unidentified=tuple(name for name in self.unidentified if name in names))

    @property
    def messages(self) -> list[Message]:
        resting = defaultdict(list)
        for name, _, bound in (each.partition(_AT_BOUND) for each in self.bounds):
            resting[bound].append(name)
        said = [
            Message("warning", ", ".join(own) + (" are at their bound of " if own[1:] else _AT_BOUND) + bound)
            for bound, own in resting.items()
        ]
        if names := self.unidentified:
            text = f"{', '.join(names)} {'are' if names[1:] else 'is'} not identified: quite other values fit as well"
            said.append(Message("warning", f"{text}. Fix {'one' if names[1:] else 'it'}, or widen the basket"))
        if self.cut_short:
            text = f"the search was still moving after {_LONG_SEARCH} steps, so a closer fit may exist"
            said.append(Message("note", f"{text}. Fix a parameter to shorten it"))
        return said


def best_fit(
    misses: Misses,
    free: Mapping[str, Range],
    starts: Iterable[Mapping[str, float]],
    progress: Progress,
    slopes: Misses | None = None,
    precision: float = 1e-10,
) -> BestFit:
    """`misses` are scaled so that their norm is the RMS miss in bp; `slopes` is their Jacobian, a column a parameter,
    and is asked for only where `misses` last was.

    Each start gets a short search, and the best of them a full one, to `precision` in the squared miss.
    """
    if not free:
        return BestFit({})
    scale = np.array([each.scale for each in free.values()])
    lower, upper = np.array([(each.low, each.high) for each in free.values()]).T / scale

    def named(unknowns: Floats) -> dict[str, float]:
        return dict(zip(free, (unknowns * scale).tolist(), strict=True))

    def residuals(unknowns: Floats) -> Floats:
        found = misses(named(unknowns))
        progress.report(f"{np.linalg.norm(found):.2f} bp")
        return found

    def jacobian_at(unknowns: Floats) -> Floats:
        assert slopes
        return slopes(named(unknowns)) * scale

    def solve(start: Floats, tolerance: float, most: int, finish: bool = False) -> Search:
        inside = lower + _ON_BOUND / 10, upper - _ON_BOUND / 10
        start, quick = np.clip(start, *inside), None
        if slopes:
            quick = damped_steps(residuals, jacobian_at, start, (lower, upper), tolerance, _SHORT_SEARCH)
            if quick.settled or not finish:
                return quick
            # Their progress is kept, unless it has left a parameter with no slope.
            if quick.jacobian.any(axis=0).all():
                start = np.clip(quick.x, *inside)
        # Imported here, since it is slow to load and most fits never come this far.
        from scipy.optimize import least_squares

        limits = {"ftol": tolerance, "xtol": 1e-10, "gtol": 1e-12, "max_nfev": most}
        found = least_squares(residuals, start, jacobian_at if slopes else "2-point", (lower, upper), **limits)
        # A parameter with no slope can stall the trust region short of where the quick steps came.
        best = quick if quick and quick.cost < 2 * found.cost else Search(2 * found.cost, found.x, found.jac)
        return best._replace(settled=found.status > 0)

    points = [np.array(each) / scale for each in dict.fromkeys(tuple(start[n] for n in free) for start in starts)]
    if points[1:]:
        points = [min((solve(each, 1e-4, _SHORT_SEARCH) for each in points), key=lambda each: each.cost).x]
    _, best, jacobian, settled = solve(points[0], precision, _LONG_SEARCH, finish=True)
    at_low, at_high = best - lower < _ON_BOUND, upper - best < _ON_BOUND
    values = named(best)
    bounds = []
    for name, low, high in zip(free, at_low, at_high, strict=True):
        if low or high:
            values[name] = free[name].low if low else free[name].high
            bounds.append(name + _AT_BOUND + free[name].show(values[name]))
    inside = np.flatnonzero(~(at_low | at_high))
    loose = inside[_felt(jacobian[:, inside]) < _UNNOTICED]
    return BestFit(values, tuple(bounds), tuple(list(free)[at] for at in loose), not settled)


def _felt(jacobian: Floats) -> Floats:
    """How much of each column the others cannot make up for."""
    ridge = np.vstack([jacobian, 1e-3 * _UNNOTICED * np.eye(jacobian.shape[1])])
    _, sizes, directions = np.linalg.svd(ridge, full_matrices=False)
    return 1 / np.sqrt(sizes**-2 @ directions**2)
