"""The terms that one label or heading gives."""

import re

from engine.errors import InputError
from engine.files.importer import spelling
from engine.files.importer.futures import as_contract
from engine.files.importer.tickers import Terms, as_ticker
from engine.files.importer.tokens import Token, plain, role, token
from engine.files.importer.words import clues, time_in
from engine.market.tenor import Tenor

_SIDES = {
    "bid": r"bid|geld", "ask": r"ask|asked|offer|brief", "mid": r"mid|mitte",
    "last": r"last|close|settle|settlement|market ?value",
}  # fmt: skip
# Words that any column of quotes may bear, and that do not tell one series from another.
_COMMON = re.compile(
    rf"\b({'|'.join(_SIDES.values())}|px|final|price|quotes?|quoted|value|rates?|yields?|level|market|mkt|"
    r"in|pct|percent|bps?|decimals?|atm|implied|vols?|volatility|satz|kurs|taux|fixed|par|strike|k)\b"
)
INDEX_TENORS = frozenset(map(Tenor, (1, 3, 6, 12)))
TIME_NAMES = {"y": "years", "m": "months", "d": "days"}
_TIME_WORDS = {"m": r"\b(months?|mths?|mo|m)\b", "d": r"\b(days?|d)\b", "y": r"\b(years?|yrs?|y)\b"}


def series_name(text: str) -> str:
    return " ".join(_COMMON.sub(" ", plain(text)).split())


def side_named(text: str) -> str:
    return next((side for side, names in _SIDES.items() if re.search(rf"\b({names})\b", plain(text))), "")


def axis_names(corner: str) -> tuple[str, str]:
    """What a corner such as `Expiry (months) / Tenor (years)` says of the rows, and of the columns."""
    down, *across = re.split(r" ?[\\/|] ?| (?:x|by|vs?) |(?<=\)) (?=\w)", corner, maxsplit=1)
    # One unit at the end is said of both.
    return down if stated_time_unit(down) else corner, "".join(across)


def stated_time_unit(header: str) -> str:
    return next((unit for unit, words in _TIME_WORDS.items() if re.search(words, plain(header))), "")


def time_unit(texts: list[str], header: str) -> str:
    """What bare terms count: as their header says, or else years, unless they are too large for that."""
    if unit := stated_time_unit(header):
        return unit
    sizes = [number.size for text in texts if (number := spelling.as_number(text))]
    longest = max(sizes, default=0)
    if longest > 1200 or (longest > 100 and any(size % 6 for size in sizes if size > 36)):
        return "d"
    in_half_years = all(size % 6 == 0 for size in sizes if size > 12)
    return "m" if in_half_years and (longest > 60 or 24 in sizes or 36 in sizes) else "y"


def time_terms(text: str, key: str, unit: str) -> Terms:
    if pair := spelling.as_pair(text):
        return {"pair": pair}
    if contract := as_contract(text):
        return {"contract": contract}
    if token(text) is Token.TICKER and "contract" in (terms := ticker_terms(text)):
        return terms
    if (number := spelling.as_number(text)) and not number.unit:
        return {key: spelling.span(number.size, unit)}
    if token(text) is Token.TEXT and (said := clues(text)).other:
        return {"other": said.other}
    if token(text) is Token.TEXT and (said.kinds or said.indices):
        time, rest = time_in(text)
        if time:
            return word_terms(rest, "") | time_terms(time, key, unit)
        if said.index_tenor:
            return word_terms(text, "") | {"kind": "deposit", key: said.index_tenor}
    return {key: spelling.read_tenor(text)}


def ticker_terms(text: str) -> Terms:
    terms = as_ticker(text)
    if terms is None:
        return {"unknown": text}
    return terms | {"ticker": True}


def word_terms(text: str, purpose: str) -> Terms:
    """The terms in a cell of text, such as `SWAP`, `Euribor 6M`, `normal` or `PX_BID`."""
    said = clues(text)
    if purpose == "index_tenor":
        return {"index_tenor": spelling.read_tenor(text)}
    if purpose == "unit":
        return {"unit": said.units[0]} if said.units else {}
    found = {"kind": said.kinds, "currency": said.currencies, "index": said.indices, "vol": said.vols}
    terms: Terms = {key: values[0] for key, values in found.items() if values}
    if said.index_tenor:
        terms["index_tenor"] = said.index_tenor
    if said.other or role(text) == "strike":
        return {"other": said.other or "strikes"}
    if said.spreads and terms.get("kind") in ("swap", "ois"):
        return {"other": "swap spreads"}
    if purpose in ("currency", "index") and not terms:
        return {purpose: text.upper()}
    if purpose == "vol" and not terms:
        raise InputError(f"'{text}' is not a volatility type; use normal or black")
    if side := side_named(text):
        terms["side"] = side
    if purpose in ("kind", "name", "field", "series") and (name := series_name(text)) and not terms:
        terms["series"] = name
    if purpose == "series" and (said.units or said.volatility):
        terms["said"] = text
    return terms
