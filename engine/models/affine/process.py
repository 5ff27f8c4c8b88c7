"""An affine diffusion, its transform, and the tests of admissibility and of Feller (Wu §9.4-9.5)."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.models.affine import riccati
from engine.models.affine.riccati import Numbers
from engine.numerics.arrays import Bools, Floats

# Moments come from a small imaginary argument: this, over a factor's usual size.
_NUDGE, _USUAL_RATE = 0.003, 0.01


@dataclass(frozen=True, eq=False)
class Process:
    """dX = (drift − reversion X) dt + diffusion √diag(constant + Xᵀ slopes) dW, and r = δ0(t) + weights·X (9.73).

    There are at most three factors. Arrays of arguments and of β have the factor first.
    """

    names: tuple[str, ...]
    start: Floats
    drift: Floats
    reversion: Floats
    diffusion: Floats
    constant: Floats
    slopes: Floats
    weights: Floats

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def square_root(self) -> Bools:
        """The factors that a variance depends on."""
        return np.asarray(self.slopes.any(axis=1))

    @property
    def family(self) -> str:
        return f"A{np.linalg.matrix_rank(self.slopes)}({len(self)})"

    def violations(self) -> list[str]:
        """What could make a variance negative: (9.76)-(9.78), in terms that need no change of variables."""
        found = ["a variance has a negative coefficient"] * bool(min(self.constant.min(), self.slopes.min()) < 0)
        for at in np.flatnonzero(self.square_root):
            others, noises = np.arange(len(self)) != at, self.diffusion[at] != 0
            pulls = self.reversion[at]
            faults = {
                "starts below zero": self.start[at] < 0,
                "drifts downwards at zero": self.drift[at] < 0,
                "is pushed down by another factor": (others & np.where(self.square_root, pulls > 0, pulls != 0)).any(),
                "is still noisy at zero": self.constant[noises].any() or self.slopes[others][:, noises].any(),
            }
            found += [f"{self.names[at]} is under a square root and {text}" for text, holds in faults.items() if holds]
        return found

    def feller_ratios(self) -> dict[str, float]:
        """2κθ / σ² of each square-root factor that has noise. From 1 up, it never touches zero (9.62)."""
        variances = (self.diffusion**2 * self.slopes).sum(axis=1).tolist()
        drifts = self.drift.tolist()
        return {name: 2 * drifts[at] / variances[at] for at, name in enumerate(self.names) if variances[at] > 0}

    def solve(self, u: Numbers, times: Floats, discounting: Numbers | float = 1.0) -> tuple[Numbers, Numbers]:
        """α and β of E[exp(−discounting ∫weights·X + u·X)] = exp(α + β·x), over `times`."""
        if not self._independent:
            return self.integrate(u, times, discounting)
        solved = [
            (riccati.square_root if self.square_root[at] else riccati.gaussian)(
                *self.factor(at), u[at], times, discounting * self.weights[at]
            )
            for at in range(len(self))
        ]
        return np.asarray(sum(alpha for alpha, _ in solved)), np.stack([beta for _, beta in solved])

    def factor(self, at: int) -> tuple[float, float, float]:
        """An independent factor's reversion, drift and variance."""
        variance = self.diffusion[at, at] ** 2 * (self.constant[at] + self.slopes[at, at])
        return self.reversion[at, at], self.drift[at], variance

    def integrate(self, u: Numbers, times: Floats, discounting: Numbers | float = 1.0) -> tuple[Numbers, Numbers]:
        """As `solve`, step by step. NaN where the expectation is infinite."""
        from engine.models.affine.kernels import integrate

        spans, rate, *parts = np.broadcast_arrays(times, discounting, *u)
        rows = np.zeros((6, *spans.shape), dtype=complex)
        rows[1 : 1 + len(self)], rows[4], rows[5] = parts, rate, spans
        integrate(self._coefficients, rows.reshape(6, -1))
        solved: Numbers = rows if np.iscomplexobj(u) or np.iscomplexobj(rate) else rows.real
        return solved[0], solved[1 : 1 + len(self)]

    def bond(self, times: Floats) -> tuple[Floats, Floats]:
        """α and β of zero bonds, without the shift."""
        distinct, at = np.unique(times, return_inverse=True)
        alpha, beta = self.solve(np.zeros((len(self), 1)), distinct)
        return alpha[at], beta[:, at]

    def log_discount(self, times: Floats) -> Floats:
        return self.today(*self.bond(times))

    def forward_rate(self, times: Floats) -> Floats:
        """Instantaneous, without the shift."""
        beta = self.bond(times)[1]
        variances = self.constant + self.start @ self.slopes
        drift = self.drift - self.reversion @ self.start
        return self.weights @ self.start - drift @ beta - variances @ (self.diffusion.T @ beta) ** 2 / 2

    def cumulant(self, u: Numbers, times: Floats) -> Numbers:
        """The logarithm of the discounted moment-generating function (9.20), from today."""
        return self.today(*self.solve(u, times))

    def today(self, alpha: Numbers, beta: Numbers) -> Numbers:
        return sum((start * each for start, each in zip(self.start, beta, strict=True)), alpha)

    def moments(self, times: Floats) -> tuple[Floats, Floats]:
        """The mean [factor, term, time] and covariance [factor, factor, term, time] under each time's forward measure.

        They are affine in the starting state: the terms are the constant, and the slope in each factor.
        """
        count, pull = len(self), np.diag(self.reversion)
        usual = np.maximum(self.start, self.drift / np.maximum(np.abs(pull), 1.0))
        nudges = np.diag(_NUDGE / np.where(self.square_root & (usual > 0), usual, _USUAL_RATE))
        sizes, pairs = np.diag(nudges), list(itertools.combinations(range(count), 2))
        arguments = np.array([np.zeros(count), *nudges, *(nudges[i] + nudges[j] for i, j in pairs)]).T
        alpha, beta = self.solve(1j * arguments[:, :, None], times)
        logs = np.concatenate([alpha[None], beta]).swapaxes(0, 1)
        mean = logs[1 : 1 + count].imag / sizes[:, None, None]
        squares = 2 * (logs[0] - logs[1:]).real
        covariance = np.zeros((count, *mean.shape))
        covariance[range(count), range(count)] = squares[:count]
        for (i, j), both in zip(pairs, squares[count:], strict=True):
            covariance[i, j] = covariance[j, i] = (both - squares[i] - squares[j]) / 2
        return mean, covariance / np.outer(sizes, sizes)[:, :, None, None]

    @cached_property
    def _independent(self) -> bool:
        off_diagonal = ~np.eye(len(self), dtype=bool)
        coupled = any(each[off_diagonal].any() for each in (self.reversion, self.diffusion, self.slopes))
        return not coupled and not (self.square_root & (np.diag(self.diffusion) == 0)).any()

    @cached_property
    def _coefficients(self) -> tuple[float, ...]:
        table, count = np.zeros((13, 3)), len(self)
        blocks = (self.diffusion.T, self.drift, -self.reversion.T, self.constant / 2, self.slopes / 2, self.weights)
        for first, block in zip((0, 3, 4, 7, 8, 11), map(np.atleast_2d, blocks), strict=True):
            table[first : first + len(block), :count] = block
        table[12, :count] = ((self.diffusion.T @ self.slopes) ** 2).sum(axis=0)
        return (*table.ravel().tolist(), float(np.abs(self.reversion).max()))
