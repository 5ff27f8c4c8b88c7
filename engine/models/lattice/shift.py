"""The shift that a lognormal tree needs, since its rates cannot fall below minus the shift."""

import datetime as dt

import numpy as np

from engine.curves.curve import Curve
from engine.errors import InputError
from engine.market.quote import in_unit
from engine.numerics.arrays import BP, Floats
from engine.volatility.shift import automatic_shift


def choose_shift(shift: float | str, curve: Curve, last: float) -> float:
    """For trees that run to `last`. The curve's nodes and each week are fine enough to find its lowest forward."""
    times = np.union1d(np.append(curve.times[curve.times < last], last), np.arange(0, last, 7 / 365))
    times = times[np.diff(times, prepend=-1.0) > 1e-4]
    if isinstance(shift, str):
        return automatic_shift(_forwards(curve, times).min())
    check_shift(shift, curve, times)
    return shift


def check_shift(shift: float, curve: Curve, times: Floats) -> None:
    """Raises unless the forward rate from each of `times` to the next is above minus the shift."""
    forwards = _forwards(curve, times)
    if (lowest := float(forwards.min())) + shift < BP / 2:
        raise InputError(
            f"the discount curve's forward rate is {in_unit(round(lowest, 5), '%')} around "
            f"{curve.today + dt.timedelta(round(365 * times[forwards.argmin()]))}, and a lognormal tree with a shift "
            f"of {in_unit(shift, '%')} has no rate at or below {in_unit(0.0 - shift, '%')}, so it cannot fit the "
            f"curve; set shift={in_unit(automatic_shift(lowest), '%')} or shift=auto, or use hull-white or ho-lee"
        )


def _forwards(curve: Curve, times: Floats) -> Floats:
    return -np.diff(curve.log_discount(times)) / np.diff(times)
