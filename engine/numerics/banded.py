"""Cholesky factors of banded matrices."""

from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import blas, cholesky_banded
from scipy.sparse import csr_array

from engine.numerics.arrays import Floats


class Staircase:
    """A tall matrix, kept as blocks of rows that each hold the range of columns in which they are not zero."""

    def __init__(self, blocks: list[tuple[slice, slice, Floats]], columns: int) -> None:
        self._blocks, self._columns = blocks, columns

    def gram(self) -> Floats:
        total = np.zeros((self._columns, self._columns))
        for _, columns, block in self._blocks:
            total[columns, columns] += block.T @ block
        return total

    def times(self, vector: Floats) -> Floats:
        return np.concatenate([block @ vector[columns] for _, columns, block in self._blocks])

    def transpose_times(self, vector: Floats) -> Floats:
        total = np.zeros(self._columns)
        for rows, columns, block in self._blocks:
            total[columns] += vector[rows] @ block
        return total


class BandedCholesky:
    """L with L L' = A + diag(extra), for a symmetric banded A.

    It eliminates from the last unknown to the first. An option feels no volatility after its expiry, and in this order
    those zeros survive the solve.
    """

    def __init__(self, matrix: csr_array, extra: Floats | float = 0.0) -> None:
        entries = matrix.tocoo()
        keep = entries.col >= entries.row
        depth = (entries.col - entries.row)[keep]
        bands = np.zeros((depth.max() + 1, entries.shape[0]), order="F")
        bands[depth, entries.shape[0] - 1 - entries.col[keep]] = entries.data[keep]
        bands[0] += np.flip(extra)
        self._bands = cholesky_banded(bands, lower=True, overwrite_ab=True, check_finite=False)
        self._width = len(bands) - 1

    def forward(self, vector: Floats) -> Floats:
        """L⁻¹ vector."""
        return np.asarray(blas.dtbsv(self._width, self._bands, vector[::-1], lower=1))

    def backward(self, vector: Floats) -> Floats:
        """L'⁻¹ vector."""
        return np.asarray(blas.dtbsv(self._width, self._bands, vector, lower=1, trans=1))[::-1]

    def forward_columns(self, columns: Floats) -> Staircase:
        """L⁻¹ columns. LAPACK takes them one at a time; dense blocks are thrice as fast."""
        (size, count), width = columns.shape, self._width
        if width < 16:
            whole = np.column_stack([self.forward(column) for column in columns.T])
            return Staircase([(slice(None), slice(None), whole)], count)
        # In band storage L[i, j] lies at i + j * width, so each block is a plain strided view.
        flat = self._bands.ravel(order="F")
        lower = as_strided(flat, (size, size), (flat.itemsize, width * flat.itemsize), writeable=False)
        corner, columns, begun = np.tri(width).T, columns[::-1], np.zeros(count, dtype=bool)
        blocks: list[tuple[slice, slice, Floats]] = []
        for start in range(0, size, width):
            rows = slice(start, start + width)
            begun |= columns[rows].any(axis=0)
            # With none begun, one column of zeros stands in.
            first, last = np.flatnonzero(begun)[[0, -1]] if begun.any() else (count - 1, count - 1)
            block = columns[rows, first : last + 1].copy()
            if blocks and np.any((before := blocks[-1])[2]):
                within = slice(before[1].start - first, before[1].stop - first)
                block[:, within] -= (lower[rows, before[0]] * corner[: len(block)]) @ before[2]
            solved = blas.dtrsm(1.0, lower[rows, rows], block.T, side=1, lower=1, trans_a=1, overwrite_b=1)
            blocks.append((rows, slice(first, last + 1), solved.T))
        return Staircase(_joined(blocks), count)


def _joined(blocks: list[tuple[slice, slice, Floats]]) -> list[tuple[slice, slice, Floats]]:
    """Neighbours with the same columns become one, so that a product takes few calls."""
    runs = (list(run) for _, run in groupby(blocks, key=itemgetter(1)))
    return [(slice(run[0][0].start, run[-1][0].stop), run[0][1], np.vstack([each[2] for each in run])) for run in runs]
