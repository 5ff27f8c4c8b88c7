"""Each coupon that the curves alone misprice: its forward rate, the adjustments of Wu ch. 8, and the model's mean."""

import datetime as dt
import math
from dataclasses import replace
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from engine.curves import adjustments as book
from engine.numerics.arrays import Floats
from engine.numerics.options import ROOT_TWO_PI
from engine.pricing.coupons import Floating, Margined, Optionlet
from engine.pricing.deal import Deal, Leg
from engine.pricing.model import Now, RateModel
from engine.pricing.rates import Forward, Rate, SwapRate
from engine.pricing.valuation import PricingSettings, value
from engine.progress import Progress


@runtime_checkable
class HasExchangeRate(Protocol):
    def fx_exposure(self, time: float) -> float:
        """The covariance of the exchange rate's logarithm with a foreign rate that has a variance of one by `time`."""


class Adjustment(NamedTuple):
    """Rates are decimals. Values are those of the coupon's rate alone, with no cap, floor, spread or exercise."""

    leg: str
    payment: dt.date
    kind: str
    """futures, in arrears, timing, CMS, CMT, Asian or quanto."""
    forward: float
    volatility: float
    """Normal, at the money, under the model. The next four follow from it by the book's formulas."""
    futures: float
    convexity: float
    timing: float
    quanto: float
    adjusted: float
    """The forward plus those four."""
    model: float
    """The rate's mean under the model itself, which is what prices use."""
    unadjusted_value: float
    model_value: float


def adjustments_of(
    deal: Deal, model: RateModel, progress: Progress, settings: PricingSettings | None = None
) -> list[Adjustment]:
    """Empty if every coupon is fixed, or follows its own period's rate. Raises `InputError` as pricing does."""
    today = model.today
    found = [
        (leg.name, replace(coupon, level=0.0, options=()))
        for leg in deal.legs
        for coupon in leg.coupons
        if isinstance(coupon, Floating) and not coupon.natural and coupon.rates[-1].time > 0 and coupon.period.paid > 0
    ]
    if not found:
        return []
    bare = [(Margined if isinstance(c, Margined) else Floating)(**_terms(c)) for _, c in found]
    forwards = [sum(w * rate.forward(today) for w, rate in zip(c.weights, c.rates, strict=True)) for c in bare]
    # Half a straddle measures the variance, whatever the mean's adjustment.
    straddles = [
        Floating(**_terms(c), gearing=0.0, options=(Optionlet(forward, 1.0, 0.5), Optionlet(forward, -1.0, 0.5)))
        for c, forward in zip(bare, forwards, strict=True)
    ]
    means, halves = (_means(coupons, model, settings, progress) for coupons in (bare, straddles))
    adjustments = []
    for (leg, coupon), forward, mean, half in zip(found, forwards, means, halves, strict=True):
        deviation, pairs = half * ROOT_TWO_PI, list(zip(coupon.weights, coupon.rates, strict=True))
        # The variance time of an average of one Brownian motion.
        times, weights = np.array([rate.time for rate in coupon.rates]), np.array(coupon.weights)
        volatility = deviation / math.sqrt(weights @ np.minimum.outer(times, times) @ weights)
        parts = sum((weight * _by_the_book(coupon, rate, volatility, model) for weight, rate in pairs), np.zeros(4))
        unit = deal.notional * coupon.scale * coupon.gearing * float(coupon.discount(Now(today))[0])
        named = leg, coupon.period.payment, _kind(coupon), forward, volatility
        futures, convexity, timing, quanto = parts.tolist()
        adjusted = forward + float(parts.sum())
        adjustments.append(
            Adjustment(*named, futures, convexity, timing, quanto, adjusted, mean, unit * forward, unit * mean)
        )
    return adjustments


def _terms(coupon: Floating) -> dict[str, Any]:
    period = coupon.period._replace(accrual=1.0)
    return {"period": period, "size": 1.0, "rates": coupon.rates, "weights": coupon.weights, "foreign": coupon.foreign}


def _means(
    coupons: list[Floating], model: RateModel, settings: PricingSettings | None, progress: Progress
) -> list[float]:
    legs = tuple(Leg(str(at), (coupon,)) for at, coupon in enumerate(coupons))
    flows = value(Deal(1.0, legs), model, settings, progress, details=True).cash_flows
    return [flow.expected for flow in sorted(flows, key=lambda flow: int(flow.leg))]


def _by_the_book(coupon: Floating, rate: Rate, volatility: float, model: RateModel) -> Floats:
    """Futures, convexity, timing and quanto. The curve is taken to move in parallel, as in Wu's Example 8.3.1."""
    if not isinstance(rate, Forward | SwapRate) or rate.time == 0:
        return np.zeros(4)
    today = model.today
    forward, variance = rate.forward(today), volatility**2 * rate.time
    periods, accrual = (
        (1, rate.accrual) if isinstance(rate, Forward) else (len(rate.fixed), float(rate.accruals.mean()))
    )
    quanto = 0.0
    if rate.foreign != coupon.foreign and isinstance(model, HasExchangeRate):
        quanto = book.quanto(math.sqrt(variance) * model.fx_exposure(rate.time))
    if isinstance(coupon, Margined):
        return np.array([book.futures(forward, variance, rate.time, accrual), 0.0, 0.0, quanto])
    # The rate's own accrual measures the delay, so that the two adjustments cancel on its natural payment date.
    years = coupon.period.paid - rate.start
    delay = years * (accrual / (rate.end - rate.start) if isinstance(rate, Forward) else 1.0)
    first, last = today.projection.discount(np.array([rate.start, coupon.period.paid])).tolist()
    timing = book.timing(variance, delay, (first / last - 1) / delay) if abs(delay) > 1e-9 else 0.0
    return np.array([0.0, book.convexity(forward, variance, periods, accrual), timing, quanto])


def _kind(coupon: Floating) -> str:
    rate = coupon.rates[-1]
    if isinstance(coupon, Margined):
        return "futures"
    if rate.foreign != coupon.foreign or len(coupon.rates) > 1:
        return "quanto" if rate.foreign != coupon.foreign else "Asian"
    if isinstance(rate, SwapRate):
        return "CMS" if len(rate.floating) else "CMT"
    return "in arrears" if coupon.period.paid < rate.last - 0.02 else "timing"
