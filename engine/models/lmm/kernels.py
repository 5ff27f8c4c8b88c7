"""Compiled loops of the market model's simulation. Import this late: it loads numba.

Arrays are [forward, path], and every inner loop runs over paths without a branch or a call, so that it vectorises.
"""

import numpy as np

from engine.numerics.arrays import Floats, Ints
from engine.numerics.compiled import kernel

# Lognormal forwards can run away under the spot measure. These bounds keep such a path's figures finite, and act
# only where its deflated bonds are already worth nothing.
HIGHEST_RATE = 1e4
_LEAST_BOND = 1e-100
# So many paths at a time keep the running sums in the first-level cache.
_CHUNK = 256


@kernel
def _exp(x: float) -> float:
    """The library's does not vectorise. This is exact to 1e-14 within ±1 and to 1e-9 within ±4, and always positive."""
    x *= 1 / 16
    y = 1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320))))
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * y)))
    y *= y
    y *= y
    y *= y
    return y * y


@kernel
def _add_forward(vector: Floats, root: float, weights: Floats, sums: Floats, exponents: Floats, count: int) -> None:
    """Add one forward's term to each factor's running sum (6.84), and the sums' pull on it to its exponent."""
    for factor in range(len(vector)):
        loading = vector[factor] * root
        for path in range(count):
            total = sums[factor, path] + loading * weights[path]
            sums[factor, path] = total
            exponents[path] += loading * total


@kernel
def evolve(
    forwards: Floats, accruals: Floats, shift: float, vectors: Floats, root: float, normals: Floats, correct: bool
) -> Floats:
    """One log-Euler step (6.83) of `root`² years. To `correct` is to average its drift with that of where it ends."""
    rows, paths = forwards.shape
    factors = len(normals)
    moved = np.empty((rows, paths))
    sums, corrections = np.empty((factors, _CHUNK)), np.empty((factors, _CHUNK))
    weights, exponents = np.empty(_CHUNK), np.empty(_CHUNK)
    for first in range(0, paths, _CHUNK):
        count = min(_CHUNK, paths - first)
        for factor in range(factors):
            draws = normals[factor, first:]
            for path in range(count):
                sums[factor, path], corrections[factor, path] = draws[path], 0.0
        for row in range(rows):
            old, new, vector = forwards[row, first:], moved[row, first:], vectors[row]
            accrual, variance = accruals[row] if row else 0.0, 0.0
            for factor in range(factors):
                variance += (vector[factor] * root) ** 2
            for path in range(count):
                weights[path] = accrual * (old[path] + shift) / (1 + accrual * old[path])
                exponents[path] = -variance / 2
            _add_forward(vector, root, weights, sums, exponents, count)
            if correct and row:
                for path in range(count):
                    grown = accrual * min((old[path] + shift) * _exp(exponents[path]), HIGHEST_RATE)
                    weights[path] = (grown / (1 - accrual * shift + grown) - weights[path]) / 2
                _add_forward(vector, root, weights, corrections, exponents, count)
            for path in range(count):
                new[path] = min((old[path] + shift) * _exp(exponents[path]), HIGHEST_RATE) - shift
    return moved


@kernel
def deflate(
    forward: Floats, accrual: float, growth: float, share: float, discount: float, rolled: Floats, rolls: bool
) -> tuple[Floats, Floats]:
    """The numeraire's bond, which `rolls` into the next at a node, and the deflator."""
    held, deflator = np.empty(len(forward)), np.empty(len(forward))
    for path in range(len(forward)):
        relative = (1 + accrual * forward[path]) / growth
        held[path] = max(rolled[path] / relative, _LEAST_BOND) if rolls else rolled[path]
        deflator[path] = discount * held[path] * (share + (1 - share) * relative)
    return held, deflator


@kernel
def bonds(
    forwards: Floats,
    accruals: Floats,
    growth: Floats,
    period: int,
    share: float,
    order: Ints,
    periods: Ints,
    shares: Floats,
    scales: Floats,
    prices: Floats,
) -> None:
    """Fill `prices`, walking up the nodes. `left` and `right` are R at the ends of a period, over R at this time."""
    paths = forwards.shape[1]
    left, right = np.empty(paths), np.empty(paths)
    accrual, grown = accruals[period], growth[period]
    for path in range(paths):
        relative = (1 + accrual * forwards[0, path]) / grown
        right[path] = 1 / (share + (1 - share) * relative)
        left[path] = right[path] * relative
    reached = period
    for at in order:
        while reached < periods[at]:
            reached += 1
            left, right = right, left
            forward, accrual, grown = forwards[reached - period], accruals[reached], growth[reached]
            for path in range(paths):
                right[path] = max(left[path] * grown / (1 + accrual * forward[path]), _LEAST_BOND)
        price, near, far = prices[at], scales[at] * (1 - shares[at]), scales[at] * shares[at]
        for path in range(paths):
            price[path] = near * left[path] + far * right[path]


@kernel
def running_sums(weights: Floats, vectors: Floats, directions: Floats, start: Floats, backwards: bool) -> Floats:
    """For each forward, its direction times `start` plus the weighted vectors up to it; or from it on."""
    rows, paths = weights.shape
    sums, found = start.copy(), np.zeros((rows, paths))
    for turn in range(rows):
        row = rows - 1 - turn if backwards else turn
        for factor in range(len(sums)):
            loading, direction = vectors[row, factor], directions[row, factor]
            for path in range(paths):
                sums[factor, path] += loading * weights[row, path]
                found[row, path] += direction * sums[factor, path]
    return found
