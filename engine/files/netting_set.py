"""A netting set: trades with one counterparty, their collateral and their funding, from JSON or a dict."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from engine.errors import InputError
from engine.files.importer.opening import read_bytes
from engine.files.importer.spelling import as_number, read_amount
from engine.files.records import field_name, json_in
from engine.files.trades import Trade, read_trades, trade_records
from engine.products.terms import remedy_for
from engine.risk.xva.terms import UNSECURED, Collateral, Counterparty, Funding, Terms

T = TypeVar("T", bound=Terms)
GivenNettingSet = str | Path | Mapping[str, Any]

_PARTS = ("trades", "counterparty", "collateral", "funding")
_SHAPE = '{"trades": [...], "counterparty": {"name": "ACME"}}'
# As agreements and other systems name them.
_STANDS_FOR = dict.fromkeys(("mta", "minimum_transfer_amount"), "minimum_transfer")
_STANDS_FOR |= dict.fromkeys(("mpor", "margin_period_of_risk", "margin_period_days"), "margin_period")
_STANDS_FOR |= {"funding_spread": "borrowing_spread", "cds_spread": "spread", "recovery_rate": "recovery"}
_STANDS_FOR |= {"csa": "collateral"}
_AMOUNTS = ("threshold", "own_threshold", "minimum_transfer", "independent_amount", "price")


@dataclass(frozen=True)
class NettingSet:
    trades: tuple[Trade, ...]
    counterparty: Counterparty
    collateral: Collateral
    funding: Funding

    def terms(self) -> dict[str, Any]:
        """All but the trades, as a file would hold them, with the defaults filled in."""
        return {name: getattr(self, name).model_dump(mode="json", exclude_none=True) for name in _PARTS[1:]}


def read_netting_set(given: GivenNettingSet) -> NettingSet:
    """In a file, `trades` may be the path of a file of trades, from the netting set's own folder."""
    path = Path(given) if isinstance(given, str | Path) else None
    name = path.name if path else "the netting set"
    fields = _object_in(path) if path else given
    if not isinstance(fields, Mapping):
        raise InputError(f"{name}: a netting set is an object, not a {type(fields).__name__}; write it like {_SHAPE}")
    if "format" in fields and "trades" not in fields:
        raise InputError(f"{name}: this is a {fields['format']} file, not a netting set; check the order of the files")
    fields = _named(name, fields, _PARTS)
    if (trades := fields.get("trades")) is None:
        raise InputError(f"{name}: it has no trades; write it like {_SHAPE}")
    try:
        listed = read_trades(path.parent / trades if path and isinstance(trades, str) else trades)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if path and not isinstance(trades, str):
        listed = [each._replace(place=f"{name}, {each.place}") for each in listed]
    counterparty, funding = fields.get("counterparty"), fields.get("funding")
    if isinstance(funding, str | float):
        funding = {"borrowing_spread" if as_number(str(funding)) else "name": funding}
    return NettingSet(
        tuple(listed),
        _terms(Counterparty, name, {"name": counterparty} if isinstance(counterparty, str) else counterparty),
        read_collateral(fields.get("collateral"), name),
        _terms(Funding, name, funding),
    )


def read_collateral(given: object, name: str = "the netting set") -> Collateral:
    """Without any terms there is no agreement."""
    if given in (None, False, {}) or str(given).strip().lower() == "none":
        return UNSECURED
    return Collateral() if given is True else _terms(Collateral, name, given)


def parts_in(path: Path) -> dict[str, Any]:
    """A netting set's checked parts as plain JSON that needs no other file. A file of trades has only those."""
    fields = _object_in(path) if path.suffix.lower() == ".json" else None
    terms = read_netting_set(path).terms() if isinstance(fields, Mapping) else {}
    trades = _named(path.name, fields, _PARTS)["trades"] if isinstance(fields, Mapping) else path.name
    if isinstance(trades, str):
        trades = [record for _, record in trade_records(path.parent / trades)]
    return terms | {"trades": trades if isinstance(trades, list) else [trades]}


def _object_in(path: Path) -> object:
    return json_in(read_bytes(path), path.name, f"write it like {_SHAPE}")


def _terms(kind: type[T], name: str, given: object) -> T:
    place = f"{name}, {kind.__name__.lower()}"
    if given is None:
        return kind()
    if not isinstance(given, Mapping):
        raise InputError(f"{place}: it should be an object, with any of {', '.join(kind.model_fields)}")
    fields = _named(place, given, tuple(kind.model_fields))
    try:
        _place_initial_margin(fields)
        return kind.parse({field: _read(field, value) for field, value in fields.items()})
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _place_initial_margin(fields: dict[str, Any]) -> None:
    """An amount is posted by both, unless `initial_margin` says by whom."""
    if re.match(r"[-\d]", str(fields.get("initial_margin"))):
        if "independent_amount" in fields:
            raise InputError("initial_margin says who posts the independent_amount; write both, counterparty or us")
        fields["independent_amount"] = fields.pop("initial_margin")
    if "independent_amount" in fields:
        fields.setdefault("initial_margin", "both")


def _read(field: str, value: object) -> object:
    if field not in _AMOUNTS or not isinstance(value, str | bool):
        return value
    try:
        return read_amount(str(value), field)
    except InputError as error:
        unlimited = ". For no margin, set variation_margin" * field.endswith("threshold")
        raise InputError(f"{error}{unlimited}") from None


def _named(place: str, given: Mapping[Any, Any], known: tuple[str, ...]) -> dict[str, Any]:
    """The fields that are not null, under their own names."""
    fields: dict[str, Any] = {}
    for typed, value in given.items():
        field = field_name(typed)
        if (field := _STANDS_FOR.get(field, field)) not in known:
            raise InputError(f"{place}: it has no field '{typed}'; {remedy_for(field, known)}")
        if field in fields:
            raise InputError(f"{place}: {typed} stands for {field}, which is given too; keep one")
        fields[field] = value
    return {field: value for field, value in fields.items() if value is not None}
