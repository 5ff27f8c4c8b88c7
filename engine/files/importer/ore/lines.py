"""The lines of an ORE file."""

import datetime as dt
import re
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from engine.files.importer.cells import Sheet
from engine.files.importer.spelling import tidy
from engine.files.importer.tickers import Terms

_AROUND = ' \t\xa0,;|"'
_KEY = re.compile(r'[A-Za-z_]{2,40}/[A-Za-z_]{2,40}/[^\s,;|"]*')
_LINE = re.compile(rf'([^#]{{5,40}}?)[\s,;|"]({_KEY.pattern})(.*)')
_USUAL_LINE = re.compile(r"([\d-]+)[ ,]([A-Z_]+/[A-Z_]+/[^\s,;|\"]*)[ ,]([-\d.]+)", re.A)


class Line(NamedTuple):
    """One whose key is understood. `family` is the key's first field, and `terms` are those of its quote."""

    row: int
    date: dt.date
    family: str
    terms: Terms
    value: float


def split_line(line: str) -> tuple[str, ...]:
    """Date, key and value, whatever sets them apart; any other line is one cell."""
    # Tuples of text drop out of the garbage collector's sight, which keeps a long file's cost linear.
    if usual := _USUAL_LINE.fullmatch(line):
        return _cell(usual[1]), usual[2], usual[3]
    if not (match := _LINE.match(line)):
        return (text,) if (text := tidy(line.strip(_AROUND))) else ()
    date, key, value = match.groups()
    return _cell(date), key, tidy(value.partition("#")[0].strip(_AROUND))


@lru_cache(maxsize=64)
def _cell(text: str) -> str:
    return tidy(text.strip(_AROUND))


def is_ore(sheet: Sheet) -> bool:
    rows = (row for row in sheet.rows if len(row) > 2 and not row[0].startswith("#"))
    return any(_KEY.fullmatch(row[1]) for row in islice(rows, 200))
