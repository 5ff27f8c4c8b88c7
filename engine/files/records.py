"""Records with named fields, from JSON, a table or Python, as people and spreadsheets spell them."""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.files.importer import spelling
from engine.files.importer.opening import decode, read_bytes
from engine.files.importer.tokens import plain
from engine.files.importer.workbook import is_workbook, workbook_sheets
from engine.files.importer.written_dates import date_orders, date_readings, is_serial, read_date
from engine.progress import Progress

Records = list[tuple[str, object]]
"""Each after its place."""

_HEADING = re.compile(r"(?:trade_|deal_)?(.*?)(?:_date)?(?:_(?:in_)?(pct|percent|bps?))?")
_SYNONYMS = {"product": "type", "nominal": "notional", "ccy": "currency", "daycount": "day_count", "end": "maturity"}
_TYPES = {"european_swaption": "swaption", "bermudan": "bermudan_swaption", "irs": "swap", "frn": "floater"}
_TYPES |= {"tarn": "target_redemption_note", "zero_coupon_bond": "zero_bond"}
_DATED = {"date", "start", "effective", "expiry", "tenor", "maturity", "first_call", "last_call", "switch"}
# A table's headings stand within so many lines of its top.
_TOP = 50


def is_blank(value: object) -> bool:
    """Whether it is empty, or is how JSON, Python, pandas or a database says that a value is missing."""
    return value is None or str(value).strip() in ("", "nan", "NaN", "<NA>", "NaT", "null", "NULL")


def records_in(path: Path, noun: str, needed: str, headings: str) -> Records:
    """Of a JSON list, a CSV file or a workbook. A table must have the column `needed`, or one that ends with it."""
    data = read_bytes(path)

    def has_needed(cells: Sequence[str]) -> bool:
        names = [_field(cell)[0] for cell in cells]
        # A caption such as "Report date,2026-01-15" is no row of headings.
        found = needed in names or any(plain(cell).endswith(f" {needed}") for cell in cells)
        return found and not any(date_readings(cell) or spelling.as_number(cell) for cell in cells)

    warning = ""
    if is_workbook(data):
        tables = {f"{path.name}, sheet {each.name}": each.rows for each in workbook_sheets(data, path.name, Progress())}
    else:
        text, warning = decode(data, path.name)
        if path.suffix.lower() == ".json" or text.lstrip()[:1] in ("[", "{"):
            if not isinstance(listed := json_in(data, path.name, "correct it"), list):
                raise InputError(
                    f"{path.name}: {noun}s are a JSON list; put them in [ ], or check the order of the files"
                )
            return _respelled([(f"{path.name}, {noun} {at}", each) for at, each in enumerate(listed, 1)])
        lines = text.splitlines()[:_TOP]
        marks = (mark for line in lines for mark in ",;\t|" if mark in line and has_needed(line.split(mark)))
        tables = {path.name: _rows(text, next(marks, ","), path.name)}
    found = []
    for name, rows in tables.items():
        tops = [at for at, cells in enumerate(rows[:_TOP]) if has_needed(cells)]
        if tops:
            found.append((name, rows, max(tops, key=lambda at: sum(map(bool, rows[at])))))
    if not found:
        raise InputError(f"{path.name}: it has no column named {needed}; start it like {headings}")
    if found[1:]:
        raise InputError(f"{found[0][0]} and {found[1][0]} may both hold {noun}s; save the right one on its own")
    records = _respelled(_table(*found[0]))
    # Titles and comments are passed over, so only a garbled name matters.
    names = (str(each.get(name, "")) for _, each in records if isinstance(each, Mapping) for name in ("id", "name"))
    if warning and not all(map(str.isascii, names)):
        raise InputError(warning)
    return records


def records_of(given: Any, noun: str) -> Records:
    """Of a list of dicts, or a DataFrame."""
    listed = given.to_dict("records") if hasattr(given, "columns") else given
    if not isinstance(listed, Iterable):
        raise InputError(f"{noun}s are a list of dicts or a file's path, not a {type(given).__name__}")
    return _respelled([(f"{noun} {at}", each) for at, each in enumerate(listed, 1)])


def json_in(data: bytes, file: str, remedy: str) -> object:
    """Where `json` would keep the last of two equal keys, this refuses them."""

    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        _check_repeats(file, (name for name, _ in pairs))
        return dict(pairs)

    text, warning = decode(data, file)
    if warning:
        raise InputError(warning)
    try:
        return json.loads(text, object_pairs_hook=once_each)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: not JSON, or cut short ({error}); {remedy}") from None


def field_name(heading: object) -> str:
    """`day_count` from `Day Count`, `day-count` or `dayCount`."""
    return plain(str(heading)).replace(" ", "_")


def _rows(text: str, separator: str, file: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        return [[spelling.tidy(cell) for cell in row] for row in reader]
    except csv.Error as error:
        raise InputError(f"{file}, row {reader.line_num}: not CSV ({error}); correct it") from None


def _table(name: str, rows: Sequence[Sequence[str]], top: int) -> Records:
    """Cells under no heading go under None, but for the row numbers that pandas puts first."""
    headings, records = rows[top], Records()
    _check_repeats(name, filter(None, headings))
    for number, cells in enumerate(rows[top + 1 :], top + 2):
        if all(map(is_blank, cells)) or cells == headings or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        record: dict[str | None, object] = dict.fromkeys(filter(None, headings), "")
        for at, cell in enumerate(cells):
            heading = headings[at] if at < len(headings) else ""
            if heading or (cell and at):
                record[heading or None] = cell
        records.append((f"{name}, row {number}", record))
    return records


def _check_repeats(place: str, names: Iterable[str]) -> None:
    for name, count in Counter(_field(name)[0] for name in names).items():
        if count > 1:
            raise InputError(f"{place}: {name} is given twice; keep one")


def _field(heading: object) -> tuple[str, str]:
    """Its name and any unit: `day_count` from `Day Count`, and `strike` and `%` from `Strike (%)`."""
    words = field_name(heading)
    match = _HEADING.fullmatch(words)
    # The day on which a trade was done is none of its terms.
    if not match or words in ("trade_date", "deal_date"):
        return words, ""
    unit = {"": "", "b": "bp", "p": "%"}[(match[2] or "")[:1]]
    name = "date" if match[1] in ("fixing", "observation", "value") and words.endswith("_date") else match[1]
    return _SYNONYMS.get(name, name), unit


def _respelled(records: Records) -> Records:
    """With each field's own name, and its text in the one spelling that contracts read.

    An empty value becomes "", and one that is marked as missing None.
    """
    mappings = [(place, each) for place, each in records if isinstance(each, Mapping)]
    for place, each in mappings:
        _check_repeats(place, (key for key, value in each.items() if key is not None and not is_blank(value)))
    texts = (value for _, each in mappings for key, value in each.items() if _field(key)[0] in _DATED)
    orders = date_orders(spelling.tidy(text) for text in texts if isinstance(text, str))
    order = orders[0] if len(orders) == 1 else ""

    def fields(record: Mapping[Any, Any]) -> dict[str | None, object]:
        found: dict[str | None, object] = {}
        for key, value in record.items():
            name, unit = _field(key)
            if key is None:
                found[None] = value
            elif is_blank(value):
                found.setdefault(name, None if str(value).strip() else "")
            else:
                found[name] = _value(name, unit, value, order)
        return found

    return [(place, fields(each) if isinstance(each, Mapping) else each) for place, each in records]


def _value(name: str, unit: str, value: object, order: str) -> object:
    """What cannot be read is left as it is, for the message that names it."""
    if name == "id" or not (isinstance(value, str) or unit):
        return value
    text = spelling.tidy(str(value))
    if name == "type":
        kind = field_name(text)
        return _TYPES.get(kind, kind)
    if name in _DATED:
        readings = date_readings(text)
        if "" in readings or order in readings or is_serial(text):
            return str(read_date(text, order))
    if name in _DATED | {"rate_tenor", "payment_delay", "observation"}:
        return text if (tenor := spelling.as_tenor(text)) is None else str(tenor)
    number = spelling.as_number(text)
    if number is None or name == "notional" or number.unit == "price" or spelling.may_be_thousands(text):
        return text
    return number.digits + (number.unit or unit)
