"""Time values of options on cash flows, exactly and by the hyperplane method.

At its expiry, under that date's forward measure, an option's flows are worth Σ v exp(−b·Z − |b|²/2) for standard
normal Z, where v are their present values and b their `loadings`.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr

from engine.curves.curve import Curve
from engine.curves.rate_options import FlowOptions
from engine.models.gaussian.process import Process, root
from engine.numerics.arrays import Floats
from engine.numerics.options import bachelier, black
from engine.numerics.quadrature import hermite

# Across the exercise boundary the price is nearly flat, so few points settle it.
_ACROSS = (9,)
_FAR = 1e4


class Book:
    """Options on one curve, prepared once for the many processes that a fit tries."""

    def __init__(self, options: FlowOptions, curve: Curve) -> None:
        self.options = options
        self.values = options.amounts * curve.discount(options.times)
        self.forward = options.total(self.values)
        self._expiries, self._expiry_of = np.unique(options.expiry, return_inverse=True)
        self._flows_expiry = self._expiry_of[options.owner]
        self._spans, self._span_of = np.unique(options.to_go, return_inverse=True)
        with np.errstate(divide="ignore"):
            self._logs = np.log(np.maximum([self.values, -self.values], 0.0))
        self._two_sided = options.total(np.exp(self._logs)).min(axis=0) > 0
        self._in_arrears = bool(options.in_arrears.any())
        self.pairs = np.flatnonzero(self._two_sided & (np.bincount(options.owner) == 2))
        """Caplets and options on zero bonds, for which Black's formula is exact (Zeng 7, Lee 42)."""

    def loadings(self, process: Process) -> Floats:
        """[factor, flow]"""
        roots = root(process.covariance(self._expiries)).transpose(1, 2, 0).take(self._flows_expiry, axis=2)
        return (process.duration(self._spans).T.take(self._span_of, axis=1)[:, None] * roots).sum(axis=0)

    def exact(self, process: Process) -> Floats:
        """Jamshidian's formula along the boundary's normal, integrated across it. One factor needs no integral."""
        if process.factors == 1 or self._all_pairs:
            return self.hyperplane(process)
        options, loadings = self.options, self.loadings(process)
        normal, distance = self._nearest_point(loadings)
        first, second = normal[:, options.owner]
        along, across = first * loadings[0] + second * loadings[1], first * loadings[1] - second * loadings[0]
        nodes, weights = hermite(_ACROSS)
        given = -nodes * across - across**2 / 2
        distances = np.tile(distance, (len(nodes), 1))
        for _ in range(50):
            gap, (slope,) = self._log_ratio(given - along * (distances[:, options.owner] + along / 2), along[None])
            step = gap / np.where(slope == 0, np.inf, slope)
            distances = np.clip(distances + step, -_FAR, _FAR)
            if np.abs(step).max() < 1e-6:
                break
        return self._finished(weights @ self._beyond(self.values * np.exp(given), distances, along), process, loadings)

    def hyperplane(self, process: Process) -> Floats:
        """Choi and Shin's method: the exercise boundary is replaced by its tangent at its likeliest point.

        With one factor the boundary is that point, and this is Jamshidian's formula (Lee 47-53).
        """
        loadings, values = self.loadings(process), np.zeros(len(self.options))
        if not self._all_pairs:
            normal, distance = self._nearest_point(loadings)
            values = self._beyond(self.values, distance, (normal[:, self.options.owner] * loadings).sum(axis=0))
        return self._finished(values, process, loadings)

    def normal(self, process: Process) -> Floats:
        """As if the flows' worth were normal: good to about 1%, and cheap enough for a wide search."""
        return bachelier(self.forward, np.zeros(1), self.deviations(process))[0]

    def deviations(self, process: Process) -> Floats:
        """Of the flows' worth, to first order."""
        exposure = self._by_span @ process.duration(self._spans)
        variance = np.einsum("ni,nij,nj->n", exposure, process.covariance(self._expiries)[self._expiry_of], exposure)
        if self._in_arrears:
            variance += self.values[self.options.firsts] ** 2 * self.accrual_variances(process)
        return np.sqrt(np.maximum(variance, 0.0))

    def accrual_variances(self, process: Process) -> Floats:
        """Of the log growth of a rate compounded in arrears, within its own period."""
        options = self.options
        if not self._in_arrears:
            return np.zeros(len(options))
        # The period ends with the last flow, less any payment lag, which is of no account here.
        return process.accrual_variance(options.expiry, options.expiry + options.in_arrears, 3)

    @cached_property
    def _by_span(self) -> csr_array:
        """[option, span]: the values."""
        return csr_array((self.values, self._span_of, np.append(self.options.firsts, len(self.values))))

    @property
    def _all_pairs(self) -> bool:
        return len(self.pairs) == len(self.options)

    def _finished(self, values: Floats, process: Process, loadings: Floats) -> Floats:
        values = np.where(self._two_sided, np.maximum(values, 0.0), 0.0)
        if len(self.pairs):
            first = self.options.firsts[self.pairs]
            variance = ((loadings[:, first + 1] - loadings[:, first]) ** 2).sum(axis=0)
            deviation = np.sqrt(variance + self.accrual_variances(process)[self.pairs])
            values[self.pairs] = black(np.abs(self.values[first]), np.abs(self.values[first + 1]), deviation)[0]
        return values

    def _beyond(self, values: Floats, distance: Floats, along: Floats) -> Floats:
        """The flows' worth on the side of the boundary where today's forward value is not."""
        side = np.where(self.forward > 0, -1.0, 1.0)
        owner = self.options.owner
        return side * self.options.total(values * ndtr(side[owner] * (distance[..., owner] + along)))

    def _nearest_point(self, loadings: Floats) -> tuple[Floats, Floats]:
        """The boundary's unit normal, [factor, option], towards lower worth, and its distance along that."""
        owner, half = self.options.owner, (loadings**2).sum(axis=0) / 2
        point = np.zeros((len(loadings), len(self.options)))
        for _ in range(50):
            gap, slope = self._log_ratio(-(loadings * point[:, owner]).sum(axis=0) - half, loadings)
            length = np.sqrt((slope**2).sum(axis=0)) + 1e-150
            normal = slope / length
            distance = np.clip((normal * point).sum(axis=0) + gap / length, -_FAR, _FAR)
            point, before = normal * distance, point
            # The price is flat in the point, so its error is the square of the next step.
            if np.abs(point - before).max() < 1e-4:
                break
        return normal, distance

    def _log_ratio(self, exponents: Floats, loadings: Floats) -> tuple[Floats, Floats]:
        """log(what is received / what is paid), and minus its gradient.

        Unlike their difference this is nearly straight, so Newton's method needs no bracket, whatever the rates'
        sign or the trade's length.
        """
        options = self.options
        logs = exponents[..., None, :] + self._logs
        largest = np.maximum(np.maximum.reduceat(logs, options.firsts, axis=-1), -1e300)
        terms = np.exp(logs - largest[..., options.owner])
        sums = np.maximum(options.total(terms), 1e-300)
        levels = np.where(self._two_sided, largest + np.log(sums), 0.0)
        slopes = np.array([options.total(terms * each) for each in loadings]) / sums
        return levels[..., 0, :] - levels[..., 1, :], slopes[..., 0, :] - slopes[..., 1, :]
