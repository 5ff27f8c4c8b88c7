"""From a sheet's tables to blocks: sets of figures that share one reading."""

import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from operator import itemgetter
from pathlib import PurePath
from typing import NamedTuple

from engine.files import cds_table, ore, quote_file
from engine.files.importer import securities, spelling
from engine.files.importer.cells import Area, Sheet
from engine.files.importer.label_terms import axis_names, series_name, stated_time_unit, time_unit
from engine.files.importer.labels import Labels
from engine.files.importer.tables import SUMMARY, Table, find_tables
from engine.files.importer.tickers import Terms
from engine.files.importer.tokens import TIME_ROLES, Token, plain, role, token
from engine.files.importer.words import clues
from engine.market.quote import Message

QUOTE_FILE, ORE_FILE, CDS_TABLE = "quote file", "ORE file", "CDS table"
HEADER, CAPTION, FILE_NAME = "the header", "the caption", "the file's name"
SHEET_NAME = "the sheet's name"
_MOST_LINES = 40
_TRADES = re.compile(r"\b(npv|mtm|counterparty|trade (id|ref)|notional)\b")
_AXES = frozenset({"across", "pair", "tenor", "strike", "date", "contract", "unknown"})
# Rows that differ in these cannot share a unit, so they are blocks of their own.
_FAMILIES = dict.fromkeys(("deposit", "fra", "ois", "swap"), "rates")


class Entry(NamedTuple):
    """One quote to be. `cells` has the row and column of each side: mid, bid or ask.

    `terms` may hold the `date`, `kind`, `currency`, `index`, `index_tenor`, `vol`, `unit` and `shift`;
    the times `expiry`, `tenor`, `end`, `pair`, `start_date`, `maturity_date`, and `down` and `across` for the
    axes of a grid; a future's `contract` and `length`; the `strike` or `coupon` as written; and a `fault` in a label.
    """

    terms: Terms
    cells: dict[str, tuple[int, int]]


class Context(NamedTuple):
    """Text that may say what a block holds. Only what is `own` speaks of this block and no other."""

    where: str
    text: str
    own: bool = True
    # Another block's caption may give the date, the currency and the index, but no more.
    market_only: bool = False


@dataclass(eq=False)
class Draft:
    """A block as the sheet has it, before anything is inferred."""

    sheet: Sheet
    area: Area
    layout: str
    title: str = ""
    entries: list[Entry] = field(default_factory=list)
    # From the nearest text to the furthest.
    context: list[Context] = field(default_factory=list)
    corner: str = ""
    # A name that its rows or its column bear, as FHLB or Spread, where other blocks of the table do not.
    series: str = ""
    # The headers of its table's columns that are not read.
    unused: tuple[str, ...] = ()
    # Why it does not look like quotes.
    doubt: str = ""
    # Whether each column is one instrument, and the rows give nothing but their dates.
    is_column_history: bool = False
    neighbours: list["Draft"] = field(default_factory=list, repr=False)
    messages: list[Message] = field(default_factory=list)
    _values: dict[str, list[object]] = field(default_factory=dict, repr=False)

    @property
    def place(self) -> str:
        return ", ".join(filter(None, (self.sheet.file, f"{self.sheet.name}!{self.area}".lstrip("!"))))

    def values(self, key: str) -> list[object]:
        """The distinct values of one term, None among them if some entry lacks it."""
        if not self.has(key):
            return [None]
        if key not in self._values:
            self._values[key] = list(dict.fromkeys([entry.terms.get(key) for entry in self.entries]))
        return self._values[key]

    def has(self, key: str) -> bool:
        return key in self._keys

    @cached_property
    def _keys(self) -> set[str]:
        return set().union(*(entry.terms for entry in self.entries))

    @property
    def is_one_day_of_several(self) -> bool:
        """Whether only a date tells it from its peers, so that the title over them all says what it holds."""
        texts = [each.text for each in self.context if each.own and not role(each.text)]
        return any(map(spelling.dates_in, texts)) and not any(
            series_name(spelling.without_dates(text)).removeprefix("as of") for text in texts
        )

    def number(self, entry: Entry) -> spelling.Number | None:
        text = self.sheet.cell(*next(iter(entry.cells.values())))
        return spelling.as_number(text) or next(iter(spelling.as_sides(text) or ()), None)


def find_blocks(sheets: list[Sheet], picked: Container[Sheet]) -> list[Draft]:
    """The blocks on the picked sheets of one file. A short sheet without any may be a cover for the others."""
    drafts: list[Draft] = []
    cover: list[Context] = []
    for sheet in sheets:
        if sheet not in picked and len(sheet.rows) > _MOST_LINES:
            continue
        whole = Area(0, 0, len(sheet.rows) - 1, sheet.width - 1)
        if ore.is_ore(sheet):
            drafts.append(Draft(sheet, whole, ORE_FILE))
        elif (header := quote_file.header_row(sheet)) is not None:
            drafts.append(Draft(sheet, whole._replace(top=header), QUOTE_FILE))
        elif (header := cds_table.header_row(sheet)) is not None:
            drafts.append(Draft(sheet, whole._replace(top=header), CDS_TABLE))
        else:
            tables, loose = find_tables(sheet)
            found = _sheet_blocks(tables, loose)
            drafts += found
            if found:
                found[0].messages += _passed_over(sheet, loose)
            else:
                lines = map(" ".join, islice(loose.values(), _MOST_LINES))
                cover += [Context(f"the sheet {sheet.name}", line, own=False) for line in lines]
    for draft in drafts:
        draft.context += [*cover, Context(FILE_NAME, PurePath(draft.sheet.file).stem, own=False)]
    return [draft for draft in drafts if draft.sheet in picked]


def _passed_over(sheet: Sheet, loose: dict[int, list[str]]) -> list[Message]:
    """Rows that look like quotes and belong to no table must not vanish."""
    rows = []
    for row, texts in loose.items():
        held = [token(text) for text in texts]
        if not SUMMARY.match(texts[0]) and held.count(Token.NUMBER) > (
            0 if {Token.TENOR, Token.PAIR, Token.TICKER} & set(held) else 2
        ):
            rows.append(row)
    more = f" and {len(rows) - 1} more" * (len(rows) > 1)
    text = "figures outside any table are not read ({}{}); if they are quotes, give them a header"
    return [Message("warning", text.format(sheet.place(row), more)) for row in rows[:1]]


def _sheet_blocks(tables: list[Table], loose: dict[int, list[str]]) -> list[Draft]:
    theirs = {row for table in tables for row in table.text_rows}
    lines = [
        Context("another caption" if row in theirs else "the text on the sheet", " ".join(texts), False, row in theirs)
        for row, texts in loose.items()
    ]
    rows, drafts = list(loose), []
    for table in tables:
        # The lines above come first, the nearest first: they may be the title of a section.
        at = bisect(rows, table.top)
        around = lines[max(0, at - _MOST_LINES) : at][::-1] + lines[:_MOST_LINES] + lines[-_MOST_LINES:]
        corner = table.headers.get(min(table.columns), ())
        context = [
            Context(HEADER, " ".join(text for text in corner if token(text) is not Token.NUMBER)),
            *(Context(CAPTION, line) for line in table.captions),
            *(Context("the footer", line) for line in table.footers),
            Context(SHEET_NAME, table.sheet.name, own=len(tables) == 1),
            *(Context("the caption above", line, own=False) for line in (table.parent or table).captions),
            *sorted(dict.fromkeys(around), key=lambda line: line.market_only),
        ]
        drafts += _table_blocks(table, context)
    return drafts


def _inherited(table: Table, own: Labels, words: str) -> Terms:
    """The labels that the table above gives once for all its rows, and this one leaves out."""
    if table.parent is None:
        return {}
    above = Labels(table.parent, words)
    rows = [terms for _, terms in above.rows()]
    shared = {key: value for key, value in rows[0].items() if all(row.get(key) == value for row in rows)}
    if "down" in own.purposes.values() and "expiry" not in shared:
        shared.pop("tenor", None)
    shared.pop("fault", None)
    return shared


def _table_blocks(table: Table, context: list[Context]) -> list[Draft]:
    words = " ".join([*(each.text for each in context if each.own), table.sheet.file])
    labels = Labels(table, words)
    inherited = _inherited(table, labels, words)
    rows = [(row, inherited | terms) for row, terms in labels.rows()]
    columns, messages = _quote_columns(labels, {terms["kind"] for _, terms in rows if "kind" in terms})
    groups: dict[tuple[object, ...], list[tuple[Terms, int, int]]] = defaultdict(list)
    only_dates = all(terms.keys() == {"date"} for _, terms in rows)
    for column, top in columns.items():
        name = series_name(top["heading"])
        group = None
        for row, left in rows:
            if not spelling.is_missing(table.sheet.cell(row, column)):
                terms = left | top
                if group is None or not only_dates:
                    group = groups[name, *_reading_key(terms)]
                group.append((terms, row, column))
    drafts = [_draft(labels, cells, context) for cells in groups.values()]
    for draft in drafts:
        draft.is_column_history = only_dates and not any("date" in top for top in columns.values())
    plain = [draft for draft in drafts if not draft.series and not draft.doubt]
    several = len({draft.series for draft in drafts}) > 1
    for draft in drafts:
        draft.neighbours = [other for other in drafts[:50] if other is not draft]
        said = clues(draft.series)
        named = said.kinds or said.indices or said.vols or said.currencies or said.offset
        apart = several and (plain or draft.has("ticker") or draft.has("series"))
        apart = apart and draft.values("kind")[0] not in securities.NAMES
        if draft.series and apart and not draft.doubt and not named:
            draft.doubt = f"'{draft.series}' does not name a kind of quote"
    if not columns and messages:
        doubt = "it has no column of prices, or of discount rates for bills"
        drafts = [Draft(table.sheet, table.area, "list", context=context, doubt=doubt)]
    elif not labels.values and (
        names := [labels.header(c) for c in table.figures if role(labels.header(c)) == "unused"]
    ):
        doubt = f"its figures are headed '{names[0]}', which is not a quote"
        drafts = [Draft(table.sheet, table.area, "list", context=context, doubt=doubt)]
    if drafts:
        drafts[0].messages += [*dict.fromkeys(labels.messages), *messages]
    return drafts


def _reading_key(terms: Terms) -> tuple[object, ...]:
    """Equal for figures that can share one reading."""
    family = _FAMILIES.get(terms.get("kind", ""), terms.get("kind"))
    return "unknown" in terms, family, *map(terms.get, ("series", "other", "vol", "currency", "said"))


def _quote_columns(labels: Labels, kinds: set[str]) -> tuple[dict[int, Terms], list[Message]]:
    """The columns to read, with their terms."""
    table, tops = labels.table, dict(labels.tops)
    messages, left_out = [], []
    if any(top.keys() & _AXES - {"strike"} for top in tops.values()) or sum("strike" in t for t in tops.values()) > 1:
        left_out = [column for column, top in tops.items() if not top.keys() & _AXES]
    if len(kinds) == 1 and (kind := kinds.pop()) in securities.NAMES:
        left_out += securities.unquoted_columns(kind, {column: labels.header(column) for column in tops})
    unnamed = dict.fromkeys(column for column in tops if column not in table.headers)
    if len(unnamed) == len(tops) == 2 and _are_sides(table, *unnamed):
        tops = {column: tops[column] | {"side": side} for column, side in zip(tops, ("bid", "ask"), strict=True)}
        messages.append(Message("warning", "two close columns without a header are read as bid and ask"))
    elif len(tops) > 1:
        left_out = sorted({*left_out, *unnamed})
    if any(top.get("side") == "mid" and column not in left_out for column, top in tops.items()):
        left_out += [column for column, top in tops.items() if top.get("side") == "last" and column not in left_out]
    codes = {top.get("code"): column for column, top in tops.items()}
    for column, top in tops.items():
        # Bloomberg reads eight characters of a ticker, so USOSFR10F is answered with USOSFR10.
        short = codes.get(top.get("code", "")[:8], column)
        if short != column and table.texts(short) == table.texts(column):
            left_out.append(column)
            messages.append(Message("note", f"{top['code']} repeats {top['code'][:8]} and is not read"))
    stray = [column for column in left_out if column in unnamed]
    if stray and table.headers and not table.sheet.name and stray[0] > max(table.headers):
        # In a text file that is a split cell, and the others of its row are not to be trusted.
        for row in table.rows:
            if any(table.sheet.cell(row, column) for column in stray):
                table.sheet.damaged[row] = "more cells than the header has; look for a stray separator or decimal comma"
    elif stray:
        places = ", ".join(table.sheet.place(table.rows[0], column) for column in stray[:3])
        messages.append(Message("warning", f"columns without a header are not read ({places}); give them one"))
    named = [column for column in left_out if column not in unnamed and "code" not in tops[column]]
    for column in [each for each in named if re.match(r"[-+]?\d", labels.header(each))]:
        named.remove(column)
        place = f"{table.sheet.file}, {table.sheet.place(table.header_row, column)}"
        text = f"{place}: '{labels.header(column)}' is not a tenor or a strike; write it like 5Y or 4%"
        messages.append(Message("problem", text))
    if names := [labels.header(column) for column in named]:
        messages.append(Message("note", f"columns not read: {', '.join(names[:8])}"))
    tops = {column: tops[column] for column in sorted(tops.keys() - left_out)}
    _offer_as_terms(labels, tops)
    return tops, messages


def _are_sides(table: Table, left: int, right: int) -> bool:
    pairs = zip(map(spelling.as_number, table.texts(left)), map(spelling.as_number, table.texts(right)), strict=True)
    return all(a and b and 0 < b.size - a.size < 0.05 * abs(a.size) for a, b in pairs)


def _offer_as_terms(labels: Labels, tops: dict[int, Terms]) -> None:
    """Bare figures across the top may be strikes or tenors; the block's kind will decide."""
    texts = [top["strike"] for top in tops.values() if "strike" in top and "ticker" not in top]
    numbers = [spelling.as_number(text) for text in texts]
    if not texts or not all(number and not number.unit and 0 <= number.size <= 36500 for number in numbers):
        return
    down, across = axis_names(labels.corner)
    # The corner's unit is the rows', unless they spell their own or are the same terms.
    first = [
        text for column, purpose in labels.purposes.items() if purpose == "down" for text in labels.table.texts(column)
    ]
    if not across and (first == texts or not any(map(spelling.as_number, first))):
        across = down
    if not stated_time_unit(across) and role(above := "".join(labels.table.captions[:1])) in TIME_ROLES:
        across = above
    unit = time_unit(texts, across)
    assumed = not stated_time_unit(across) and stated_time_unit(down) not in ("", unit)
    for top, number in zip((top for top in tops.values() if "strike" in top), numbers, strict=False):
        if number and "across" not in top and number.size / {"y": 1, "m": 12, "d": 365}[unit] <= 100:
            top["bare"] = spelling.span(number.size, unit)
            top |= {"assumed_unit": unit} if assumed else {}


def _draft(labels: Labels, cells: list[tuple[Terms, int, int]], context: list[Context]) -> Draft:
    table, terms = labels.table, cells[0][0]
    columns = {column for _, _, column in cells}
    area = table.area
    if len(columns) < len(labels.values) and not terms.keys() & _AXES - {"date", "tenor", "pair"}:
        area = area._replace(left=area.left if labels.values[0] in columns else min(columns), right=max(columns))
    rows = [row for _, row, _ in cells]
    if len(set(rows)) < len(table.rows) and terms.keys() & {"kind", "series", "other", "vol", "currency"}:
        area = area._replace(top=area.top if min(rows) == table.rows[0] else min(rows), bottom=max(rows))
    headings = " ".join(filter(None, dict.fromkeys([each["heading"] for each, _, _ in cells])))
    strike_headers = [labels.header(c) for c, purpose in labels.purposes.items() if purpose in ("strike", "offset")]
    own = [Context(HEADER, text) for text in (headings, terms.get("series"), terms.get("said")) if text]
    series = terms.get("series") or series_name(terms["heading"])
    entries = _entries(sorted(cells, key=itemgetter(1)))
    draft = Draft(table.sheet, area, _layout(entries), entries=entries, corner=labels.corner, series=series)
    draft.context = own + context
    draft.unused = tuple(labels.header(c) for c, purpose in labels.purposes.items() if purpose == "unused")
    draft.title = " / ".join(filter(None, (*table.captions[:1], headings or series, terms.get("kind"))))
    if strike_headers:
        draft.corner = f"{draft.corner} {strike_headers[0]}".strip()
    if "unknown" in terms:
        names = list(dict.fromkeys(each["unknown"] for each, _, _ in cells))
        draft.doubt = f"tickers of no kind that is read here ({', '.join(names[:6])}{', ...' * (len(names) > 6)})"
    elif _TRADES.search(plain(" ".join(map(labels.header, islice(table.columns, 50))))):
        draft.doubt = "a list of trades"
    elif "other" in terms:
        draft.doubt = f"rows of {terms['other']}"
    return draft


def _entries(cells: list[tuple[Terms, int, int]]) -> list[Entry]:
    """One entry a figure; but a bid, an ask and a mid of the same terms make one."""
    if not {terms.get("side") for terms, _, _ in cells} & {"bid", "ask"}:
        return [Entry(terms, {"mid": (row, column)}) for terms, row, column in cells]
    entries: list[Entry] = []
    latest: dict[object, Entry] = {}
    for terms, row, column in cells:
        side = terms["side"] if terms.get("side") in ("bid", "ask") else "mid"
        key = frozenset(item for item in terms.items() if item[0] not in ("side", "heading"))
        if key not in latest or side in latest[key].cells:
            latest[key] = Entry(terms, {})
            entries.append(latest[key])
        latest[key].cells[side] = (row, column)
    return entries


def _layout(entries: list[Entry]) -> str:
    keys = {key for entry in entries[:2000] for key in entry.terms}
    if len({entry.terms.get("date") for entry in entries}) > 1:
        return "history"
    if keys & {"ticker", "unknown"}:
        return "tickers"
    if "down" in keys and keys & {"across", "bare"} and "expiry" not in keys:
        return "matrix"
    return "strike grid" if len({entry.terms.get("strike") for entry in entries}) > 1 else "list"
