"""ORE's keys for exchange rates, their volatilities and the basis between two overnight rates."""

import datetime as dt

from engine.files.hints import Hints
from engine.files.importer.ore.lines import Line
from engine.files.importer.tickers import Terms
from engine.market.quote import Message
from engine.market.tenor import Tenor

FAMILIES = frozenset({"FX", "FXFWD", "FX_OPTION", "CC_BASIS_SWAP"})


def terms(family: str, fields: list[str], date: dt.date, hints: Hints) -> Terms | None:
    found: Terms
    match family, fields:
        case "FX", ["RATE", base, currency]:
            found = {"kind": "fx"}
        case "FXFWD", ["RATE", base, currency, term] if term[:1].isdigit() and not term.isdigit():
            found = {"kind": "fx", "tenor": Tenor.parse(term)}
        case "FX_OPTION", ["RATE_LNVOL", base, currency, term, "ATM"]:
            found = {"kind": "fx_vol", "expiry": Tenor.parse(term)}
        case "CC_BASIS_SWAP", ["BASIS_SPREAD", currency, "1D", base, "1D", term]:
            found = {"kind": "xccy_basis", "tenor": Tenor.parse(term)}
        case _:
            return None
    known = hints.conventions.of_currency(base) and hints.conventions.of_currency(currency)
    return found | {"currency": currency, "index": base + currency} if known and base != currency else None


def outrights(lines: list[Line], file: str) -> tuple[list[Line], list[Message]]:
    """A point is 0.01 where the rate is in the hundreds, as the yen's is."""
    rates = [each for each in lines if each.terms["kind"] == "fx"]
    # Of a spot that is repeated, the first stands.
    spots = {(e.date, e.terms["index"]): e.value for e in reversed(rates) if "tenor" not in e.terms and e.value > 0}
    for (date, pair), spot in list(spots.items()):
        spots.setdefault((date, pair[3:] + pair[:3]), 1 / spot)
    kept, lacking = [], set()
    for line in lines:
        if line.terms["kind"] != "fx" or "tenor" not in line.terms:
            kept.append(line)
            continue
        spot = spots.get((line.date, line.terms["index"]), 0.0)
        outright = spot + line.value * (0.01 if spot > 20 else 1e-4)
        if spot / 20 < outright < spot * 20:
            kept.append(line._replace(value=round(outright, 10)))
        else:
            lacking.add(line.terms["index"])
    text = f"{file}: forward points of {', '.join(sorted(lacking))} are not read, for want of a spot rate to suit them"
    return kept, [Message("note", text)] if lacking else []
