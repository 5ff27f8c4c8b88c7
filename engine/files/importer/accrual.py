"""The compounding, frequencies and day counts that a caption states."""

import datetime as dt
import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from engine.errors import InputError
from engine.files.importer.tokens import plain
from engine.market import dates
from engine.market.conventions import Convention
from engine.market.tenor import Tenor

_DAY_COUNTS: dict[dates.DayCount, str] = {
    "ACT/360": r"(?:a|act|actual) ?360", "ACT/365F": r"(?:a|act|actual) ?365 ?(?:f|fixed)?",
    "30/360": r"30 ?u? ?360|bond basis", "30E/360": r"30 ?e ?360", "ACT/ACT": r"(?:act|actual) ?(?:act|actual)",
}  # fmt: skip
# Monthly and daily figures are seldom so compounded, unless the text says it.
_COMPOUNDING = {
    "continuous": r"continuous(?:ly)?|cont|cc", "simple": r"simpl[ey]", "annual": r"(?<!semi )(?:annual(?:ly)?|ann)",
    "semi-annual": r"semi(?: ?annual(?:ly)?)?|half yearly", "quarterly": r"quarterly|qtrly",
    "monthly": r"monthly comp\w*|comp\w* monthly", "daily": r"daily comp\w*|comp\w* daily",
}  # fmt: skip
_A_YEAR = {"annual": 1, "semi-annual": 2, "quarterly": 4, "monthly": 12, "daily": 365}


def day_counts(text: str) -> list[dates.DayCount]:
    return [name for name, words in _DAY_COUNTS.items() if re.search(rf"\b(?:{words})\b", plain(text))]


def _frequencies(text: str) -> list[str]:
    return [name for name, words in _COMPOUNDING.items() if re.search(rf"\b(?:{words})\b", plain(text))]


class Accrual(NamedTuple):
    """How a zero rate grows. The defaults are those of a quote."""

    compounding: str = "continuous"
    day_count: dates.DayCount = "ACT/365F"

    def continuous(self, rate: float, date: dt.date, tenor: Tenor) -> float:
        """The continuous ACT/365F rate with the same discount factor."""
        today = dates.as_dates(date)
        end = dates.add_tenor(today, tenor)
        own, time = (float(dates.year_fraction(today, end, each)) for each in (self.day_count, "ACT/365F"))
        if self == Accrual() or not time or not own:
            return rate
        if self.compounding == "continuous":
            return rate * own / time
        period = own if self.compounding == "simple" else 1 / _A_YEAR[self.compounding]
        if rate * period <= -1:
            raise InputError(f"a rate of {rate:.0%} cannot be compounded; check its unit")
        return math.log1p(rate * period) / period * own / time


def zero_accrual(texts: list[str]) -> Accrual | None:
    """As the nearest text to speak of it says; None if that names several."""
    compounding = next(filter(None, map(_frequencies, texts)), [Accrual().compounding])
    counts = next(filter(None, map(day_counts, texts)), [Accrual().day_count])
    return Accrual(compounding[0], counts[0]) if len(compounding) == len(counts) == 1 else None


def leg_mismatch(texts: Iterable[str], index: Convention) -> str:
    """A warning, if a text gives swaps other legs than their index has."""
    months = index.fixed_frequency.months, index.floating_frequency.months
    counts = [each.replace("E", "") for each in (index.fixed_day_count, index.day_count)]
    for text in texts:
        # An overnight rate compounds daily, however often its leg pays.
        names = [name for name in _frequencies(text) if name in _A_YEAR and name != "daily"]
        stated = ([12 // _A_YEAR[name] for name in names], [each.replace("E", "") for each in day_counts(text)])
        words = plain(text)
        legs = 1 if "fixed" in words and not re.search(r"\b(float\w*|vs?|versus|against)\b", words) else 2
        if set(stated[0]) - set(months[:legs]) or set(stated[1]) - set(counts[:legs]):
            return (
                f"the swaps are said to be {' '.join([*names, *day_counts(text)])}, but are read with the fixed leg of "
                f"{index.index}, {index.fixed_frequency} {index.fixed_day_count}; describe theirs with --conventions"
            )
    return ""
