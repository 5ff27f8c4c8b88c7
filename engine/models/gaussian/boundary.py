"""The exercise boundary of options on cash flows: where what is received is worth what is paid.

Newton's method works on the logarithm of their ratio. Unlike their difference it is nearly straight, so no bracket is
needed, whatever the rates' sign or the trade's length.
"""

import numpy as np

from engine.numerics.arrays import Bools, Floats, Ints

_FAR = 1e4
_MOST_STEPS = 50


class Boundary:
    """`loadings` are [factor, flow]. An option with flows of one sign has no boundary, and its distance is zero."""

    def __init__(self, owner: Ints, values: Floats, count: int) -> None:
        sides = 2 * owner + (values < 0)
        sizes = np.bincount(sides[values != 0], minlength=2 * count).reshape(count, 2)
        self.exists: Bools = sizes.min(axis=1) > 0
        kept = np.flatnonzero(self.exists[owner] & (values != 0))
        # Each option's receipts, then its payments.
        self._flows = kept[np.argsort(sides[kept], kind="stable")]
        self._sizes = sizes[self.exists].ravel()
        self._starts, self._both = np.cumsum(self._sizes) - self._sizes, self._sizes[::2] + self._sizes[1::2]
        self._logs = np.log(np.abs(values[self._flows]))

    def nearest(self, loadings: Floats) -> tuple[Floats, Floats]:
        """The unit normal at the likeliest point, [factor, option], towards lower worth, and the distance along it."""
        normals, distances = np.zeros((len(loadings), len(self.exists))), np.zeros(len(self.exists))
        if not len(self._flows):
            return normals, distances
        loadings = loadings.take(self._flows, axis=1)
        logs = at_origin = self._logs - (loadings**2).sum(axis=0) / 2
        point = np.zeros((len(loadings), len(self._both)))
        for _ in range(_MOST_STEPS):
            gap, slope = self._log_ratio(logs, loadings)
            length = np.sqrt((slope**2).sum(axis=0)) + 1e-150
            normal = slope / length
            distance = _within_reach((normal * point).sum(axis=0) + gap / length)
            point, before = normal * distance, point
            # The price is flat in the point, so its error is the square of the next step.
            if np.abs(point - before).max() < 1e-4:
                break
            logs = at_origin - (loadings * point.repeat(self._both, axis=1)).sum(axis=0)
        normals[:, self.exists], distances[self.exists] = normal, distance
        return normals, distances

    def crossings(self, offsets: Floats, along: Floats, near: Floats) -> Floats:
        """[line, option]: the distance along parallel lines, on which the flows' logs have `offsets`, [line, flow]."""
        found = np.tile(near, (len(offsets), 1))
        if not len(self._flows):
            return found
        along, distances = along[self._flows], found[:, self.exists]
        logs = self._logs + offsets.take(self._flows, axis=1) - along**2 / 2
        for _ in range(_MOST_STEPS):
            gap, slope = self._log_ratio(logs - along * distances.repeat(self._both, axis=1), along)
            step = gap / np.where(slope == 0, np.inf, slope)
            distances = _within_reach(distances + step)
            if np.abs(step).max() < 1e-6:
                break
        found[:, self.exists] = distances
        return found

    def _log_ratio(self, logs: Floats, loadings: Floats) -> tuple[Floats, Floats]:
        """And minus its gradient."""
        largest = np.maximum.reduceat(logs, self._starts, axis=-1)
        terms = np.exp(logs - largest.repeat(self._sizes, axis=-1))
        sums = np.add.reduceat(terms, self._starts, axis=-1)
        levels, slopes = largest + np.log(sums), np.add.reduceat(terms * loadings, self._starts, axis=-1) / sums
        return levels[..., ::2] - levels[..., 1::2], slopes[..., ::2] - slopes[..., 1::2]


def _within_reach(distances: Floats) -> Floats:
    return np.minimum(np.maximum(distances, -_FAR), _FAR)
