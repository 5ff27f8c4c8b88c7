"""Compiled loops that turn Sobol points into Brownian motion. Import this late: it loads numba."""

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Floats, Ints
from engine.numerics.compiled import kernel

Words = NDArray[np.uint32]

# Acklam's rational approximations to the normal quantile, good to 1.2e-9 of its size. Highest power first.
_TAIL = 0.02425
_CENTRE_TOP = (
    -39.69683028665376,
    220.9460984245205,
    -275.9285104469687,
    138.3577518672690,
    -30.66479806614716,
    2.506628277459239,
)
_CENTRE_BOTTOM = (-54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972, -13.28068155288572, 1.0)
_TAIL_TOP = (
    -0.007784894002430293,
    -0.3223964580411365,
    -2.400758277161838,
    -2.549732539343734,
    4.374664141464968,
    2.938163982698783,
)
_TAIL_BOTTOM = (0.0, 0.007784695709041462, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1.0)


@kernel
def _quintic(c: tuple[float, ...], x: float) -> float:
    return ((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]


@kernel
def _swap(word: np.uint32, width: int, mask: int) -> np.uint32:
    return np.uint32((word >> width) & mask | (word & mask) << width)


@kernel
def _scrambled(word: np.uint32, offset: np.uint32, multiplier: np.uint32) -> float:
    """Owen's scrambling by a hash (Laine and Karras), of a point whose bits come reversed.

    Sums and products carry upwards only, so each digit is flipped by those before it. The offset alone makes the
    point uniform, and the rest is one to one: means have no bias, however good the hash.
    """
    word = np.uint32(word ^ np.uint32(word * np.uint32(0x3D20ADEA)))
    word = np.uint32(np.uint32(word + offset) * multiplier)
    word = np.uint32(word ^ np.uint32(word * np.uint32(0x05526C56)))
    word = np.uint32(word ^ np.uint32(word * np.uint32(0x53A22864)))
    word = _swap(_swap(_swap(word, 1, 0x55555555), 2, 0x33333333), 4, 0x0F0F0F0F)
    return (float(_swap(_swap(word, 8, 0x00FF00FF), 16, 0x0000FFFF)) + 0.5) * 2.0**-32


@kernel
def quantiles(uniforms: Floats, normals: Floats) -> None:
    """The first loop has no branch, so that it vectorises; the last mends the one value in twenty that is in a tail."""
    for at in range(len(normals)):
        centred = uniforms[at] - 0.5
        normals[at] = centred * _quintic(_CENTRE_TOP, centred * centred) / _quintic(_CENTRE_BOTTOM, centred * centred)
    tails, found = np.empty(len(normals), np.uint32), 0
    for at in range(len(normals)):
        tails[found] = at
        found += int(abs(uniforms[at] - 0.5) > 0.5 - _TAIL)
    for each in range(found):
        uniform = uniforms[tails[each]]
        root = np.sqrt(-2 * np.log(min(uniform, 1 - uniform)))
        normals[tails[each]] = np.copysign(_quintic(_TAIL_TOP, root) / _quintic(_TAIL_BOTTOM, root), uniform - 0.5)


@kernel
def bridge(points: Words, offsets: Words, multipliers: Words, order: Ints, weights: Floats, walk: Floats) -> None:
    """Fill `walk`, [node, factor, path]. A row of `order` is a node and the two that it is drawn between."""
    _, factors, count = walk.shape
    scramblings = offsets.shape[1]
    uniforms, normals = np.empty(points.shape[1] * scramblings), np.empty(count)
    for rank in range(len(order)):
        before, after, deviation = weights[rank, 0], weights[rank, 1], weights[rank, 2]
        for factor in range(factors):
            dimension = rank * factors + factor
            offset, multiplier = offsets[dimension], multipliers[dimension]
            for point in range(points.shape[1]):
                word, copies = points[dimension, point], uniforms[point * scramblings :]
                for each in range(scramblings):
                    copies[each] = _scrambled(word, offset[each], multiplier[each])
            quantiles(uniforms, normals)
            here, left, right = walk[order[rank, 0], factor], walk[order[rank, 1], factor], walk[order[rank, 2], factor]
            for path in range(count):
                here[path] = before * left[path] + after * right[path] + deviation * normals[path]
