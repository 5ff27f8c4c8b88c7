"""What the labels of a table's rows say of the figures beside them."""

import re
from collections.abc import Iterator

from engine.errors import InputError
from engine.files.importer import securities, spelling
from engine.files.importer.futures import as_contract
from engine.files.importer.label_terms import (
    ticker_terms,
    word_terms,
)
from engine.files.importer.labels import WORD_ROLES, Labels
from engine.files.importer.tickers import Terms
from engine.files.importer.tokens import Token, plain, token
from engine.files.importer.words import clues
from engine.files.importer.written_dates import date_readings, read_date


def row_terms(labels: Labels) -> Iterator[tuple[int, Terms]]:
    """Each row's terms, or a `fault`. A label that is blank repeats the one above, except the last."""
    sheet = labels.table.sheet
    columns = [column for column, purpose in labels.purposes.items() if purpose != "unused"]
    keys = [c for c in columns if labels.purposes[c] not in (*WORD_ROLES, "words", "shift", "updated", "start_date")]
    last = keys[-1] if keys else -1
    blank = [not sheet.cell(row, last) for row in labels.table.rows] if keys else []
    # Vendors put each option's strike in an unlabelled row below it.
    paired = len(blank) > 3 and not any(blank[::2]) and all(blank[1::2])
    bonds = labels.having("coupon", "maturity_date") if labels.having("coupon") else []
    # A row whose label cannot be read is still of its list.
    known = {"kind": "bond"} if bonds else {"kind": "future"} if labels.having("contract") else {}
    carried: dict[int, Terms] = {}
    for row in labels.table.rows:
        own = {column: _label(labels, row, column) for column in columns if sheet.cell(row, column)}
        # Another kind of instrument, or a new group, starts with nothing from the rows above.
        changed = [c for c in own if carried.get(c) != own[c] and (c in keys or "kind" in own[c])]
        start = -1 if any("kind" in own[c] for c in changed) else min(changed, default=last)
        carried = {
            column: terms
            for column, terms in carried.items()
            if column != last and (column <= start or column not in keys) and not _is_remark(labels, column, last)
        } | own
        # A bond without a coupon or a maturity does not take its neighbour's.
        if bonds and (absent := [column for column in bonds if column not in own]):
            yield (
                row,
                {"kind": "bond", "fault": (absent[0], "a bond needs its coupon and its maturity; fill it in")},
            )
            continue
        terms = {key: value for column in sorted(carried) for key, value in carried[column].items()}
        if keys and last not in own and not (labels.purposes[last] == "strike" and len(keys) > 1):
            fault = (last, "the row has no label; fill it in")
            terms |= {"other": "figures under each quote"} if paired else {"fault": fault}
        yield row, securities.as_security(terms, labels.listed) | known


def _is_remark(labels: Labels, column: int, last: int) -> bool:
    return labels.purposes[column] == "start_date" or (column > last and labels.purposes[column] == "words")


def _label(labels: Labels, row: int, column: int) -> Terms:
    text, purpose = labels.table.sheet.cell(row, column), labels.purposes[column]
    try:
        if purpose in ("down", "expiry", "tenor", "end"):
            return labels.read_time(row, column, purpose)
        if purpose == "ticker":
            return ticker_terms(text)
        if purpose in ("date", "start_date", "maturity_date", "updated"):
            if not date_readings(text):
                read_date(text)
            ends = purpose == "maturity_date" and re.search(r"matur|expir|end|last", plain(labels.header(column)))
            return {purpose: text} | ({"is_end": True} if ends else {})
        if purpose == "contract":
            if not (contract := as_contract(text)):
                raise InputError(f"'{text[:40]}' is not a contract month; write it like Mar-26")
            return {"contract": contract}
        if purpose == "coupon":
            spelling.read_number(text, purpose)
            return {"coupon": text}
        if purpose in ("strike", "offset"):
            if token(text) is not Token.MONEY:
                spelling.read_number(text, purpose)
            return {"strike": text}
        if purpose == "shift":
            shift = None if spelling.is_missing(text) else clues(f"shift {text}").shift
            return {} if shift is None else {"shift": shift}
        return word_terms(text, purpose)
    except InputError as error:
        return {} if purpose == "updated" else {"fault": (column, str(error))}
