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
}
_FILES = {"sofr": "sofr-synthetic.csv", "history": "history-synthetic.csv"}


def sample_path(name: str) -> Path:
    if name not in SAMPLES:
        raise InputError(f"there is no sample '{name}'; use {' or '.join(SAMPLES)}")
    return resources.FOLDER / "samples" / _FILES.get(name, f"{name}.csv")


def sample(name: str, **hints: Any) -> Market:
    """`sofr` (synthetic), `gbp-1995`, `usd-2002` or `history` (synthetic, many dates). Hints are as `read_quotes`'s."""
    path = sample_path(name)
    own = path.with_suffix(".toml")
    return read_quotes(path, **({"conventions": own} if own.exists() else {}) | hints)
