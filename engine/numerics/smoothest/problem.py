"""The problem, its linearisation and its solution."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from engine.numerics.arrays import Floats
from engine.numerics.banded import BandedCholesky

# The RMS, in bp, below which a fit counts as exact.
EXACT = 1e-9
# Aiming a little inside the tolerance lets the last rounding errors fall on the right side of it.
AIM = 0.998


class Evaluation(Protocol):
    """The model at one x."""

    @property
    def values(self) -> Floats: ...

    def gradient(self, multipliers: Floats) -> Floats:
        """J' multipliers."""

    def gradients(self) -> Floats:
        """J', with one column a value."""


class Roughness:
    """The positive definite, banded A."""

    def __init__(self, matrix: csr_array) -> None:
        self.matrix = matrix

    @cached_property
    def factor(self) -> BandedCholesky:
        return self.factor_plus(0.0)

    def factor_plus(self, diagonal: Floats | float) -> BandedCholesky:
        return BandedCholesky(self.matrix, diagonal)


@lru_cache(maxsize=4)
def path_roughness(size: int, pull: float) -> Roughness:
    """The sum of squared differences between neighbours, plus `pull` times the sum of squares."""
    differences = eye_array(size - 1, size, k=1) - eye_array(size - 1, size) if size > 1 else csr_array((1, 1))
    return Roughness(csr_array(differences.T @ differences + diags_array(np.full(size, pull))))


def flat_fit(evaluate: Callable[[Floats], Evaluation], target: Floats, weights: Floats, guess: Floats) -> Floats:
    """The multiple of `guess` that fits best, for values that are nearly proportional to x."""
    for _ in range(8):
        values = evaluate(guess).values
        ratio = (weights * values) @ target / ((weights * values) @ values)
        guess = guess * ratio
        if abs(ratio - 1) < 1e-3:
            break
    return guess


@dataclass(frozen=True)
class Problem:
    """A weight of zero leaves a target out. A tolerance of zero asks for an exact fit."""

    evaluate: Callable[[Floats], Evaluation]
    roughness: Roughness
    target: Floats
    weights: Floats
    tolerance: float
    level: float
    """A rough size for x."""
    prior: Floats | None = None
    """The centre, where there is one to prefer."""

    @cached_property
    def start(self) -> Floats:
        return flat_fit(self.evaluate, self.target, self.weights, np.full(self.roughness.matrix.shape[0], self.level))

    @cached_property
    def centre(self) -> Floats:
        if self.prior is not None:
            return self.prior
        # A pull towards zero, as in Wu's exact problem, would spend a tolerance on lowering every value.
        return self.start if self.tolerance else np.zeros_like(self.start)

    @cached_property
    def scale(self) -> Floats:
        """Turns misses into a vector whose length is their weighted RMS."""
        return np.sqrt(self.weights / self.weights.sum())

    def rms(self, values: Floats) -> float:
        return float(np.linalg.norm(self.scale * (values - self.target)))

    def is_met(self, values: Floats) -> bool:
        return self.rms(values) <= max(self.tolerance, EXACT)


class Linearisation:
    """L⁻¹J' and K at some x. At any x nearby they still serve as a preconditioner."""

    def __init__(self, factor: BandedCholesky, evaluation: Evaluation) -> None:
        self.factor = factor
        self._whitened = factor.forward_columns(evaluation.gradients())
        self.kernel = self._whitened.gram()
        self._spectrum: Spectrum | None = None

    def spectrum(self, scale: Floats) -> "Spectrum":
        spectrum = self._spectrum
        if spectrum is None or not np.array_equal(spectrum.scale, scale):
            spectrum = self._spectrum = Spectrum(self.kernel, scale)
        return spectrum

    def project(self, whitened_force: Floats) -> Floats:
        """J A⁻¹ force."""
        return self._whitened.transpose_times(whitened_force)

    def step(self, whitened_force: Floats | float, multipliers: Floats) -> Floats:
        return self.factor.backward(whitened_force + self._whitened.times(multipliers))


class Spectrum:
    """The weighted K, decomposed."""

    def __init__(self, kernel: Floats, scale: Floats) -> None:
        self.scale = scale
        values, self._vectors = np.linalg.eigh(scale[:, None] * kernel * scale)
        self._values = np.maximum(values, 0.0)
        self.least_ridge = max(1e-15 * float(values[-1]), 1e-200)

    def ridge_for(self, gap: Floats, rms: float) -> float:
        """The μ that leaves this RMS of the gap unfitted."""
        parts = (self._vectors.T @ (self.scale * gap)) ** 2
        if parts.sum() <= rms**2:
            return np.inf
        if rms == 0:
            return self.least_ridge
        # 1 / miss is concave in 1 / μ, so Newton's method climbs to the root without passing it.
        inverse = 0.0
        for _ in range(100):
            kept = 1 / (1 + inverse * self._values)
            square = float(parts @ kept**2)
            slope = max(float(parts @ (kept**3 * self._values)), 1e-100)
            step = (np.sqrt(square) / rms - 1) * square / slope
            inverse += step
            if step <= 1e-9 * inverse or inverse * self.least_ridge >= 1:
                break
        return max(1 / inverse, self.least_ridge)

    def multipliers(self, gap: Floats, ridge: float) -> Floats:
        parts = self._vectors.T @ (self.scale * gap)
        return self.scale * (self._vectors @ (parts / (self._values + ridge)))

    def leave_one_out(self, multipliers: Floats, ridge: float) -> Floats:
        """Each target's miss had it been left out, over that miss's standard deviation."""
        precision = self._vectors**2 @ (1 / (self._values + ridge))
        spread = self.scale * np.sqrt(precision)
        return np.divide(np.abs(multipliers), spread, out=np.zeros_like(spread), where=spread > 0)


@dataclass(frozen=True)
class Solution:
    x: Floats
    values: Floats
    multipliers: Floats
    ridge: float
    steps: int
    linearisation: Linearisation | None = None
    """Kept where it suits the next refit."""

    @property
    def zeros(self) -> int:
        return int(np.count_nonzero(self.x == 0))
