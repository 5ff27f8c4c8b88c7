"""ORE's inflation keys. One that is odd is never a problem, since most users of the file want only its rates."""

import datetime as dt

from engine.errors import InputError
from engine.files.hints import Hints
from engine.files.importer.tickers import Terms
from engine.market.kinds import inflation
from engine.market.quote import Message, Quote, Strike
from engine.market.tenor import Tenor
from engine.models.inflation.indices import find_index
from engine.numerics.arrays import BP

_SWAPS = {"ZC_INFLATIONSWAP": "inflation_swap", "YY_INFLATIONSWAP": "yoy_swap"}
_OPTIONS = {"ZC_INFLATIONCAPFLOOR": "zc", "YY_INFLATIONCAPFLOOR": "yoy"}
FAMILIES = frozenset({*_SWAPS, *_OPTIONS, "SEASONALITY"})
_MONTHS = [month.upper() for month in inflation.MONTHS]


def terms(family: str, fields: list[str], date: dt.date, hints: Hints) -> Terms | None:
    try:
        found = _instrument(family, fields)
    except InputError:
        return None
    if found is None or (index := find_index(found["index"])) is None:
        return None
    found |= {"index": index.name, "currency": index.currency}
    # Year-on-year prices are in basis points, and all else in decimals.
    if found["kind"] in inflation.YOY_OPTIONS and "vol" not in found:
        found["convert"] = lambda price: price * BP
    return found


def _instrument(family: str, fields: list[str]) -> Terms | None:
    match fields:
        case ["RATE", index, term] if family in _SWAPS:
            return {"kind": _SWAPS[family], "index": index, "tenor": Tenor.parse(term)}
        case ["RATE", "MULT", index, month] if family == "SEASONALITY" and month in _MONTHS:
            return {"kind": "seasonality", "index": index, "tenor": Tenor(_MONTHS.index(month) + 1)}
        case ["PRICE" | "RATE_NVOL" as measure, index, term, "C" | "F" as side, strike] if family in _OPTIONS:
            kind = f"{_OPTIONS[family]}_{'cap' if side == 'C' else 'floor'}"
            found = {"kind": kind, "index": index, "tenor": Tenor.parse(term), "strike": Strike.parse(strike)}
            return found | ({"vol": "normal"} if measure == "RATE_NVOL" else {})
    return None


def notes(quotes: list[Quote], file: str) -> list[Message]:
    prices = [quote for quote in quotes if quote.kind in inflation.YOY_OPTIONS and not quote.vol]
    # Tied to a quote, so that only those who use them are told.
    text = f"{file}: year-on-year cap and floor prices are read as bp"
    return [Message("note", text, quote) for quote in prices[:1]]
