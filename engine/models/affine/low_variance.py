"""Schrager and Pelsser's swaption formula (Wu §9.6): with its weights frozen, the swap rate is affine too."""

from dataclasses import replace

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from engine.curves.rate_options import RateOptions
from engine.models.affine.bond_options import NO_DEVIATION
from engine.models.affine.options import transform
from engine.models.affine.process import Process
from engine.numerics.arrays import Floats, Ints
from engine.numerics.fourier import Complexes, normal_time_value

# Shares of the time to expiry, counted back from it, and closest where quick factors still show.
_SHARES = np.linspace(0, 1, 41) ** 2


def low_variance(process: Process, options: RateOptions) -> Floats:
    """A rate in arrears is no swap rate at expiry, so it goes by transform."""
    values, late = np.zeros(len(options.expiry)), options.flows.in_arrears > 0
    if late.any():
        values[late] = transform(process, options.discount, options.flows.take(np.flatnonzero(late)))
    rate = _SwapRate(process, options)
    live = np.flatnonzero(~late & (rate.deviation > NO_DEVIATION))
    if len(live):
        terms = rate.forward[live], options.strike[live], rate.deviation[live]
        values[live] = rate.annuity[live] * normal_time_value(lambda z, at: rate.cumulants(z, live[at]), *terms)
    return np.where(np.isnan(rate.deviation), np.nan, values)


class _SwapRate:
    def __init__(self, process: Process, options: RateOptions) -> None:
        self._process, self._expiry = process, options.expiry
        self.forward, self.annuity = options.rates.rate[options.swap], options.rates.annuity[options.swap]
        flows = replace(options, strike=self.forward).flows
        accruals = replace(options, strike=self.forward + 1).flows.amounts - flows.amounts
        shares = options.discount.discount(flows.times) / self.annuity[flows.owner]
        times = flows.to_go + np.outer(_SHARES, flows.expiry[flows.owner])
        loadings = (process.diffusion.T @ process.bond(times.ravel())[1]).reshape(-1, *times.shape)
        # Σᵀβ^γ and Σᵀβ^α of (9.103), as [which, noise, share, option].
        table = np.stack([flows.total(loadings * shares * each) for each in (-flows.amounts, accruals)])
        self._loadings = CubicSpline(_SHARES, np.nan_to_num(table), axis=2)
        # Rough: the variances are those halfway to expiry.
        middle = np.append(1.0, process.start) @ process.moments(self._expiry / 2)[0]
        variances = np.maximum(process.constant[:, None] + process.slopes.T @ middle, 0.0)
        squares = (table[0] ** 2 * variances[:, None]).sum(axis=0)
        self.deviation = np.sqrt(self._expiry * (np.diff(_SHARES) @ (squares[1:] + squares[:-1])) / 2)

    def cumulants(self, z: Complexes, rows: Ints) -> Complexes:
        """(9.108), for all points at once, in shares of each option's time."""
        process, shape = self._process, (1 + len(self._process), *z.shape)
        linear = np.vstack([process.drift, -process.reversion.T])
        quadratic = np.vstack([process.constant, process.slopes])
        # Each factor's β is counted by what it adds to the result, for the sake of the error control.
        sizes = np.append(1.0, np.maximum(np.abs(process.start), 1e-4))

        def slopes(share: float, flat: Complexes) -> Complexes:
            beta = flat.reshape(shape)[1:]
            rate, annuity = self._loadings(share)[:, :, rows, None]
            own = np.tensordot(process.diffusion.T, beta, 1)
            squares = (own + z * rate) ** 2 / 2 + annuity * own
            both = np.tensordot(linear, beta, 1) + np.tensordot(quadratic, squares, 1)
            return (both * self._expiry[rows, None]).ravel()

        start, error = np.zeros(np.prod(shape), dtype=complex), np.repeat(1e-8 / sizes, z.size)
        solved = solve_ivp(slopes, (0, 1), start, t_eval=[1], rtol=1e-7, atol=error)
        if not solved.success:
            return np.full_like(z, np.nan)
        end = solved.y.reshape(shape)
        return process.today(end[0], end[1:])
