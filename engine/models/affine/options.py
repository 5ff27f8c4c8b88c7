"""Time values of options on cash flows: by transform, by Jamshidian's decomposition (Wu §9.3) and by FFT."""

from collections.abc import Callable

import numpy as np
from scipy.special import chndtr, ndtr

from engine.curves.curve import Curve
from engine.curves.rate_options import FlowOptions
from engine.errors import InputError
from engine.models.affine import riccati
from engine.models.affine.bond_options import NO_DEVIATION, Exchanges
from engine.models.affine.process import Process
from engine.numerics.arrays import Bools, Floats, Ints
from engine.numerics.fourier import Complexes, signed_mean
from engine.numerics.interpolation import bracket

# In standard deviations. No exercise boundary further out is worth anything.
_FARTHEST = 60.0
# The chance of exercise is smooth in a bond's exposure, so it is found at these shares of an option's range.
_NODES = (1 - np.cos(np.linspace(0, np.pi, 4))) / 2
# Beyond this the chi-square distribution's series is slow, and the transform is used.
_MOST_TERMS = 1e5


def transform(process: Process, discount: Curve, options: FlowOptions) -> Floats:
    """With several factors and over two flows, exercise is decided by a plane (Singleton and Umantsev 2002)."""
    return _split(
        options,
        _are_pairs(options),
        lambda pairs: Exchanges(process, discount, pairs).by_quadrature(),
        lambda rest: Boundary(process, discount, rest).by_transform(),
    )


def jamshidian(process: Process, discount: Curve, options: FlowOptions) -> Floats:
    """For one factor. The normal or chi-square law does not cover a rate in arrears, which goes by transform."""
    plain = (options.in_arrears == 0) & (options.expiry > 0)
    if process.square_root[0]:
        _, drift, variance = process.factor(0)
        terms = 4 * (drift + process.start[0] / np.maximum(options.expiry, 1e-9))
        plain &= (drift > 0) & (terms < _MOST_TERMS * variance)
    return _split(
        options,
        plain,
        lambda some: Boundary(process, discount, some).by_distribution(),
        lambda rest: transform(process, discount, rest),
    )


def fft(process: Process, discount: Curve, options: FlowOptions) -> Floats:
    def decomposed(rest: FlowOptions) -> Floats:
        if len(process) > 1:
            raise InputError("with several factors the FFT prices only caplets and zero-bond options; use transform")
        return Boundary(process, discount, rest).by_fft()

    return _split(options, _are_pairs(options), lambda pairs: Exchanges(process, discount, pairs).by_fft(), decomposed)


def _are_pairs(options: FlowOptions) -> Bools:
    pairs: Bools = np.bincount(options.owner) == 2
    if (options.in_arrears[~pairs] > 0).any():
        raise InputError("an option on a rate in arrears must have one period; price it by simulation")
    return pairs


def _split(options: FlowOptions, chosen: Bools, *formulas: Callable[[FlowOptions], Floats]) -> Floats:
    values = np.zeros(len(options))
    for formula, members in zip(formulas, (chosen, ~chosen), strict=True):
        if members.any():
            values[members] = formula(options if members.all() else options.take(np.flatnonzero(members)))
    return values


class Boundary:
    """Where each option's flows are worth nothing at expiry: the plane `normal`·(X − `mean`) = `distance`.

    `normal` points to where they are worth more, and is scaled so that the left side has unit variance.
    """

    def __init__(self, process: Process, discount: Curve, options: FlowOptions) -> None:
        self._process, self._discount, self._options = process, discount, options
        owner = options.owner
        self._worth = worth = options.amounts * discount.discount(options.times)
        alpha, self._beta = process.bond(options.to_go)
        expiries, at = np.unique(options.expiry, return_inverse=True)
        state = np.append(1.0, process.start)
        self._mean, covariance = ((state @ each)[..., at] for each in process.moments(expiries))
        # Each bond over its forward price is exp(β·X − this).
        convexity = process.log_discount(options.times) - alpha - process.log_discount(options.expiry)[owner]
        central = (self._beta * self._mean[:, owner]).sum(axis=0) - convexity
        self._broken = np.isnan(options.total(central))
        central, self._beta, covariance = map(np.nan_to_num, (central, self._beta, covariance))

        # The plane touches the boundary at its likeliest point, which a second look at the slope comes near enough.
        self._growth, self._distance = np.ones(len(worth)), np.zeros(len(options))
        for _ in range(min(len(process), 2)):
            slope = options.total(worth * self._growth * self._beta)
            moves = (covariance * slope).sum(axis=1)
            deviation = np.sqrt(np.maximum((slope * moves).sum(axis=0), 0.0))
            self._live = (deviation > NO_DEVIATION * options.total(np.abs(worth) * self._growth)) & ~self._broken
            self._normal, moves = (each / np.where(self._live, deviation, np.inf) for each in (slope, moves))
            self._exposure = (self._beta * moves[:, owner]).sum(axis=0)
            self._find_distance(central)

    def _find_distance(self, central: Floats) -> None:
        """Newton's method on the log of receipts over payments, which is nearly straight however long the trade."""
        options, exposure = self._options, self._exposure
        sides = np.maximum(np.outer([1, -1], self._worth), 0.0)
        self._live &= options.total(sides).min(axis=0) > 0
        for _ in range(30):
            self._growth = np.exp(np.clip(central + exposure * self._distance[options.owner], -200, 200))
            totals = options.total(sides * self._growth)[:, self._live]
            rates = options.total(sides * self._growth * exposure)[:, self._live] / totals
            step = np.log(totals[0] / totals[1]) / np.maximum(rates[0] - rates[1], 1e-30)
            before = self._distance[self._live]
            self._distance[self._live] = np.clip(before - step, -_FARTHEST, _FARTHEST)
            if np.abs(self._distance[self._live] - before).max(initial=0.0) < 1e-7:
                break
        self._live &= np.abs(self._distance) < _FARTHEST

    def by_distribution(self) -> Floats:
        options, process, owner = self._options, self._process, self._options.owner
        if not process.square_root[0]:
            return self._time_value(options.total(self._worth * (2 * ndtr(self._exposure - self._distance[owner]) - 1)))
        normal = np.where(self._live, self._normal[0], 1.0)
        critical = np.maximum(self._mean[0] + self._distance / normal, 0.0)
        scale, freedom, noncentrality = riccati.chi_square(
            *process.factor(0), process.start[0], self._beta[0], options.expiry[owner]
        )
        below = chndtr(critical[owner] / scale, freedom, noncentrality)
        return self._time_value(np.sign(normal) * options.total(self._worth * (1 - 2 * below)))

    def by_transform(self) -> Floats:
        signed, live = np.zeros(len(self._options)), np.flatnonzero(self._live)
        if len(live):
            worth, beta = self._condensed()
            worth, beta, normal, expiry = worth[live], beta[:, live], self._normal[:, live], self._options.expiry[live]
            plane = ((self._normal * self._mean).sum(axis=0) + self._distance)[live]
            base = self._process.cumulant(beta, expiry[:, None])

            def weighted(z: Complexes, rows: Ints) -> Complexes:
                u = beta[:, rows, :, None] + (z * normal[:, rows, None])[:, :, None]
                logs = self._process.cumulant(u, expiry[rows, None, None]) - base[rows, :, None]
                return (worth[rows, :, None] * np.exp(logs - (z * plane[rows, None])[:, None])).sum(axis=1)

            signed[live] = signed_mean(weighted, -self._distance[live], np.ones(len(live)))
        return self._time_value(signed)

    def _condensed(self) -> tuple[Floats, Floats]:
        """A few bonds that stand for each option's many: their worth [option, node] and β [factor, option, node]."""
        options, owner = self._options, self._options.owner
        low, high = (each.reduceat(self._exposure, options.firsts) for each in (np.minimum, np.maximum))
        share = (self._exposure - low[owner]) / np.maximum(high - low, 1e-300)[owner]
        lagrange = np.linalg.solve(np.vander(_NODES).T, np.vander(share, len(_NODES)).T)
        keys, flows = np.unique(2 * owner + share, return_index=True)
        left, along = bracket(np.append(keys, keys[-1] + 2), 2 * np.arange(len(options))[:, None] + _NODES)
        beta = self._beta[:, np.append(flows, flows[-1])]
        return options.total(lagrange * self._worth).T, beta[:, left] * (1 - along) + beta[:, left + 1] * along

    def by_fft(self) -> Floats:
        """Each later flow gives an option struck at its value on the boundary, in bonds of the first flow (9.61)."""
        options, owner = self._options, self._options.owner
        first = options.firsts[owner]
        later = np.flatnonzero((first != np.arange(len(owner))) & self._live[owner])
        values = np.zeros(len(options))
        if len(later):
            times = np.column_stack([options.times[first[later]], options.times[later]]).ravel()
            strikes = self._growth[later] / self._growth[first[later]]
            worth = np.column_stack([-strikes, np.ones(len(later))]).ravel()
            pairs = FlowOptions(
                options.expiry[owner[later]],
                np.repeat(np.arange(len(later)), 2),
                times,
                worth / self._discount.discount(times),
                np.zeros(len(later)),
            )
            calls = Exchanges(self._process, self._discount, pairs).by_fft() + np.maximum(1 - strikes, 0.0)
            values = np.bincount(owner[later], self._worth[later] * calls, len(options)).astype(float)
        return self._time_value(np.abs(2 * values - options.total(self._worth)))

    def _time_value(self, signed: Floats) -> Floats:
        """From the value of the flows taken where they are worth having, and given where they are not."""
        values = np.maximum(signed - np.abs(self._options.total(self._worth)), 0.0) / 2
        return np.where(self._broken, np.nan, np.where(self._live, values, 0.0))
