"""The basket under an HJM model, and the two-factor form that fits it best."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.optimize import least_squares
from scipy.special import exprel

from engine.curves.bootstrap import Curves
from engine.curves.curve import Curve
from engine.errors import InputError
from engine.fitting.result import FitRow
from engine.market.market import Day
from engine.market.quote import Message
from engine.models.hjm.options import FlowOption
from engine.models.hjm.pricer import swap_option
from engine.models.hjm.volatility import TwoFactor, Volatility
from engine.numerics.arrays import BP, Floats, Ints
from engine.numerics.options import ROOT_TWO_PI, black
from engine.numerics.quadrature import legendre
from engine.numerics.smoothest.fit import standardised
from engine.progress import Progress
from engine.volatility.basket import BasketSettings, choose_basket
from engine.volatility.option_set import OptionSet

BOUNDS = {"a": (0.0, 0.1), "b": (0.0, 0.1), "k1": (0.0, 2.0), "k2": (0.0, 10.0)}
DECAYS = {"a": "k1", "b": "k2"}
_TYPICAL = {"a": 0.01, "b": 0.01, "k1": 0.1, "k2": 1.0}
# a and b are shares of the market's volatility. Either factor may be the one that carries the long end.
_STARTS = {"share": (0.3, 0.9), "k1": (0.02, 0.3), "k2": (0.05, 1.5)}
_MOST_ROUNDS = 6


class BasketPricer:
    """Time values of the priced quotes, per unit of notional. `target` holds them as normal volatilities."""

    def __init__(self, settings: BasketSettings, day: Day, curves: Curves) -> None:
        self.basket = basket = choose_basket(settings, day, curves)
        self._curve = curve = curves.discount
        self.options = options = OptionSet(basket.priced, day.index, curve, curves.projection)
        self.target = options.as_normal(options.market)
        self.notes, self.messages = dict(basket.notes), list(basket.messages)
        for at in np.flatnonzero(~(self.target > 0)).tolist():
            if at not in self.notes:
                quote, self.notes[at] = basket.priced[at], "too far from the money to have a time value"
                self.messages.append(Message("problem", f"{quote} is {self.notes[at]}; exclude it", quote))
        self.target = np.nan_to_num(self.target)
        self.weights = np.array([0.0 if at in self.notes else quote.weight for at, quote in enumerate(basket.priced)])
        if not self.weights.any():
            raise InputError(self.messages[-1].text)

        is_caplet = np.array([each.one_period for each in options.terms])
        self._caplets, swaps = np.flatnonzero(is_caplet), options.swaps
        self._start, self._end = curve.time(swaps.start)[is_caplet], options.end[is_caplet]
        self._expiry = options.expiry[is_caplet]
        self._in_arrears = day.index.cap_variance_share > 0
        self._caplet_parts = np.flatnonzero(is_caplet[options.part_optionlet])
        self._swaption_parts = np.flatnonzero(~is_caplet[options.part_optionlet])
        self._swaptions = [
            swap_option(swaps, at, options.expiry[at], options.rates.rate[at], 1.0, curve, curves.projection)
            for at in options.part_optionlet[self._swaption_parts].tolist()
        ]
        self._flows = _Flows.of(self._swaptions, curve)

    def swaptions(self, volatility: Volatility, progress: Progress) -> Floats:
        values = []
        for swaption in self._swaptions:
            progress.check()
            values.append(swaption.exact(self._curve, volatility))
        return np.array(values)

    def rough_swaptions(self, volatility: TwoFactor) -> Floats:
        """With the swap's value taken to be normal, which costs a hundredth of the exact price."""
        flows, decays = self._flows, volatility.decays
        by_flow = flows.values[:, None] * volatility.beta(flows.to_go)
        exposure = np.column_stack([np.bincount(flows.owner, each, len(flows.expiries)) for each in by_flow.T])
        expiry = flows.expiries[:, None, None]
        phi = volatility.scales @ volatility.scales.T * expiry * exprel(-np.add.outer(decays, decays) * expiry)
        return np.sqrt(np.maximum(np.einsum("ni,nij,nj->n", exposure, phi, exposure), 0.0)) / ROOT_TWO_PI

    def values(self, volatility: Volatility, swaptions: Floats) -> Floats:
        """A caplet is a put on a zero bond, for which Black's formula is exact."""
        options, parts = self.options, self._caplet_parts
        values = np.zeros(len(options.part_optionlet))
        values[self._swaption_parts] = swaptions
        if len(parts):
            optionlet, fixed = options.part_optionlet[parts], options.swaps.fixed
            deviation = np.sqrt(self._caplet_variances(volatility))[np.searchsorted(self._caplets, optionlet)]
            accrual = fixed.accrual[fixed.firsts[optionlet]]
            growth, strike = (1 + accrual * each[parts] for each in (options.forward, options.strike))
            values[parts] = options.annuity[parts] / accrual * black(growth, strike, deviation)[0]
        return options.total(values)

    def rows(self, values: Floats, idle: str = "") -> tuple[FitRow, ...]:
        """`idle` is why no quote was fitted, if none was."""
        options = self.options
        normal = options.flat_volatility(values, options.normal)
        misses = (normal - self.target) / BP
        scores = standardised(np.abs(np.sqrt(self.weights) * misses)) * (not idle)
        columns = zip(options.as_quoted(normal).tolist(), misses.tolist(), scores.tolist(), strict=True)
        rows = []
        for at, (model, miss, score) in enumerate(columns):
            note = self.notes.get(at, idle)
            rows.append(
                FitRow(options.quotes[at], model if math.isfinite(model) else None, not note, note, miss, score or None)
            )
        return (*rows, *self.basket.unpriced)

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


@dataclass(frozen=True, eq=False)
class _Flows:
    """The cash flows of all the swaptions in one list: present values, and years from their expiries."""

    expiries: Floats
    owner: Ints
    to_go: Floats
    values: Floats

    @staticmethod
    def of(swaptions: Sequence[FlowOption], curve: Curve) -> "_Flows":
        expiries = np.array([each.expiry for each in swaptions])
        owner = np.repeat(np.arange(len(swaptions)), [len(each.maturities) for each in swaptions])
        times = np.concatenate([[], *(each.maturities for each in swaptions)])
        amounts = np.concatenate([[], *(np.append(each.amounts, -each.strike) for each in swaptions)])
        return _Flows(expiries, owner, times - expiries[owner], amounts * curve.discount(times))


def fit_two_factor(
    pricer: BasketPricer, given: Mapping[str, float], progress: Progress
) -> tuple[TwoFactor, Floats, tuple[str, ...]]:
    """The best fit of the parameters not `given`, the quotes' values under it, and the active bounds.

    The search runs on rough swaption prices, scaled to the exact ones until that scale stands still.
    """
    free = [name for name in BOUNDS if name not in given]
    typical = np.array([_TYPICAL[name] for name in free])
    lower, upper = np.array([BOUNDS[name] for name in free]).T / typical
    options, used = pricer.options, pricer.weights > 0
    market, vega = options.values(pricer.target, options.normal)
    shares = np.sqrt(pricer.weights / pricer.weights.sum())[used] / BP
    scale: Floats | float = 1.0
    offset = np.zeros(len(market))

    def model(unknowns: Floats) -> TwoFactor:
        return TwoFactor(**given, **dict(zip(free, (unknowns * typical).tolist(), strict=True)))

    def misses(unknowns: Floats) -> Floats:
        volatility = model(unknowns)
        values = pricer.values(volatility, scale * pricer.rough_swaptions(volatility))
        miss = shares * ((values - market)[used] / vega[used] + offset[used])
        progress.report(f"{np.linalg.norm(miss):.2f} bp")
        return miss

    def solve(start: Floats, tolerance: float, most: int) -> tuple[float, Floats]:
        inside = np.clip(start, lower + 1e-6, upper - 1e-6)
        found = least_squares(misses, inside, bounds=(lower, upper), ftol=tolerance, xtol=1e-10, max_nfev=most)
        return found.cost, found.x

    level = float(np.average(pricer.target, weights=pricer.weights))
    starts = set()
    for share, k1, k2 in product(*_STARTS.values()):
        start = {"a": level * math.sqrt(1 - share**2), "b": level * share, "k1": k1, "k2": k2}
        starts.add(tuple(start[name] for name in free))
    best = min((solve(np.array(start) / typical, 1e-4, 25) for start in sorted(starts)), key=lambda each: each[0])[1]
    for _ in range(_MOST_ROUNDS):
        volatility = model(best)
        swaptions = pricer.swaptions(volatility, progress)
        scale = swaptions / np.maximum(pricer.rough_swaptions(volatility), 1e-300)
        values = pricer.values(volatility, swaptions)
        # Away from the money a price is not linear in its volatility.
        offset[used] = (options.flat_volatility(values, options.normal) - pricer.target)[used]
        offset[used] -= (values - market)[used] / vega[used]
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
