"""The ways in which a tree's model is fitted to a basket: a best fit, or one piece of volatility for each quote."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.curves.rate_options import FlowOptions
from engine.errors import InputError
from engine.fitting.best_fit import BestFit
from engine.fitting.guided import guided_fit
from engine.fitting.parametric import Range
from engine.fitting.target import out_of_reach
from engine.market.quote import Message
from engine.models.lattice.short_rate import ShortRate
from engine.numerics.arrays import BP, Bools, Floats, Ints
from engine.progress import Progress
from engine.volatility.pieces import Pieces
from engine.volatility.targets import Targets

Formula = Callable[[ShortRate, FlowOptions], Floats]
# In bp of normal volatility. A tree's price jumps a little where its shape changes, so a solve may end between the two.
_EXACT, _MISSED = 1e-6, 0.1
_MOST_TRIES = 30
# Years. In a best fit, swaptions on a year or more of rates cannot tell shorter pieces of a scaled model apart.
_SHORTEST_SCALED_PIECE = 0.9


class Chain(NamedTuple):
    """Piece i of the volatility is set by the quote at `order[i]`, and ends at `breaks[i]`."""

    order: Ints
    breaks: Floats


def divide(targets: Targets, scaled: bool) -> Chain | Floats:
    """A chain if each quote can have a piece of its own; else the breaks for a best fit.

    Where x is σ(t)·W, an option depends on σ after its expiry, over the life of its rates, and not before.
    """
    pieces, options = Pieces(targets), targets.options
    # Among swaptions, a cap's piece would split one that they set, and the halves would swing against each other.
    is_cap = np.array([quote.kind == "cap" for quote in targets.quotes])[options.part_quote]
    expiries = targets.parts.variance_time[~is_cap]
    order, times = pieces.order, pieces.ends[np.isin(pieces.ends, expiries) | is_cap.all()]
    if not scaled:
        return Chain(order, pieces.times) if pieces.one_quote_each else times[:-1]
    starts, ends = np.full(len(targets.quotes), np.inf), np.zeros(len(targets.quotes))
    np.minimum.at(starts, options.part_quote, targets.parts.expiry)
    np.maximum.at(ends, options.part_quote, options.end[options.part_optionlet])
    quotes = [targets.quotes[at] for at in order]
    if pieces.one_quote_each and len({quote.maturity for quote in quotes}) == 1 and np.all(np.diff(starts[order]) > 0):
        return Chain(order, starts[order][1:])
    if pieces.one_quote_each and all(each.kind != "swaption" for each in quotes) and np.all(np.diff(ends[order]) > 0):
        return Chain(order, ends[order][:-1])
    breaks = [0.0]
    for start in times:
        if breaks[-1] + _SHORTEST_SCALED_PIECE < start < ends[order].max() - _SHORTEST_SCALED_PIECE:
            breaks.append(start)
    return np.array(breaks[1:])


class Fitter:
    """The `precise` formula has the last word; the `rough` one, which is far quicker, shows the way."""

    def __init__(self, targets: Targets, precise: Formula, rough: Formula, progress: Progress) -> None:
        self.targets, self._precise, self._rough, self._progress = targets, precise, rough, progress
        self._parts = np.flatnonzero(targets.weights[targets.options.part_quote])
        self._flows = targets.parts.flows.take(self._parts)

    def best(
        self, build: Callable[[dict[str, float]], ShortRate], free: Mapping[str, Range], start: Mapping[str, float]
    ) -> BestFit:
        def misses(formula: Formula, named: dict[str, float]) -> Floats:
            return self.targets.misses(self._values(formula, build(named)))

        return guided_fit(partial(misses, self._precise), partial(misses, self._rough), free, [start], self._progress)

    def bootstrap(
        self, flat: ShortRate, chain: Chain, highest: float
    ) -> tuple[ShortRate, dict[int, str], list[Message]]:
        """The model, and notes and messages for the quotes out of reach, whose pieces join their neighbours'."""
        dropped: dict[int, str] = {}
        messages: list[Message] = []
        targets, (order, breaks), level = self.targets, chain, float(flat.volatility.mean())
        # A coterminal swaption sets a scaled model's volatility from its expiry on, so the last one is met first.
        backward = flat.scaled and targets.quotes[order[0]].kind == "swaption"
        while len(order):
            model = replace(flat, breaks=breaks, volatility=np.full(len(order), level))
            model, normal, held = self._solve(model, order, highest)
            misses = (normal - targets.normal)[order]
            stuck = held & (np.abs(misses) > _EXACT * BP)
            missed = np.flatnonzero(stuck if stuck.any() else np.abs(misses) > _MISSED * BP)
            if not len(missed):
                return model, dropped, messages
            piece = int(missed[-1 if backward else 0])
            at, before = int(order[piece]), piece + (1 if backward else -1)
            rivals = [targets.quotes[order[before]]] if misses[piece] > 0 and 0 <= before < len(order) else []
            nearest = float(targets.options.as_quoted(normal)[at])
            dropped[at], message = out_of_reach(targets.quotes[at], nearest, rivals)
            messages.append(message)
            joint = np.clip(piece - backward, 0, len(breaks) - 1)
            order, breaks = np.delete(order, piece), breaks[np.arange(len(breaks)) != joint]
        raise InputError(messages[0].text)

    def _solve(self, model: ShortRate, order: Ints, highest: float) -> tuple[ShortRate, Floats, Bools]:
        """Newton's method on all pieces at once, since a lognormal model's bonds depend on later volatilities too.

        Returns the model, its normal volatilities, and the pieces that their quotes hold against a bound.
        """
        targets, count = self.targets, len(order)
        # A quote's variance is nearly linear in the pieces' variances; a scaled model's volatility, in theirs.
        power = 1 if model.scaled else 2
        unknowns, goal = model.volatility**power, targets.normal[order] ** power
        tops, usual = np.full(count, np.inf), min(2 * model.volatility[0], highest) ** power
        bump, slopes, moved = 1e-3 * max(unknowns[0], 1e-4 * highest**power), np.eye(count), np.inf
        step = before = np.zeros(count)

        def at(unknowns: Floats) -> ShortRate:
            return replace(model, volatility=unknowns ** (1 / power))

        def rough(unknowns: Floats) -> Floats:
            return targets.volatilities(self._values(self._rough, at(unknowns)))[order] ** power

        def peak(piece: int, start: Floats) -> float:
            """A price rises with the volatility only so far: beyond that, the high rates discount themselves away."""
            sizes = np.geomspace(usual / 2**power, highest**power, 25)
            reached = np.nan_to_num([rough(np.where(np.arange(count) == piece, size, start))[piece] for size in sizes])
            return float(sizes[np.argmax(reached >= 0.995 * reached.max())])

        for tried in range(1, _MOST_TRIES + 1):
            normal = targets.volatilities(self._values(self._precise, at(unknowns)))
            misses = normal[order] ** power - goal
            held = _held(misses, unknowns, tops)
            worst = np.abs(normal - targets.normal)[order][~held].max(initial=0.0) / BP
            self._progress.report(f"{worst:.2f} bp")
            if worst < _EXACT or tried == _MOST_TRIES:
                break
            if moved > 100 * bump:
                base, moved = rough(unknowns), 0.0
                slopes = np.array([rough(unknowns + bump * unit) - base for unit in np.eye(count)]).T / bump
            elif step.any():
                # Broyden's update teaches the rough slopes what the last precise step showed.
                slopes += np.outer(misses - before - slopes @ step, step) / (step @ step)
            found = _bounded_step(slopes, misses, unknowns, tops)
            for piece in np.flatnonzero((found > usual) & np.isinf(tops)).tolist():
                tops[piece] = peak(piece, unknowns)
                found = _bounded_step(slopes, misses, unknowns, tops)
            found = np.minimum(found, np.where(np.isinf(tops), usual, tops))
            unknowns, step, before = found, found - unknowns, misses
            moved += np.abs(step).max()
        return at(unknowns), normal, held

    def _values(self, formula: Formula, model: ShortRate) -> Floats:
        """Of all parts, but those of quotes that are not fitted are left at their quoted values, unpriced."""
        self._progress.check()
        options = self.targets.options
        values = options.part_values(self.targets.normal[options.part_quote], options.normal)[0]
        values[self._parts] = formula(model, self._flows)
        return values


def _held(misses: Floats, unknowns: Floats, tops: Floats) -> Bools:
    return ((unknowns == 0) & (misses > 0)) | ((unknowns == tops) & (misses < 0))


def _bounded_step(slopes: Floats, misses: Floats, unknowns: Floats, tops: Floats) -> Floats:
    """Where the linear model meets each quote, but for those whose own piece would leave its bounds."""
    found = unknowns.copy()
    free = ~_held(misses, unknowns, tops)
    while free.any():
        left = misses + slopes[:, ~free] @ (found - unknowns)[~free]
        found[free] = unknowns[free] - np.linalg.lstsq(slopes[np.ix_(free, free)], left[free])[0]
        inside = (found >= 0) & (found <= tops)
        found = np.clip(found, 0, tops)
        if inside.all():
            break
        free &= inside
    return found
