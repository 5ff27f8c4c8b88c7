"""Normal draws for simulations: scrambled Sobol points on a Brownian bridge, and independent streams from one seed."""

import heapq
import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Floats

SCRAMBLINGS = 32
"""Path p is point p // 32 of scrambling p % 32. The scramblings are independent, which gives a standard error."""
_MOST_NODES = 64
_MOST_DIMENSIONS = 256


def random_stream(seed: int, *key: int) -> np.random.Generator:
    """Streams of different keys are independent."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


class SobolBridge:
    """Sobol points place the motion at the times that explain most of it; pseudo-random draws fill in between.

    So a batch's memory does not grow with the number of steps.
    """

    def __init__(self, times: Floats, factors: int, paths: int, generator: np.random.Generator) -> None:
        self._times, self._factors = times, factors
        order = _bridge_order(times, min(_MOST_NODES, max(_MOST_DIMENSIONS // max(factors, 1), 1)))
        self._nodes = np.unique(np.append(order, 0))
        self._order = np.searchsorted(self._nodes, order)
        here, left, right = times[order.T]
        # The last time comes first, with nothing to its right.
        share = np.divide(here - left, right - left, out=np.zeros(len(order)), where=right > left)
        self._weights = np.column_stack([1 - share, share, np.sqrt((here - left) * (1 - share))])
        dimensions = len(order) * factors
        self._directions = _directions(max(dimensions, 1), ((paths - 1) // SCRAMBLINGS).bit_length())
        keys = generator.integers(2**32, size=(dimensions, 2, SCRAMBLINGS), dtype=np.uint32)
        self._offsets, self._multipliers = keys[:, 0].copy(), keys[:, 1] | np.uint32(1)

    def normals(self, first: int, count: int, filler: np.random.Generator) -> Iterator[Floats]:
        """[factor, path] for each step, from path `first`, which is a multiple of `SCRAMBLINGS`."""
        from engine.numerics.normal_kernels import bridge

        walk = np.empty((len(self._nodes), self._factors, count))
        walk[0] = 0.0
        bridge(self._points(first, count), self._offsets, self._multipliers, self._order, self._weights, walk)
        times = self._times.tolist()
        for node, (start, end) in enumerate(pairwise(self._nodes.tolist())):
            to_go = walk[node + 1] - walk[node]
            for step in range(start, end - 1):
                length, left = times[step + 1] - times[step], times[end] - times[step]
                normals = filler.standard_normal(to_go.shape)
                normals *= math.sqrt(1 - length / left)
                normals += to_go * (math.sqrt(length) / left)
                to_go -= normals * math.sqrt(length)
                yield normals
            to_go /= math.sqrt(times[end] - times[end - 1])
            yield to_go

    def _points(self, first: int, count: int) -> NDArray[np.uint32]:
        numbers = np.arange(first, first + count, SCRAMBLINGS) // SCRAMBLINGS
        digits = (numbers >> np.arange(len(self._directions))[:, None] & 1).astype(np.uint32)
        return np.bitwise_xor.reduce(self._directions[:, :, None] * digits[:, None, :], axis=0)


def _bridge_order(times: Floats, most: int) -> NDArray[np.int64]:
    """Rows of a step and the two that it is drawn between: the last, then always the one of most variance left."""
    last = len(times) - 1
    order = [(last, 0, 0)] if last else []
    waiting: list[tuple[float, int, int, int]] = []

    def split(left: int, right: int) -> None:
        if right - left > 1:
            inner = times[left + 1 : right]
            variance = (inner - times[left]) * (times[right] - inner) / (times[right] - times[left])
            heapq.heappush(waiting, (-variance.max(), left + 1 + int(variance.argmax()), left, right))

    split(0, last)
    while waiting and len(order) < most:
        _, middle, left, right = heapq.heappop(waiting)
        order.append((middle, left, right))
        split(left, middle)
        split(middle, right)
    return np.array(order, dtype=np.int64).reshape(-1, 3)


@lru_cache(maxsize=16)
def _directions(dimensions: int, digits: int) -> NDArray[np.uint32]:
    """[digit, dimension]: Joe and Kuo's direction numbers, with their bits reversed."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, scramble=False)
    directions = np.empty((digits, dimensions), dtype=np.uint32)
    bits = np.arange(32, dtype=np.uint32)
    for digit in range(digits):
        # In Gray code, point 2^(digit + 1) - 1 is that digit's direction alone.
        sequence.fast_forward(2 ** (digit + 1) - 1 - sequence.num_generated)
        words = (sequence.random(1)[0] * 2**32).astype(np.uint32)
        directions[digit] = ((words[:, None] >> bits & 1) << bits[::-1]).sum(axis=1)
    return directions
