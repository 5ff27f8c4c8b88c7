"""A desk's table of CDS spreads, alone on its sheet: a name a row with tenors across, or a name and a tenor a row."""

import re
from collections.abc import Sequence
from pathlib import PurePath

from engine.errors import InputError
from engine.files.hints import Hints
from engine.files.importer.cells import Sheet
from engine.files.importer.spelling import as_number, as_tenor, is_missing
from engine.files.importer.words import clues
from engine.files.quote_file import quote_from_row
from engine.market.quote import Message, Quote
from engine.progress import Progress

_ROLES = {
    "index": r"(reference |ref )?(name|entity|issuer|credit|counterparty|obligor|ticker)( name)?|short ?name",
    "tenor": r"tenor|term|maturity",
    "value": r"(cds |par |mid )*(spread|mid|cds|quote|value)",
    "bid": r"bid",
    "ask": r"ask|offer",
    "recovery": r"recovery( rate)?|rr|rec",
    "currency": r"currency|ccy",
    "date": r"(as of |valuation )?date|as of",
}
_UNIT = re.compile(r"[(\[]?(%|\b(in )?bps?\b)[)\]]?")
_SAYS_CDS = re.compile(r"(?<![a-z])(cds|credit default|credit spreads?)(?![a-z])")
_SAYS_NO_SPREADS = re.compile(
    r"upfront|\bprices?\b|\bchanges?\b|\bvol|hazard|surviv|probabilit|notional|\bbasis\b(?! p)"
)
_SUMMARY = re.compile(r"(?i)(grand |sub)?totals?:?|sum|average|avg|mean|median")
_MOST_TITLES = 10


def _roles(cells: Sequence[str]) -> dict[int, str]:
    """By column: a field of the quote file, `recovery`, or a tenor."""
    roles: dict[int, str] = {}
    for at, cell in enumerate(cells):
        text = " ".join(_UNIT.sub("", cell.lower().replace("_", " ")).split())
        role = next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, text)), "")
        role = role or str(as_tenor(re.sub(r"spread|cds|mid", "", text).strip()) or "")
        if role and role not in roles.values():
            roles[at] = role
    if "index" not in roles.values() and cells and not cells[0]:
        roles[0] = "index"
    return roles


def _titles(sheet: Sheet, top: int) -> list[str]:
    """What speaks of the whole table, the nearest first."""
    return [*(" ".join(row) for row in reversed(sheet.rows[: top + 1])), sheet.name, PurePath(sheet.file).stem]


def header_row(sheet: Sheet) -> int | None:
    for top, cells in enumerate(sheet.rows[:_MOST_TITLES]):
        if sum(map(bool, cells)) < 2 or len(cells) > 100:
            continue
        roles = _roles(cells)
        found = set(roles.values())
        if "index" in found and (found - _ROLES.keys() or ("tenor" in found and found & {"value", "bid"})):
            titles = " ".join(_titles(sheet, top)).lower().replace("_", " ")
            if not (_SAYS_CDS.search(titles) or "recovery" in found) or _SAYS_NO_SPREADS.search(titles):
                return None
            return top if _is_alone(sheet, top, next(at for at, role in roles.items() if role == "index")) else None
    return None


def _is_alone(sheet: Sheet, top: int, names: int) -> bool:
    """Otherwise the sheet is left to the search for blocks of rates."""
    if sum(any(map(as_number, row)) for row in sheet.rows[:top]) > 1:
        return False
    body = [sheet.cell(at, names) for at in range(top + 1, len(sheet.rows)) if any(map(as_number, sheet.rows[at]))]
    return bool(body) and not any(as_tenor(name) or as_number(name) for name in body)


def written_dates(sheet: Sheet) -> set[str]:
    top = header_row(sheet) or 0
    columns = [at for at, role in _roles(sheet.rows[top]).items() if role == "date"]
    written = {sheet.cell(row, at) for at in columns for row in range(top + 1, len(sheet.rows))}
    return written or {text for name, text in _stated(sheet, top).items() if name == "date"}


def _stated(sheet: Sheet, top: int) -> dict[str, str]:
    # The unit of a recovery is not that of the spreads.
    said = [clues(re.sub(r"(?i)\b(recovery|rr|rec)\b( rate)?\W{0,2}%", "", title)) for title in _titles(sheet, top)]
    found = [(name, one) for each in said for name, one in (("currency", each.currencies), ("unit", each.units))]
    stated = {name: one[0] for name, one in reversed(found) if len(one) == 1}
    dates = [(rank, at, text) for at, each in enumerate(said) for rank, text in each.dates]
    return stated | ({"date": min(dates)[2]} if dates else {})


def _unit(sheet: Sheet, top: int, hints: Hints) -> str | None:
    """Unless it is stated, spreads are in bp if they say so or if most are above five."""
    if unit := _stated(sheet, top).get("unit", hints.unit):
        return unit
    roles = _roles(sheet.rows[top])
    columns = [at for at, role in roles.items() if role in ("value", "bid", "ask") or role not in _ROLES]
    numbers = [n for row in range(top + 1, len(sheet.rows)) for at in columns if (n := as_number(sheet.cell(row, at)))]
    if len(units := {number.unit for number in numbers}) == 1 and "" not in units:
        return units.pop()
    return "bp" if 2 * sum(number.size > 5 for number in numbers) > len(numbers) else None


def unanswered(sheet: Sheet, hints: Hints) -> dict[str, tuple[str, ...]]:
    top = header_row(sheet) or 0
    known = {*_roles(sheet.rows[top]).values(), *_stated(sheet, top), "unit" if _unit(sheet, top, hints) else ""}
    needed = {"date": (), "currency": ("USD", "EUR", "GBP"), "unit": ("bp", "%", "decimal")}
    return {name: likely for name, likely in needed.items() if name not in known and not getattr(hints, name)}


def read_sheet(sheet: Sheet, hints: Hints, progress: Progress) -> tuple[list[Quote], list[Message]]:
    top = header_row(sheet) or 0
    if unanswered(sheet, hints):
        return [], []
    roles, unit = _roles(sheet.rows[top]), _unit(sheet, top, hints) or ""
    table = {**_stated(sheet, top), "unit": unit, "kind": "cds"}
    quotes, messages = [], []
    for at in range(top + 1, len(sheet.rows)):
        progress.check()
        cells = {column: cell for column in roles if not is_missing(cell := sheet.cell(at, column))}
        row = table | {roles[column]: cell for column, cell in cells.items() if roles[column] in _ROLES}
        if _SUMMARY.fullmatch(row.get("index", "")):
            remark = f"'{row['index']}' is taken for a summary, and not read; if it is a name, lengthen it"
            messages.append(Message("warning", f"{sheet.source(at)}: {remark}"))
            continue
        sides = {name: row.pop(name) for name in ("value", "bid", "ask") if name in row}
        entries: list[tuple[int | None, dict[str, str]]] = [(None, row | sides)] if sides else []
        for column, cell in cells.items():
            if roles[column] == "recovery":
                share = "%" if (number := as_number(cell)) and number.size > 1 else "decimal"
                named = {name: text for name, text in row.items() if name != "tenor"}
                entries.append((column, named | {"kind": "recovery", "value": cell, "unit": share}))
            elif roles[column] not in _ROLES:
                entries.append((column, row | {"tenor": roles[column], "value": cell}))
        for place, fields in entries:
            source = sheet.source(at, place)
            try:
                if "index" not in fields or at in sheet.damaged:
                    raise InputError(sheet.damaged.get(at, "the row has no name; fill it in"))
                quotes.append(quote_from_row(fields, hints, source))
            except InputError as error:
                messages.append(Message("problem", f"{source}: {error}"))
    text = f"{sheet.source(top)}: read as CDS par spreads, in {unit}"
    if "date" in table and "date" not in roles.values():
        text += f", of {table['date']}"
    if others := [cell for at, cell in enumerate(sheet.rows[top]) if cell and at not in roles]:
        text += f"; columns not read: {', '.join(others)}"
    return quotes, [Message("note", text), *messages]
