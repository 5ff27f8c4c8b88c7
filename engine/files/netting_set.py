"""A netting set: trades with one counterparty, their collateral and their funding, from JSON or a dict."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

from engine.errors import InputError
from engine.files.trades import Trade, read_trades, records_in
from engine.risk.xva.terms import UNSECURED, Collateral, Counterparty, Funding, Terms

T = TypeVar("T", bound=Terms)
GivenNettingSet = str | Path | Mapping[str, Any]

_PARTS = ("trades", "counterparty", "collateral", "funding")
_SHAPE = '{"trades": [...], "counterparty": {"name": "ACME"}}'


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
    _check_names(name, fields, _PARTS)
    if (trades := fields.get("trades")) is None:
        raise InputError(f"{name}: it has no trades; write it like {_SHAPE}")
    try:
        listed = read_trades(path.parent / trades if path and isinstance(trades, str) else trades)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if path and not isinstance(trades, str):
        listed = [each._replace(place=f"{name}, {each.place}") for each in listed]
    counterparty = fields.get("counterparty")
    return NettingSet(
        tuple(listed),
        _terms(Counterparty, name, {"name": counterparty} if isinstance(counterparty, str) else counterparty),
        read_collateral(fields.get("collateral"), name),
        _terms(Funding, name, fields.get("funding")),
    )


def read_collateral(given: object, name: str = "the netting set") -> Collateral:
    """Without any terms there is no agreement."""
    return UNSECURED if given in (None, False, {}, "none") else _terms(Collateral, name, given)


def parts_in(path: Path) -> dict[str, Any]:
    """A netting set's checked parts as plain JSON that needs no other file. A file of trades has only those."""
    fields = _object_in(path) if path.suffix.lower() == ".json" else None
    terms = read_netting_set(path).terms() if isinstance(fields, Mapping) else {}
    trades = fields["trades"] if isinstance(fields, Mapping) else path.name
    if isinstance(trades, str):
        records = records_in(path.parent / trades, "trade", "type", "id,type,side,expiry")
        trades = [record for _, record in records]
    return terms | {"trades": trades if isinstance(trades, list) else [trades]}


def _object_in(path: Path) -> object:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}); check the path") from None
    except UnicodeDecodeError:
        raise InputError(f"{path.name}: not UTF-8 text; save the netting set as JSON in UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name}: not JSON, or cut short ({error}); write it like {_SHAPE}") from None


def _terms(kind: type[T], name: str, given: object) -> T:
    place = f"{name}, {kind.__name__.lower()}"
    if given is None:
        return kind()
    if not isinstance(given, Mapping):
        raise InputError(f"{place}: it should be an object, with any of {', '.join(kind.model_fields)}")
    _check_names(place, given, tuple(kind.model_fields))
    try:
        return kind.parse({field: value for field, value in given.items() if value is not None})
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _check_names(place: str, given: Mapping[Any, object], known: tuple[str, ...]) -> None:
    for field in given:
        if field not in known:
            near = get_close_matches(str(field).lower(), known, n=1, cutoff=0.75)
            remedy = f"did you mean {near[0]}?" if near else f"its fields are {', '.join(known)}"
            raise InputError(f"{place}: it has no field '{field}'; {remedy}")
