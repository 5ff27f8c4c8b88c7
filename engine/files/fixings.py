"""Past fixings, from a table or a JSON file, Python records, or a mapping of dates to rates."""

import datetime as dt
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.files.importer.cells import STRAY_CELLS
from engine.files.importer.spelling import SURELY_PERCENT, as_number, is_missing
from engine.files.importer.tokens import plain
from engine.files.importer.written_dates import date_readings
from engine.files.records import Records, is_blank, records_in, records_of
from engine.market.tenor import Tenor
from engine.pricing.dating import FixingKey

GivenFixings = str | Path | Mapping[Any, Any] | Iterable[Mapping[str, Any]]
_VALUES = ("value", "rate", "fixing")


def read_fixings(given: GivenFixings | None) -> dict[FixingKey, float]:
    """Records have a `date` and a `value`, and may have a `unit`, `index`, `currency` and `tenor`.

    A quote file will do: its rows of other kinds are passed over. So will a DataFrame, or a Series by date.
    """
    found: dict[FixingKey, tuple[float, str]] = {}
    for place, record in [] if given is None else _records(given):
        try:
            read = _fixing(record)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if read and abs(found.setdefault(read[0], (read[1], place))[0] - read[1]) > 1e-12:
            raise InputError(f"{place}: {read[0].date} has another fixing at {found[read[0]][1]}; delete one")
    return {key: value for key, (value, _) in found.items()}


def _records(given: Any) -> Records:
    if isinstance(given, str | Path):
        return records_in(Path(given), "fixing", "date", "date,value")
    if hasattr(given, "items") and not hasattr(given, "columns"):
        given = [{"date": date, "value": value} for date, value in given.items()]
    return records_of(given, "fixing")


def _fixing(record: object) -> tuple[FixingKey, float] | None:
    """None for another kind of quote, or for a day that a table leaves empty."""
    if not isinstance(record, Mapping):
        raise InputError('it should be an object, like {"date": "2026-01-13", "value": "3.65%"}')
    if None in record:
        raise InputError(f"it has {STRAY_CELLS}")
    if not any(name in record for name in _VALUES):
        raise InputError("it has no column named value; head the columns like date,value")
    fields = {key: str(value) for key, value in record.items() if not is_blank(value)}
    text = next((fields[name] for name in _VALUES if name in fields), "")
    if is_missing(text) or fields.get("kind", "fixing").lower() != "fixing":
        return None
    day = fields.get("date") or fields.get("effective", "")
    try:
        date = dt.datetime.fromisoformat(day).date()
    except ValueError:
        cause = "may have its day or its month first" if len(date_readings(day)) > 1 else "is not a date"
        raise InputError(f"'{day}' {cause}; write it like 2026-01-13") from None
    if (unit := fields.get("unit", "decimal").lower()) not in ("%", "bp", "decimal"):
        raise InputError(f"'{unit}' is not the unit of a rate; use %, bp or decimal")
    if (number := as_number(text)) is None:
        raise InputError(f"'{text}' is not a rate; write it like 3.65% or 0.0365")
    if not abs(value := number.decimal(unit)) < (SURELY_PERCENT if (number.unit or unit) == "decimal" else 1):
        raise InputError(f"'{text}' reads as {value:.0%}; write it like 3.65% or 0.0365, or head its column value (%)")
    index = plain(fields.get("index") or fields.get("rate_type", "")).replace(" ", "").upper()
    tenor = Tenor.parse(fields["tenor"]) if "tenor" in fields else None
    return FixingKey(date, index, tenor or None, fields.get("currency", "").upper()), value
