"""The blotter's trades as text: naming, describing, loading and saving them."""

import csv
import io
import json
import math
from collections.abc import Collection, Mapping, Sequence
from functools import cache, lru_cache
from itertools import count
from pathlib import Path

from engine.errors import InputError
from engine.files.saving import write_atomically
from engine.files.trades import Trade, read_trades, trade_records
from engine.products.contracts import CONTRACTS, fields_of, own_terms

Terms = Mapping[str, str]
_fields = cache(fields_of)
_BARE = ("side", "strike", "coupon", "maturity", "tenor")


def checked(terms: Terms) -> Trade:
    return _read(tuple(terms.items()))


@lru_cache(maxsize=1 << 12)
def _read(terms: tuple[tuple[str, str], ...]) -> Trade:
    return read_trades(dict(terms))[0]


def notional_of(terms: Terms) -> float | None:
    """Most are plain numbers, and reading every trade of a long blotter in full would hold up the window."""
    try:
        return notional if math.isfinite(notional := float(terms["notional"])) else None
    except (KeyError, ValueError):
        return contract.notional if (contract := checked(terms).contract) else None


def free_id(wish: str, taken: Collection[str]) -> str:
    stem = head if (head := wish.rpartition("-")[0]) and wish.rpartition("-")[2].isdigit() else wish
    return wish if wish not in taken else next(name for n in count(2) if (name := f"{stem}-{n}") not in taken)


def title_of(terms: Terms) -> str:
    return contract.title if (contract := CONTRACTS.get(terms.get("type", ""))) else terms.get("type", "")


def summary(terms: Terms) -> str:
    """As a desk would say it: payer 1Yx9Y ATM."""
    contract = CONTRACTS.get(terms.get("type", ""))
    shown = {name: terms[name] for name in (_fields(contract) if contract else ()) if name in terms}
    for lead in ("expiry", "start"):
        if lead in shown and "tenor" in shown and "-" not in shown[lead] + shown["tenor"]:
            shown["tenor"] = f"{shown.pop(lead)}x{shown['tenor']}"
    shown.pop("notional", None)
    return " ".join(text if name in _BARE else f"{name}={text}" for name, text in shown.items())


def load_trades(path: Path, taken: Collection[str]) -> tuple[list[Terms], list[str]]:
    """The trades, and what became of others. One with a bad term is kept, to be corrected in its form."""
    trades: list[Terms] = []
    said, used = [], set(taken)
    for number, (place, record) in enumerate(trade_records(path), 1):
        if not isinstance(record, Mapping) or None in record:
            said.append(f"{place} is left out: {read_trades([record])[0].fault}")  # type: ignore[list-item]
            continue
        terms = {
            str(name).strip().lower(): " ".join(map(str, value)) if isinstance(value, list) else str(value).strip()
            for name, value in record.items()
        }
        terms["type"] = terms.get("type", "").lower()
        if contract := CONTRACTS.get(terms["type"]):
            terms = own_terms(contract, terms)
        name = free_id(terms.get("id", str(number)), used)
        if name != terms.get("id", name):
            said.append(f"{place}: the id {terms['id']} is taken, so it is now {name}")
        used.add(name)
        trades.append({"id": name} | terms | {"id": name})
    if not trades:
        raise InputError(said[0] if said else f"{path.name} holds no trades; add some")
    return trades, said


def save_trades(trades: Sequence[Terms], path: Path) -> None:
    if path.suffix.lower() == ".json":
        text = "[\n" + ",\n".join(f"  {json.dumps(dict(each), ensure_ascii=False)}" for each in trades) + "\n]\n"
    elif path.suffix.lower() == ".csv":
        sheet = io.StringIO()
        columns = dict.fromkeys(["id", "type", *(name for each in trades for name in each)])
        writer = csv.DictWriter(sheet, list(columns), lineterminator="\n")
        writer.writeheader()
        writer.writerows(trades)
        text = sheet.getvalue()
    else:
        raise InputError(f"{path.name}: trades are saved as JSON or CSV; give a name that ends in .json or .csv")
    write_atomically(path, text.encode())
