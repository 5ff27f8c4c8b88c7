"""Coupons on averages of term rates, paid at any time, and futures (Zeng §1.8).

Each rate's growth factor is lognormal, so means are exact. For an option on several, their sum is taken to be
lognormal too, with its first two moments (Zeng's Appendix B).
"""

import numpy as np

from engine.models.gaussian.process import Process
from engine.numerics.options import black
from engine.pricing.coupons import Coupon, Floating, Margined
from engine.pricing.model import Now, Today
from engine.pricing.rates import Forward


def averaged(today: Today, process: Process, coupon: Coupon) -> float | None:
    """None for any other rate, which a grid or a simulation must value."""
    assert isinstance(coupon, Floating)
    pairs = list(zip(coupon.weights, coupon.rates, strict=True))
    open_rates = [
        (weight / rate.accrual, rate.accrual * rate.forward(today) + 1, rate.time, rate.start, rate.end)
        for weight, rate in pairs
        if isinstance(rate, Forward) and 0 < rate.time <= rate.start + 1e-9 and not (rate.averaged or rate.foreign)
    ]
    if coupon.foreign or not open_rates or len(open_rates) < sum(rate.time > 0 for rate in coupon.rates):
        return None
    shares, growth, times, starts, ends = np.array(open_rates).T
    covariance, to_end = process.covariance(times), process.duration(ends - times)
    exposure = to_end - process.duration(starts - times)
    with_factors = np.einsum("ni,nij->nj", exposure, covariance)
    if isinstance(coupon, Margined):
        drift = (with_factors * to_end + exposure * process.mean(times)).sum(axis=1)
    else:
        drift = (with_factors * (to_end - process.duration(coupon.period.paid - times))).sum(axis=1)
    terms = shares * growth * np.exp(drift)
    known = sum(weight * rate.forward(today) for weight, rate in pairs if rate.time == 0) - shares.sum()
    rate = float(coupon.payoff(np.array([terms.sum() + known]))[0])
    if coupon.options:
        later = np.maximum(times - times[:, None], 0.0)
        logs = np.triu(np.einsum("ai,abi,bi->ab", with_factors, process.decay(later), exposure))
        deviation = np.sqrt(np.log1p(terms @ np.expm1(logs + np.triu(logs, 1).T) @ terms / terms.sum() ** 2))
        for strike, _, size in coupon.options:
            if strike > known:
                rate += size * float(black(terms.sum(), np.array(strike - known), deviation)[0])
    return coupon.scale * rate * float(coupon.discount(Now(today))[0])
