"""Paths of an affine model, with the mean and covariance of every step exact.

A step is taken under the forward measure of its end, so the numeraire rolls over bonds and no integral of the rate is
approximated. Square-root factors are drawn by Andersen's (2008) quadratic-exponential scheme; Gaussian ones are exact.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import log_ndtr

from engine.models.affine.process import Process
from engine.numerics.arrays import Floats, Ints
from engine.numerics.interpolation import subdivided
from engine.pricing.model import Paths, Today

_LONGEST_STEP = 1 / 6
# Before each date, where a hidden variance moves: within a step the rate is Gaussian, and lacks its fat tails.
_FEWEST_STEPS = 24
# Variance over squared mean, above which a factor is drawn as an exponential with a mass at zero.
_SWITCH = 1.5
_TINY = 1e-100


@dataclass(eq=False)
class AffinePaths(Paths):
    process: Process
    today: Today
    time: float
    state: Floats
    deflator: Floats

    def bonds(self, maturities: Floats) -> Floats:
        alpha, beta = self.process.bond(np.maximum(maturities - self.time, 0.0))
        times = np.append(maturities, self.time)
        # −∫δ0 (9.18)
        shift = self.today.discount.log_discount(times) - self.process.log_discount(times)
        return np.exp((alpha + shift[:-1] - shift[-1])[:, None] + beta.T @ self.state)

    def take(self, chosen: Ints) -> Self:
        return replace(self, state=self.state[:, chosen], deflator=self.deflator[chosen])

    def hidden(self) -> Floats:
        return self.state[self.process.square_root & (self.process.weights == 0)]


class AffineDynamics:
    def __init__(self, process: Process, today: Today, needed: Floats) -> None:
        self._process, self._today, self.factors = process, today, len(process)
        self.times = times = np.union1d(0.0, needed)
        if process.square_root.any():
            fewest = _FEWEST_STEPS if (process.square_root & (process.weights == 0)).any() else 1
            self.times = subdivided(times, np.diff(times) / np.minimum(_LONGEST_STEP, times[1:] / fewest) - 0.1)
        steps = np.diff(self.times)
        self._mean, self._covariance = process.moments(steps)
        alpha, self._beta = process.bond(steps)
        self._alpha = alpha + np.diff(today.discount.log_discount(self.times) - process.log_discount(self.times))

    def start(self, count: int) -> AffinePaths:
        state = np.repeat(self._process.start[:, None], count, axis=1)
        return AffinePaths(self._process, self._today, 0.0, state, np.ones(count))

    def advance(self, paths: Paths, step: int, normals: Floats, generator: np.random.Generator) -> AffinePaths:
        """Factor by factor, each given those before it. The square-root ones come first, and are independent."""
        assert isinstance(paths, AffinePaths)
        terms = np.vstack([np.ones(len(paths.deflator)), paths.state])
        state, covariance = self._mean[..., step] @ terms, self._covariance[..., step] @ terms
        roots = self._process.square_root
        for at in range(self.factors):
            variance = np.maximum(covariance[at, at], _TINY)
            if roots[at]:
                drawn = _not_negative(np.maximum(state[at], _TINY), variance, normals[at])
            else:
                drawn = state[at] + np.sqrt(variance) * normals[at]
            for other in range(at + 1, self.factors):
                if not roots[other]:
                    # Where a factor has no noise, rounding errors make a correlation above one.
                    shared = covariance[other, at]
                    slope = np.where(shared**2 < variance * covariance[other, other], shared / variance, 0.0)
                    state[other] += slope * (drawn - state[at])
                    covariance[other] -= slope * covariance[at]
            state[at] = drawn
        deflator = paths.deflator * np.exp(self._alpha[step] + self._beta[:, step] @ paths.state)
        return AffinePaths(self._process, self._today, float(self.times[step + 1]), state, deflator)


def _not_negative(mean: Floats, variance: Floats, normals: Floats) -> Floats:
    ratio = variance / mean**2
    inverse = 2 / np.clip(ratio, _TINY, _SWITCH)
    centre = inverse - 1 + np.sqrt(inverse * (inverse - 1))
    drawn = mean / (1 + centre) * (np.sqrt(centre) + normals) ** 2
    wide = np.flatnonzero(ratio > _SWITCH)
    positive = 2 / (ratio[wide] + 1)
    drawn[wide] = mean[wide] / positive * np.maximum(np.log(positive) - log_ndtr(-normals[wide]), 0.0)
    return drawn
