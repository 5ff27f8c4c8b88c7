"""Whole smiles from one set of values of each rate's transform, by Filon's rule on Lewis's integral.

A time value is Black's plus √(FK) / π ∫ Re[(F/K)^(iu) (φ_Black − φ)(½ + iu)] / (u² + ¼) du. The part that does not
depend on the strike is a polynomial on each panel of u, and the oscillation is integrated exactly, so a far strike
needs no more points than a near one. Every moment on this line is finite, whatever the model.

`cumulants` give log E[(F / forward)^z], from [row, point] arguments and the rate of each row.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from engine.numerics.arrays import Floats, Ints
from engine.numerics.fourier import Complexes, Transform
from engine.numerics.options import black

RESOLUTION = 1e-11
"""Of the forward. A smaller time value is lost in the error of the rule."""

NEGLIGIBLE_EXPONENT = -40.0
"""A transform whose logarithm is below this counts as zero."""

_POINTS = 12
# In reciprocal deviations.
_EDGES = np.array([0, 0.5, 1.5, 3, 6, 12, 24, 56, 160, 640])
_MOST_SPLITS = 7


class Panels(NamedTuple):
    """Stretches of u, each for one rate."""

    rate: Ints
    middle: Floats
    radius: Floats

    def take(self, chosen: Ints) -> "Panels":
        return Panels(self.rate[chosen], self.middle[chosen], self.radius[chosen])

    def halves(self) -> "Panels":
        middle = self.middle[:, None] + np.outer(self.radius, [-0.5, 0.5])
        return Panels(self.rate.repeat(2), middle.ravel(), self.radius.repeat(2) / 2)

    def expand(self, cumulants: Transform, variance: Floats) -> Complexes:
        """[panel, degree]: the integrand's Legendre coefficients, times the panel's radius."""
        nodes, analysis = _legendre()
        u = self.middle[:, None] + np.outer(self.radius, nodes)
        square = u**2 + 0.25
        gap = exp_unless_negligible(-variance[self.rate, None] * square / 2) - exp_unless_negligible(
            cumulants(0.5 + 1j * u, self.rate)
        )
        return (gap * (self.radius[:, None] / square)) @ analysis


class Inversion:
    """A fixed rule for options on the given rates. It is smooth in the model's parameters, as a search needs."""

    def __init__(self, forward: Floats, strike: Floats, rate: Ints, panels: Panels) -> None:
        """`forward` is by rate; `strike` is positive, and `rate` says which rate each is on."""
        self._rates, self._panels = len(forward), panels
        # Caps of one strike share their caplets.
        _, distinct, self._options = np.unique(rate + 1j * strike, return_index=True, return_inverse=True)
        rate, strike = rate[distinct], strike[distinct]
        self._forward, self._strike, self._rate = forward[rate], strike, rate
        owned = sparse.csr_array(
            (np.ones(len(panels.rate)), (panels.rate, np.arange(len(panels.rate)))), (len(forward), len(panels.rate))
        )[rate]
        option, panel = np.arange(len(rate)).repeat(np.diff(owned.indptr)), owned.indices
        distance = np.log(self._forward / strike)[option]
        phases = np.sqrt(self._forward * strike)[option] * np.exp(1j * distance * panels.middle[panel]) * (2 / np.pi)
        weights = np.multiply(phases[:, None], _spherical_bessel(distance * panels.radius[panel]).T, order="C")
        self._weights = sparse.bsr_array(
            (weights[:, None, :], panel, owned.indptr), (len(rate), _POINTS * len(panels.rate))
        )

    def __call__(self, cumulants: Transform) -> Floats:
        """Undiscounted time values."""
        variance = matching_variance(cumulants, self._rates)
        return self.total(self._panels.expand(cumulants, variance), variance)

    def total(self, coefficients: Complexes, variance: Floats) -> Floats:
        integral = (self._weights @ (coefficients * 1j ** np.arange(_POINTS)).ravel()).real
        return (black(self._forward, self._strike, np.sqrt(variance)[self._rate])[0] + integral)[self._options]


def time_values(cumulants: Transform, forward: Floats, strike: Floats, rate: Ints) -> Floats:
    """Undiscounted, with each panel halved until its polynomial holds. The arguments are as `Inversion`'s."""
    variance = matching_variance(cumulants, len(forward))
    waiting, kept, found = first_panels(variance), [], []
    for splits_left in range(_MOST_SPLITS, -1, -1):
        coefficients = waiting.expand(cumulants, variance)
        sizes = np.abs(coefficients)
        # Most of what the last terms miss averages out against the oscillation.
        rough = (sizes[:, -2:].sum(axis=1) > 100 * RESOLUTION) & (splits_left > 0)
        settled = np.flatnonzero(~rough & ~(sizes.sum(axis=1) < RESOLUTION / 1000))
        kept.append(waiting.take(settled))
        found.append(coefficients[settled])
        if not rough.any():
            break
        waiting = waiting.take(np.flatnonzero(rough)).halves()
    panels = Panels(*map(np.concatenate, zip(*kept, strict=True)))
    return np.maximum(Inversion(forward, strike, rate, panels).total(np.concatenate(found), variance), 0.0)


def matching_variance(cumulants: Transform, rates: int) -> Floats:
    """That of the lognormal law whose square root has the same mean."""
    return np.maximum(-8 * cumulants(np.full((rates, 1), 0.5 + 0j), np.arange(rates))[:, 0].real, 0.0)


def first_panels(variance: Floats) -> Panels:
    edges = _EDGES / np.sqrt(np.maximum(variance, 1e-16))[:, None]
    rate = np.arange(len(variance)).repeat(len(_EDGES) - 1)
    return Panels(rate, (edges[:, 1:] + edges[:, :-1]).ravel() / 2, np.diff(edges).ravel() / 2)


def exp_unless_negligible(exponents: NDArray[Any]) -> NDArray[Any]:
    """Half of a rule's points are so, and the slowest to compute. NaN stays NaN."""
    return np.exp(exponents, out=np.zeros_like(exponents), where=~(exponents.real < NEGLIGIBLE_EXPONENT))


@cache
def _legendre() -> tuple[Floats, Complexes]:
    """Gauss's nodes, and the matrix from values on them to coefficients."""
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS)
    polynomials = np.polynomial.legendre.legvander(nodes, _POINTS - 1)
    return nodes, (weights[:, None] * polynomials * (np.arange(_POINTS) + 0.5)).astype(complex)


def _spherical_bessel(x: Floats) -> Floats:
    """[degree, argument]. ∫ P_n(t) exp(ixt) dt over ±1 is 2 iⁿ j_n(x). scipy's takes many times as long."""
    table = np.empty((_POINTS, len(x)))
    table[0] = np.sinc(x / np.pi)
    # The recurrence is stable upwards while x exceeds the degree, and beyond that downwards, as a continued fraction.
    size, ratio = np.abs(x), np.zeros(len(x))
    for degree in range(2 * _POINTS + 4, 0, -1):
        small = x * (size <= min(degree, _POINTS))
        ratio = small / (2 * degree + 1 - small * ratio)
        if degree < _POINTS:
            table[degree] = ratio
    inverse = 1 / np.where(size > 1, x, 1.0)
    before = np.cos(x) * inverse
    for degree in range(1, _POINTS):
        last = table[degree - 1]
        table[degree] = np.where(size > degree, (2 * degree - 1) * inverse * last - before, table[degree] * last)
        before = last
    return table
