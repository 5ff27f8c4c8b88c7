"""What the user says of a file: it supplies what the file leaves out, or picks from what it holds."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.files.importer.written_dates import DATE_ORDERS, read_date
from engine.market.conventions import Conventions
from engine.market.quote import KINDS, UNITS, parse_shift

CHOICES = {
    "date_order": DATE_ORDERS,
    "rows": ("expiries", "tenors"),
    "strikes": ("absolute", "offsets"),
    "smile": ("full", "spreads"),
}
_UNIT_SPELLINGS = {"percent": "%", "pct": "%", "bps": "bp", "decimals": "decimal"}
_VOL_SPELLINGS = {
    "normal": "normal", "bachelier": "normal", "black": "black", "lognormal": "black", "shifted": "black",
}  # fmt: skip


def parse_unit(text: str) -> str:
    unit = _UNIT_SPELLINGS.get(text.lower(), text.lower())
    if unit not in UNITS:
        raise InputError(f"'{text}' is not a unit; use {', '.join(UNITS)}")
    return unit


def parse_vol(text: str) -> str:
    if text.lower() not in _VOL_SPELLINGS:
        raise InputError(f"'{text}' is not a volatility type; use normal or black (with a shift, if any)")
    return _VOL_SPELLINGS[text.lower()]


@dataclass(frozen=True)
class Hints:
    date: dt.date | None = None
    currency: str | None = None
    index: str | None = None
    kind: str | None = None
    unit: str | None = None
    vol: str | None = None
    shift: float | None = None
    sheet: str | None = None
    date_order: str | None = None
    rows: str | None = None
    strikes: str | None = None
    smile: str | None = None
    reading: Path | None = None
    conventions: Conventions = field(default_factory=Conventions.standard)

    @staticmethod
    def parse(**hints: object) -> "Hints":
        """From the hints as a user writes them. None, or an empty text, is no hint."""
        if unknown := hints.keys() - _PARSERS.keys():
            raise InputError(f"'{min(unknown)}' is not a hint; use {', '.join(_PARSERS)}")
        texts = {name: str(value).strip() for name, value in hints.items() if value not in (None, "")}
        if texts.get("vol", "").lower() == "shifted" and "shift" not in texts:
            raise InputError("--vol shifted needs the shift too; add it, as in --shift 3%")
        return Hints(**{name: _PARSERS[name](text) for name, text in texts.items()})


def _parse_kind(text: str) -> str:
    if text.lower() not in KINDS:
        raise InputError(f"'{text}' is not a kind of quote; use one of {', '.join(sorted(KINDS))}")
    return text.lower()


def _parse_choice(name: str, text: str) -> str:
    if text.lower() not in CHOICES[name]:
        raise InputError(f"--{name.replace('_', '-')} cannot be '{text}'; use {' or '.join(CHOICES[name])}")
    return text.lower()


_PARSERS: dict[str, Callable[[str], Any]] = {
    "date": read_date,
    "currency": str.upper,
    "index": str,
    "kind": _parse_kind,
    "unit": parse_unit,
    "vol": parse_vol,
    "shift": parse_shift,
    "sheet": str,
    **{name: partial(_parse_choice, name) for name in CHOICES},
    "reading": Path,
    "conventions": Conventions.read,
}
