"""From the lines of an ORE file to quotes. Each market's own module reads its keys."""

import datetime as dt
import re
from collections import Counter
from functools import cache, lru_cache
from itertools import islice

from engine.errors import InputError
from engine.files.hints import Hints
from engine.files.importer.cells import Sheet
from engine.files.importer.ore import credit, fx, inflation, rates
from engine.files.importer.ore.basis import orient_basis
from engine.files.importer.spelling import is_missing, read_decimal, tidy
from engine.files.importer.written_dates import read_date
from engine.market.quote import Message, Quote, parse_shift
from engine.progress import Progress

_AROUND = ' \t\xa0,;|"'
_KEY = re.compile(r'[A-Za-z_]{2,40}/[A-Za-z_]{2,40}/[^\s,;|"]*')
_LINE = re.compile(rf'([^#]{{5,40}}?)[\s,;|"]({_KEY.pattern})(.*)')
_USUAL_LINE = re.compile(r"([\d-]+)[ ,]([A-Z_]+/[A-Z_]+/[^\s,;|\"]*)[ ,]([-\d.]+)", re.A)
_DIGIT = re.compile(r"\d")
# Each turns the keys of its `FAMILIES` into `terms`, and may `finish` the quotes once all are read.
_OTHER_MARKETS = (fx, credit, inflation)
_READERS = {family: reader for reader in _OTHER_MARKETS for family in reader.FAMILIES}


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


def written_dates(sheet: Sheet) -> set[str]:
    return {row[0] for row in sheet.rows if len(row) > 2}


def read_sheet(sheet: Sheet, hints: Hints, progress: Progress) -> tuple[list[Quote], list[Message]]:
    keys, file = rates.Keys(hints), sheet.file
    quotes: list[Quote] = []
    messages: list[Message] = []
    shifts: dict[tuple[object, ...], float] = {}
    unused: Counter[str] = Counter()
    dates: set[dt.date] = set()
    date_of = cache(lambda text: read_date(text, hints.date_order))
    for row, cells in enumerate(sheet.rows):
        progress.check()
        # Titles and a header come before the first quote, and do not begin with a figure.
        if not any(cells) or cells[0].startswith("#") or not (dates or _DIGIT.search(cells[0][:5])):
            continue
        family = ""
        try:
            if len(cells) < 3 or not cells[1] or any(cells[3:]):
                if not _DIGIT.search(cells[0][:5]) and "/" not in cells[0]:
                    continue
                raise InputError("not a date, a key and a value; correct the line")
            date = date_of(cells[0])
            dates.add(date)
            if hints.date and date != hints.date:
                continue
            family, _, rest = cells[1].upper().partition("/")
            if family in rates.Keys.FAMILIES:
                terms = keys.terms(family, rest.split("/"), date)
            else:
                terms = _READERS[family].terms(family, rest.split("/"), date, hints) if family in _READERS else None
            if terms is None:
                unused[family] += 1
            elif terms.pop("is_shift", False):
                shifts[date, terms["kind"], terms["currency"], terms["of"]] = parse_shift(read_decimal(cells[2]))
            elif not cells[2]:
                raise InputError("the line ends before its value; complete or delete it")
            elif not is_missing(cells[2]):
                value = read_decimal(cells[2])
                if "accrual" in terms:
                    value = terms.pop("accrual").continuous(value, date, terms["tenor"])
                if "convert" in terms:
                    value = terms.pop("convert")(value)
                quotes.append(Quote(date, value=value, source=sheet.source(row), **terms))
        except InputError as error:
            # A bad key of another market must not fail a run that wants only the rates.
            messages.append(Message("warning" if family in _READERS else "problem", f"{sheet.source(row)}: {error}"))
    if hints.date and dates and hints.date not in dates:
        held = ", ".join(str(date) for date in sorted(dates)[:16])
        raise InputError(f"{file}: no quote has the date {hints.date}; give --date one of: {held}")
    if unused:
        families = ", ".join(f"{count} {family}" for family, count in unused.most_common())
        messages.append(Message("note", f"{file}: {unused.total()} keys are of no use here ({families})"))
    if keys.unknown:
        text = f"{file}: no conventions are known for the index {', '.join(sorted(keys.unknown)[:8])}"
        text += "; correct the name, or describe the index in a file given with --conventions"
        messages.append(Message("note" if quotes else "problem", text))
    if any(quote.kind == "zero" for quote in quotes):
        text = "ZERO keys do not give their compounding, and are read as continuous; day counts become ACT/365F"
        messages.append(Message("warning", f"{file}: {text}"))
    for reader in _OTHER_MARKETS:
        quotes, said = reader.finish(quotes, hints, file)
        messages += said
    quotes, notes = rates.name_options(quotes, hints, file)
    quotes, turned = orient_basis(quotes, hints.conventions, file)
    return [rates.shifted(quote, shifts, hints) for quote in quotes], messages + notes + turned
