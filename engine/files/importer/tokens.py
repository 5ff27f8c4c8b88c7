"""What sort of thing a cell holds, and what a header says its column is for."""

import re
from enum import IntEnum, auto
from functools import lru_cache

from engine.files.importer import spelling
from engine.files.importer.futures import as_contract
from engine.files.importer.tickers import as_ticker
from engine.files.importer.written_dates import date_readings


class Token(IntEnum):
    EMPTY = auto()
    MISSING = auto()
    NUMBER = auto()
    TENOR = auto()
    PAIR = auto()
    DATE = auto()
    MONTH = auto()
    TICKER = auto()
    MONEY = auto()
    TEXT = auto()


LABELS = frozenset({Token.TENOR, Token.PAIR, Token.DATE, Token.MONTH, Token.TICKER})

# The first that matches decides.
_ROLES = {
    "unused": r"\b(chg|change[sd]?|diff\w*|prev\w*|prior|ago|yesterday|high|low|open|"
    r"volume|size|notional|dv01|pv01|bpv|"
    r"delta|vega|weight|id|source|contributor|comments?|notes?|remarks?|freq\w*|day ?count|dcc|calendar|"
    r"symbology|error|check|lag|accrual|alpha|beta|rho|nu|cusip|isin|issued?|auction)\b|^(no|nr|row|time)$",
    "coupon": r"^(coupon|cpn|kupon)( rate)?( in)?( pct)?$",
    "updated": r"updat|last (trade|tick)|time ?stamp",
    "ticker": r"^(bbg |bloomberg )?(ticker|ric|symbol|security)$",
    "field": r"^(field( name)?|side)$",
    "currency": r"^(\w+ )?(currency|ccy|crncy|währung|devise)$",
    "index_tenor": r"^(index|float\w*|reset) tenor$",
    "index": r"^((float\w*|rate|ref\w*) )?(index|reference|benchmark)$",
    "vol": r"^(model|vol\w* (type|model|convention))$",
    "kind": r"^((inst\w*|product|quote|rate) ?)?(type|kind)$|^(instrument|product|inst)$",
    "name": r"^(curve|series|(curve )?name|description)$",
    "unit": r"^(quote )?units?$",
    "shift": r"^(shift|displacement)\b",
    "offset": r"^(strike )?(offsets?|moneyness)\b|^rel\w* strike|^strike spread",
    "strike": r"^(strikes?|stk|k)( rate| pct| bps?)?$",
    "expiry": r"^(opt\w* )?(expir\w*|exp|exercise)\b"
    r"|^opt(ion)?s?( tenor| term| maturity| mat)?$|^(fwd |forward )?start\b",
    "end": r"^end\b",
    "tenor": r"^(swap |underlying |cap )?(tenors?|terms?|tails?|length|period|laufzeit)\b(?! sofr| rate)"
    r"|^(underlying|swap maturity)\b",
    "maturity": r"^(cap )?(maturit\w*|mty|mat|pillar|ttm|échéance|fälligkeit|time to|pay\w* date)\b"
    r"|^(t|time )?(years?|yrs?|months?|days?)\b|^t$",
    "date": r"^((as ?of|val\w*|trade|quote|curve|obs\w*|business|cob|ref\w*|market|pricing|close) ?)?"
    r"(dates?|datum|dt)$|^(as ?of|cob|stichtag)$",
}
_ROLE_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
TIME_ROLES = frozenset({"expiry", "tenor", "maturity", "end"})
AXIS_ROLES = TIME_ROLES | {"strike", "offset", "date"}


@lru_cache(maxsize=1 << 16)
def token(text: str) -> Token:
    if not text:
        return Token.EMPTY
    if len(text) > 60:
        return Token.TEXT
    if spelling.is_missing(text):
        return Token.MISSING
    if len(text) > 5 and date_readings(text):
        return Token.DATE
    if spelling.as_number(text) or spelling.as_sides(text):
        return Token.NUMBER
    if spelling.as_tenor(text) is not None:
        return Token.TENOR
    if spelling.as_pair(text):
        return Token.PAIR
    if spelling.as_money_offset(text) is not None:
        return Token.MONEY
    if as_contract(text):
        return Token.MONTH
    return Token.TICKER if as_ticker(text) else Token.TEXT


@lru_cache(maxsize=1 << 12)
def plain(text: str) -> str:
    """Lower-case words with single spaces, from `SwapRate_(%)` as from `swap rate pct`."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z]{2})", " ", text).lower()
    return " ".join(re.findall(r"[^\W_]+", text.replace("%", " pct ").replace("€", "e")))


@lru_cache(maxsize=1 << 12)
def role(header: str) -> str:
    """What a column with this header holds, unless it is quotes: then ""."""
    words = plain(header)
    if len(words) > 40:
        return ""
    return next((name for name, pattern in _ROLE_PATTERNS.items() if pattern.search(words)), "")
