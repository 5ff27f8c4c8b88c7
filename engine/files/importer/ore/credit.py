"""ORE's keys for CDS, recovery and hazard rates, and base correlations."""

import datetime as dt
from collections import defaultdict
from dataclasses import replace

from engine.files.hints import Hints
from engine.files.importer.spelling import read_decimal
from engine.files.importer.tickers import Terms
from engine.files.importer.written_dates import date_readings
from engine.market.kinds.credit import KINDS
from engine.market.quote import Message, Quote, Strike
from engine.market.tenor import Tenor

FAMILIES = frozenset({"CDS", "RECOVERY_RATE", "HAZARD_RATE", "INDEX_CDS_TRANCHE", "CDS_INDEX"})
_CURVE_KINDS = ("cds", "cds_upfront", "hazard")

_Curve = tuple[dt.date, str, str]


def terms(family: str, fields: list[str], date: dt.date, hints: Hints) -> Terms | None:
    found = _terms(family, fields, date)
    if found is None or not fields[1] or (found["currency"] and not hints.conventions.of_currency(found["currency"])):
        return None
    return found


def _terms(family: str, fields: list[str], date: dt.date) -> Terms | None:
    """Until `with_short_names`, a credit's name is followed by its seniority and restructuring clause."""
    match family, fields:
        case "INDEX_CDS_TRANCHE" | "CDS_INDEX", ["BASE_CORRELATION", name, term, point]:
            ends = {"attachment": 0.0, "detachment": read_decimal(point, "detachment")}
            return {"kind": "base_correlation", "index": name, "currency": "", "tenor": _tenor(term, date), **ends}
        case "CDS" | "HAZARD_RATE" | "RECOVERY_RATE", [measure, name, seniority, currency, *rest] if currency:
            clause = rest.pop(0) if rest and rest[0][:1].isalpha() else ""
        case _:
            return None
    found = {"index": f"{name}/{seniority}/{clause}", "currency": currency}
    match family, measure, rest:
        case "RECOVERY_RATE", "RATE", []:
            return found | {"kind": "recovery"}
        case "HAZARD_RATE", "RATE", [term]:
            return found | {"kind": "hazard", "tenor": _tenor(term, date)}
        case "CDS", "CREDIT_SPREAD", [term] | [term, _]:
            return found | {"kind": "cds", "tenor": _tenor(term, date)}
        case "CDS", "PRICE", [term, coupon]:
            return found | {"kind": "cds_upfront", "tenor": _tenor(term, date), "strike": Strike.parse(coupon)}
    return None


def _tenor(term: str, date: dt.date) -> Tenor:
    end = date_readings(term).get("")
    return Tenor(days=(end - date).days) if end else Tenor.parse(term)


def with_short_names(quotes: list[Quote], file: str) -> tuple[list[Quote], list[Message]]:
    """Names lose what is not needed to tell them apart. A recovery or a correlation joins its name's curves."""
    curves: dict[tuple[dt.date, str], dict[_Curve, str]] = defaultdict(dict)
    for key in dict.fromkeys((q.date, q.currency, q.index) for q in quotes if q.kind in _CURVE_KINDS):
        curves[key[0], key[2].partition("/")[0]][key] = ""
    for variants in curves.values():
        for key in variants:
            variants[key] = _short_name(key[2], [other[2] for other in variants if other[1] == key[1]])
    stated = {(quote.date, quote.currency, quote.index) for quote in quotes if quote.kind == "recovery"}
    kept, strays = [], set()
    for quote in quotes:
        if quote.kind not in KINDS:
            kept.append(quote)
            continue
        name, own = quote.index.partition("/")[0], (quote.date, quote.currency, quote.index)
        variants = curves.get((quote.date, name), {})
        homes = [own] if own in variants else [key for key in variants if _serves(quote, key, stated)]
        kept += [replace(quote, currency=key[1], index=variants[key]) for key in homes]
        if not homes and quote.kind == "recovery":
            kept.append(replace(quote, index=quote.index.rstrip("/") if variants else name))
        elif not homes:
            strays.add(name)
    text = f"{file}: base correlations of {', '.join(sorted(strays))} are not read, for want of the pool's spreads"
    return kept, [Message("warning", f"{text}; add them")] if strays else []


def _short_name(full: str, variants: list[str]) -> str:
    name, *parts = full.split("/")
    telling = [part for at, part in enumerate(parts, 1) if len({each.split("/")[at] for each in variants}) > 1]
    return "/".join(filter(None, (name, *telling)))


def _serves(quote: Quote, curve: _Curve, stated: set[_Curve]) -> bool:
    if quote.kind == "base_correlation":
        return True
    same_debt = quote.currency == curve[1] and quote.index.rpartition("/")[0] == curve[2].rpartition("/")[0]
    return same_debt and curve not in stated
