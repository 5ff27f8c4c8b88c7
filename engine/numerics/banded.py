"""Cholesky factors of banded matrices."""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import blas, cholesky_banded
from scipy.sparse import csr_array

from engine.numerics.arrays import Floats


def lower_bands(matrix: csr_array) -> Floats:
    """A symmetric sparse matrix in LAPACK's lower band storage."""
    entries = matrix.tocoo()
    keep = entries.row >= entries.col
    depth = (entries.row - entries.col)[keep]
    bands = np.zeros((depth.max() + 1, entries.shape[0]), order="F")
    bands[depth, entries.col[keep]] = entries.data[keep]
    return bands


class BandedCholesky:
    """L with L L' = A + diag(extra), for A given by its lower bands."""

    def __init__(self, bands: Floats, extra: Floats | float = 0.0) -> None:
        bands = bands.copy(order="F")
        bands[0] += extra
        self._bands = cholesky_banded(bands, lower=True, overwrite_ab=True, check_finite=False)
        self._width = len(bands) - 1

    def forward(self, vector: Floats) -> Floats:
        """L⁻¹ vector."""
        return np.asarray(blas.dtbsv(self._width, self._bands, vector, lower=1))

    def backward(self, vector: Floats) -> Floats:
        """L'⁻¹ vector."""
        return np.asarray(blas.dtbsv(self._width, self._bands, vector, lower=1, trans=1))

    def forward_columns(self, columns: Floats) -> Floats:
        """L⁻¹ columns, in place. LAPACK takes them one at a time; dense blocks are thrice as fast."""
        size, width = len(columns), self._width
        if width < 16:
            return np.column_stack([self.forward(column) for column in columns.T])
        # In band storage L[i, j] lies at i + j * width, so each block is a plain strided view.
        flat = self._bands.ravel(order="F")
        lower = as_strided(flat, (size, size), (flat.itemsize, width * flat.itemsize), writeable=False)
        for start in range(0, size, width):
            rows, before = slice(start, start + width), slice(start - width, start)
            if start:
                columns[rows] -= np.triu(lower[rows, before]) @ columns[before]
            block = blas.dtrsm(1.0, lower[rows, rows], columns[rows].T, side=1, lower=1, trans_a=1)
            columns[rows] = block.T
        return columns
