"""The basket under an HJM model, and the two-factor form that fits it best."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import least_squares
from scipy.special import exprel

from engine.models.hjm.options import FlowOption
from engine.models.hjm.volatility import TwoFactor, Volatility
from engine.numerics.arrays import Floats
from engine.numerics.options import ROOT_TWO_PI, black
from engine.numerics.quadrature import legendre
from engine.progress import Progress
from engine.volatility.targets import Targets

BOUNDS = {"a": (0.0, 0.1), "b": (0.0, 0.1), "k1": (0.0, 2.0), "k2": (0.0, 10.0)}
DECAYS = {"a": "k1", "b": "k2"}
_TYPICAL = {"a": 0.01, "b": 0.01, "k1": 0.1, "k2": 1.0}
# a and b are shares of the market's volatility. Either factor may be the one that carries the long end.
_STARTS = {"share": (0.3, 0.9), "k1": (0.02, 0.3), "k2": (0.05, 1.5)}
_MOST_ROUNDS = 6


class BasketPricer:
    """Time values of a basket's parts, per unit of notional."""

    def __init__(self, targets: Targets) -> None:
        self.targets, self._curve, parts = targets, targets.parts.discount, targets.parts
        self._caplet_parts, self._swaption_parts = np.flatnonzero(parts.is_caplet), np.flatnonzero(~parts.is_caplet)
        caplets = parts.swap[self._caplet_parts]
        self._start, self._end = (self._curve.time(each)[caplets] for each in (parts.swaps.start, parts.swaps.end))
        self._expiry = parts.expiry[self._caplet_parts]
        self._in_arrears = bool(parts.flows.in_arrears.any())
        self._flows = parts.flows.take(self._swaption_parts)
        self._values = self._flows.amounts * self._curve.discount(self._flows.times)

    def swaptions(self, volatility: Volatility, progress: Progress) -> Floats:
        flows, values = self._flows, []
        for at, expiry in enumerate(flows.expiry.tolist()):
            progress.check()
            times, amounts = flows.times[flows.owner == at], flows.amounts[flows.owner == at]
            values.append(
                FlowOption(expiry, times[1:], amounts[1:], -amounts[0], times[0], 1.0).exact(self._curve, volatility)
            )
        return np.array(values)

    def rough_swaptions(self, volatility: TwoFactor) -> Floats:
        """With the swap's value taken to be normal, which costs a hundredth of the exact price."""
        flows, decays = self._flows, volatility.decays
        exposure = flows.total(self._values * volatility.beta(flows.to_go).T).T
        expiry = flows.expiry[:, None, None]
        phi = volatility.scales @ volatility.scales.T * expiry * exprel(-np.add.outer(decays, decays) * expiry)
        return np.sqrt(np.maximum(np.einsum("ni,nij,nj->n", exposure, phi, exposure), 0.0)) / ROOT_TWO_PI

    def values(self, volatility: Volatility, swaptions: Floats) -> Floats:
        """A caplet is a put on a zero bond, for which Black's formula is exact."""
        options, parts = self.targets.options, self._caplet_parts
        values = np.zeros(len(options.part_optionlet))
        values[self._swaption_parts] = swaptions
        if len(parts):
            fixed = options.swaps.fixed
            accrual = fixed.accrual[fixed.firsts[options.part_optionlet[parts]]]
            growth, strike = (1 + accrual * each[parts] for each in (options.forward, options.strike))
            deviation = np.sqrt(self._caplet_variances(volatility))
            values[parts] = options.annuity[parts] / accrual * black(growth, strike, deviation)[0]
        return values

    def _caplet_variances(self, volatility: Volatility) -> Floats:
        shares, weights = legendre(1.0, 12)
        # Squaring crowds the nodes towards the expiry, where the integrand bends.
        left = np.outer(self._expiry, shares**2)
        ends, starts = (volatility.integral((each - self._expiry)[:, None] + left) for each in (self._end, self._start))
        variances = self._expiry * (((ends - starts) ** 2).sum(axis=-1) @ (2 * shares * weights))
        if self._in_arrears:
            shares, weights = legendre(1.0, 1)
            period = self._end - self._start
            variances += period * ((volatility.integral(np.outer(period, shares)) ** 2).sum(axis=-1) @ weights)
        return variances


def fit_two_factor(
    pricer: BasketPricer, given: Mapping[str, float], progress: Progress
) -> tuple[TwoFactor, Floats, tuple[str, ...]]:
    """The best fit of the parameters not `given`, the quotes' values under it, and the active bounds.

    The search runs on rough swaption prices, scaled to the exact ones until that scale stands still.
    """
    free = [name for name in BOUNDS if name not in given]
    typical = np.array([_TYPICAL[name] for name in free])
    lower, upper = np.array([BOUNDS[name] for name in free]).T / typical
    targets = pricer.targets
    scale: Floats | float = 1.0

    def model(unknowns: Floats) -> TwoFactor:
        return TwoFactor(**given, **dict(zip(free, (unknowns * typical).tolist(), strict=True)))

    def misses(unknowns: Floats) -> Floats:
        volatility = model(unknowns)
        miss = targets.misses(pricer.values(volatility, scale * pricer.rough_swaptions(volatility)))
        progress.report(f"{np.linalg.norm(miss):.2f} bp")
        return miss

    def solve(start: Floats, tolerance: float, most: int) -> tuple[float, Floats]:
        inside = np.clip(start, lower + 1e-6, upper - 1e-6)
        found = least_squares(misses, inside, bounds=(lower, upper), ftol=tolerance, xtol=1e-10, max_nfev=most)
        return found.cost, found.x

    level = targets.level
    starts = set()
    for share, k1, k2 in product(*_STARTS.values()):
        start = {"a": level * math.sqrt(1 - share**2), "b": level * share, "k1": k1, "k2": k2}
        starts.add(tuple(start[name] for name in free))
    best = min((solve(np.array(start) / typical, 1e-4, 25) for start in sorted(starts)), key=lambda each: each[0])[1]
    for _ in range(_MOST_ROUNDS):
        volatility = model(best)
        swaptions = pricer.swaptions(volatility, progress)
        scale = swaptions / np.maximum(pricer.rough_swaptions(volatility), 1e-300)
        before, best = best, solve(best, 1e-10, 100)[1]
        if np.abs(misses(best) - misses(before)).sum() < 1e-3:
            break
    best = np.where(best - lower < 1e-5, lower, np.where(upper - best < 1e-5, upper, best))
    volatility = model(best)
    # A decay means nothing where its factor has no volatility.
    idle = [decay for size, decay in DECAYS.items() if decay in free and getattr(volatility, size) == 0]
    volatility = replace(volatility, **dict.fromkeys(idle, 0.0))
    bounds = tuple(
        f"{name} is at its bound of {getattr(volatility, name):g}"
        for name, found, *limits in zip(free, best, lower, upper, strict=True)
        if found in limits and name not in idle
    )
    return volatility, pricer.values(volatility, pricer.swaptions(volatility, progress)), bounds
