"""Time values of options on cash flows, exactly and by the hyperplane method, and their slopes.

At its expiry, under that date's forward measure, an option's flows are worth Σ v exp(−b·Z − |b|²/2) for standard
normal Z, where v are their present values and b their `loadings`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from engine.curves.curve import Curve
from engine.curves.rate_options import FlowOptions
from engine.models.gaussian.boundary import Boundary
from engine.models.gaussian.process import Process, root
from engine.numerics.arrays import Floats
from engine.numerics.options import ROOT_TWO_PI, bachelier, black
from engine.numerics.quadrature import hermite

# Across the exercise boundary the price is nearly flat, so few points settle it.
_ACROSS = (9,)
_ACCRUAL_POINTS = 3
_REVERSION_STEP = 1e-8


class Linearised(NamedTuple):
    values: Floats
    slopes: Callable[[], Floats]
    """[option, entry of the process's `vector`]"""


class Book:
    """Options on one curve, prepared once for the many processes that a fit tries."""

    def __init__(self, options: FlowOptions, curve: Curve) -> None:
        self.options = options
        self.values = options.amounts * curve.discount(options.times)
        self.forward = options.total(self.values)
        self._expiries, self._expiry_of = np.unique(options.expiry, return_inverse=True)
        self._flows_expiry = self._expiry_of[options.owner]
        self._spans, self._span_of = np.unique(options.to_go, return_inverse=True)
        self._boundary = Boundary(options.owner, self.values, len(options))
        self._side = np.where(self.forward > 0, -1.0, 1.0)
        self._in_arrears = bool(options.in_arrears.any())
        self.pairs = np.flatnonzero(self._boundary.exists & (np.bincount(options.owner) == 2))
        """Caplets and options on zero bonds, for which Black's formula is exact (Zeng 7, Lee 42)."""

    def loadings(self, process: Process) -> Floats:
        """[factor, flow]"""
        roots = root(process.covariance(self._expiries)).transpose(1, 2, 0).take(self._flows_expiry, axis=2)
        return np.einsum("in,ijn->jn", self._durations(process), roots)

    def exact(self, process: Process) -> Floats:
        """Jamshidian's formula along the boundary's normal, integrated across it. One factor needs no integral."""
        if process.factors == 1 or self._all_pairs:
            return self.hyperplane(process)
        loadings = self.loadings(process)
        normal, distance = self._boundary.nearest(loadings)
        first, second = normal[:, self.options.owner]
        along, across = first * loadings[0] + second * loadings[1], first * loadings[1] - second * loadings[0]
        nodes, weights = hermite(_ACROSS)
        given = -nodes * across - across**2 / 2
        edges = self._boundary.crossings(given, along, distance)[:, self.options.owner] + along
        return self._finished(weights @ self._beyond(self.values * np.exp(given), edges), process, loadings)[0]

    def hyperplane(self, process: Process) -> Floats:
        """Choi and Shin's method: the exercise boundary is replaced by its tangent at its likeliest point.

        With one factor the boundary is that point, and this is Jamshidian's formula (Lee 47-53).
        """
        return self.linearised(process).values

    def linearised(self, process: Process) -> Linearised:
        """The hyperplane's values.

        A price is flat in its boundary, so it moves as does the deviation of the flows, each weighted by its own
        density there.
        """
        loadings, owner = self.loadings(process), self.options.owner
        values, edges = np.zeros(len(self.options)), np.zeros(len(owner))
        if not self._all_pairs:
            normal, distance = self._boundary.nearest(loadings)
            edges = distance[owner] + (normal.take(owner, axis=1) * loadings).sum(axis=0)
            values = self._beyond(self.values, edges)
        values, vegas = self._finished(values, process, loadings)

        def slopes() -> Floats:
            weights = self.values * np.exp(-(edges**2) / 2) * self._boundary.exists[owner] / ROOT_TWO_PI
            first = self.options.firsts[self.pairs]
            weights[first], weights[first + 1] = vegas, -vegas
            return self._deviations(process, weights).slopes()

        return Linearised(values, slopes)

    def rough(self, process: Process) -> Linearised:
        """As if the flows' worth were normal: good to about 1%, and cheap enough for a wide search."""
        deviations, slopes = self._deviations(process, self.values)
        values, vegas = bachelier(self.forward, np.zeros(1), deviations)
        return Linearised(values, lambda: vegas[:, None] * slopes())

    def deviations(self, process: Process) -> Floats:
        """Of the flows' worth, to first order."""
        return self._deviations(process, self.values).values

    def _deviations(self, process: Process, weights: Floats) -> Linearised:
        """Each factor has a twin whose mean reversion is a little higher, so one pass gives the slopes too."""
        options, count, shocks = self.options, process.factors, process.shocks
        twins = process.twinned(_REVERSION_STEP)
        exposure = options.total(self._durations(twins) * weights).T
        terms = twins.covariance_per_shock(self._expiries)[..., :count].take(self._expiry_of, axis=0)
        terms *= exposure[:, None, :, None] * exposure[:, None, None, :count]
        if self._in_arrears:
            within = twins.accrual_per_shock(options.expiry, options.expiry + options.in_arrears, _ACCRUAL_POINTS)
            terms += weights[options.firsts, None, None, None] ** 2 * within[..., :count]
        own = terms[:, :, :count]
        deviations = np.sqrt(np.maximum(own.reshape(len(own), -1) @ shocks.ravel(), 0.0))

        def slopes() -> Floats:
            by_reversion = np.einsum("npij,pij->ni", terms[:, :, count:] - own, shocks) / _REVERSION_STEP
            by_volatility = np.einsum("npij,pij->npi", own, process.volatility[:, None] * process.correlations)
            by_correlation = own[:, :, 0, -1] @ process.volatility.prod(axis=1) * (count > 1)
            found = np.column_stack([by_reversion, by_volatility.reshape(len(own), -1), by_correlation])
            return found / np.maximum(deviations, 1e-150)[:, None]

        return Linearised(deviations, slopes)

    def _durations(self, process: Process) -> Floats:
        """[factor, flow]"""
        return process.duration(self._spans).T.take(self._span_of, axis=1)

    @property
    def _all_pairs(self) -> bool:
        return len(self.pairs) == len(self.options)

    def _finished(self, values: Floats, process: Process, loadings: Floats) -> tuple[Floats, Floats]:
        """With the pairs priced by Black's formula, and its slopes in their deviations."""
        values, vegas = np.where(self._boundary.exists, np.maximum(values, 0.0), 0.0), np.zeros(0)
        if len(self.pairs):
            options, first = self.options, self.options.firsts[self.pairs]
            variance = ((loadings[:, first + 1] - loadings[:, first]) ** 2).sum(axis=0)
            if self._in_arrears:
                # The period ends with the last flow, less any payment lag, which is of no account here.
                since = options.expiry[self.pairs]
                variance += process.accrual_variance(since, since + options.in_arrears[self.pairs], _ACCRUAL_POINTS)
            paid, received = np.abs(self.values[first]), np.abs(self.values[first + 1])
            values[self.pairs], vegas = black(paid, received, np.sqrt(variance))
        return values, vegas

    def _beyond(self, values: Floats, edges: Floats) -> Floats:
        """The flows' worth on the side of the boundary where today's forward value is not.

        `edges` are its distances under each flow's own measure.
        """
        return self._side * self.options.total(values * ndtr(self._side[self.options.owner] * edges))
