"""Writes the synthetic daily caps: python -m tests.support.make_daily_caps_sample

The volatilities have roughly Hull-White's shape. Their level wanders, and steps up on one day.
"""

from pathlib import Path

import numpy as np

from tests.support.make_history_sample import forward_curves, par_rates

JUMP_DAY = 38


def lines(count=60):
    days = np.busday_offset("2025-10-21", np.arange(count), holidays=["2025-11-27", "2025-12-25", "2026-01-01"])
    forwards = forward_curves(days, 5)
    rates = {years: par_rates(forwards, years) for years in (1, 2, 3, 5, 7, 10)}
    shocks = np.random.default_rng(3).standard_normal((count, 8))
    level = 92 * np.exp(0.008 * shocks[:, 0].cumsum()) + 14 * (np.arange(count) >= JUMP_DAY)
    reversion = 0.05 * np.exp(0.03 * shocks[:, 1].cumsum())
    yield "# SYNTHETIC: made-up USD SOFR OIS rates and ATM cap volatilities. They are not market data."
    yield "date,currency,kind,index,tenor,strike,value,unit,vol"
    for at, day in enumerate(days):
        for years, rate in rates.items():
            yield f"{day},USD,ois,SOFR,{years}Y,,{100 * rate[at]:.3f},%,"
        for years, noise in zip(rates, shocks[at, 2:], strict=True):
            decay = reversion[at] * years
            vol = level[at] * np.sqrt(-np.expm1(-decay) / decay) + 0.15 * noise
            yield f"{day},USD,cap,SOFR,{years}Y,ATM,{vol:.1f},bp,normal"


if __name__ == "__main__":
    path = Path(__file__).parents[2] / "resources" / "samples" / "daily-caps-synthetic.csv"
    path.write_text("\n".join(lines()) + "\n")
