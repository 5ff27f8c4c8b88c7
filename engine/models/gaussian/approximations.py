"""Two more approximations of a swaption: a normal swap rate, and an Edgeworth expansion."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from engine.curves.rate_options import RateOptions
from engine.models.gaussian.options import Book
from engine.models.gaussian.process import Process
from engine.numerics.arrays import Floats
from engine.numerics.options import ROOT_TWO_PI, bachelier
from engine.numerics.quadrature import hermite

# As Collin-Dufresne and Goldstein have it.
_CUMULANTS = 7
_POINTS = (16, 7)


def low_variance(options: RateOptions, process: Process) -> Floats:
    """Schrager and Pelsser's method (Wu §9.6): with the bonds' weights frozen at today's, the swap rate is normal."""
    forward, annuity = options.rates.rate[options.swap], options.rates.annuity[options.swap]
    book = Book(replace(options, strike=forward).flows, options.discount)
    return bachelier(annuity * forward, annuity * options.strike, book.deviations(process))[0]


def edgeworth(book: Book, process: Process) -> Floats:
    """Collin-Dufresne and Goldstein's method: each flow's value, times the chance of exercise under its own measure.

    The chance comes from the first seven cumulants of the flows' worth. They are found by quadrature, which for a
    Gaussian model is exact and far quicker than the paper's multinomial sums.
    """
    options = book.options
    centre, moments = _moments(book, process)
    cumulants = _cumulants(list(moments))
    mean = centre[options.owner] + cumulants[1]
    deviation = np.sqrt(np.maximum(cumulants[2], 0.0)) + 1e-14 * np.abs(book.values).max()
    standard = np.array(cumulants) / np.vander(deviation, _CUMULANTS + 1, increasing=True).T
    edge = np.clip(-mean / deviation, -40, 40)
    series = np.polynomial.hermite_e.hermeval(edge, _series(standard)[1:], tensor=False)
    side = np.where(book.forward > 0, -1.0, 1.0)
    own = side[options.owner]
    chance = ndtr(-own * edge) + own * series * np.exp(-(edge**2) / 2) / ROOT_TWO_PI
    values = side * options.total(book.values * chance)
    if len(book.pairs):
        values[book.pairs] = book.hyperplane(process)[book.pairs]
    return values


def _moments(book: Book, process: Process) -> tuple[Floats, Floats]:
    """Each option's mean worth, and [power, flow]: the moments of its worth about that, under each flow's measure."""
    loadings, (nodes, weights) = book.loadings(process).T, hermite(_POINTS[: process.factors])
    # No node tilts a flow by more than this, which is taken out so that nothing overflows.
    most = np.abs(loadings) @ nodes.max(axis=0)
    tilts = np.column_stack([loadings, most]) @ -np.vstack([nodes.T, np.ones(len(nodes))])
    np.exp(tilts, out=tilts)
    sizes = book.values * np.exp(most - (loadings**2).sum(axis=1) / 2)
    spans = [slice(*ends) for ends in pairwise([*book.options.firsts.tolist(), len(sizes)])]
    worth = np.array([sizes[own] @ tilts[own] for own in spans])
    centre = worth @ weights
    powers = [np.broadcast_to(weights, worth.shape)]
    for _ in range(_CUMULANTS):
        powers.append(powers[-1] * (worth - centre[:, None]))
    sums = np.hstack([each @ tilts[own].T for own, each in zip(spans, np.stack(powers, axis=1), strict=True)])
    return centre, sums / sums[0]


def _cumulants(moments: list[Floats]) -> list[Floats]:
    cumulants = [np.zeros_like(moments[0])]
    for n in range(1, len(moments)):
        cumulants.append(moments[n] - sum(math.comb(n - 1, k - 1) * cumulants[k] * moments[n - k] for k in range(1, n)))
    return cumulants


def _series(cumulants: Floats) -> Floats:
    """[degree, flow]: the density's coefficients on the Hermite polynomials.

    Terms are kept by their size, the nth cumulant being of order n − 2. Cutting the series at the seventh degree,
    as the paper does, parts terms that cancel, and costs tens of bp on long swaptions.
    """
    most = len(cumulants) - 3
    orders = np.zeros((most + 1, 3 * most + 1, len(cumulants[0])))
    orders[0, 0] = 1.0
    for n in range(1, most + 1):
        for k in range(1, n + 1):
            orders[n, k + 2 :] += k / n * cumulants[k + 2] / math.factorial(k + 2) * orders[n - k, : -k - 2]
    return orders.sum(axis=0)
