"""Options that exchange two cash flows: those on zero bonds, and caplets. Exact in any affine model (Wu §9.1)."""

from functools import partial

import numpy as np
from scipy.interpolate import CubicSpline

from engine.curves.curve import Curve
from engine.curves.rate_options import FlowOptions
from engine.models.affine.process import Process
from engine.numerics.arrays import Floats, Ints
from engine.numerics.fourier import Complexes, carr_madan, lognormal_time_value

NO_DEVIATION = 1e-9
# Over years of duration: an argument small enough to give a variance, and large enough to outweigh rounding.
SMALL_ARGUMENT = 3.0
# In reciprocal deviations.
_DAMPING, _SPACING = 0.2, 0.05


class Exchanges:
    """The later flow's value over the earlier's is a martingale, whose transform the model knows.

    Where a rate is compounded in arrears, that ratio is exp(−∫r) over the period, which is as much affine.
    """

    def __init__(self, process: Process, discount: Curve, options: FlowOptions) -> None:
        self._process, self._expiry, self._period = process, options.expiry, options.in_arrears
        worth = options.amounts * discount.discount(options.times)
        self._strike, self._forward = np.abs(worth[::2]), np.abs(worth[1::2])
        beta = process.bond(options.to_go)[1]
        self._early, self._gap = beta[:, ::2], beta[:, 1::2] - beta[:, ::2]
        small = SMALL_ARGUMENT / (options.times[1::2] - options.times[::2])
        arguments = np.array([0, 1, 0], dtype=complex) + np.outer(small, [0, 0, 1j])
        self._base, grown, nudged = self._logs(arguments, np.arange(len(small))).real.T
        self._growth = grown - self._base
        self._deviation = np.sqrt(np.maximum(2 * (self._base - nudged), 0.0)) / small
        self._live = np.flatnonzero((worth[::2] * worth[1::2] < 0) & (self._deviation > NO_DEVIATION))
        self._values = np.where(np.isnan(self._deviation + self._growth), np.nan, 0.0)

    def by_quadrature(self) -> Floats:
        live, values = self._live, self._values.copy()
        if len(live):
            forward, strike, deviation = self._forward[live], self._strike[live], self._deviation[live]
            values[live] = lognormal_time_value(lambda z, at: self._cumulants(z, live[at]), forward, strike, deviation)
        return values

    def by_fft(self) -> Floats:
        values = self._values.copy()
        for at in self._live.tolist():
            deviation, moneyness = self._deviation[at], self._strike[at] / self._forward[at]
            logs, calls = carr_madan(partial(self._one, at), _DAMPING / deviation, _SPACING / deviation)
            # Further out, undoing the damping magnifies rounding, and nothing is left to find.
            near = np.abs(logs) < 30 * deviation
            if logs[near][0] < np.log(moneyness) < logs[near][-1]:
                call = float(CubicSpline(logs[near], calls[near])(np.log(moneyness)))
                values[at] = self._forward[at] * max(call - max(1 - moneyness, 0.0), 0.0)
        return values

    def _one(self, at: int, z: Complexes) -> Complexes:
        return self._cumulants(z[None], np.array([at]))[0]

    def _cumulants(self, z: Complexes, rows: Ints) -> Complexes:
        return self._logs(z, rows) - z * self._growth[rows, None] - self._base[rows, None]

    def _logs(self, z: Complexes, rows: Ints) -> Complexes:
        process, alpha = self._process, np.zeros_like(z)
        beta = z * self._gap[:, rows, None] + self._early[:, rows, None]
        if (late := self._period[rows] > 0).any():
            nothing = np.zeros((len(process), 1, 1))
            alpha[late], beta[:, late] = process.solve(nothing, self._period[rows[late], None], z[late])
        return alpha + process.cumulant(beta, self._expiry[rows, None])
