"""One name's survival, hazard and recovery curves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.market.dates import Dates, as_dates
from engine.numerics.arrays import Floats

_MOST_LISTED = 8


def exposure(knots: Floats, times: Floats) -> Floats:
    """[step, time]: the years spent in each step by each time. The last step never ends."""
    widths = np.append(np.diff(knots)[:-1], np.inf)
    return np.clip(times - knots[:-1, None], 0.0, widths[:, None])


@dataclass(frozen=True, eq=False)
class CreditCurve:
    """The hazard rate is constant from each date to the next, and runs on beyond the last. The first date is today.

    Times are those of the discount curve. Recovery is linear between its times, and flat outside them.
    """

    dates: Dates
    times: Floats
    hazards: Floats
    recovery_times: Floats
    recoveries: Floats
    volatility_times: Floats = field(default_factory=lambda: np.zeros(0))
    """Where the hazard rates' lognormal volatility steps."""
    volatilities: Floats = field(default_factory=lambda: np.zeros(1))

    @staticmethod
    def named(parameters: Mapping[str, Any], name: str) -> "CreditCurve":
        """From the `parameters` of a `credit` or `cdo` parameter set."""
        record = parameters["names"][find_name(parameters["names"], name)]
        keys = ("times", "hazards", "recovery_times", "recovery", "volatility_times", "volatility")
        curve = CreditCurve(as_dates(record["dates"]), *(np.array(record[key], float, ndmin=1) for key in keys))
        if not (
            len(curve.dates) == len(curve.times) == len(curve.hazards) + 1 > 1
            and len(curve.recoveries) == len(curve.recovery_times) > 0
            and len(curve.volatilities) == len(curve.volatility_times) + 1
            and np.all(curve.hazards >= 0)
            and np.all((curve.recoveries >= 0) & (curve.recoveries <= 1))
        ):
            raise InputError(f"the curve of {name} in the parameter set is damaged; export it again")
        return curve

    def record(self) -> dict[str, Any]:
        return {
            "dates": [str(date) for date in self.dates],
            "times": self.times.tolist(),
            "hazards": self.hazards.tolist(),
            "survival": self.survival(self.times).tolist(),
            "recovery_times": self.recovery_times.tolist(),
            "recovery": self.recoveries.tolist(),
            "volatility_times": self.volatility_times.tolist(),
            "volatility": self.volatilities.tolist(),
        }

    def cumulative_hazard(self, times: Floats) -> Floats:
        return (self.hazards @ exposure(self.times, np.ravel(times))).reshape(np.shape(times))

    def survival(self, times: Floats) -> Floats:
        return np.exp(-self.cumulative_hazard(times))

    def hazard(self, times: Floats) -> Floats:
        """Where it steps, the value just after."""
        return self.hazards[np.searchsorted(self.times[1:-1], times, side="right")]

    def recovery(self, times: Floats) -> Floats:
        return np.interp(times, self.recovery_times, self.recoveries)

    def variance(self, times: Floats) -> Floats:
        """Of a forward hazard rate's logarithm, from today to each time."""
        knots = np.concatenate([[0.0], self.volatility_times, [np.inf]])
        return self.volatilities**2 @ exposure(knots, times)


def find_name(names: Mapping[str, object], wanted: str) -> str:
    """In any case. A blank stands for the only name."""
    by_spelling = {name.upper(): name for name in names}
    spelling = wanted.strip().upper()
    if wanted in names or spelling in by_spelling:
        return wanted if wanted in names else by_spelling[spelling]
    if not spelling and len(names) == 1:
        return next(iter(names))
    near = [each for each in by_spelling if each.startswith(spelling)] or get_close_matches(spelling, by_spelling)
    listed = [by_spelling[each] for each in near or by_spelling]
    choices = ", ".join(listed[:_MOST_LISTED]) + ", ..." * (len(listed) > _MOST_LISTED)
    cause = f"there is no curve for the name '{wanted}'" if spelling else "no name is given"
    raise InputError(f"{cause}; use one of {choices}")
