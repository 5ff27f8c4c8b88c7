"""European options on fixed cash flows and on a stock, by formula and by simulation (Wu §4.6, §4.9)."""

from dataclasses import dataclass

import numpy as np

from engine.curves.curve import Curve
from engine.errors import InputError
from engine.models.hjm.simulation import Average, Draws, FullCurve, Markovian, Snapshot, batches
from engine.models.hjm.volatility import TwoFactor, Volatility
from engine.numerics.arrays import Floats
from engine.numerics.lognormal_sum import positive_part
from engine.numerics.options import black
from engine.numerics.quadrature import legendre
from engine.products.pricing import Method, Price
from engine.progress import Progress

# Years. A short option gets `_FEWEST_STEPS` all the same.
_STEP = 1 / 12
_FEWEST_STEPS = 12
# Not far beyond this standard deviation, the exact price overflows.
_WIDEST_LOG_PRICE = 15.0


def _black(asset: float, strike: float, variance: float, sign: float) -> float:
    """Both prices are present values."""
    time_value = black(np.array(asset), np.array(strike), np.sqrt(np.array(max(variance, 0.0))))[0]
    return max(sign * (asset - strike), 0.0) + float(time_value)


@dataclass(frozen=True, eq=False)
class FlowOption:
    """The right, at `expiry`, to buy (`sign` 1) or sell (−1) `amounts` at `times` for `strike` at `settlement`."""

    expiry: float
    times: Floats
    amounts: Floats
    strike: float
    settlement: float
    sign: float

    @property
    def maturities(self) -> Floats:
        return np.append(self.times, self.settlement)

    def exact(self, curve: Curve, volatility: Volatility) -> float:
        values = np.append(self.amounts, -self.strike) * curve.discount(self.maturities)
        loadings = volatility.bond_loadings(self.expiry, self.maturities)
        if (deviation := np.linalg.norm(loadings, axis=1).max()) > _WIDEST_LOG_PRICE:
            raise InputError(
                f"at these volatilities the {self.times[-1]:.0f}-year bond's log price has a standard deviation of "
                f"{deviation:.0f} in {self.expiry:.0f} years; check their units, or shorten the horizon or the trade"
            )
        return positive_part(self.sign * values, loadings)

    def black(self, curve: Curve, volatility: Volatility) -> float:
        """Takes the forward bond price to be lognormal (Wu 4.124-4.125), as a zero bond's is."""
        discounts, loadings = curve.discount(self.maturities), volatility.bond_loadings(self.expiry, self.maturities)
        values = self.amounts * discounts[:-1]
        if not values.sum() > 0:
            raise InputError("Black's formula needs a bond of positive value; set method=auto")
        spread = values @ loadings[:-1] / values.sum() - loadings[-1]
        return _black(values.sum(), self.strike * discounts[-1], spread @ spread, self.sign)

    def payoff(self, then: Snapshot, draws: Draws) -> Floats:
        """Discounted to today, path by path."""
        worth = np.exp(then.log_bonds) @ np.append(self.amounts, -self.strike)
        return then.deflator * np.maximum(self.sign * worth, 0.0)


@dataclass(frozen=True, eq=False)
class EquityOption:
    """`spot` is net of the dividends paid before `expiry`; `correlation` is with the bond that matures then."""

    expiry: float
    spot: float
    volatility: float
    correlation: float
    strike: float
    sign: float

    @property
    def maturities(self) -> Floats:
        return np.array([self.expiry])

    def exact(self, curve: Curve, volatility: Volatility) -> float:
        """Wu (4.100), for any bond volatility."""
        left, weights = legendre(self.expiry, 64)
        bond = np.linalg.norm(volatility.integral(left), axis=-1)
        variance = weights @ (self.volatility**2 - 2 * self.correlation * self.volatility * bond + bond**2)
        return _black(self.spot, self.strike * curve.discount(self.maturities)[0], float(variance), self.sign)

    black = exact

    def payoff(self, then: Snapshot, draws: Draws) -> Floats:
        own = np.sqrt(self.expiry * (1 - self.correlation**2)) * draws(1)[:, 0]
        log_return = self.volatility * (self.correlation * then.shock + own) - self.volatility**2 * self.expiry / 2
        # The stock grows at the short rate, which the deflator takes out again.
        return np.maximum(self.sign * (self.spot * np.exp(log_return) - self.strike * then.deflator), 0.0)


@dataclass(frozen=True, eq=False)
class Payment:
    """One unit at `expiry`."""

    expiry: float

    @property
    def maturities(self) -> Floats:
        return np.array([self.expiry])

    def exact(self, curve: Curve, volatility: Volatility) -> float:
        return float(curve.discount(self.maturities)[0])

    black = exact

    def payoff(self, then: Snapshot, draws: Draws) -> Floats:
        return then.deflator


Claim = FlowOption | EquityOption | Payment


def value(claim: Claim, curve: Curve, volatility: Volatility, method: Method, progress: Progress) -> Price:
    if method.name in ("auto", "black"):
        return Price((claim.exact if method.name == "auto" else claim.black)(curve, volatility))
    times = np.array([claim.expiry])
    scheme: FullCurve | Markovian
    if method.name == "simulation":
        scheme = FullCurve(curve, volatility, times, claim.maturities, min(_STEP, claim.expiry / _FEWEST_STEPS))
    elif isinstance(volatility, TwoFactor):
        scheme = Markovian(curve, volatility, times, claim.maturities)
    else:
        raise InputError("volatilities from PCA have no Markovian form; set method=simulation, or use form=two-factor")
    average = Average()
    for draws in batches(method.paths, method.seed, progress):
        (then,) = scheme.paths(draws, progress)
        average.add(claim.payoff(then, draws))
    return Price(float(average.mean), float(average.stderr))
