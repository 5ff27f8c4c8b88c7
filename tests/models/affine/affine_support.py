"""Processes, curves and options for the affine tests."""

import numpy as np

from engine.curves.curve import Curve
from engine.curves.rate_options import FlowOptions, RateOptions
from engine.market import dates
from engine.models.affine.forms import build
from engine.pricing.model import Today
from engine.products.swaps import Leg, Swaps

TODAY = np.datetime64("2026-01-15")
TWO_FACTORS = {"mean_reversion": 0.05, "sigma": 0.05, "level": 0.04, "initial": 0.03}
TWO_FACTORS |= {"mean_reversion_2": 0.8, "sigma_2": 0.15, "level_2": 0.01, "initial_2": 0.015}
BDFS = {"mean_reversion": 0.5, "level": 0.04, "initial": 0.03, "rate_volatility": 0.01, "long_rate_volatility": 0.012}
BDFS |= {"variance_reversion": 0.6, "variance_sigma": 0.015, "rho": -0.6}
BDFS |= {"tendency": 0.035, "tendency_reversion": 0.05, "tendency_sigma": 0.007}
CHEN = {name: value for name, value in BDFS.items() if name != "rho"} | {"tendency_sigma": 0.05}


def one_factor(form, mean_reversion, sigma, level, initial):
    return build(form, {"mean_reversion": mean_reversion, "sigma": sigma, "level": level, "initial": initial})


PROCESSES = {
    "vasicek": one_factor("vasicek", 0.1, 0.01, 0.05, 0.03),
    "cir": one_factor("cir", 0.1, 0.12, 0.04, 0.02),
    "two-factor": build("cir", TWO_FACTORS),
    "bdfs": build("bdfs", BDFS),
    "chen": build("chen", CHEN),
}


def curve_of(log_discount):
    """With a node every fifth of a year."""
    days = 73 * np.arange(401)
    return Curve(TODAY + days * dates.DAY, log_discount(days / 365))


def flat(rate):
    return curve_of(lambda times: -rate * times)


def today(curve):
    return Today(None, curve, curve)


def bond_option(expiry, maturity, strike, in_arrears=False):
    times, period = np.array([expiry, maturity], float), np.array([(maturity - expiry) * in_arrears], float)
    return FlowOptions(times[:1], np.zeros(2, int), times, np.array([-strike, 1.0]), period)


def swaptions(curve, terms):
    """On annual swaps, from (expiry, tenor, strike as a function of the forward), with no lags or holidays."""
    owner = np.repeat(np.arange(len(terms)), [tenor for _, tenor, _ in terms])
    ends = np.concatenate([expiry + np.arange(1, tenor + 1) for expiry, tenor, _ in terms])
    start, end = (TODAY + 365 * each * dates.DAY for each in (ends - 1, ends))
    leg = Leg(owner=owner, start=start, end=end, payment=end, accrual=np.ones(len(end)))
    expiry, swaps, count = np.array([each[0] for each in terms]), Swaps(leg, leg), np.arange(len(terms))
    forward = RateOptions(swaps, count, 1.0 * expiry, None, count < 0, 1.0 * expiry, curve, curve).rates.rate
    strike = np.array([each[2](rate) for each, rate in zip(terms, forward, strict=True)])
    return RateOptions(swaps, count, 1.0 * expiry, strike, count < 0, 1.0 * expiry, curve, curve)


def grid(curve, terms=((1, 1), (1, 10), (5, 5), (10, 20), (20, 10)), offsets=(-0.015, 0, 0.02)):
    return swaptions(curve, [(*each, lambda rate, gap=gap: rate + gap) for each in terms for gap in offsets])


def in_bp_of_volatility(gaps, options):
    """Differences in price, over the vega at the money."""
    return 1e4 * np.abs(gaps / options.rates.annuity / np.sqrt(options.expiry / 2 / np.pi)).max()
