"""A fixed-coupon bond, per 100 of face value."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.market import dates
from engine.market.dates import Dates, DayCount
from engine.numerics.arrays import Floats

_THIRTY_SECONDS = re.compile(r"(\d{1,3})[-':]([0-2]\d|3[01])(?:(\+)|([0-7])| ?([1-7])[/\u2044]([248]))?")


def from_32nds(text: str) -> float | None:
    """`99-23`, `99-23+`, `100-29 3/4`, or `99-236` with eighths of a 32nd in the third digit."""
    if not (match := _THIRTY_SECONDS.fullmatch(text)):
        return None
    points, ticks, half, eighths, above, below = match.groups()
    part = 0.5 if half else int(eighths) / 8 if eighths else int(above) / int(below) if above else 0.0
    return int(points) + (int(ticks) + part) / 32 if part < 1 else None


class CashFlows(NamedTuple):
    """What a buyer receives, on unadjusted dates."""

    dates: Dates
    amounts: Floats
    accrued: float
    to_next: float
    """The share of the current coupon period that is still to run."""


@dataclass(frozen=True)
class Bond:
    """Coupon dates run back from maturity, `frequency` to the year. `coupon` is a decimal."""

    coupon: float
    maturity: dt.date
    frequency: int = 2
    day_count: DayCount = "ACT/ACT"

    def cash_flows(self, settlement: dt.date) -> CashFlows:
        """`settlement` is before maturity."""
        step, end, now = 12 // self.frequency, dates.as_dates(self.maturity), dates.as_dates(settlement)
        most = (self.maturity - settlement).days * self.frequency // 365 + 2
        coupons = dates.add_months(end, -step * np.arange(most, -1, -1))
        if end == dates.month_end(end):
            coupons = dates.month_end(coupons)
        coupons = coupons[np.searchsorted(coupons, now, side="right") - 1 :]
        if self.day_count == "ACT/ACT":
            elapsed = float((now - coupons[0]) / (coupons[1] - coupons[0]))
        else:
            elapsed = self.frequency * float(dates.year_fraction(coupons[:1], now, self.day_count)[0])
        payment = 100 * self.coupon / self.frequency
        amounts = np.full(len(coupons) - 1, payment)
        amounts[-1] += 100
        return CashFlows(coupons[1:], amounts, payment * elapsed, 1 - elapsed)
