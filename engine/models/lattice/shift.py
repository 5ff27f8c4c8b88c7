"""The shift that a lognormal tree needs, since its rates cannot fall below minus the shift."""

import datetime as dt
import math

import numpy as np

from engine.curves.curve import Curve
from engine.errors import InputError
from engine.market.quote import in_unit
from engine.numerics.arrays import BP, Floats

# An automatic shift lifts the lowest forward to this, which keeps lognormal volatilities moderate.
_LOWEST_SHIFTED_FORWARD = 0.03


def probe_times(curve: Curve, last: float) -> Floats:
    """The curve's nodes and each week up to `last`: fine enough to find its lowest forward."""
    times = np.union1d(np.append(curve.times[curve.times < last], last), np.arange(0, last, 7 / 365))
    return times[np.diff(times, prepend=-1.0) > 1e-4]


def automatic_shift(curve: Curve, times: Floats) -> float:
    return max(math.ceil(100 * (_LOWEST_SHIFTED_FORWARD - _lowest_forward(curve, times)[0]) - 1e-9), 0) / 100


def check_shift(shift: float, curve: Curve, times: Floats) -> None:
    """Raises unless the forward rate from each of `times` to the next is above minus the shift."""
    lowest, time = _lowest_forward(curve, times)
    if lowest + shift < BP / 2:
        raise InputError(
            f"the discount curve's forward rate is {in_unit(round(lowest, 5), '%')} around "
            f"{curve.today + dt.timedelta(round(365 * time))}, and a lognormal tree with a shift of "
            f"{in_unit(shift, '%')} has no rate at or below {in_unit(0.0 - shift, '%')}, so it cannot fit the curve; "
            f"set shift={in_unit(automatic_shift(curve, times), '%')} or shift=auto, or use hull-white or ho-lee"
        )


def _lowest_forward(curve: Curve, times: Floats) -> tuple[float, float]:
    forwards = -np.diff(curve.log_discount(times)) / np.diff(times)
    return float(forwards.min()), float(times[forwards.argmin()])
