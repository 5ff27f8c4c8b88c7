"""From a sheet's cells to its tables: the rows of figures, their headers, and the text around them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, groupby, pairwise

from engine.files.importer.cells import Area, Sheet
from engine.files.importer.spelling import as_number
from engine.files.importer.tokens import AXIS_ROLES, LABELS, Token, role, token
from engine.files.importer.words import clues, time_in
from engine.progress import Progress

_FIGURES = (Token.NUMBER, Token.MISSING)
_AXIS_TOKENS = LABELS | {Token.MONEY}
SUMMARY = re.compile(r"(total|sum|average|avg|mean|median|min|max|count|std)\w*\b", re.I)
_UNIT = re.compile(r"[(\[]?(in )?(%|bps?|pct|percent|decimals?|years?|months?)[)\]]?", re.I)
_MOST_HEADER_ROWS = 4
_MOST_CAPTION_LINES = 40


@dataclass(eq=False)
class Table:
    sheet: Sheet
    rows: list[int]
    # The commonest token of each column that is not empty.
    columns: dict[int, Token]
    # The columns whose text speaks of this table: its own, and out to its neighbours'.
    reach: range
    # By column, from the top down.
    headers: dict[int, list[str]] = field(default_factory=dict)
    top: int = 0
    header_row: int = 0
    # The nearest line first.
    captions: list[str] = field(default_factory=list)
    footers: list[str] = field(default_factory=list)
    # The rows of its nearest caption and of its footers, which speak of no other table.
    text_rows: list[int] = field(default_factory=list)
    # The table above, whose header this one shares.
    parent: "Table | None" = None

    @property
    def area(self) -> Area:
        return Area(self.top, min(self.columns), self.rows[-1], max(self.columns))

    @cached_property
    def figures(self) -> list[int]:
        return [column for column, held in self.columns.items() if held in _FIGURES]

    def is_described(self, column: int) -> bool:
        """Whether the column names instruments in words, as in `Swap 5Y`."""
        texts = self.texts(column)[:50] if self.columns[column] is Token.TEXT else []
        found = [rest for time, rest in map(time_in, texts) if time]
        return 2 * sum(bool(clues(rest).kinds or clues(rest).indices) for rest in found) > max(2, len(texts))

    def texts(self, column: int) -> list[str]:
        return [self.sheet.cell(row, column) for row in self.rows]


def find_tables(sheet: Sheet, progress: Progress) -> tuple[list[Table], dict[int, list[str]]]:
    """The tables, top to bottom, and by row the cells that stand outside them all."""
    finder = _Finder(sheet, progress)
    return finder.tables(), finder.loose_cells()


def _runs(numbers: Iterable[int]) -> list[list[int]]:
    return [[n for _, n in run] for _, run in groupby(enumerate(numbers), key=lambda at: at[1] - at[0])]


def _is_axis(texts: Sequence[str], strict: bool) -> bool:
    """Rising figures, as strikes and tenors are; if `strict`, round ones, as quotes seldom are."""
    sizes = [number.size for text in texts if (number := as_number(text))]
    if len(sizes) < 2 or any(a >= b for a, b in pairwise(sizes)):
        return False
    step = 0.0005 if max(map(abs, sizes)) < 0.2 else 0.25
    return not strict or (len(sizes) > 2 and all(abs(s / step - round(s / step)) < 1e-6 for s in sizes))


def _alike(one: Token, other: Token | None) -> bool:
    return one is other or {one, other} == {Token.TENOR, Token.PAIR}


class _Finder:
    def __init__(self, sheet: Sheet, progress: Progress) -> None:
        self._sheet, self._progress = sheet, progress
        self._tokens = [{c: token(text) for c, text in enumerate(row) if text} for row in sheet.rows]
        self._owner: dict[int, list[Table]] = {}

    def tables(self) -> list[Table]:
        found = [
            table
            for rows, columns in self._regions(range(len(self._tokens)), range(self._sheet.width))
            for run in _runs(self._data_rows(rows, columns))
            if (table := self._table(run, columns))
        ]
        for table in found:
            self._claim(table, table.rows)
        kept: list[Table] = []
        for table in sorted(found, key=lambda each: (each.rows[0], min(each.columns))):
            if self._find_headings(table):
                kept.append(table)
        for table in kept:
            footers = self._footers(table)
            table.footers = list(footers.values())
            table.text_rows += footers
        return kept

    def loose_cells(self) -> dict[int, list[str]]:
        loose = {}
        for row, cells in enumerate(self._sheet.rows):
            taken = {column for table in self._owner.get(row, ()) for column in table.columns}
            if texts := [text for column, text in enumerate(cells) if text and column not in taken]:
                loose[row] = texts
        return loose

    def _claim(self, table: Table, rows: Iterable[int]) -> None:
        for row in rows:
            self._owner.setdefault(row, []).append(table)

    def _in(self, row: int, columns: range) -> dict[int, Token]:
        if columns.start == 0 and len(self._sheet.rows[row]) <= columns.stop:
            return self._tokens[row]
        return {column: held for column, held in self._tokens[row].items() if column in columns}

    def _profile(self, rows: Iterable[int], columns: range) -> dict[int, Token]:
        counts = Counter(chain.from_iterable(self._in(row, columns).items() for row in rows))
        # Anything says more of a column than the cells that are missing or mistyped.
        worth = {Token.MISSING: 1e-9, Token.TEXT: 0.49, Token.NUMBER: 1.01}
        ranked = sorted(counts, key=lambda cell: counts[cell] * worth.get(cell[1], 1))
        return dict(sorted(dict(ranked).items()))

    def _regions(self, rows: Sequence[int], columns: range, depth: int = 0) -> Iterator[tuple[list[int], range]]:
        """Cut at empty rows, then between tables that stand side by side, and so on within each."""
        for band in _runs(row for row in rows if any(column in columns for column in self._tokens[row])):
            strips = self._strips(band, columns) if depth < 8 else [columns]
            if len(strips) == 1:
                yield band, strips[0]
            else:
                for strip in strips:
                    yield from self._regions(band, strip, depth + 1)

    def _strips(self, rows: list[int], columns: range) -> list[range]:
        profile = self._profile(rows, columns)
        starts: list[int] = []
        labels: set[Token] = set()
        has_figures = False
        for run in _runs(profile):
            held = {profile[column] for column in run}
            labelled = held & LABELS or self._has_corner(rows, run)
            # Figures without labels of their own belong to the labels on their left, across any gap.
            joins = (labels and not has_figures and Token.TENOR in labels) or (
                not labelled and Token.TEXT not in held and (labels or has_figures)
            )
            if not starts or not (joins or (labels and len(run) == 1)):
                starts.append(run[0])
                labels, has_figures = set(), False
            for column in run:
                # A second column of terms, or of dates, after the figures opens the next table.
                opens = profile[column] in labels and (profile[column] is not Token.DATE or len(labels) == 1)
                opens = opens and not self._follows_coupon(rows, column)
                if has_figures and opens and profile.get(column + 1) in _FIGURES and self._is_key(rows, column):
                    starts.append(column)
                    labels, has_figures = set(), False
                labels |= {profile[column]} & LABELS
                has_figures |= profile[column] in _FIGURES and bool(labels or len(run) > 1)
        return [range(start, end) for start, end in pairwise([columns.start, *starts[1:], columns.stop])]

    def _has_corner(self, rows: list[int], run: list[int]) -> bool:
        """Whether the first of these columns of figures labels the others: its header is an axis, or blank."""
        header = next((row for row in rows if run[1:] and run[1] in self._tokens[row]), None)
        return header is not None and (
            run[0] not in self._tokens[header] or role(self._sheet.cell(header, run[0])) in AXIS_ROLES
        )

    def _follows_coupon(self, rows: list[int], column: int) -> bool:
        """A list of bonds may have a date on each side of its coupons."""
        return any(role(self._sheet.cell(row, column - 1)) == "coupon" for row in rows[:_MOST_CAPTION_LINES])

    def _is_key(self, rows: list[int], column: int) -> bool:
        texts = [text for row in rows if (text := self._sheet.cell(row, column))]
        return len(set(texts)) > max(2, len(texts) / 2)

    def _data_rows(self, rows: list[int], columns: range) -> list[int]:
        data: set[int] = set()
        for row in rows:
            self._progress.check()
            below = self._in(row + 1, columns) if row < rows[-1] else {}
            if self._is_data(row, columns, row - 1 in data, below):
                data.add(row)
        # A row with a label and no figures is still a row of the table that it touches.
        for order, step in ((rows, -1), (rows[::-1], 1)):
            for row in order:
                if row not in data and row + step in data:
                    own, other = self._in(row, columns), self._in(row + step, columns)
                    marks = [column for column, held in own.items() if held in _AXIS_TOKENS]
                    aligned = marks and all(_alike(own[column], other.get(column)) for column in marks)
                    named = any(role(self._sheet.cell(row, column)) for column in own)
                    if aligned and not named and Token.NUMBER not in own.values():
                        data.add(row)
        return sorted(data)

    def _is_data(self, row: int, columns: range, after_data: bool, below: dict[int, Token]) -> bool:
        own = self._in(row, columns)
        held = set(own.values())
        if Token.NUMBER not in held:
            return False
        if after_data and Token.TEXT not in held and held & LABELS and own == self._in(row - 1, columns):
            return True
        texts = [self._sheet.cell(row, column) for column in own]
        words = [text for text, each in zip(texts, own.values(), strict=True) if each is Token.TEXT]
        if texts[0].startswith(("#", "//")) and texts[0] in words:
            return False
        if after_data and own == self._in(row - 1, columns) and held & LABELS:
            return True
        names = [word for word in words if len(word) > 3 and role(word) in (*AXIS_ROLES, "shift")]
        # The name of an axis may stand beside its first label, and a row of strikes under each of volatilities.
        beside = list(own.values())[:3] == [Token.TEXT, Token.TENOR, Token.NUMBER] and len(words) == 1
        between = after_data and names and role(names[0]) == "strike" and not _is_axis(texts, strict=True)
        if names and not beside and not between:
            return False
        over_figures = [each for column, each in own.items() if below.get(column) in _FIGURES]
        first = min(own)
        if Token.MONEY in over_figures and len(over_figures) > 2 and _is_axis(texts, strict=False):
            return own[first] is Token.MONEY and min(below) >= first
        if held & LABELS:
            # The corner of a header may hold the date, or the expiry of a smile.
            offsets = any(text.startswith("-") for text in texts) and "0" in texts
            corner = below and (own[first] is not below.get(first) or offsets)
            return after_data or not (corner and _is_axis(texts, strict=True))
        if words:
            return not SUMMARY.match(words[0]) and not (below and _is_axis(texts, strict=True))
        if texts[0] == "0" and not after_data and len(texts) > 3 and _is_axis(texts, strict=True):
            return False  # Programs that write only figures put a zero in the corner.
        return not (below and min(below) < first and _is_axis(texts, strict=after_data))

    def _table(self, rows: list[int], columns: range) -> Table | None:
        table = Table(self._sheet, rows, self._profile(rows, columns), columns, top=rows[0])
        if not table.figures:
            return None
        if LABELS & set(table.columns.values()) or any(map(table.is_described, table.columns)):
            return table
        above = [row for row in range(max(0, rows[0] - 3), rows[0]) if self._in(row, columns)]
        named = any(
            held in LABELS if column in table.figures and held is not Token.TEXT
            else role(self._sheet.cell(row, column)) in AXIS_ROLES and table.columns.get(column) is Token.NUMBER
            for row in above
            for column, held in self._in(row, columns).items()
        )  # fmt: skip
        bare = len(rows) > 1 and len(table.figures) > 1 and table.figures[0] == min(table.columns)
        return table if named or bare else None

    def _other_at(self, row: int, table: Table) -> Table | None:
        left, right = min(table.columns), max(table.columns)
        others = self._owner.get(row, ())
        return next((t for t in others if min(t.columns) <= right and left <= max(t.columns)), None)

    def _line(self, row: int, columns: range) -> str:
        taken = {column for table in self._owner.get(row, ()) for column in table.columns}
        return " ".join(self._sheet.cell(row, c) for c in self._in(row, columns) if c not in taken)

    def _find_headings(self, table: Table) -> bool:
        """Give the table its header and captions; False if it only continues the one above."""
        reach = table.reach
        headings: list[int] = []
        above, row = None, table.rows[0] - 1
        while row >= 0 and len(headings) < _MOST_CAPTION_LINES and not (above := self._other_at(row, table)):
            if self._line(row, reach):
                headings.append(row)
            row -= 1
        used = self._read_header(table, headings)
        lines = [self._line(row, reach) for row in headings if row not in used]
        # Text that hangs on the table above is its footer, unless it is all that can name this one.
        if above and headings and headings[-1] == row + 1 and (runs := _runs(headings[::-1]))[1:]:
            footer = [self._line(each, reach) for each in runs[0] if each not in used]
            if len(footer) < len(lines) or not clues(" ".join(footer)).kinds:
                lines = lines[: len(lines) - len(footer)]
        table.captions = [line for line in lines if line]
        table.text_rows = [row for row in headings if row not in used][: min(1, len(lines))]
        self._claim(table, used)
        table.top, table.header_row = min(used, default=table.top), max(used, default=table.top)
        if above is None or not set(table.figures) & set(above.figures):
            return True
        fits = all(above.columns.get(c, held) is held or held is Token.MISSING for c, held in table.columns.items())
        if not used and fits and all(line.startswith("#") for line in lines):
            above.rows += table.rows
            above.columns = dict(sorted((table.columns | above.columns).items()))
            del above.figures
            for row in table.rows:
                self._owner[row] = [above if each is table else each for each in self._owner[row]]
            return False
        if 2 * sum(column in table.headers for column in table.figures) < len(table.figures):
            table.parent = above
            table.headers = {c: texts for c, texts in above.headers.items() if c in table.columns} | table.headers
        return True

    def _read_header(self, table: Table, headings: list[int]) -> list[int]:
        """Take rows, going up, until they tell the columns of figures apart."""
        figures = table.figures
        used: list[int] = []
        settled = False
        for row in headings[:_MOST_HEADER_ROWS]:
            cells = {column: self._sheet.cell(row, column) for column in table.columns}
            over = [column for column in figures if cells[column]]
            tokens = {token(cells[column]) for column in figures}
            if settled and tokens != {Token.TICKER}:
                break
            if not over and (used or not any(role(text) for text in cells.values())):
                break
            if used and table.headers.keys() & figures:
                if len(over) < min(2, len(figures)):
                    break
                for left, column in pairwise(figures):  # Merged cells hold their text on the left.
                    cells[column] = cells[column] or cells[left]
            used.append(row)
            for column, text in cells.items():
                if text:
                    table.headers.setdefault(column, []).insert(0, text)
            names = [tuple(table.headers[column]) for column in figures if column in table.headers]
            only_units = all(_UNIT.fullmatch(text) for name in names for text in name)
            settled = not only_units and 4 * len(set(names)) > 3 * len(names)
        return used

    def _footers(self, table: Table) -> dict[int, str]:
        lines: dict[int, str] = {}
        for row in range(table.rows[-1] + 1, min(len(self._tokens), table.rows[-1] + 12)):
            if below := self._other_at(row, table):
                return {at: line for at, line in lines.items() if not any(line in each for each in below.captions)}
            if line := self._line(row, table.reach):
                lines[row] = line
        return lines
