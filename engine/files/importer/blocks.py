"""From a sheet's tables to blocks: sets of figures that share one reading."""

import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Container
from itertools import islice
from operator import itemgetter
from pathlib import PurePath

from engine.files import quote_file
from engine.files.importer import cds_table, securities, spelling
from engine.files.importer.cells import Area, Sheet
from engine.files.importer.columns import AXES, quote_columns
from engine.files.importer.drafts import CAPTION, FILE_NAME, HEADER, SHEET_NAME, Context, Draft, Entry
from engine.files.importer.label_terms import series_name
from engine.files.importer.labels import Labels
from engine.files.importer.ore.lines import is_ore
from engine.files.importer.rows import row_terms
from engine.files.importer.tables import SUMMARY, Table, find_tables
from engine.files.importer.tickers import Terms
from engine.files.importer.tokens import Token, plain, role, token
from engine.files.importer.words import clues
from engine.market.quote import Message
from engine.progress import Progress

QUOTE_FILE, ORE_FILE, CDS_TABLE = "quote file", "ORE file", "CDS table"
_MOST_LINES = 40
_TRADES = re.compile(r"\b(npv|mtm|counterparty|trade (id|ref)|notional)\b")
# Rows that differ in these cannot share a unit, so they are blocks of their own.
_FAMILIES = dict.fromkeys(("deposit", "fra", "ois", "swap"), "rates")


def find_blocks(sheets: list[Sheet], picked: Container[Sheet], progress: Progress) -> list[Draft]:
    """The blocks on the picked sheets of one file. A short sheet without any may be a cover for the others."""
    drafts: list[Draft] = []
    cover: list[Context] = []
    for sheet in sheets:
        if sheet not in picked and len(sheet.rows) > _MOST_LINES:
            continue
        whole = Area(0, 0, len(sheet.rows) - 1, sheet.width - 1)
        if is_ore(sheet):
            drafts.append(Draft(sheet, whole, ORE_FILE))
        elif (header := quote_file.header_row(sheet)) is not None:
            drafts.append(Draft(sheet, whole._replace(top=header), QUOTE_FILE))
        elif (header := cds_table.header_row(sheet)) is not None:
            drafts.append(Draft(sheet, whole._replace(top=header), CDS_TABLE))
        else:
            tables, loose = find_tables(sheet, progress)
            found = _sheet_blocks(tables, loose, progress)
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


def _sheet_blocks(tables: list[Table], loose: dict[int, list[str]], progress: Progress) -> list[Draft]:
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
        drafts += _table_blocks(table, context, progress)
    return drafts


def _inherited(table: Table, own: Labels, words: str) -> Terms:
    """The labels that the table above gives once for all its rows, and this one leaves out."""
    if table.parent is None:
        return {}
    above = Labels(table.parent, words)
    rows = [terms for _, terms in row_terms(above)]
    shared = {key: value for key, value in rows[0].items() if all(row.get(key) == value for row in rows)}
    if "down" in own.purposes.values() and "expiry" not in shared:
        shared.pop("tenor", None)
    shared.pop("fault", None)
    return shared


def _table_blocks(table: Table, context: list[Context], progress: Progress) -> list[Draft]:
    words = " ".join([*(each.text for each in context if each.own), table.sheet.file])
    labels = Labels(table, words)
    inherited = _inherited(table, labels, words)
    rows = [(row, inherited | terms) for row, terms in row_terms(labels)]
    columns, messages = quote_columns(labels, {terms["kind"] for _, terms in rows if "kind" in terms})
    groups: dict[tuple[object, ...], list[tuple[Terms, int, int]]] = defaultdict(list)
    only_dates = all(terms.keys() == {"date"} for _, terms in rows)
    for column, top in columns.items():
        progress.check()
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
    unnamed = [draft for draft in drafts if not draft.series and not draft.doubt]
    several = len({draft.series for draft in drafts}) > 1
    for draft in drafts:
        draft.neighbours = [other for other in drafts[:50] if other is not draft]
        said = clues(draft.series)
        named = said.kinds or said.indices or said.vols or said.currencies or said.offset
        apart = several and (unnamed or draft.has("ticker") or draft.has("series"))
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


def _draft(labels: Labels, cells: list[tuple[Terms, int, int]], context: list[Context]) -> Draft:
    table, terms = labels.table, cells[0][0]
    columns = {column for _, _, column in cells}
    area = table.area
    if len(columns) < len(labels.values) and not terms.keys() & AXES - {"date", "tenor", "pair"}:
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
        key = Entry(terms, {}).instrument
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
