"""The loops over a tree's nodes. Nodes stand in one list; those of step n begin at `first[n]`.

A step's nodes are evenly spaced about zero. Each branches to the three nodes nearest its mean (Wu 5.82-5.89), and
`stretch` and `spread` say how: the mean of a node one spacing out, and the variance, both in the next step's spacings.
A binomial step is the case of a spread of 1/4 and a mean halfway between two nodes, where one branch vanishes.

A price jumps a little when a mean passes from one node to the next. A `smooth` tree has no such jumps: its nodes
branch to four, with the weights of a cubic B-spline, which keep the mean and have the trinomial spread of 1/3.
"""

import math

import numpy as np

from engine.models.lattice.short_rate import HIGHEST_RATE
from engine.numerics.arrays import Floats, Ints
from engine.numerics.compiled import kernel

# Nodes much closer than the last step's are reached unevenly, like a comb, until this many of the old spacing's squares
# of variance have been added. So a spacing shrinks by more than `_GENTLE` only if like steps follow that add as much.
_COMBED_OUT, _GENTLE = 0.3, 0.7
# Of the reach: no spacing is refined below this.
_FINEST_SHARE = 1e-3


@kernel
def lay_out(
    decay: Floats, variance: Floats, reach: Floats, binomial: bool, smooth: bool
) -> tuple[Ints, Floats, Floats, Floats]:
    """`first`, and each step's spacing, stretch and spread. No step's nodes go far beyond its `reach`."""
    steps = len(decay)
    first, spacing = np.zeros(steps + 2, np.int64), np.zeros(steps + 1)
    stretch, spread = np.ones(steps), np.zeros(steps)
    first[1] = width = 1
    for n in range(steps):
        carried, usual = spacing[n] * decay[n], 0.25 if binomial else 1 / 3
        wanted, top = math.sqrt(variance[n] / usual), (width - 1) / 2
        too_fine = wanted <= min(carried, _FINEST_SHARE * reach[n + 1])
        if too_fine or (wanted < _GENTLE * carried and not _lasts(variance[n:], _COMBED_OUT * carried**2)):
            # The nodes move with their means, so that a variance however small leaves no probability negative.
            spacing[n + 1], half = carried, top % 1
            if variance[n] > 0:
                spread[n], top = variance[n] / carried**2, top + 1
        else:
            spacing[n + 1], stretch[n], spread[n] = wanted, carried / wanted, usual
            half = (top + 0.5) % 1 if binomial else 0.0
            top = math.ceil(top * stretch[n] + 0.5 - half + (-1e-6 if binomial else 1e-9)) + half + smooth
        if spacing[n + 1] > 0:
            top = min(top, math.ceil(reach[n + 1] / spacing[n + 1] - half) + half)
        width = round(2 * top) + 1
        first[n + 2] = first[n + 1] + width
    return first, spacing, stretch, spread


@kernel
def _lasts(variance: Floats, needed: float) -> bool:
    """Whether steps like the first go on until their variance comes to `needed`."""
    for each in variance:
        if needed <= 0 or each > 2 * variance[0]:
            break
        needed -= each
    return needed <= 0


@kernel
def branch(first: Ints, stretch: Floats, spread: Floats, smooth: bool, step: int) -> tuple[Ints, Floats]:
    """[node, down/middle/up]: where each node of a step leads in the next, and with what probability."""
    width, last = first[step + 1] - first[step], first[step + 2] - first[step + 1] - 1
    targets, chances = np.empty((width, 3 + smooth), np.int64), np.zeros((width, 3 + smooth))
    for j in range(width):
        out = (j - (width - 1) / 2) * stretch[step]
        mean = out + last / 2
        if smooth and spread[step] == 1 / 3:
            middle = math.floor(mean)
            gap, rest = mean - middle, middle + 1 - mean
            chances[j, 0], chances[j, 3] = rest**3 / 6, gap**3 / 6
            chances[j, 1], chances[j, 2] = 2 / 3 - gap**2 * (1 - gap / 2), 2 / 3 - rest**2 * (1 - rest / 2)
        else:
            middle = math.floor(mean + 0.5 + (1e-9 if out > 0 else -1e-9))
            gap = mean - middle
            down, up = (spread[step] + gap * gap - gap) / 2, (spread[step] + gap * gap + gap) / 2
            down, up = down if down > 1e-12 else 0.0, up if up > 1e-12 else 0.0
            chances[j, 0], chances[j, 1], chances[j, 2] = down, 1 - down - up, up
        for k in range(3 + smooth):
            targets[j, k] = min(max(middle - 1 + k, 0), last)
    return targets, chances


@kernel
def fit_curve(
    first: Ints, stretch: Floats, spread: Floats, smooth: bool, gaps: Floats, times: Floats, bonds: Floats, shift: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each step's central rate, and each node's rate, one-step discount and Arrow-Debreu price (Wu 5.97-5.105).

    A step's rates are `gaps` apart; or, unless `shift` is NaN, the logarithms of the shifted rates are.
    """
    steps = len(stretch)
    centres, rates, discounts = np.empty(steps), np.empty(first[steps]), np.empty(first[steps])
    prices = np.zeros(first[steps + 1])
    prices[0] = share = 1.0
    for n in range(steps):
        start, end, length = first[n], first[n + 1], times[n + 1] - times[n]
        middle, total = (start + end - 1) / 2, 0.0
        if math.isnan(shift):
            for j in range(start, end):
                discounts[j] = math.exp(-(j - middle) * gaps[n] * length)
                total += prices[j] * discounts[j]
            centres[n] = math.log(total / bonds[n + 1]) / length
            for j in range(start, end):
                rates[j] = centres[n] + (j - middle) * gaps[n]
                discounts[j] *= bonds[n + 1] / total
        else:
            for j in range(start, end):
                rates[j] = math.exp(min((j - middle) * gaps[n], 200.0))
                total += prices[j] * rates[j]
            # The bond is convex in the level, so the root is above `least` and Newton's method nears it from below.
            forward = math.log(bonds[n] / bonds[n + 1]) / length + shift
            least = forward * bonds[n] / total
            level = max(share * forward, least)
            for _ in range(200):
                miss, slope = -bonds[n + 1], 0.0
                for j in range(start, end):
                    discounts[j] = math.exp((shift - min(level * rates[j], HIGHEST_RATE)) * length)
                    miss += prices[j] * discounts[j]
                    if level * rates[j] < HIGHEST_RATE:
                        slope += prices[j] * discounts[j] * rates[j] * length
                if abs(miss) < 1e-14 * bonds[n + 1]:
                    break
                level = max(level + miss / slope, level / 4, least) if slope > 0 else level / 4
            share = level / forward
            centres[n] = level - shift
            for j in range(start, end):
                rates[j] = min(level * rates[j], HIGHEST_RATE) - shift
        targets, chances = branch(first, stretch, spread, smooth, n)
        for j in range(end - start):
            for k in range(3 + smooth):
                prices[end + targets[j, k]] += prices[start + j] * discounts[start + j] * chances[j, k]
    return centres, rates, discounts, prices


@kernel
def roll_back(
    first: Ints,
    stretch: Floats,
    spread: Floats,
    smooth: bool,
    discounts: Floats,
    values: Floats,
    later: int,
    earlier: int,
) -> Floats:
    """[column, node] values at step `later`, discounted to step `earlier`."""
    for n in range(later - 1, earlier - 1, -1):
        targets, chances = branch(first, stretch, spread, smooth, n)
        rolled = np.empty((len(values), len(targets)))
        for column in range(len(values)):
            _step_back(targets, chances, discounts[first[n] :], values[column], rolled[column])
        values = rolled
    return values


@kernel
def roll_flows(
    first: Ints,
    stretch: Floats,
    spread: Floats,
    smooth: bool,
    discounts: Floats,
    prices: Floats,
    stops: Ints,
    columns: Ints,
    steps: Ints,
    parts: Floats,
    values: Floats,
) -> Floats:
    """[column, node]: each column's flows, discounted to its step of `stops`.

    The flows are listed latest first. Each is paid a share `parts` into its step, and has a value today of `values`.
    """
    widest = np.max(first[1:] - first[:-1])
    worth, bond, rolled = np.zeros((len(stops), widest)), np.empty(widest), np.empty(widest)
    begun, flow, total = np.zeros(len(stops), np.bool_), 0, 0.0
    for n in range(steps[0], stops.min() - 1, -1):
        start, width = first[n], first[n + 1] - first[n]
        if n < steps[0]:
            targets, chances = branch(first, stretch, spread, smooth, n)
            for column in range(len(stops)):
                if begun[column] and stops[column] <= n:
                    _step_back(targets, chances, discounts[start:], worth[column], rolled)
                    for j in range(width):
                        worth[column, j] = rolled[j]
        part = -1.0
        while flow < len(steps) and steps[flow] == n:
            if parts[flow] != part:
                part, total = parts[flow], 0.0
                for j in range(width):
                    bond[j] = discounts[start + j] ** part if part > 0 else 1.0
                    total += prices[start + j] * bond[j]
            for j in range(width):
                worth[columns[flow], j] += bond[j] * (values[flow] / total)
            begun[columns[flow]] = True
            flow += 1
    return worth


@kernel
def _step_back(targets: Ints, chances: Floats, discounts: Floats, after: Floats, before: Floats) -> None:
    for j in range(len(targets)):
        before[j] = discounts[j] * (
            chances[j, 0] * after[targets[j, 0]]
            + chances[j, 1] * after[targets[j, 1]]
            + chances[j, 2] * after[targets[j, 2]]
        )
    if targets.shape[1] > 3:
        for j in range(len(targets)):
            before[j] += discounts[j] * chances[j, 3] * after[targets[j, 3]]
