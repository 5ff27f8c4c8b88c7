"""Writes the synthetic SOFR sample: `python -m tests.support.make_sofr_sample`.

The curve is a smooth formula. Volatilities come from a made-up three-parameter hump on the forward
rates, with a quadratic smile and a little seeded noise. Nothing here uses the engine.
"""

from pathlib import Path

import numpy as np

OIS = "1W 2W 3W 1M 2M 3M 4M 5M 6M 7M 8M 9M 10M 11M 1Y 18M 2Y 3Y 4Y 5Y 6Y 7Y 8Y 9Y 10Y 12Y 15Y 20Y 25Y 30Y 40Y 50Y"
EXPIRIES = "1M 2M 3M 6M 9M 1Y 18M 2Y 3Y 4Y 5Y 6Y 7Y 8Y 9Y 10Y 15Y 20Y 25Y 30Y"
TENORS = "1Y 2Y 3Y 4Y 5Y 6Y 7Y 8Y 9Y 10Y 15Y 20Y 25Y 30Y"
CAPS = "1Y 2Y 3Y 4Y 5Y 6Y 7Y 8Y 9Y 10Y 12Y 15Y 20Y 25Y 30Y"
SMILE_EXPIRIES, SMILE_TENORS = "3M 1Y 2Y 5Y 10Y 20Y", "1Y 2Y 5Y 10Y 20Y 30Y"


def years(term):
    return int(term[:-1]) / {"W": 52, "M": 12, "Y": 1}[term[-1]]


def forward(time):
    return 0.033 + 0.0058 * np.exp(-time / 0.5) + 0.0128 * (time / 14) ** 2 * np.exp(2 - time / 7)


def annuity_weights(start, length):
    times = start + (np.arange(80) + 0.5) * length / 80
    weights = np.exp(-0.039 * times)
    return times, weights / weights.sum()


def par_rate(length):
    times, weights = annuity_weights(0, length)
    period = min(length, 1)
    return np.expm1(weights @ forward(times) * period) / period * 360 / 365


def swaption_vol(expiry, tenor):
    starts, weights = annuity_weights(expiry, tenor)
    now = (np.arange(40)[:, None] + 0.5) * expiry / 40
    to_go = starts - now
    local = ((-8 + 34 * to_go) * np.exp(-0.6 * to_go) + 62 + 20 * np.exp(-to_go / 22)) * (
        1.04 - 0.16 * np.exp(-now / 0.5) - 0.1 * now / 25
    )
    correlation = 0.55 + 0.45 * np.exp(-0.04 * np.abs(starts[:, None] - starts))
    return np.sqrt(np.mean(np.einsum("ij,jk,ik->i", local * weights, correlation, local * weights)))


def smile(offset, expiry):
    """The ratio to the ATM volatility, `offset` percentage points from the money."""
    return np.sqrt(1 + 0.07 * offset + 0.085 * offset**2 / (0.35 + expiry) ** 0.6)


def cap_vol(length, strike=None):
    starts = np.arange(0, length, 0.25)
    times = starts + 0.25 / 3
    vols = np.array([swaption_vol(time, 0.25) for time in times])
    offsets = 0 * times if strike is None else strike - 100 * forward(starts + 0.125)
    vols = vols * smile(offsets, times)
    vegas = np.exp(-0.039 * starts - 0.5 * (100 * offsets / vols) ** 2 / times) * np.sqrt(times)
    return vegas @ vols / vegas.sum()


def lines():
    noise = np.random.default_rng(2026)
    yield "# SYNTHETIC: made-up USD SOFR quotes of a desk's size and shape. They are not market data."
    yield "date,currency,kind,index,expiry,tenor,strike,value,unit,vol"
    day = "2026-01-15,USD"
    for term in OIS.split():
        yield f"{day},ois,SOFR,,{term},,{100 * par_rate(years(term)):.4f},%,"
    for term in ("3M", "1Y", "2Y", "5Y", "10Y", "30Y"):
        yield f"{day},basis,FEDFUNDS,,{term},,{-2.5 - 2 * (1 - np.exp(-years(term) / 6)):.2f},bp,"
    for expiry in EXPIRIES.split():
        for tenor in TENORS.split():
            atm = swaption_vol(years(expiry), years(tenor)) + noise.normal(0, 0.1)
            yield f"{day},swaption,SOFR,{expiry},{tenor},ATM,{atm:.1f},bp,normal"
            if expiry in SMILE_EXPIRIES.split() and tenor in SMILE_TENORS.split():
                for offset in (-200, -100, -50, -25, 25, 50, 100, 200):
                    vol = atm * smile(offset / 100, years(expiry))
                    yield f"{day},swaption,SOFR,{expiry},{tenor},ATM{offset:+},{vol:.1f},bp,normal"
    for term in CAPS.split():
        for strike in (None, 2, 3, 3.5, 4, 5, 6):
            name = "ATM" if strike is None else f"{strike}%"
            yield f"{day},cap,SOFR,,{term},{name},{cap_vol(years(term), strike):.1f},bp,normal"


if __name__ == "__main__":
    path = Path(__file__).parents[2] / "resources" / "samples" / "sofr-synthetic.csv"
    path.write_text("\n".join(lines()) + "\n")
