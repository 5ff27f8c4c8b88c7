"""Fixed-coupon bonds and discount bills, per 100 of face value, and their prices in 32nds."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from engine.errors import InputError
from engine.market import dates
from engine.market.dates import Dates, DayCount
from engine.numerics.arrays import Floats

FREQUENCIES = (1, 2, 4, 12)
DAY_COUNTS: tuple[DayCount, ...] = ("ACT/ACT", "30/360", "30E/360", "ACT/365F", "ACT/360")
_HIGHEST_COUPON = 0.5
_EIGHTHS = ("", " 1/8", " 1/4", " 3/8", "+", " 5/8", " 3/4", " 7/8")
_THIRTY_SECONDS = re.compile(r"(\d{1,3})[-':]([0-2]\d|3[01])(?:(\+)|([0-7])| ?([1-7])[/\u2044]([248]))?")


def from_32nds(text: str) -> float | None:
    """`99-23`, `99-23+`, `100-29 3/4`, or `99-236` with eighths of a 32nd in the third digit."""
    if not (match := _THIRTY_SECONDS.fullmatch(text)):
        return None
    points, ticks, half, eighths, above, below = match.groups()
    part = 0.5 if half else int(eighths) / 8 if eighths else int(above) / int(below) if above else 0.0
    return int(points) + (int(ticks) + part) / 32 if part < 1 else None


def to_32nds(price: float) -> str:
    """To the nearest eighth of a 32nd."""
    points, eighths = divmod(round(abs(price) * 256), 256)
    return f"{'-' * (price < 0)}{points}-{eighths // 8:02}{_EIGHTHS[eighths % 8]}"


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

    def __post_init__(self) -> None:
        if not 0 <= self.coupon < _HIGHEST_COUPON:
            raise InputError(f"a coupon of {self.coupon:.3%} is not between 0 and {_HIGHEST_COUPON:.0%}; correct it")
        if not isinstance(self.frequency, int) or self.frequency < 1 or 12 % self.frequency:
            raise InputError(f"a bond cannot pay {self.frequency} coupons a year; use 1, 2, 4 or 12")

    def __str__(self) -> str:
        return f"{100 * self.coupon:.6g}% {self.maturity}"

    def cash_flows(self, settlement: dt.date) -> CashFlows:
        """`settlement` is before maturity."""
        step, end, now = 12 // self.frequency, dates.as_dates(self.maturity), dates.as_dates(settlement)
        most = (self.maturity - settlement).days * self.frequency // 365 + 2
        coupons = dates.add_months(end, -step * np.arange(most, -1, -1))
        if end == dates.month_end(end):
            coupons = dates.month_end(coupons)
        coupons = coupons[np.searchsorted(coupons, now, side="right") - 1 :]
        accrued = elapsed = float((now - coupons[0]) / (coupons[1] - coupons[0]))
        if self.day_count != "ACT/ACT":
            accrued = self.frequency * float(dates.year_fraction(coupons[:1], now, self.day_count)[0])
        if self.day_count in ("30/360", "30E/360"):
            # From the end of February a period counts more than its months.
            elapsed = min(accrued, 1.0)
        payment = 100 * self.coupon / self.frequency
        amounts = np.full(len(coupons) - 1, payment)
        amounts[-1] += 100
        return CashFlows(coupons[1:], amounts, payment * accrued, 1 - elapsed)


@dataclass(frozen=True)
class Bill:
    """Pays 100 at maturity, and is quoted by its discount rate: Wu (3.11)."""

    maturity: dt.date
    day_count: Literal["ACT/360", "ACT/365F"] = "ACT/360"

    @staticmethod
    def on(maturity: dt.date, day_count: DayCount | None) -> "Bill":
        """Its discount is ACT/360 in every market that does not count ACT/365F."""
        return Bill(maturity, "ACT/365F" if day_count == "ACT/365F" else "ACT/360")

    def __str__(self) -> str:
        return f"Bill {self.maturity}"

    def price(self, discount: float, settlement: dt.date) -> float:
        return 100 * (1 - discount * self._years(settlement))

    def discount(self, price: float, settlement: dt.date) -> float:
        return (1 - price / 100) / self._years(settlement)

    def _years(self, settlement: dt.date) -> float:
        return (self.maturity - settlement).days / (360 if self.day_count == "ACT/360" else 365)
