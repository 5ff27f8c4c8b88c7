"""Trades, from a JSON list, a table with the same columns, or Python records."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from engine.catalog import MODELS
from engine.errors import InputError
from engine.files.portfolio import read_amount
from engine.files.records import is_blank, records_in, records_of
from engine.products.contracts import CONTRACTS, Contract, parse_contract

__all__ = ["Trade", "Trades", "is_blank", "read_trades", "records_in"]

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
    if isinstance(trades, str | Path):
        name, records = Path(trades).name, records_in(Path(trades), "trade", "type", "id,type,side,expiry")
    else:
        name, records = "the list of trades", records_of([trades] if isinstance(trades, Mapping) else trades, "trade")
    if not records:
        raise InputError(f"{name} holds no trades; add some")
    return [_trade(number, *each) for number, each in enumerate(records, 1)]


def _trade(number: int, place: str, record: object) -> Trade:
    if not isinstance(record, Mapping):
        return Trade(str(number), "", place, None, 'it should be an object, like {"type": "zero_bond", ...}')
    # A table leaves a cell empty where the column is another type's.
    fields = {key: value for key, value in record.items() if not is_blank(value)}
    name, kind = str(fields.pop("id", number)).strip(), str(fields.pop("type", ""))
    if None in record:
        return Trade(name, kind, place, None, "it has more cells than there are headings; look for a stray comma")
    try:
        if isinstance(fields.get("notional"), str):
            fields["notional"] = _notional(fields["notional"])
        return Trade(name, kind, place, parse_contract(kind, fields, _TYPES))
    except InputError as error:
        return Trade(name, kind, place, None, str(error))


def _notional(text: str) -> float:
    try:
        return read_amount(text)
    except InputError:
        raise InputError(f"notional={text} cannot be used: write it like 10000000, 1e7 or 10m") from None
