"""A name's curve as spreads and forward rates (Wu §13.2-13.4)."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from engine.models.credit.survival import CreditCurve
from engine.models.credit.swaps import floating_interest, quarters
from engine.numerics.arrays import Floats
from engine.pricing.model import Today


class Forwards(NamedTuple):
    """Quarter by quarter, with Wu's symbols. The par spreads are of bonds that end with each quarter."""

    times: Floats
    riskless: Floats
    """f"""
    loss_rates: Floats
    """H (13.35)"""
    spreads: Floats
    """S (13.8): the risky forward rate less f."""
    risky_zeros: Floats
    """P-bar (13.2), at each quarter's end."""
    floating_par_spreads: Floats
    """s_F, which is also the rate of the swap of the second kind (13.12)."""
    fixed_par_spreads: Floats
    """s_X (§13.4)"""


def forwards_of(curve: CreditCurve, today: Today, maturity: dt.date) -> Forwards:
    discount = today.discount
    times = discount.time(quarters(discount.today, maturity))
    lengths, discounts = np.diff(times), discount.discount(times[1:])
    riskless, recovery = floating_interest(today.projection, times) / lengths, curve.recovery(times[:-1] + lengths / 2)
    lost = -np.expm1(-np.minimum(np.diff(curve.cumulative_hazard(times)), 30.0))
    kept = 1 - (1 - recovery) * lost
    loss_rates = (1 - recovery) * lost / kept / lengths
    spreads, zeros = (1 + lengths * riskless) * loss_rates, discounts * curve.survival(times[:-1]) * kept

    def mean(rates: Floats, weights: Floats) -> Floats:
        return np.cumsum(rates * lengths * weights) / np.cumsum(lengths * weights)

    fixed = mean(riskless + spreads, zeros) - mean(riskless, discounts)
    return Forwards(times, riskless, loss_rates, spreads, zeros, mean(spreads, zeros), fixed)
