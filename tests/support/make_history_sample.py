"""Writes the synthetic dated sample: python -m tests.support.make_history_sample

Three random factors of known shape move a forward curve, and each day's OIS rates are read off it.
"""

from pathlib import Path

import numpy as np

TENORS = {"3M": 0.25, "6M": 0.5, "1Y": 1, "2Y": 2, "3Y": 3, "5Y": 5, "7Y": 7, "10Y": 10, "20Y": 20, "30Y": 30}
MONTHS = (np.arange(360) + 0.5) / 12
ACCRUAL = 365.25 / 360


def shapes(years):
    """The normal volatility of the instantaneous forward, a row a factor."""
    hump = years / 2.5 * np.exp(1 - years / 2.5)
    level = 0.0068 + 0.0025 * hump - 0.0030 * np.exp(-years / 0.7)
    return np.array([level, 0.0042 * (1 - 2 * np.exp(-years / 3.5)), 0.0048 * (hump - 0.52)])


def forward_curves(days, seed):
    """Monthly forwards, a row for each of `days`."""
    spans = np.diff(days).astype(float)[:, None] / 365.25
    shocks = np.random.default_rng(seed).standard_normal((len(spans), 3)) * np.sqrt(spans)
    first = 0.041 + 0.002 * np.exp(-MONTHS) - 0.006 * MONTHS / 3 * np.exp(1 - MONTHS / 3) - 0.00012 * MONTHS
    return first + np.vstack([np.zeros(3), shocks.cumsum(axis=0)]) @ shapes(MONTHS)


def par_rates(forwards, years):
    """Of an OIS with annual payments."""
    paid = np.arange(1, years + 1) if years >= 1 else np.array([years])
    discounts = np.exp(-forwards.cumsum(axis=1) / 12)[:, np.rint(12 * paid).astype(int) - 1]
    return (1 - discounts[:, -1]) / (discounts.sum(axis=1) * min(years, 1) * ACCRUAL)


def lines():
    days = np.arange("2025-01-15", "2026-01-16", dtype="datetime64[D]")
    days = days[np.is_busday(days, holidays=["2025-07-04", "2025-11-27", "2025-12-25", "2026-01-01"])]
    rates = {tenor: par_rates(forward_curves(days, 11), years) for tenor, years in TENORS.items()}
    yield "# SYNTHETIC: made-up USD SOFR OIS rates, moved by three random factors. They are not market data."
    yield "date,currency,kind,index,tenor,value,unit"
    for at, day in enumerate(days):
        for tenor in TENORS:
            yield f"{day},USD,ois,SOFR,{tenor},{100 * rates[tenor][at]:.3f},%"


if __name__ == "__main__":
    path = Path(__file__).parents[2] / "resources" / "samples" / "history-synthetic.csv"
    path.write_text("\n".join(lines()) + "\n")
