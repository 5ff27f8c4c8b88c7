"""The implicit-function theorem on a best fit or a bootstrap.

At a fit, J'r = 0 for its misses r and their Jacobian J. That stays so as the quotes move, which gives

    (J'J + Σ r ∇²r) δθ = −J' δr − δJ' r

The terms in r vanish for a bootstrap. For a best fit that misses by several basis points they are far from small.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from engine.fitting.parametric import Range
from engine.numerics.arrays import Floats
from engine.risk.inputs import Inputs, normal_slopes
from engine.risk.response import Fitted, Parameters, Response
from engine.volatility.option_set import OptionSet

Named = Mapping[str, float]
Misses = Callable[[Named], Floats]
# In bp: the move of a curve quote, and the RMS miss below which a fit is exact.
NUDGE, _EXACT = 0.01, 1e-3
# In squared bp of miss for a squared scale. The quotes do not steer the fit along a flatter direction, so it is held.
_FLAT = 1e-6


class Objective(NamedTuple):
    """Misses whose norm the fit minimised, in bp. Those of the fitted options come first, weighted by `shares`."""

    misses: Misses
    guide: Misses | None = None
    """A quicker likeness, if the fit took its slopes from one."""
    options: OptionSet | None = None
    shares: Floats | None = None
    """For each of the options; zero where it is not fitted."""


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """All that a model has to say of its fit."""

    values: Named
    free: Mapping[str, Range]
    build: Callable[[Named], Parameters]
    objective: Callable[[Inputs], Objective]
    earlier: Response | None = None
    """Of a first fit, which settled those of its unknowns that `values` names."""
    step: float = 1e-3
    """Of the differences, in scales. Prices that are not quite smooth need a longer one."""

    def response(self, fitted: Fitted) -> Response:
        earlier = self.earlier
        own = [name for name, each in self.free.items() if not _is_held(name, self.values[name], each, fitted)]
        taken = [at for at, name in enumerate(earlier.names if earlier else ()) if name in self.values]
        names, scales = own, np.array([self.free[name].scale for name in own])
        room = np.array([min(self.values[n] - self.free[n].low, self.free[n].high - self.values[n]) for n in own])
        if earlier:
            names = own + [earlier.names[at] for at in taken]
            scales, room = np.append(scales, earlier.scales[taken]), np.append(room, earlier.room[taken])
        unknowns = np.array([self.values[name] for name in names])

        def named(at: Floats) -> Named:
            return {**self.values, **dict(zip(names, at.tolist(), strict=True))}

        def stepped(moves: Floats) -> Named:
            # Not in `named`, which the response keeps for later work, under other tokens.
            fitted.progress.check()
            return named(unknowns + moves * steps)

        objective = self.objective(fitted.inputs)
        steps = np.minimum(self.step * scales, room / 2.5)
        conditions = _Conditions(objective, stepped, len(own), len(names))
        count = len(fitted.inputs.curves.used)
        quotes, forces = [], np.zeros((len(own), 0))
        if objective.options is not None and objective.shares is not None:
            used = np.flatnonzero(objective.shares)
            quotes = [objective.options.quotes[at] for at in used.tolist()]
            forces = -conditions.slopes[: len(used)].T * (objective.shares * normal_slopes(objective.options))[used]
        by_curve = np.zeros((len(own), count))
        for at in range(count if own else 0):
            fitted.progress.report(f"curve quote {at + 1} of {count}")
            by_curve[:, at] = conditions.change(self.objective(fitted.inputs.moved(at, NUDGE))) / NUDGE

        place = {id(quote): at for at, quote in enumerate(quotes)}
        quotes += [quote for quote in (earlier.quotes if earlier and taken else ()) if id(quote) not in place]
        place = {id(quote): at for at, quote in enumerate(quotes)}
        slopes = np.zeros((len(names), len(quotes) + count))
        if earlier and taken:
            columns = [*(place[id(quote)] for quote in earlier.quotes), *range(len(quotes), len(quotes) + count)]
            slopes[len(own) :, columns] = earlier.slopes[taken]
        if own:
            hessian, sizes = conditions.hessian(), (scales / steps)[: len(own), None]
            forces = np.hstack([forces, np.zeros((len(own), len(quotes) - forces.shape[1])), by_curve])
            forces += hessian[:, len(own) :] @ (slopes / steps[:, None])[len(own) :]
            left, curvatures, right = np.linalg.svd(sizes * hessian[:, : len(own)] * sizes.T)
            felt = curvatures > _FLAT
            inverse = right[felt].T / curvatures[felt] @ left[:, felt].T
            slopes[: len(own)] = -scales[: len(own), None] * (inverse @ (sizes * forces))
        return Response(unknowns, lambda at: self.build(named(at)), slopes, quotes, scales, room, tuple(names))


def _is_held(name: str, value: float, within: Range, fitted: Fitted) -> bool:
    """A parameter that presses on a bound stays there."""
    on_bound = min(value - within.low, within.high - value) < 1e-5 * within.scale
    return on_bound or any(bound.startswith(f"{name} is at") for bound in fitted.bounds)


class _Conditions:
    """J'r and its derivatives, with each unknown in units of its step. The fit chose the first `own` of them."""

    def __init__(self, objective: Objective, named: Callable[[Floats], Named], own: int, count: int) -> None:
        self._named, self._own, self._units = named, own, np.eye(count)
        self._centre = named(np.zeros(count))
        self._misses = objective.misses(self._centre)
        self._exact = np.linalg.norm(self._misses) < _EXACT
        up, down = self._around(objective.misses)
        self._jacobian = (up - down) / 2
        self._guide = objective.misses
        if objective.guide and not self._exact:
            self._guide = objective.guide
            up, down = self._around(objective.guide)
        self.slopes = (up - down)[:, :own] / 2
        self._up, self._down = self._misses @ up, self._misses @ down
        self._middle = self._pressed(self._guide, np.zeros(count))

    def hessian(self) -> Floats:
        """[own, unknown]"""
        bends = np.zeros(self._units.shape)
        if not self._exact:
            straight = self._up + self._down - 2 * self._middle
            bends = np.diag(straight)
            for one, other in combinations(range(len(bends)), 2):
                if one < self._own:
                    both = self._units[one] + self._units[other]
                    across = self._pressed(self._guide, both) + self._pressed(self._guide, -both) - 2 * self._middle
                    bends[one, other] = bends[other, one] = (across - straight[one] - straight[other]) / 2
        return self.slopes.T @ self._jacobian + bends[: self._own]

    def change(self, moved: Objective) -> Floats:
        """In J'r, where the misses are those on other curves."""
        misses = moved.misses(self._centre)
        found = (misses - self._misses) @ self.slopes
        if self._exact:
            return found
        guide, own = moved.guide or moved.misses, slice(self._own)
        up, down = (np.array([self._pressed(guide, sign * each) for each in self._units[own]]) for sign in (1, -1))
        return np.asarray(found + (up - down - self._up[own] + self._down[own]) / 2)

    def _pressed(self, misses: Misses, moves: Floats) -> float:
        return float(self._misses @ misses(self._named(moves)))

    def _around(self, misses: Misses) -> tuple[Floats, Floats]:
        """[miss, unknown], a step up and a step down."""
        shape = len(self._units), len(self._misses)
        up, down = (np.reshape([misses(self._named(sign * each)) for each in self._units], shape) for sign in (1, -1))
        return up.T, down.T
