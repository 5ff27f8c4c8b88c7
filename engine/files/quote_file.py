"""Ratebench's own quote file: CSV with one quote a row."""

import csv
import io
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation

from engine.errors import InputError
from engine.files.hints import Hints, parse_unit, parse_vol
from engine.market.market import parse_date, quote_record
from engine.market.quote import ATM, INDEX_KINDS, OPTION_KINDS, Message, Quote, Source, Strike
from engine.market.tenor import Tenor

COLUMNS = ("date", "currency", "kind", "index", "expiry", "tenor", "strike", "value", "unit", "vol")
# Written only where some row departs from these values.
OPTIONAL_COLUMNS = {"shift": 0.0, "bid": None, "ask": None, "weight": 1.0, "excluded": False}
_POWER = {"%": -2, "bp": -4}


def write_quotes(quotes: Iterable[Quote]) -> str:
    """The quotes in decimals, to the last bit."""
    records = [quote_record(quote) for quote in quotes]
    extra = [name for name, usual in OPTIONAL_COLUMNS.items() if any(row[name] != usual for row in records)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*COLUMNS, *extra])
    for row in records:
        optional = ["" if row[name] == OPTIONAL_COLUMNS[name] else str(row[name]).lower() for name in extra]
        writer.writerow([row[name] for name in COLUMNS] + optional)
    return text.getvalue()


def is_header(cells: Iterable[str]) -> bool:
    names = {cell.strip().lower() for cell in cells}
    return bool(names & {"value", "bid"}) and len(names & set(COLUMNS)) >= 2


def read_rows(rows: Iterable[tuple[Source, list[str]]], hints: Hints) -> tuple[list[Quote], list[Message]]:
    """The first row is the header. A row that cannot be read is named, and the rest are kept."""
    remaining = iter(rows)
    header_source, cells = next(remaining)
    header = [cell.strip().lower() for cell in cells]
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{header_source}: the column '{twice[0]}' stands twice; remove one")
    quotes, messages = [], []
    if unknown := [name for name in header if name and name not in (*COLUMNS, *OPTIONAL_COLUMNS)]:
        messages.append(Message("warning", f"{header_source}: columns not read: {', '.join(unknown)}"))
    empty = 0
    for source, cells in remaining:
        row = {name: cell.strip() for name, cell in zip(header, cells, strict=False) if cell.strip()}
        try:
            if any(cell.strip() for cell in cells[len(header) :]):
                raise InputError(
                    "more cells than the header has; look for a stray separator or decimal comma"
                )
            if row.keys() & {"value", "bid", "ask"}:
                quotes.append(quote_from_row(row, hints, source))
            elif "value" in header[len(cells) :]:
                raise InputError("the row ends before its value; complete or delete it")
            else:
                empty += 1
        except InputError as error:
            messages.append(Message("problem", f"{source}: {error}"))
    if empty:
        messages.append(Message("note", f"{header_source.file}: {empty} rows have no value"))
    return quotes, messages


def quote_from_row(row: Mapping[str, str], hints: Hints, source: Source) -> Quote:
    """`row` holds the cells that are not blank, by column name."""

    def needed(name: str, supplied: object) -> str:
        if name not in row and supplied is None:
            raise InputError(f"no {name} is given; fill in that column, or give --{name}")
        return row.get(name) or str(supplied)

    def scaled(name: str) -> float | None:
        return _number(name, row[name], _POWER.get(unit, 0)) if name in row else None

    date = parse_date(needed("date", hints.date))
    kind = needed("kind", hints.kind).lower()
    unit = parse_unit(needed("unit", hints.unit or ("decimal" if kind == "discount" else None)))
    index = needed("index", hints.index) if kind in INDEX_KINDS else row.get("index", "")
    homes = {each.currency for each in hints.conventions.named(index)}
    currency = needed("currency", hints.currency or (homes.pop() if len(homes) == 1 else None)).upper()
    if kind in INDEX_KINDS:
        index = hints.conventions.get(currency, index).index

    value, bid, ask = scaled("value"), scaled("bid"), scaled("ask")
    if value is None:
        if bid is None or ask is None:
            raise InputError("no value is given; give one, or both bid and ask")
        value = (bid + ask) / 2
    option = kind in OPTION_KINDS
    vol = parse_vol(needed("vol", hints.vol)) if option or "vol" in row else ""
    shift = scaled("shift") if "shift" in row else hints.shift
    if shift is None and row.get("vol", "").lower() == "shifted":
        raise InputError("a shifted volatility needs its shift; fill in the shift column, or give --shift")
    if option and unit == "price":
        raise InputError(f"a {kind} is read as a volatility, not a price; quote it in % or bp")
    return Quote(
        date=date,
        currency=currency,
        kind=kind,
        index=index,
        value=value,
        expiry=Tenor.parse(row["expiry"]) if "expiry" in row else None,
        tenor=Tenor.parse(row["tenor"]) if "tenor" in row else None,
        strike=Strike.parse(row["strike"]) if "strike" in row else ATM if option else None,
        vol=vol,
        shift=(shift or 0.0) if vol == "black" else 0.0,
        bid=bid,
        ask=ask,
        weight=_number("weight", row.get("weight", "1")),
        excluded=_flag(row.get("excluded", "no")),
        unit=unit,
        source=source,
    )


def _number(name: str, text: str, power: int = 0) -> float:
    # Scaling the digits, not the float, makes 3.7% exactly the 0.037 that a person would type.
    try:
        number = Decimal(text)
        if number.is_finite() and "_" not in text:
            return float(number.scaleb(power))
    except (InvalidOperation, ArithmeticError):
        pass
    raise InputError(f"the {name} '{text}' is not a number; write it like 3.75")


def _flag(text: str) -> bool:
    if text.lower() not in ("true", "yes", "1", "false", "no", "0"):
        raise InputError(f"excluded is '{text}'; write true or false")
    return text.lower() in ("true", "yes", "1")
