"""European options on fixed cash flows and on a stock (Wu §4.9)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.curves.curve import Curve
from engine.curves.rate_options import FlowOptions
from engine.errors import InputError
from engine.models.hjm.volatility import Volatility
from engine.numerics.arrays import Floats
from engine.numerics.lognormal_sum import positive_part
from engine.numerics.options import black
from engine.numerics.quadrature import legendre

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
    in_arrears: float = 0.0
    """For a caplet on a compounded rate, the years after `settlement` for which the strike earns that rate."""

    @property
    def maturities(self) -> Floats:
        return np.append(self.times, self.settlement)

    def exact(self, curve: Curve, volatility: Volatility) -> float:
        values = np.append(self.amounts, -self.strike) * curve.discount(self.maturities)
        loadings = self._loadings(volatility)
        if (deviation := np.linalg.norm(loadings, axis=1).max()) > _WIDEST_LOG_PRICE:
            raise InputError(
                f"at these volatilities the {self.times[-1]:.0f}-year bond's log price has a standard deviation of "
                f"{deviation:.0f} in {self.expiry:.0f} years; check their units, or shorten the horizon or the trade"
            )
        return positive_part(self.sign * values, loadings)

    def black(self, curve: Curve, volatility: Volatility) -> float:
        """Takes the forward bond price to be lognormal (Wu 4.124-4.125), as a zero bond's is."""
        discounts, loadings = curve.discount(self.maturities), self._loadings(volatility)
        values = self.amounts * discounts[:-1]
        if not values.sum() > 0:
            raise InputError("Black's formula needs a bond of positive value; set method=auto")
        spread = values @ loadings[:-1] / values.sum() - loadings[-1]
        return _black(values.sum(), self.strike * discounts[-1], spread @ spread, self.sign)

    def _loadings(self, volatility: Volatility) -> Floats:
        loadings = volatility.bond_loadings(self.expiry, self.maturities)
        if not self.in_arrears:
            return loadings
        left, weights = legendre(self.in_arrears, 12)
        own = np.sqrt(weights @ (volatility.integral(left) ** 2).sum(axis=1))
        return np.column_stack([loadings, np.append(np.zeros(len(self.times)), own)])


def flow_options(options: FlowOptions, curve: Curve) -> Iterator[FlowOption | None]:
    """The side of each that is out of the money, with its first flow as the strike; None if it exchanges nothing."""
    flows = (np.split(each, options.firsts[1:]) for each in (options.times, options.amounts))
    for expiry, in_arrears, times, signed in zip(
        options.expiry.tolist(), options.in_arrears.tolist(), *flows, strict=False
    ):
        amounts = signed if signed[0] < 0 else -signed
        sign = -1.0 if amounts @ curve.discount(times) > 0 else 1.0
        option = FlowOption(expiry, times[1:], amounts[1:], -amounts[0], times[0], sign, in_arrears)
        yield option if amounts.max() > 0 else None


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
