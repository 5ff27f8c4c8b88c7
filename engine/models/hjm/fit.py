"""The basket under an HJM model, and the two-factor form that fits it best."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np
from scipy.special import exprel

from engine.fitting.best_fit import BestFit
from engine.fitting.guided import guided_fit
from engine.fitting.parametric import Range
from engine.models.hjm.options import flow_options
from engine.models.hjm.volatility import TwoFactor, Volatility
from engine.numerics.arrays import Floats
from engine.numerics.options import ROOT_TWO_PI, black
from engine.numerics.quadrature import legendre
from engine.progress import Progress
from engine.volatility.targets import Targets

DECAYS = {"a": "k1", "b": "k2"}
# a and b are shares of the market's volatility. Either factor may be the one that carries the long end.
_STARTS = {"share": (0.3, 0.9), "k1": (0.02, 0.3), "k2": (0.05, 1.5)}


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

    def exact(self, volatility: Volatility, progress: Progress) -> Floats:
        swaptions = []
        for option in flow_options(self._flows, self._curve):
            progress.check()
            swaptions.append(option.exact(self._curve, volatility) if option else 0.0)
        return self._with_caplets(volatility, np.array(swaptions))

    def rough(self, volatility: TwoFactor) -> Floats:
        """With each swap's value taken to be normal, which costs a hundredth of the exact price."""
        flows, decays = self._flows, volatility.decays
        exposure = flows.total(self._values * volatility.beta(flows.to_go).T).T
        expiry = flows.expiry[:, None, None]
        phi = volatility.scales @ volatility.scales.T * expiry * exprel(-np.add.outer(decays, decays) * expiry)
        deviation = np.sqrt(np.maximum(np.einsum("ni,nij,nj->n", exposure, phi, exposure), 0.0))
        return self._with_caplets(volatility, deviation / ROOT_TWO_PI)

    def _with_caplets(self, volatility: Volatility, swaptions: Floats) -> Floats:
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
    pricer: BasketPricer, given: Mapping[str, float], free: Mapping[str, Range], progress: Progress
) -> tuple[TwoFactor, BestFit]:
    """A free decay means nothing where its factor has no volatility, and is then zero."""
    targets, level = pricer.targets, pricer.targets.level

    def idle(values: Mapping[str, float]) -> dict[str, float]:
        return {decay: 0.0 for size, decay in DECAYS.items() if decay in free and values.get(size) == 0}

    held = {**given, **idle(given)}
    starts = [
        {"a": level * math.sqrt(1 - share**2), "b": level * share, "k1": k1, "k2": k2}
        for share, k1, k2 in product(*_STARTS.values())
    ]
    fit = guided_fit(
        lambda found: targets.misses(pricer.exact(TwoFactor(**held, **found), progress)),
        lambda found: targets.misses(pricer.rough(TwoFactor(**held, **found))),
        {name: each for name, each in free.items() if name not in held},
        starts,
        progress,
    )
    values = held | fit.values
    return TwoFactor(**values | idle(values)), fit.about(free.keys() - idle(values))
