"""Lengths of time as markets quote them."""

import re
from functools import lru_cache
from typing import NamedTuple

from engine.errors import InputError

_PART = re.compile(r"(\d{1,5})([YMWD])")
_LONGEST_YEARS = 100


class Tenor(NamedTuple):
    """Months and days are kept apart, since a month has no fixed length."""

    months: int = 0
    days: int = 0

    @staticmethod
    @lru_cache(maxsize=1024)
    def parse(text: str) -> "Tenor":
        """Read `5Y`, `18M`, `2W`, `1D`, `ON` or a sum such as `1Y3M`."""
        spelling = text.replace(" ", "").upper()
        if spelling in ("ON", "O/N"):
            return Tenor(days=1)
        if not spelling or _PART.sub("", spelling):
            raise InputError(f"'{text}' is not a tenor; write it like 2W, 18M or 5Y")
        count = dict.fromkeys("YMWD", 0)
        for number, unit in _PART.findall(spelling):
            count[unit] += int(number)
        tenor = Tenor(12 * count["Y"] + count["M"], 7 * count["W"] + count["D"])
        if tenor.years > _LONGEST_YEARS:
            raise InputError(f"'{text}' is longer than {_LONGEST_YEARS} years; check its unit")
        return tenor

    @property
    def years(self) -> float:
        """Nominal length, for sorting and for axes; never for accruals."""
        return self.months / 12 + self.days / 365

    def plus(self, other: "Tenor") -> "Tenor":
        return Tenor(self.months + other.months, self.days + other.days)

    def __bool__(self) -> bool:
        return bool(self.months or self.days)

    def __str__(self) -> str:
        months = f"{self.months}M" if self.months % 12 else f"{self.months // 12}Y"
        days = f"{self.days}D" if self.days % 7 else f"{self.days // 7}W"
        return (months if self.months else "") + (days if self.days else "") or "0D"


OVERNIGHT = Tenor(days=1)
