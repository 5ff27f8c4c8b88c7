"""ORE's inflation keys. One that is odd is never a problem, since most users of the file want only its rates."""

import datetime as dt
from typing import Any

from engine.errors import InputError
from engine.files.hints import Hints
from engine.market.kinds import inflation
from engine.market.quote import Message, Quote, Strike
from engine.market.tenor import Tenor
from engine.models.inflation.indices import find_index
from engine.numerics.arrays import BP

_SWAPS = {"ZC_INFLATIONSWAP": "inflation_swap", "YY_INFLATIONSWAP": "yoy_swap"}
_OPTIONS = {"ZC_INFLATIONCAPFLOOR": "zc", "YY_INFLATIONCAPFLOOR": "yoy"}
FAMILIES = frozenset({*_SWAPS, *_OPTIONS, "SEASONALITY"})
_MONTHS = [month.upper() for month in inflation.MONTHS]


def terms(family: str, fields: list[str], date: dt.date, hints: Hints) -> dict[str, Any] | None:
    try:
        found = _instrument(family, fields)
    except InputError:
        return None
    if found is None or (index := find_index(found["index"])) is None:
        return None
    found |= {"index": index.name, "currency": index.currency}
    # Year-on-year prices are in basis points, and all else in decimals.
    unit = BP if found["kind"] in inflation.YOY_OPTIONS and "vol" not in found else 1.0

    def convert(value: float) -> float:
        try:
            return Quote(date, value=value * unit, **found).value
        except InputError:
            # Any valid value will do, until `finish` names the line and drops it.
            found["excluded"] = True
            return max(inflation.KINDS[found["kind"]].low, BP)

    found["convert"] = convert
    return found


def _instrument(family: str, fields: list[str]) -> dict[str, Any] | None:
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


def finish(quotes: list[Quote], hints: Hints, file: str) -> tuple[list[Quote], list[Message]]:
    odd = [quote for quote in quotes if quote.excluded and quote.kind in inflation.KINDS]
    text = "is not read, since its value is implausible; check the unit"
    said = [Message("warning", f"{quote.source}: the {quote.index} {quote.label} {text}") for quote in odd]
    if prices := [quote for quote in quotes if quote.kind in inflation.YOY_OPTIONS and not quote.vol]:
        # Tied to a quote, so that only those who use them are told.
        said.append(Message("note", f"{file}: year-on-year cap and floor prices are read as bp", prices[0]))
    return [quote for quote in quotes if not (quote.excluded and quote.kind in inflation.KINDS)], said
