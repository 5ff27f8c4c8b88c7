"""Trades, from a JSON list, a table with the same columns, or Python records."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from engine.catalog import MODELS
from engine.errors import InputError
from engine.files.importer.cells import STRAY_CELLS
from engine.files.importer.spelling import read_amount
from engine.files.records import Records, is_blank, records_in, records_of
from engine.products.contracts import CONTRACTS, Contract, own_terms, parse_contract

__all__ = ["Trade", "Trades", "read_trades", "trade_records"]

Trades = str | Path | Mapping[str, Any] | Iterable[Mapping[str, Any]]
_TYPES = CONTRACTS | {each.type: each for model in MODELS.values() for each in model.contracts}
# Left out, these have a default that prices without a word. So one that is null or NaN, as after a failed look-up,
# is an error.
_NEVER_MISSING = {"strike": "ATM", "foreign_strike": "ATM", "fx_rate": "ATM", "notional": "1"}
_MISSING = "null"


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
        name, records = Path(trades).name, trade_records(Path(trades))
    else:
        listed = [trades] if isinstance(trades, Mapping) else trades
        name, records = "the list of trades", _filled(records_of(listed, "trade"))
    if not records:
        raise InputError(f"{name} holds no trades; add some")
    return [_trade(number, *each) for number, each in enumerate(records, 1)]


def trade_records(path: Path) -> Records:
    """A file's trades as they are written, with no field that is left empty."""
    return _filled(records_in(path, "trade", "type", "id,type,side,expiry"))


def _filled(records: Records) -> Records:
    def fields(record: Mapping[Any, Any]) -> dict[Any, Any]:
        # A table leaves a cell empty where the column is another type's.
        given = {key: value for key, value in record.items() if key is None or not is_blank(value)}
        if contract := _TYPES.get(str(given.get("type"))):
            missing = own_terms(contract, {key: value for key, value in record.items() if value is None})
            lacking = missing.keys() & contract.model_fields.keys() - own_terms(contract, given).keys()
            given |= {name: _MISSING for name in _NEVER_MISSING if name in lacking}
        return given

    return [(place, fields(each) if isinstance(each, Mapping) else each) for place, each in records]


def _trade(number: int, place: str, record: object) -> Trade:
    if not isinstance(record, Mapping):
        return Trade(str(number), "", place, None, 'it should be an object, like {"type": "zero_bond", ...}')
    fields = dict(record)
    name, kind = str(fields.pop("id", number)).strip(), str(fields.pop("type", ""))
    try:
        if None in fields:
            raise InputError(f"it has {STRAY_CELLS}")
        for field, default in _NEVER_MISSING.items():
            if fields.get(field) == _MISSING:
                raise InputError(f"its {field} is null or NaN; fill it in, with {default} if that is meant")
        if isinstance(fields.get("notional"), str):
            fields["notional"] = read_amount(fields["notional"], "notional")
        return Trade(name, kind, place, parse_contract(kind, fields, _TYPES))
    except InputError as error:
        return Trade(name, kind, place, None, str(error))
