"""The HJM model of a parameter set, to price with."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from engine.curves.curve import Curve
from engine.curves.rate_options import FlowOptions
from engine.models.hjm.dynamics import CurveDynamics, MarkovDynamics
from engine.models.hjm.options import EquityOption, FlowOption
from engine.models.hjm.volatility import TwoFactor, Volatility, read_volatility
from engine.numerics.arrays import Floats
from engine.pricing.coupons import Coupon, StockPayoff
from engine.pricing.model import Dynamics, RateModel, Today


class HjmModel(RateModel):
    def __init__(self, parameters: Mapping[str, Any], today: Today) -> None:
        super().__init__(parameters, today)
        self.volatility = read_volatility(parameters)

    @property
    def flow_formulas(self) -> Mapping[str, Callable[[FlowOptions], Floats]]:
        return {
            "exact": partial(self._time_values, FlowOption.exact),
            "black": partial(self._time_values, FlowOption.black),
        }

    @property
    def coupon_formulas(self) -> Mapping[str, Callable[[Coupon], float | None]]:
        return {"stock": self._stock}

    @property
    def simulations(self) -> Mapping[str, Callable[[Floats, float], Dynamics]]:
        whole = {"simulation": partial(CurveDynamics, self.today, self.volatility)}
        if isinstance(self.volatility, TwoFactor):
            return {"markov": partial(MarkovDynamics, self.today, self.volatility), **whole}
        return whole

    def _time_values(self, formula: Callable[[FlowOption, Curve, Volatility], float], options: FlowOptions) -> Floats:
        """The first flow is the strike. Of the two sides, the one that is out of the money has only time value."""
        curve, values = self.today.discount, []
        for at, (expiry, in_arrears) in enumerate(
            zip(options.expiry.tolist(), options.in_arrears.tolist(), strict=True)
        ):
            times, amounts = options.times[options.owner == at], options.amounts[options.owner == at]
            amounts = amounts if amounts[0] < 0 else -amounts
            sign = -1.0 if amounts @ curve.discount(times) > 0 else 1.0
            option = FlowOption(expiry, times[1:], amounts[1:], -amounts[0], times[0], sign, in_arrears)
            values.append(formula(option, curve, self.volatility) if amounts.max() > 0 else 0.0)
        return np.array(values)

    def _stock(self, payoff: Coupon) -> float:
        assert isinstance(payoff, StockPayoff)
        terms = payoff.spot, payoff.volatility, payoff.correlation, payoff.strike, payoff.sign
        return payoff.size * EquityOption(payoff.period.paid, *terms).exact(self.today.discount, self.volatility)
