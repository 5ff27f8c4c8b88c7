"""Undated curves and plain options, for trees that are built without a market."""

from dataclasses import replace

import numpy as np

from engine.curves.curve import Curve
from engine.curves.rate_options import FlowOptions
from engine.models.lattice.model import SHAPES
from engine.pricing.model import Today


def half_yearly(discounts):
    """On 30/360, so that the discount factors stand at exactly 0.5, 1, 1.5 years and so on."""
    dates = (np.datetime64("2007-03") + np.timedelta64(6, "M") * np.arange(len(discounts) + 1)).astype("datetime64[D]")
    curve = Curve(dates, np.log([1.0, *discounts]), "30/360")
    return Today(None, curve, curve)


def flat(rate):
    return half_yearly([np.exp(-rate / 2)])


def short_rate(name, volatility, breaks=(), **others):
    return replace(SHAPES[name], volatility=np.array(volatility, float, ndmin=1), breaks=np.array(breaks), **others)


def receiver(expiry, years, strike):
    """The right to receive `strike` annually, against a floating leg."""
    amounts = np.append(-1.0, np.full(years, strike))
    amounts[-1] += 1
    return FlowOptions.single(expiry, expiry + np.arange(years + 1.0), amounts)
