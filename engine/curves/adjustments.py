"""The adjustments of Wu ch. 8 that take a forward rate to its mean under another measure.

The book writes y²σ²T for a rate's variance. Here it is passed whole, so that normal and negative rates serve too.
"""

import math

import numpy as np


def yield_slopes(rate: float, periods: int, accrual: float) -> tuple[float, float]:
    """The first two derivatives of a par bond's price in its yield (8.83)."""
    counts, growth = np.arange(1, periods + 1), 1 + accrual * rate
    values = (accrual * rate + (counts == periods)) / growth**counts
    return -float(counts @ values) * accrual / growth, float(counts * (counts + 1) @ values) * (accrual / growth) ** 2


def convexity(rate: float, variance: float, periods: int, accrual: float) -> float:
    """Of a yield that is paid as it fixes: one period's rate in arrears (8.42), a swap rate (8.72) or a par yield."""
    slope, curvature = yield_slopes(rate, periods, accrual)
    return -variance * curvature / (2 * slope)


def timing(covariance: float, delay: float, delay_rate: float) -> float:
    """For a payment `delay` years after the fixing (8.88). `covariance` is the rate's with the rate over the delay."""
    return -covariance * delay / (1 + delay * delay_rate)


def quanto(covariance: float) -> float:
    """For a foreign rate paid at home (8.102). `covariance` is the rate's with the exchange rate's logarithm."""
    return -covariance


def futures(rate: float, variance: float, fixing: float, accrual: float) -> float:
    """A futures rate over its forward, under Ho-Lee (8.33)."""
    return (1 + accrual * rate) * math.expm1(variance * accrual * (fixing / 2 + accrual)) / accrual
