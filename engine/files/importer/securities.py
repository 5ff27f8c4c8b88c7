"""Lists of futures, bills and bonds, whose rows are named by a month, a date or a coupon and not by a term."""

import re
from collections.abc import Iterable

from engine.files.importer.tickers import Terms
from engine.files.importer.tokens import plain
from engine.files.importer.words import clues, other_things

# The words by which a caption names each kind. Over a list of any other shape they mean "not read".
NAMES = {"future": r"futures?|fut", "bill": r"bills?", "bond": r"bonds?|bills?"}
_PRICE = re.compile(r"\b(price|px|clean|bid|ask|asked|offer|mid|last|close|settle|settlement|quote|kurs)\b")
_NOT_PRICE = re.compile(r"\b(yields?|yld|ytm|rates?|dirty|full|invoice|accrued|spread|implied|convexity|adj\w*)\b")
_NOT_DISCOUNT = re.compile(r"\b(yields?|yld|ytm|bey|price|equivalent|investment|days)\b")


def listed_kind(words: str) -> str:
    """Futures or bills, if the text around a list of dates speaks of these and of no other curve."""
    if {"swap", "ois", "zero", "swaption", "cap", "fra"} & set(clues(words).kinds):
        return ""
    named = other_things(words)
    return next((kind for kind in ("future", "bill") if any(re.fullmatch(NAMES[kind], each) for each in named)), "")


def as_security(terms: Terms, listed: str) -> Terms:
    """A row's terms, with the kind that its labels show."""
    if "contract" in terms:
        listed = "future"
    elif "coupon" in terms:
        listed = "bond"
    elif "maturity_date" not in terms or "down" in terms:
        return terms
    elif not listed:
        listed = listed_kind(terms.get("other", ""))
    if not listed:
        return terms
    own = re.fullmatch(NAMES[listed], terms.get("other", ""))
    # Descriptions differ from row to row, and name no series.
    dropped = ("series", "other") if own else ("series",) if listed == "bond" else ()
    return {key: value for key, value in terms.items() if key not in dropped} | {"kind": listed}


def unquoted_columns(kind: str, headers: dict[int, str]) -> list[int]:
    """The columns that hold something else than the quote: yields, open interest, durations."""
    words = {column: plain(header) for column, header in headers.items()}
    if kind == "bill":
        quoted = [c for c, text in words.items() if "disc" in text or not _NOT_DISCOUNT.search(text)]
        return [column for column in words if column not in quoted]
    quoted = [column for column, text in words.items() if not _NOT_PRICE.search(text)]
    quoted = [column for column in quoted if _PRICE.search(words[column])] or quoted
    return [column for column in words if column not in quoted]


def foreign_word(kind: str, texts: Iterable[str]) -> str:
    """A word that shows these to be other futures or bonds than a curve is built from, such as TIPS."""
    for text in texts:
        if kind == "future" and "par_yield" in clues(text).kinds:
            return "government bonds"
        for word in other_things(text):
            if not re.fullmatch(NAMES[kind], word) and not (kind == "bill" and word.startswith("bond")):
                return word
    return ""
