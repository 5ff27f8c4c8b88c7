"""Wu's lognormal market model of forward hazard rates, with one factor (§13.6)."""

import datetime as dt

import numpy as np

from engine.curves.curve import Curve
from engine.models.credit.survival import CreditCurve
from engine.models.credit.swaps import quarters
from engine.numerics.arrays import Floats

# The log odds at which a default is certain to the last bit.
_CERTAIN = 40.0


def odds_of(rises: Floats) -> Floats:
    """Δλ of Wu (13.14), from each period's rise in the cumulative hazard."""
    return np.expm1(np.minimum(rises, _CERTAIN))


def volatility_share(curve: CreditCurve, discount: Curve, start: dt.date, maturity: dt.date) -> float:
    """A forward CDS rate's volatility, for a unit of the hazard rates': Wu (13.37)."""
    times = discount.time(quarters(start, maturity))
    recovery = curve.recovery((times[1:] + times[:-1]) / 2)
    losses = (1 - recovery) * -np.diff(curve.survival(times)) * discount.discount(times[1:])
    if not losses.sum() > 0:
        return 1.0
    return float(losses @ (1 / (1 + recovery * odds_of(np.diff(curve.cumulative_hazard(times))))) / losses.sum())


def evolve(odds: Floats, variance: float, shocks: Floats) -> Floats:
    """One step of Wu (13.44), for [period, ...] of Δλ. The drift is positive, where (13.28) prints a minus."""
    drift = variance * np.cumsum(odds / (1 + odds), axis=0)
    moves = np.minimum(drift + (np.sqrt(variance) * shocks - variance / 2), _CERTAIN)
    return np.minimum(odds * np.exp(moves), np.exp(_CERTAIN))
