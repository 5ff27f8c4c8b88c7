"""HJM's undated options, on the paths that trades are priced on."""

from types import SimpleNamespace

import numpy as np

from engine.models.hjm.dynamics import CurveDynamics, MarkovDynamics
from engine.models.hjm.options import FlowOption
from engine.pricing.batches import Simulation
from engine.pricing.coupons import StockPayoff


def simulated(option, curve, volatility, method, paths):
    """The price and its standard error."""
    scheme = MarkovDynamics if method == "markov" else CurveDynamics
    dynamics = scheme(SimpleNamespace(discount=curve), volatility, np.array([option.expiry]), option.maturities.max())

    def payoff(batch):
        *_, (_, then) = batch
        if isinstance(option, FlowOption):
            worth = np.append(option.amounts, -option.strike) @ then.bonds(option.maturities)
            return then.deflator * np.maximum(option.sign * worth, 0)
        terms = {name: value for name, value in vars(option).items() if name != "expiry"}
        return then.deflator * StockPayoff(period=None, size=1, **terms).fix(0, then, 0, None)[0]

    found = Simulation(dynamics, paths, 1).mean(payoff)
    return found.mean, found.stderr
