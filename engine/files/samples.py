"""The markets that ship with Ratebench."""

from pathlib import Path
from typing import Any

import resources
from engine.errors import InputError
from engine.files.reading import read_quotes
from engine.market.market import Market

SAMPLES = {
    "sofr": "USD SOFR, desk size (synthetic)",
    "gbp-1995": "GBP, 3 February 1995 (Wu Tables 7.1-7.6)",
    "usd-2002": "USD caps by strike, 3 July 2002 (Wu Tables 10.1-10.2)",
    "history": "USD SOFR, a year of daily curves (synthetic)",
    "daily-caps": "USD SOFR, three months of daily curves and caps (synthetic)",
    "eurusd": "USD and EUR, with the exchange rate (synthetic)",
    "inflation": "EUR inflation swaps, caps and floors (synthetic)",
    "credit-2005": "Citigroup and GM, 28 July 2005 (Wu Tables 13.1-13.5)",
    "cdx-2004": "CDX and iTraxx tranches, 24 August 2004 (Wu Tables 13.6-13.7)",
    "eur-2016": "EUR swaptions of 2016 (Wu Table 15.A), with synthetic curve and credit",
}
_FILES = {name: f"{name}-synthetic.csv" for name in ("sofr", "history", "daily-caps", "eurusd", "inflation")}


def sample_path(name: str) -> Path:
    if name not in SAMPLES:
        raise InputError(f"there is no sample '{name}'; use {', '.join(SAMPLES)}")
    return resources.FOLDER / "samples" / _FILES.get(name, f"{name}.csv")


def sample(name: str, **hints: Any) -> Market:
    """A market that ships with Ratebench, such as `sofr` or `gbp-1995`. Hints are as `read_quotes`'s."""
    path = sample_path(name)
    own = path.with_suffix(".toml")
    return read_quotes(path, **({"conventions": own} if own.exists() else {}) | hints)
