"""QuantLib's SABR on the same quotes, as the peer in tests and in the benchmark."""

from collections import defaultdict

import numpy as np
import QuantLib as ql


def smiles_by_node(market):
    """(expiry, tenor) -> {offset: normal volatility}, for swaptions that are quoted at offsets from the money."""
    nodes = defaultdict(dict)
    for quote in market.quotes:
        if quote.kind == "swaption":
            nodes[quote.expiry, quote.tenor][quote.strike.level] = quote.value
    return nodes


def quantlib_misses(smile, node, match_money, fixed_beta=True):
    """In bp: QuantLib's least squares on one smile, with the node's forward, time, beta and shift."""
    forward, time, beta, shift = (node[name] for name in ("forward", "time", "beta", "shift"))
    strikes, vols = (list(each) for each in zip(*sorted((forward + at, vol) for at, vol in smile.items()), strict=True))
    start = smile[0.0] / (forward + shift) ** beta
    fit = ql.SABRInterpolation(
        strikes, vols, time, forward, start, beta, 0.4, 0.0, False, fixed_beta, False, False, False,
        ql.EndCriteria(60000, 100, 1e-8, 1e-8, 1e-8), ql.LevenbergMarquardt(), 0.002, False, 50, shift, ql.Normal,
    )  # fmt: skip

    def volatility(strike, alpha):
        return ql.shiftedSabrVolatility(strike, forward, time, alpha, fit.beta(), fit.nu(), fit.rho(), shift, ql.Normal)

    alpha = fit.alpha()
    if match_money:
        alpha = ql.Brent().solve(lambda each: volatility(forward, each) - smile[0.0], 1e-13, alpha, alpha / 50)
    return 1e4 * (np.array([volatility(strike, alpha) for strike in strikes]) - vols)
