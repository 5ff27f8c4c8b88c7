"""What the size of a block's figures says of their unit."""

import datetime as dt
from collections.abc import Sequence
from statistics import median

from engine.files.importer.spelling import SURELY_PERCENT

# Below this a curve in percent is rare, and above it one in decimals.
LOW_RATE = 0.12
_YEARS_NEAR_ZERO = range(2009, 2023)
# From a year to a year, rough ceilings on rates of up to three years and on longer ones. The first to fit counts.
_CEILINGS = {
    "USD": ((2021, 2021, 0.015, 0.03), (2020, 2020, 0.02, 0.03), (2009, 2017, 0.028, 0.05)),
    "EUR": ((2015, 2021, 0.005, 0.02), (2012, 2014, 0.018, 0.03), (2009, 2011, 0.035, 0.045)),
    "GBP": ((2020, 2021, 0.014, 0.02), (2012, 2019, 0.02, 0.04), (2009, 2011, 0.035, 0.05)),
    "JPY": ((2012, 2023, 0.006, 0.022), (1996, 2024, 0.018, 0.04)),
    "CHF": ((2012, 2021, 0.005, 0.022), (2009, 2011, 0.018, 0.032)),
}


def large(sizes: Sequence[float]) -> float:
    """The largest figure but for a few, which may be mistyped."""
    ranked = sorted(map(abs, sizes))
    return ranked[int(0.8 * (len(ranked) - 1) + 0.5)]


def rate_units(sizes: Sequence[float], currency: str | None, date: dt.date | None, longest: float) -> list[str]:
    """The plausible units of interest rates, whose longest term is `longest` years."""
    size = large(sizes)
    if size >= 30:
        return ["bp", "%"]
    # No rate has been below -1.2%.
    if size >= SURELY_PERCENT or median(sizes) < -0.012:
        return ["%"]
    if min(sizes) < -0.012 or (date and size > _ceiling(currency or "", date.year, longest)):
        return ["%", "decimal"]
    near_zero = date is not None and date.year in _YEARS_NEAR_ZERO and longest <= 3
    doubtful = {"JPY": 0.04, "CHF": 0.04, "EUR": 0.06}.get(currency or "", LOW_RATE)
    return ["%", "decimal"] if size >= (0.05 if near_zero else doubtful) else ["decimal"]


def _ceiling(currency: str, year: int, longest: float) -> float:
    eras = (era for era in _CEILINGS.get(currency, ()) if era[0] <= year <= era[1])
    return next((short if longest <= 3 else long for _, _, short, long in eras), LOW_RATE)


def basis_units(sizes: Sequence[float]) -> list[str]:
    size = large(sizes)
    return ["decimal"] if size < 0.01 else ["%", "bp"] if size < 1.5 else ["bp"]


def ratio_units(sizes: Sequence[float]) -> list[str]:
    """For discount factors and correlations."""
    return ["%"] if large(sizes) > 3 else ["decimal"]


def volatility_terms(sizes: Sequence[float]) -> list[tuple[str, str]]:
    """The plausible pairs of volatility type and unit."""
    size = median(map(abs, sizes))
    if size < 0.03:
        return [("normal", "decimal")]
    return [("black", "decimal"), ("normal", "%")] if size < 3 else [("black", "%"), ("normal", "bp")]


def spread_terms(sizes: Sequence[float]) -> list[tuple[str, str]]:
    """The same for spreads over the at-the-money volatility, which may be of any size below it."""
    size = max(map(abs, sizes))
    if size < 0.01:
        return [("normal", "decimal"), ("black", "decimal")]
    return [("black", "%"), ("normal", "bp")] + [("black", "decimal"), ("normal", "%")] * (size < 1)


def look_like_discounts(sizes: Sequence[float]) -> bool:
    """Near one at the short end, and falling by more than a curve in percent is likely to."""
    return len(sizes) > 2 and 0.93 < sizes[0] < 1.02 and all(0 < size < 1.15 for size in sizes) and (
        sizes[-1] < sizes[0] or max(sizes) - min(sizes) < 0.1
    )  # fmt: skip
