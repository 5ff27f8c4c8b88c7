"""Where a tree's steps fall: on every date that is asked for, and evenly between them (Wu §5.4.2)."""

import numpy as np

from engine.errors import InputError
from engine.models.lattice.short_rate import ShortRate
from engine.numerics.arrays import Floats, Ints
from engine.numerics.interpolation import subdivided

MOST_STEPS = 10_000
# Years. A lognormal tree finds its bonds by induction, and longer steps than these would show in them.
LONGEST_STEP = 0.125
_LONGEST_ROUGH_STEP = 0.55
_DOUBLINGS = 8
# Years. Times closer than this are one time.
INSTANT = 5e-9
# A kink between two nodes costs an option at the money up to a quarter of the inverse of this.
_STEPS_TO_A_DATE = 400


def step_times(model: ShortRate, dates: Floats, last: float, steps: int | None) -> Floats:
    """For a trade. `steps` are spread evenly; without them, each date is reached by steps that are short beside it.

    A normal model's bonds have a formula, so its tree ends on the last date and not at `last`.
    """
    if steps is not None and not 1 <= steps <= MOST_STEPS:
        raise InputError(f"steps={steps} cannot be used: a tree has from 1 to {MOST_STEPS:,} steps")
    if steps is None:
        return graded_times(model, dates, last, _STEPS_TO_A_DATE)
    return even_times(model, dates if model.shift is None else np.append(dates, last), steps)


def even_times(model: ShortRate, dates: Floats, steps: int) -> Floats:
    """`steps` steps to the last of `dates`, or one to each date if those are more."""
    knots = _knots(dates)
    shares = np.diff(_clock(model, knots))
    wanted = shares / shares.sum() * steps
    counts = np.maximum(np.floor(wanted + 1e-9), 1).astype(np.int64)
    while counts.sum() < steps:
        counts[np.argmax(wanted / (counts + 0.5))] += 1
    while counts.sum() > max(steps, len(counts)):
        counts[np.argmin(np.where(counts > 1, wanted / (counts - 0.5), np.inf))] -= 1
    return _divide(model, knots, counts)


def graded_times(model: ShortRate, dates: Floats, last: float, fineness: int, rough: bool = False) -> Floats:
    """Steps so short that `fineness` of them would make up the state's variance at the next date.

    A `rough` tree is a guide for a search: its steps are longer, and stay where they are as the parameters move.
    """
    # A step that held a jump of a scaled model's volatility would blur it.
    jumps = model.breaks[model.breaks < np.max(dates, initial=0.0)] if model.scaled else np.zeros(0)
    knots = _knots(np.append(dates, jumps))
    lengths = np.diff(knots)
    shares, longest = lengths / knots[1:], _LONGEST_ROUGH_STEP if rough else LONGEST_STEP
    if not rough:
        total = model.variance(np.zeros_like(lengths), knots[1:])
        added = model.variance(knots[:-1], knots[1:]) * lengths / model.loading(2 * lengths) * 2
        shares = np.clip(np.divide(added, total, out=shares.copy(), where=total > 0), shares, 10 * shares)
    counts = np.ceil(np.maximum(fineness * shares, lengths / longest) - 1e-9).astype(np.int64)
    return with_tail(model, _divide(model, knots, np.maximum(counts, 1)), last, longest)


def with_tail(model: ShortRate, times: Floats, last: float, length: float = LONGEST_STEP) -> Floats:
    """Runs a lognormal tree on to `last`, which only the last step depends on."""
    if model.shift is None or last <= times[-1] + INSTANT:
        return times
    # The steps double until they are of full length, so that no one of them coarsens the nodes by much.
    short = length / 2.0 ** np.arange(min(int(np.log2(length / (times[-1] - times[-2]))), _DOUBLINGS), 0, -1)
    tail = times[-1] + np.cumsum([0, *short, *np.full(int((last - times[-1]) / length), length)])
    tail = np.append(tail[tail < last], last)
    if model.scaled:
        tail = np.append(tail, model.breaks[(model.breaks > times[-1]) & (model.breaks < last)])
    return np.concatenate([times, _distinct(tail)[1:]])


def _knots(dates: Floats) -> Floats:
    knots = _distinct(np.append(dates, 0.0))
    return knots if len(knots) > 1 else np.array([0.0, LONGEST_STEP])


def _distinct(times: Floats) -> Floats:
    times = np.sort(times)
    return times[np.diff(times, prepend=-1.0) > INSTANT]


def _clock(model: ShortRate, times: Floats) -> Floats:
    """What the steps are even in: time, but variance for a binomial tree, which recombines only on equal variances."""
    if not model.binomial or model.scaled or len(model.breaks) == 0:
        return times
    return model.variance(np.zeros_like(times), times) + times * (1e-12 * np.max(model.volatility) ** 2 + 1e-300)


def _divide(model: ShortRate, knots: Floats, counts: Ints) -> Floats:
    ticks = subdivided(_clock(model, knots), counts)
    corners = np.union1d(knots, model.breaks)
    times = np.interp(ticks, _clock(model, corners), corners)
    times[np.append(0, np.cumsum(counts))] = knots
    return times
