"""Ratebench's own quote file: CSV with one quote a row."""

import csv
import datetime as dt
import io
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from engine.errors import InputError
from engine.files.hints import Hints, parse_unit, parse_vol
from engine.files.importer.cells import STRAY_CELLS, Sheet
from engine.files.importer.futures import as_contract
from engine.files.importer.spelling import as_tenor, is_missing, read_decimal, read_number, read_strike
from engine.files.importer.written_dates import date_readings, is_serial, read_date
from engine.market.kinds import credit, fx
from engine.market.market import quote_record
from engine.market.quote import (
    ATM,
    BOND_KINDS,
    DATED_KINDS,
    INDEX_KINDS,
    OPTION_KINDS,
    PRICE_KINDS,
    RATE_KINDS,
    Message,
    Quote,
    Source,
    Strike,
)
from engine.market.tenor import Tenor
from engine.progress import Progress

COLUMNS = ("date", "currency", "kind", "index", "expiry", "tenor", "strike", "value", "unit", "vol")
# Written only where some row departs from these values.
OPTIONAL_COLUMNS = {
    "shift": 0.0,
    "bid": None,
    "ask": None,
    "weight": 1.0,
    "excluded": False,
    "versus": None,
    "attachment": None,
    "detachment": None,
}


def write_quotes(quotes: Iterable[Quote]) -> str:
    """The quotes in decimals, to the last bit."""
    records = [quote_record(quote) for quote in quotes]
    extra = [name for name, usual in OPTIONAL_COLUMNS.items() if any(row[name] != usual for row in records)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*COLUMNS, *extra])
    for row in records:
        optional = [
            "" if row[name] == OPTIONAL_COLUMNS[name] else str(row[name]).replace("True", "true") for name in extra
        ]
        writer.writerow([row[name] for name in COLUMNS] + optional)
    return text.getvalue()


def _names(cells: Sequence[str]) -> list[str]:
    return [cell.lower() for cell in cells]


def header_row(sheet: Sheet) -> int | None:
    """Where the header of a quote file stands, if the sheet is one. Other lists are left to inference."""
    for row, cells in enumerate(sheet.rows[:200]):
        names = set(_names(cells)) - {""}
        own = names <= {*COLUMNS, *OPTIONAL_COLUMNS} and names & {"kind", "unit", "weight", "excluded"}
        if names & {"value", "bid"} and (own or {"kind", "index", "unit"} <= names):
            return row
    return None


def written_dates(sheet: Sheet) -> set[str]:
    top = header_row(sheet) or 0
    header = _names(sheet.rows[top])
    columns = [at for at, name in enumerate(header) if name in ("date", "expiry", "tenor")]
    return {sheet.cell(row, column) for column in columns for row in range(top + 1, len(sheet.rows))}


def unanswered(sheet: Sheet, hints: Hints) -> dict[str, tuple[str, ...]]:
    """The columns that every row needs and that neither the file nor a hint has, with their likely values."""
    header = _names(sheet.rows[header_row(sheet) or 0])
    needed = {"date": (), "kind": ("ois", "swap", "cap", "swaption"), "unit": ("%", "bp", "decimal")}
    return {name: likely for name, likely in needed.items() if name not in header and not getattr(hints, name)}


def read_sheet(sheet: Sheet, hints: Hints, progress: Progress) -> tuple[list[Quote], list[Message]]:
    """A row that cannot be read is named, and the rest are kept."""
    top = header_row(sheet) or 0
    header, place = _names(sheet.rows[top]), sheet.source(top)
    if twice := [name for name, count in Counter(header).items() if name and count > 1]:
        raise InputError(f"{place}: the column '{twice[0]}' stands twice; remove one")
    quotes, messages = [], []
    if unknown := [name for name in header if name and name not in (*COLUMNS, *OPTIONAL_COLUMNS)]:
        messages.append(Message("warning", f"{place}: columns not read: {', '.join(unknown)}"))
    width = max(at for at, name in enumerate(header) if name) + 1
    empty = 0
    for at, cells in enumerate(sheet.rows[top + 1 :], top + 1):
        progress.check()
        filled = [cell for cell in cells if cell]
        if not filled or filled[0].startswith(("#", "//")) or _names(cells) == header:
            continue
        source = sheet.source(at)
        row = {name: cell for name, cell in zip(header, cells, strict=False) if not is_missing(cell)}
        try:
            if any(cells[width:]):
                raise InputError(STRAY_CELLS)
            if at in sheet.damaged and len(filled) > 1:
                raise InputError(sheet.damaged[at])
            if row.keys() & {"value", "bid", "ask"}:
                quotes.append(quote_from_row(row, hints, source))
            elif len(filled) == 1 and not filled[0][0].isdigit():
                messages.append(Message("note", f"{source}: is a remark, not a quote"))
            elif "value" in header[len(cells) :]:
                raise InputError("the row ends before its value; complete or delete it")
            else:
                empty += 1
        except InputError as error:
            messages.append(Message("problem", f"{source}: {error}"))
    if empty:
        messages.append(Message("note", f"{sheet.file}: {empty} rows have no value"))
    return quotes, messages


def quote_from_row(row: Mapping[str, str], hints: Hints, source: Source) -> Quote:
    """`row` holds the cells that are not blank, by column name."""

    def needed(name: str, supplied: object) -> str:
        if name not in row and supplied is None:
            raise InputError(f"no {name} is given; fill in that column, or give --{name}")
        return row.get(name) or str(supplied)

    def scaled(name: str) -> float | None:
        if name not in row:
            return None
        number = read_number(row[name].strip(), name)
        if name != "shift" and number.unit not in ("", unit) and unit != "decimal":
            raise InputError(f"the {name} '{row[name]}' is not in the row's unit, {unit}; correct one of them")
        return number.decimal(unit)

    date = read_date(needed("date", hints.date), hints.date_order)
    kind = needed("kind", hints.kind).lower()
    if kind == "tranche" and (ends := re.fullmatch(r"([\d.]+)%?-([\d.]+)%", row.get("strike", ""))):
        row = {name: cell for name, cell in row.items() if name != "strike"}
        row |= {"attachment": f"{ends[1]}%", "detachment": f"{ends[2]}%"}
    if kind == "tranche" and "strike" in row:
        kind = "tranche_upfront"
    unit = parse_unit(
        needed("unit", "price" if kind in PRICE_KINDS else "decimal" if kind == "discount" else hints.unit)
    )
    if kind in BOND_KINDS and "index" not in row:
        index = _government(row.get("currency", hints.currency or "").upper(), hints) or needed("index", hints.index)
    else:
        index = needed("index", hints.index) if kind in INDEX_KINDS else row.get("index", hints.index or "")
    if kind in fx.KINDS:
        index = "".join(filter(str.isalnum, index)).upper()
        row = {**row, "currency": index[3:] or "?", "vol": "" if kind == "fx_vol" else row.get("vol", "")}
        row = {name: cell for name, cell in row.items() if cell}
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
    if kind in credit.KINDS and vol:
        if (kind, vol) != ("cds_vol", "black"):
            raise InputError("among credit quotes only a cds_vol has a volatility type, which is black; correct it")
        vol = ""
    shift = scaled("shift") if "shift" in row else hints.shift
    if shift is None and row.get("vol", "").lower() == "shifted":
        raise InputError("a shifted volatility needs its shift; fill in the shift column, or give --shift")
    _check_unit(kind, unit)
    expiry, tenor = (_term(row.get(name), kind, date, hints) for name in ("expiry", "tenor"))
    if kind == "future" and tenor and (contract := as_contract(row.get("expiry", ""))):
        expiry = contract.start(date, tenor, hints.conventions.get(currency, index).overnight)
    return Quote(
        date=date,
        currency=currency,
        kind=kind,
        index=index,
        value=value,
        expiry=expiry,
        tenor=tenor,
        strike=_strike(row["strike"], kind) if "strike" in row else ATM if option else None,
        vol=vol,
        shift=(shift or 0.0) if vol == "black" else 0.0,
        bid=bid,
        ask=ask,
        weight=read_decimal(row.get("weight", "1"), "weight"),
        excluded=_flag(row.get("excluded", "no")),
        versus=hints.conventions.get(currency, row["versus"]).index if "versus" in row else "",
        attachment=_share(row, "attachment"),
        detachment=_share(row, "detachment"),
        unit=unit,
        source=source,
    )


def _check_unit(kind: str, unit: str) -> None:
    if kind in credit.KINDS and unit not in (("price", "decimal") if kind in PRICE_KINDS else ("%", "bp", "decimal")):
        raise InputError(f"a {kind} quote cannot have the unit {unit}; give it in the unit {credit.KINDS[kind].unit}")
    if kind in OPTION_KINDS and unit == "price":
        raise InputError(f"a {kind} is read as a volatility, not a price; quote it in % or bp")
    if kind in RATE_KINDS and unit == "price":
        raise InputError(f"a {kind} is read as a rate, not a price; quote it in % or as a decimal")


def _strike(text: str, kind: str) -> Strike:
    """A credit quote's is a coupon or a margin, and so may be in bp."""
    if kind not in credit.KINDS or kind == "cds_vol":
        return read_strike(text)
    coupon = read_decimal(text, "coupon")
    if not (-0.25 if kind == "risky_floater" else 0) <= coupon < 0.25:
        raise InputError(f"the coupon '{text}' reads as {coupon:.0%}; write it like 5% or 100bp")
    return Strike(coupon, relative=False)


def _share(row: Mapping[str, str], name: str) -> float | None:
    return read_decimal(row[name], name) if name in row else None


def _government(currency: str, hints: Hints) -> str:
    index = hints.conventions.government(currency)
    return index.index if index else ""


def _term(text: str | None, kind: str, date: dt.date, hints: Hints) -> Tenor | None:
    if text is None or (kind == "future" and as_contract(text)):
        return None
    if kind in DATED_KINDS and (date_readings(text) or is_serial(text)):
        return Tenor(days=(read_date(text, hints.date_order) - date).days)
    # A bare number could be months or years, and a row has no neighbours to tell by.
    return Tenor.parse(text) if (tenor := as_tenor(text)) is None else tenor


def _flag(text: str) -> bool:
    if text.lower() not in ("true", "yes", "1", "false", "no", "0"):
        raise InputError(f"excluded is '{text}'; write true or false")
    return text.lower() in ("true", "yes", "1")
