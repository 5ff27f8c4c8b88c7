"""The unknowns of the non-parametric fit, and how they make a surface."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from engine.models.lmm.grid import surface_roughness
from engine.models.lmm.pricing import Valuation
from engine.models.lmm.setup import Setup
from engine.numerics.arrays import Floats
from engine.numerics.smoothest.problem import Solution, path_roughness

# Normal volatilities are solved for in units of this rate, which gives them the size of lognormal ones.
_TYPICAL_RATE = 0.04


class Shape:
    """An unknown for every cell of the triangle, or if `constant` for every forward."""

    def __init__(self, setup: Setup, constant: bool, normal: bool, pull: float) -> None:
        self._pricer, grid = setup.pricer, setup.grid
        forwards, forward, cells = len(grid.forwards), grid.cells[1], np.arange(len(grid.loadings))
        scale = _TYPICAL_RATE / (grid.forwards + setup.shift)[forward] if normal else np.ones(len(cells))
        self._basis = sparse.csr_array((scale, (cells, forward - 1 if constant else cells)))
        self._transpose = sparse.csr_array(self._basis.T)
        self.roughness = path_roughness(forwards - 1, pull) if constant else surface_roughness(forwards, pull)
        self.level = setup.level / float(scale.mean())

    def spread(self, unknowns: Floats) -> Floats:
        """The lognormal volatility of each cell."""
        return self._basis @ unknowns

    def gather(self, cells: Floats) -> Floats:
        """The transpose of `spread`."""
        return self._transpose @ cells

    def gradients(self, valuation: Valuation) -> Floats:
        """In the unknowns. With one to a cell `gather` only scales, and a large copy is spared."""
        if self._basis.shape[0] != self._basis.shape[1]:
            return self.gather(valuation.gradients())
        return valuation.gradients(self._basis.data)

    def average(self, cells: Floats) -> Floats:
        """The unknowns whose surface is nearest to this one."""
        return self.gather(cells) / self.gather(self.spread(np.ones(self._basis.shape[1])))

    def evaluate(self, unknowns: Floats) -> "_Evaluation":
        return _Evaluation(self, self._pricer(self.spread(unknowns)))

    def largest_eigenvalue(self, solution: Solution) -> float | None:
        """Of B, the multipliers' sum of the quotes' variance forms, against A."""
        if solution.linearisation is None:
            return None
        pricer, factor, size = self._pricer, self.roughness.factor, len(solution.x)
        multipliers = pricer(self.spread(solution.x)).variance_multipliers(solution.multipliers)

        def product(vector: Floats) -> Floats:
            vectors = pricer.rate_vectors(self.spread(factor.backward(vector.ravel())))
            return factor.forward(self.gather(pricer.variance_gradient(vectors, multipliers)))

        if size < 30:
            return float(np.linalg.eigvalsh(np.array([product(unit) for unit in np.eye(size)]))[-1])
        operator = LinearOperator((size, size), product, dtype=float)
        guess = np.random.default_rng(0).standard_normal(size)
        try:
            return float(eigsh(operator, 1, which="LA", v0=guess, tol=1e-8, maxiter=40, return_eigenvectors=False)[0])
        except ArpackNoConvergence:
            return None


class _Evaluation:
    def __init__(self, shape: Shape, valuation: Valuation) -> None:
        self._shape, self._valuation, self.values = shape, valuation, valuation.values

    def gradient(self, multipliers: Floats) -> Floats:
        return self._shape.gather(self._valuation.gradient(multipliers))

    def gradients(self) -> Floats:
        return self._shape.gradients(self._valuation)
