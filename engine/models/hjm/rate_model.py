"""The HJM model of a parameter set, to price with."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from engine.curves.curve import Curve
from engine.curves.rate_options import FlowOptions
from engine.models.hjm.dynamics import CurveDynamics, MarkovDynamics
from engine.models.hjm.options import EquityOption, FlowOption, flow_options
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
        curve = self.today.discount
        return np.array(
            [formula(each, curve, self.volatility) if each else 0.0 for each in flow_options(options, curve)]
        )

    def _stock(self, payoff: Coupon) -> float:
        assert isinstance(payoff, StockPayoff)
        terms = payoff.spot, payoff.volatility, payoff.correlation, payoff.strike, payoff.sign
        return payoff.size * EquityOption(payoff.period.paid, *terms).exact(self.today.discount, self.volatility)
