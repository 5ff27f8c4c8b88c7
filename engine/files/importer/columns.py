"""Which of a table's columns of figures hold quotes."""

import re

from engine.files.importer import securities, spelling
from engine.files.importer.cells import STRAY_CELLS
from engine.files.importer.label_terms import axis_names, stated_time_unit, time_unit
from engine.files.importer.labels import Labels
from engine.files.importer.tables import Table
from engine.files.importer.tickers import Terms
from engine.files.importer.tokens import TIME_ROLES, role
from engine.market.quote import Message

AXES = frozenset({"across", "pair", "tenor", "strike", "date", "contract", "unknown"})


def quote_columns(labels: Labels, kinds: set[str]) -> tuple[dict[int, Terms], list[Message]]:
    """The columns to read, with their terms."""
    table, tops = labels.table, dict(labels.tops)
    messages, left_out = [], []
    if any(top.keys() & AXES - {"strike"} for top in tops.values()) or sum("strike" in t for t in tops.values()) > 1:
        left_out = [column for column, top in tops.items() if not top.keys() & AXES]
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
                table.sheet.damaged[row] = STRAY_CELLS
    elif stray:
        places = ", ".join(table.sheet.place(table.rows[0], column) for column in stray[:3])
        messages.append(Message("warning", f"columns without a header are not read ({places}); give them one"))
    named = [column for column in left_out if column not in unnamed and "code" not in tops[column]]
    for column in [each for each in named if re.match(r"[-+]?\d", labels.header(each))]:
        named.remove(column)
        place = table.sheet.source(table.header_row, column)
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
