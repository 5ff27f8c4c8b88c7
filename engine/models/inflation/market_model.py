"""Wu's market model (12.22): one plus each year's inflation is a martingale, with a SABR smile of beta 1 (12.42)."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from engine.models.inflation.dynamics import Dynamics, Record, swap_weights
from engine.models.inflation.periods import Periods
from engine.numerics.arrays import Floats
from engine.numerics.quadrature import legendre
from engine.volatility import hagan

Rho = Annotated[float, Field(gt=-1, lt=1)]


def sabr(forwards: Any, strikes: Any, time: Any, alpha: Any, rho: Any, nu: Any) -> Floats:
    """Black's volatility. At time 0 `alpha` is the volatility at the money."""
    return hagan.volatility(True, forwards, strikes, time, np.maximum(alpha, 1e-12), np.ones(()), rho, nu)


class ZeroCouponSmiles(Record):
    """By length: the quoted volatility at the money over the model's, and the smile around it."""

    scale: list[float]
    rho: list[Rho]
    nu: list[float]

    def deviation(self, years: Floats, money: Floats, forwards: Floats, strikes: Floats) -> Floats:
        # ν√T is what shapes a smile, and what changes slowly with the length.
        lines = self.scale, self.rho, self.nu * np.sqrt(self.times)
        scale, rho, spread = (np.interp(years, self.times, each) for each in lines)
        return np.where(money > 0, sabr(forwards, strikes, 0.0, scale * money, rho, spread), 0.0)


class MarketModel(Dynamics):
    """The forward that ends at T has the mean α (`volatility`) and ρ of its year's steps. `nu` is at a step's end."""

    form = "market"
    rho: list[Rho]
    nu: list[float]
    decay: float = Field(ge=0)
    rho_nominal_inflation: float = Field(default=0.0, ge=-1, le=1)
    zero_coupon: ZeroCouponSmiles | None = None

    def smiles(self, ends: Floats) -> tuple[Floats, Floats, Floats]:
        """Within a step, and past the last, ν√T stands: a constant ν would saw the volatility at the money."""
        alpha, rho, spread = np.array([self.volatility, self.rho, self.nu * np.sqrt(self.times)]) @ self.shares(ends).T
        return alpha, rho, spread / np.sqrt(np.maximum(ends, min(self.times[0], 1.0)))

    def correlations(self, ends: Floats) -> Floats:
        """The nominal factor is common to all the forwards, and the rest fades with the distance between them."""
        shared = self.rho_nominal_inflation**2
        return np.asarray(shared + (1 - shared) * np.exp(-self.decay * np.abs(ends - ends[:, None])))

    def variance(self, since: Floats, until: Floats) -> Floats:
        return np.array([self._compounded(*span) for span in zip(since.tolist(), until.tolist(), strict=True)])

    def deviation(self, periods: Periods, at: Any, forwards: Floats, strikes: Floats) -> Floats:
        until = periods.until[at]
        if periods.yearly:
            return sabr(forwards, strikes, until, *self.smiles(until)) * np.sqrt(until)
        money = super().deviation(periods, at, forwards, strikes)
        smiles = self.zero_coupon
        return smiles.deviation(until - periods.since[at], money, forwards, strikes) if smiles else money

    def swap_deviation(self, expiry: float, periods: Periods, forwards: Floats, strike: float) -> float:
        """The smile has the forwards' ρ and ν, averaged by their shares of the volatility."""
        shares, tilts = swap_weights(periods, forwards)
        alpha, rho, nu = self.smiles(periods.until)
        own = shares * sabr(1.0, 1.0, expiry, alpha, rho, nu)
        times, weights = legendre(expiry, 4)
        bonds = -self.nominal_bonds(times, periods.until) @ tilts
        variance = expiry * own @ self.correlations(periods.until) @ own
        variance += weights @ (bonds * (bonds + 2 * self.rho_nominal_inflation * own.sum()))
        forward = periods.discounts @ forwards / periods.discounts.sum()
        rho, nu = (own @ each / own.sum() for each in (rho, nu))
        return float(sabr(forward, strike, 0.0, np.sqrt(np.maximum(variance, 0.0)), rho, nu * math.sqrt(expiry)))

    def _compounded(self, since: float, until: float) -> float:
        """Growth is the product of the years that run back from its end. A part of a year to come counts in part."""
        ends: Floats = until - np.arange(math.ceil(until - since - 1e-9), dtype=np.float64)
        own = sabr(1.0, 1.0, ends, *self.smiles(ends)) * (np.minimum(ends - since, 1.0) if since else 1.0)
        return float(own @ (self.correlations(ends) * np.minimum(ends, ends[:, None])) @ own)
