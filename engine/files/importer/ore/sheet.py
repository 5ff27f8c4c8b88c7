"""From the lines of an ORE file to quotes. Each market's own module reads its keys."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Sequence
from functools import cache, partial

from engine.errors import InputError
from engine.files.hints import Hints
from engine.files.importer.cells import Sheet
from engine.files.importer.ore import credit, fx, inflation, rates
from engine.files.importer.ore.basis import orient_basis
from engine.files.importer.ore.lines import Line
from engine.files.importer.spelling import is_missing, read_decimal
from engine.files.importer.written_dates import read_date
from engine.market.quote import Message, Quote, parse_shift
from engine.progress import Progress

_DIGIT = re.compile(r"\d")


# Each turns the keys of its `FAMILIES` into `terms`.
_OTHER_MARKETS = {family: market for market in (fx, credit, inflation) for family in market.FAMILIES}


def written_dates(sheet: Sheet) -> set[str]:
    return {row[0] for row in sheet.rows if len(row) > 2}


def read_sheet(sheet: Sheet, hints: Hints, progress: Progress) -> tuple[list[Quote], list[Message]]:
    file, reader = sheet.file, _Reader(sheet, hints)
    for row, cells in enumerate(sheet.rows):
        progress.check()
        reader.read(row, cells)
    if hints.date and reader.dates and hints.date not in reader.dates:
        held = ", ".join(str(date) for date in sorted(reader.dates)[:16])
        raise InputError(f"{file}: no quote has the date {hints.date}; give --date one of: {held}")
    lines, of_fx = fx.outrights(reader.lines, file)
    quotes = [quote for line in lines if (quote := reader.quote(line))]
    messages = [*reader.messages(quotes), *of_fx]
    quotes, of_credit = credit.with_short_names(quotes, file)
    quotes, of_options = rates.name_options(quotes, hints, file)
    quotes, of_basis = orient_basis(quotes, hints.conventions, file)
    messages += [*of_credit, *inflation.notes(quotes, file), *of_options, *of_basis]
    return [rates.shifted(quote, reader.shifts, hints) for quote in quotes], messages


class _Reader:
    def __init__(self, sheet: Sheet, hints: Hints) -> None:
        self._sheet, self._hints, self._keys = sheet, hints, rates.Keys(hints)
        self._date = cache(partial(read_date, order=hints.date_order))
        self._unused: Counter[str] = Counter()
        self._faults: dict[int, Message] = {}
        self.lines: list[Line] = []
        self.dates: set[dt.date] = set()
        self.shifts: dict[tuple[object, ...], float] = {}

    def read(self, row: int, cells: Sequence[str]) -> None:
        # Titles and a header come before the first quote, and do not begin with a figure.
        if not any(cells) or cells[0].startswith("#") or not (self.dates or _DIGIT.search(cells[0][:5])):
            return
        family = ""
        try:
            if len(cells) < 3 or not cells[1] or any(cells[3:]):
                if not _DIGIT.search(cells[0][:5]) and "/" not in cells[0]:
                    return
                raise InputError("not a date, a key and a value; correct the line")
            self.dates.add(date := self._date(cells[0]))
            if self._hints.date in (None, date):
                family, _, rest = cells[1].upper().partition("/")
                self._add(row, date, family, rest.split("/"), cells[2])
        except InputError as error:
            self._fault(row, family, str(error))

    def quote(self, line: Line) -> Quote | None:
        try:
            return Quote(line.date, value=line.value, source=self._sheet.source(line.row), **line.terms)
        except InputError as error:
            name = " ".join(str(line.terms[each]) for each in ("index", "tenor") if line.terms.get(each))
            unread = f"the {name} {line.terms['kind'].replace('_', ' ')} is not read: "
            self._fault(line.row, line.family, f"{unread if line.family in _OTHER_MARKETS else ''}{error}")
            return None

    def messages(self, quotes: Sequence[Quote]) -> list[Message]:
        file, messages = self._sheet.file, [self._faults[row] for row in sorted(self._faults)]
        if self._unused:
            families = ", ".join(f"{count} {family}" for family, count in self._unused.most_common())
            messages.append(Message("note", f"{file}: {self._unused.total()} keys are of no use here ({families})"))
        if self._keys.unknown:
            text = f"{file}: no conventions are known for the index {', '.join(sorted(self._keys.unknown)[:8])}"
            text += "; correct the name, or describe the index in a file given with --conventions"
            messages.append(Message("note" if quotes else "problem", text))
        if any(quote.kind == "zero" for quote in quotes):
            text = "ZERO keys do not give their compounding, and are read as continuous; day counts become ACT/365F"
            messages.append(Message("warning", f"{file}: {text}"))
        return messages

    def _add(self, row: int, date: dt.date, family: str, fields: list[str], text: str) -> None:
        terms = None
        if family in rates.Keys.FAMILIES:
            terms = self._keys.terms(family, fields, date)
        elif family in _OTHER_MARKETS:
            terms = _OTHER_MARKETS[family].terms(family, fields, date, self._hints)
        if terms is None:
            self._unused[family] += 1
        elif "shift_of" in terms:
            self.shifts[date, terms["kind"], terms["currency"], terms["shift_of"]] = parse_shift(read_decimal(text))
        elif not text:
            raise InputError("the line ends before its value; complete or delete it")
        elif not is_missing(text):
            value = read_decimal(text)
            self.lines.append(Line(row, date, family, terms, terms.pop("convert", float)(value)))

    def _fault(self, row: int, family: str, cause: str) -> None:
        """A bad key of another market must not fail a run that wants only the rates."""
        text = f"{self._sheet.source(row)}: {cause}"
        self._faults[row] = Message("warning" if family in _OTHER_MARKETS else "problem", text)
