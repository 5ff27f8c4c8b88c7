"""Past fixings, from a CSV or JSON file, Python records, or a mapping of dates to rates."""

import datetime as dt
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.files.trades import is_blank, records_in
from engine.market.quote import UNITS
from engine.market.tenor import Tenor
from engine.pricing.dating import FixingKey

GivenFixings = str | Path | Mapping[Any, Any] | Iterable[Mapping[str, Any]]
# Beyond this, a number with no unit is far likelier to be in per cent than to be a decimal.
_HIGHEST_RATE = 0.25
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


def _records(given: Any) -> list[tuple[str, object]]:
    if isinstance(given, str | Path):
        return records_in(Path(given), "fixing", "date", "date,value")
    if hasattr(given, "columns"):
        given = given.to_dict("records")
    elif hasattr(given, "items"):
        given = [{"date": date, "value": value} for date, value in given.items()]
    if not isinstance(given, Iterable):
        raise InputError(f"fixings are a file's path, a list of dicts or a dict by date, not a {type(given).__name__}")
    return [(f"fixing {at}", each) for at, each in enumerate(given, 1)]


def _fixing(record: object) -> tuple[FixingKey, float] | None:
    """None for another kind of quote, or for a day that a table leaves empty."""
    if not isinstance(record, Mapping):
        raise InputError('it should be an object, like {"date": "2026-01-13", "value": "3.65%"}')
    if None in record:
        raise InputError("it has more cells than there are headings; look for a stray comma")
    if not any(str(key).strip().lower() in _VALUES for key in record):
        raise InputError("it has no column named value; head the columns like date,value")
    fields = {str(key).strip().lower(): str(value).strip() for key, value in record.items() if not is_blank(value)}
    text = next((fields[name] for name in _VALUES if name in fields), "")
    if not text or fields.get("kind", "fixing").lower() != "fixing":
        return None
    try:
        date = dt.datetime.fromisoformat(fields.get("date", "")).date()
    except ValueError:
        raise InputError(f"'{fields.get('date', '')}' is not a date; write it like 2026-01-13") from None
    unit = "%" if text.endswith("%") else fields.get("unit", "decimal").lower()
    if unit not in ("%", "bp", "decimal"):
        raise InputError(f"'{unit}' is not the unit of a rate; use %, bp or decimal")
    try:
        value = float(text.removesuffix("%")) * UNITS[unit]
    except ValueError:
        raise InputError(f"'{text}' is not a rate; write it like 3.65% or 0.0365") from None
    if not abs(value) < _HIGHEST_RATE:
        raise InputError(f"'{text}' reads as {value:.0%}; write it like 3.65% or 0.0365, or add a column named unit")
    index = "".join(filter(str.isalnum, fields.get("index", "").upper().replace("€", "E")))
    tenor = Tenor.parse(fields["tenor"]) if "tenor" in fields else None
    return FixingKey(date, index, tenor or None, fields.get("currency", "").upper()), value
