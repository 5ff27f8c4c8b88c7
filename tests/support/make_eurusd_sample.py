"""Writes the synthetic two-currency sample: `python -m tests.support.make_eurusd_sample`."""

import math

import resources
from tests.support.markets import HEADER, years

TERMS = ("1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
# Index, long rate, short rate less that, and long volatility in bp.
CURRENCIES = {"USD": ("SOFR", 4.0, -0.5, 88), "EUR": ("ESTR", 2.8, -0.9, 72)}


def lines():
    for currency, (index, level, dip, vol) in CURRENCIES.items():
        for term in TERMS:
            yield f"{currency},ois,{index},,{term},,{level + dip * math.exp(-years(term) / 5):.3f},%,"
        for expiry in ("1Y", "2Y", "3Y", "5Y", "7Y", "10Y"):
            for tenor in ("1Y", "3Y", "5Y", "7Y", "10Y", "20Y"):
                shape = (1.06 - 0.12 * math.exp(-years(expiry)) - 0.011 * years(expiry)) * (1 - 0.008 * years(tenor))
                yield f"{currency},swaption,{index},{expiry},{tenor},ATM,{vol * shape:.1f},bp,normal"
    yield "USD,fx,EURUSD,,,,1.16,decimal,"
    for term in TERMS:
        yield f"USD,xccy_basis,EURUSD,,{term},,{-4 - 8 * (1 - math.exp(-years(term) / 4)):.1f},bp,"
    for term in ("3M", "6M", *TERMS[:6]):
        yield f"USD,fx_vol,EURUSD,{term},,,{6.6 + 2.6 * (1 - math.exp(-years(term) / 7)):.2f},%,"


if __name__ == "__main__":
    rows = "".join(f"2026-01-15,{line}\n" for line in lines())
    path = resources.FOLDER / "samples" / "eurusd-synthetic.csv"
    path.write_text(f"# Synthetic quotes: made up, and no market's.\n{HEADER}{rows}", encoding="utf-8")
