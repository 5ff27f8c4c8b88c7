"""Trades, from a JSON list, a CSV file with the same columns, or Python records."""

import csv
import io
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from engine.catalog import MODELS
from engine.errors import InputError
from engine.products.contracts import CONTRACTS, Contract, parse_contract

Trades = str | Path | Mapping[str, Any] | Iterable[Mapping[str, Any]]
_TYPES = CONTRACTS | {each.type: each for model in MODELS.values() for each in model.contracts}


class Trade(NamedTuple):
    """One that cannot be read has no contract, and `fault` says why."""

    id: str
    type: str
    place: str
    contract: Contract | None
    fault: str = ""


def read_trades(trades: Trades) -> list[Trade]:
    """A DataFrame will do for a list."""
    name = "the list of trades"
    if isinstance(trades, str | Path):
        name, records = Path(trades).name, records_in(Path(trades), "trade", "type", "id,type,side,expiry")
    else:
        given: Any = trades.to_dict("records") if hasattr(trades, "columns") else trades  # type: ignore[union-attr]
        if not isinstance(given, Iterable):
            raise InputError(f"trades are a list of dicts or a file's path, not a {type(given).__name__}")
        records = [(f"trade {at}", each) for at, each in enumerate([given] if isinstance(given, Mapping) else given, 1)]
    if not records:
        raise InputError(f"{name} holds no trades; add some")
    return [_trade(number, *each) for number, each in enumerate(records, 1)]


def _trade(number: int, place: str, record: object) -> Trade:
    if not isinstance(record, Mapping):
        return Trade(str(number), "", place, None, 'it should be an object, like {"type": "zero_bond", ...}')
    # A table leaves a cell empty where the column is another type's.
    fields = {str(key).strip().lower(): value for key, value in record.items() if not is_blank(value)}
    name, kind = str(fields.pop("id", number)).strip(), str(fields.pop("type", "")).strip().lower()
    if None in record:
        return Trade(name, kind, place, None, "it has more cells than there are headings; look for a stray comma")
    try:
        return Trade(name, kind, place, parse_contract(kind, fields, _TYPES))
    except InputError as error:
        return Trade(name, kind, place, None, str(error))


def is_blank(value: object) -> bool:
    return value is None or str(value).strip() in ("", "nan", "<NA>", "NaT")


def records_in(path: Path, noun: str, needed: str, headings: str) -> list[tuple[str, object]]:
    """Each record of a JSON list or a CSV file, after its place. A CSV file must have the column `needed`."""
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}); check the path") from None
    except ValueError:
        raise InputError(f"{path.name}: not UTF-8 text; save the {noun}s as JSON or as CSV in UTF-8") from None
    if path.suffix.lower() == ".json" or text.lstrip()[:1] in ("[", "{"):
        try:
            listed = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path.name}: not JSON, or cut short ({error}); correct it") from None
        if not isinstance(listed, list):
            raise InputError(f"{path.name}: {noun}s are a JSON list; put them in [ ], or check the order of the files")
        return [(f"{path.name}, {noun} {at}", each) for at, each in enumerate(listed, 1)]
    reader = csv.DictReader(io.StringIO(text, newline=""), delimiter=max(",;\t", key=text.partition("\n")[0].count))
    try:
        if needed not in [heading.strip().lower() for heading in reader.fieldnames or ()]:
            raise InputError(f"{path.name}: its first row has no column named {needed}; start it like {headings}")
        return [(f"{path.name}, row {reader.line_num}", row) for row in reader if not all(map(is_blank, row.values()))]
    except csv.Error as error:
        raise InputError(f"{path.name}, row {reader.line_num}: not CSV ({error}); correct it") from None
