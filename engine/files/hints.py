"""What the user says of a file: it supplies what the file leaves out, or picks from what it holds."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path

from engine.errors import InputError
from engine.market.conventions import Conventions
from engine.market.market import parse_date
from engine.market.quote import KINDS, UNITS, parse_shift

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
    conventions: Conventions = field(default_factory=Conventions.standard)

    @staticmethod
    def parse(
        date: dt.date | str | None = None,
        currency: str | None = None,
        index: str | None = None,
        kind: str | None = None,
        unit: str | None = None,
        vol: str | None = None,
        shift: float | str | None = None,
        sheet: str | None = None,
        conventions: str | Path | None = None,
        **unknown: object,
    ) -> "Hints":
        if unknown:
            raise InputError(f"'{min(unknown)}' is not a hint; use {', '.join(Hints.__dataclass_fields__)}")
        if kind is not None and kind.lower() not in KINDS:
            raise InputError(f"'{kind}' is not a kind of quote; use one of {', '.join(sorted(KINDS))}")
        if vol is not None and vol.lower() == "shifted" and shift is None:
            raise InputError("--vol shifted needs the shift too; add it, as in --shift 3%")
        return Hints(
            date=None if date is None else parse_date(date),
            currency=currency and currency.upper(),
            index=index,
            kind=kind and kind.lower(),
            unit=unit and parse_unit(unit),
            vol=vol and parse_vol(vol),
            shift=None if shift is None else parse_shift(shift),
            sheet=sheet,
            conventions=Conventions.standard() if conventions is None else Conventions.read(conventions),
        )
