"""CDS options: Black's formula (Wu 13.25), and a simulation of the hazard rates' market model."""

import datetime as dt
from dataclasses import replace

import numpy as np

from engine.curves.curve import Curve
from engine.errors import InputError
from engine.market.dates import as_dates
from engine.models.credit.legs import Legs
from engine.models.credit.market_model import evolve, odds_of, volatility_share
from engine.models.credit.survival import CreditCurve, exposure
from engine.models.credit.swaps import Style, default_swap, quarters, swap_values
from engine.numerics.arrays import Floats
from engine.numerics.brownian import random_stream
from engine.numerics.options import black
from engine.progress import Progress

_BATCH = 4096


class Option:
    """On the swap from `expiry` to `maturity`. A `volatility`, of the CDS rate, replaces the curve's own."""

    def __init__(
        self,
        curve: CreditCurve,
        discount: Curve,
        style: Style,
        expiry: dt.date,
        maturity: dt.date,
        volatility: float | None = None,
    ) -> None:
        self._time = discount.time(as_dates([expiry]))
        if self._time[0] <= 0:
            raise InputError(f"it expires on {expiry}, which is not after today; correct the expiry")
        self._swap = default_swap(style, discount, expiry, maturity)
        protection, self.annuity = (float(each[0]) for each in swap_values([self._swap], curve, discount))
        if not self.annuity > 1e-200:
            raise InputError("the name is certain to default before the expiry; give an earlier one")
        self.forward, share = protection / self.annuity, volatility_share(curve, discount, expiry, maturity)
        if volatility is not None:
            curve = replace(curve, volatility_times=np.zeros(0), volatilities=np.array([volatility / share]))
        self.volatility = share * float(np.sqrt(curve.variance(self._time) / self._time)[0])
        self._curve, self._discount, self._expiry, self._maturity = curve, discount, expiry, maturity

    def by_black(self, strike: float, sign: int) -> float:
        """`sign` is 1 for a payer, and -1 for a receiver."""
        value = max(sign * (self.forward - strike), 0.0)
        if min(self.forward, strike) > 0:
            deviation = self.volatility * np.sqrt(self._time)
            value += float(black(np.array([self.forward]), np.array([strike]), deviation)[0][0])
        return self.annuity * value

    def simulated(self, strike: float, sign: int, paths: int, seed: int, progress: Progress) -> Floats:
        """Each path's value. The chance of living to the expiry weights it, so no default is drawn."""
        curve, discount, expiry = self._curve, self._discount, self._expiry
        steps = curve.dates[curve.dates < as_dates(self._maturity)]
        dates = np.unique(np.concatenate([quarters(discount.today, expiry), quarters(expiry, self._maturity), steps]))
        times = np.unique(discount.time(dates))
        legs = Legs([self._swap.protection, self._swap.premium], discount, dates)
        shares, recovery = exposure(times, legs.times) / np.diff(times)[:, None], curve.recovery(legs.middles)
        variances = np.diff(curve.variance(times[times <= self._time]))
        start, values = odds_of(np.diff(curve.cumulative_hazard(times))), []
        for batch, done in enumerate(range(0, paths, _BATCH)):
            progress.report(f"{done:,} of {paths:,} paths")
            size, random = min(_BATCH, paths - done), random_stream(seed, batch)
            odds = np.repeat(start[:, None], size, axis=1)
            for step, variance in enumerate(variances, 1):
                odds[step:] = evolve(odds[step:], variance, random.standard_normal(size))
            protection, annuity = legs.values(np.log1p(odds).T @ shares, recovery).T
            values.append(np.maximum(sign * (protection - strike * annuity), 0.0))
        return np.concatenate(values)
