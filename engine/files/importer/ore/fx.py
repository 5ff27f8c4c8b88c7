"""ORE's keys for exchange rates, their volatilities and the basis between two overnight rates."""

import datetime as dt
from dataclasses import replace
from typing import Any

from engine.files.hints import Hints
from engine.market.quote import Message, Quote
from engine.market.tenor import Tenor

FAMILIES = frozenset({"FX", "FXFWD", "FX_OPTION", "CC_BASIS_SWAP"})
# Stands for the points of a forward until the spot is known.
_POINTS = 1e-7


def terms(family: str, fields: list[str], date: dt.date, hints: Hints) -> dict[str, Any] | None:
    found: dict[str, Any]
    match family, fields:
        case "FX", ["RATE", base, currency]:
            found = {"kind": "fx"}
        case "FXFWD", ["RATE", base, currency, term] if term[:1].isdigit() and not term.isdigit():
            found = {"kind": "fx", "tenor": Tenor.parse(term), "convert": lambda points: 1 + _POINTS * points}
        case "FX_OPTION", ["RATE_LNVOL", base, currency, term, "ATM"]:
            found = {"kind": "fx_vol", "expiry": Tenor.parse(term)}
        case "CC_BASIS_SWAP", ["BASIS_SPREAD", currency, "1D", base, "1D", term]:
            found = {"kind": "xccy_basis", "tenor": Tenor.parse(term)}
        case _:
            return None
    known = hints.conventions.of_currency(base) and hints.conventions.of_currency(currency)
    return found | {"currency": currency, "index": base + currency} if known and base != currency else None


def finish(quotes: list[Quote], hints: Hints, file: str) -> tuple[list[Quote], list[Message]]:
    """Forward points become outright rates. A point is 0.01 where the rate is in the hundreds, as the yen's is."""
    # Of a spot that is repeated, the first stands.
    spots = {(q.date, q.index): q.value for q in reversed(quotes) if q.kind == "fx" and not q.tenor}
    for (date, pair), spot in list(spots.items()):
        spots.setdefault((date, pair[3:] + pair[:3]), 1 / spot)
    kept, lacking = [], set()
    for quote in quotes:
        if quote.kind != "fx" or not quote.tenor:
            kept.append(quote)
            continue
        spot = spots.get((quote.date, quote.index), 0.0)
        outright = spot + (quote.value - 1) / _POINTS * (0.01 if spot > 20 else 1e-4)
        if spot and spot / 20 < outright < spot * 20:
            kept.append(replace(quote, value=round(outright, 10)))
        else:
            lacking.add(quote.index)
    text = f"{file}: forward points of {', '.join(sorted(lacking))} are not read, for want of a spot rate to suit them"
    return kept, [Message("note", text)] if lacking else []
