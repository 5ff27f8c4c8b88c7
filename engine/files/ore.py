"""The market data files of the Open Source Risk Engine: `date key value`, in decimals."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any

from engine.errors import InputError
from engine.files.hints import Hints
from engine.market.conventions import Convention
from engine.market.market import parse_date
from engine.market.quote import ATM, OPTION_KINDS, Message, Quote, Source, Strike
from engine.market.tenor import OVERNIGHT, Tenor

_LINE = re.compile(r"""\s*"?\d[\d-]{7,9}"?[\s,;]+"?[A-Za-z_]+/[A-Za-z_]+/""")
_SEPARATORS = str.maketrans(',;"', "   ")
_VOLS = {"RATE_NVOL": "normal", "RATE_LNVOL": "black", "RATE_SLNVOL": "black"}
_LONGEST_SPOT_LAG = 3

Terms = dict[str, Any]


def is_ore(lines: Iterable[str]) -> bool:
    return any(_LINE.match(line) for line in lines)


def read_ore(lines: Iterable[str], file: str, hints: Hints) -> tuple[list[Quote], list[Message]]:
    keys = _Keys(hints)
    quotes: list[Quote] = []
    messages: list[Message] = []
    shifts: dict[tuple[object, ...], float] = {}
    unused: Counter[str] = Counter()
    dates = set()
    read_date = lru_cache(maxsize=None)(parse_date)
    for number, line in enumerate(lines, 1):
        cells = line.partition("#")[0].translate(_SEPARATORS).split()
        if not cells or (number == 1 and not cells[0][0].isdigit()):
            continue
        try:
            if len(cells) != 3:
                raise InputError(f"{len(cells)} fields where date, key and value belong; correct the line")
            date = read_date(cells[0])
            dates.add(date)
            if hints.date and date != hints.date:
                continue
            family, _, rest = cells[1].upper().partition("/")
            terms = keys.terms(family, rest.split("/")) if family in _Keys.FAMILIES else None
            if terms is None:
                unused[family] += 1
            elif terms.pop("is_shift", False):
                shifts[date, terms["kind"], terms["currency"], terms["of"]] = _value(cells[2])
            else:
                quotes.append(
                    Quote(date, value=_value(cells[2]), source=Source(file, f"row {number}"), **terms)
                )
        except InputError as error:
            messages.append(Message("problem", f"{file}, row {number}: {error}"))
    if hints.date and dates and hints.date not in dates:
        held = ", ".join(str(date) for date in sorted(dates)[:16])
        raise InputError(f"{file}: no quote has the date {hints.date}; give --date one of: {held}")
    if unused:
        families = ", ".join(f"{count} {family}" for family, count in unused.most_common())
        messages.append(Message("note", f"{file}: {unused.total()} keys are of no use here ({families})"))
    quotes, notes = _name_options(quotes, hints, file)
    return [_shifted(quote, shifts, hints) for quote in quotes], messages + notes


def _value(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"the value '{text}' is not a number; write it like 0.0375") from None


def _shifted(quote: Quote, shifts: dict[tuple[object, ...], float], hints: Hints) -> Quote:
    if quote.vol != "black":
        return quote
    # A swaption's shift is given by swap tenor, a cap's by index.
    of = quote.tenor if quote.kind == "swaption" else quote.index
    return replace(quote, shift=shifts.get((quote.date, quote.kind, quote.currency, of), hints.shift or 0.0))


def _name_options(quotes: list[Quote], hints: Hints, file: str) -> tuple[list[Quote], list[Message]]:
    """Give an index to the swaptions and overnight caps whose keys name none."""
    options = [quote for quote in quotes if quote.kind in OPTION_KINDS]
    named = {(quote.currency, quote.kind, quote.index) for quote in options}
    curves = Counter((quote.currency, quote.index) for quote in quotes if quote.kind in ("ois", "swap"))
    chosen, notes = {}, []
    for currency, kind, _ in sorted(each for each in named if not each[2]):
        indices = hints.conventions.of_currency(currency)
        hinted = hints.conventions.find(currency, hints.index or "")
        if kind == "cap":
            indices = [each for each in indices if each.overnight]
        if hinted in indices and hinted and (currency, kind, hinted.index) not in named:
            index = hinted
        else:
            index = max(indices, key=lambda each: (each.unnamed_options, curves[currency, each.index]))
        chosen[currency, kind] = index.index
        if currency == (hints.currency or currency) and (hinted or not hints.index):
            text = f"{file}: {currency} {kind} keys name no index and are read as {index.index}"
            notes.append(Message("note", text))
    return [q if q.index else replace(q, index=chosen[q.currency, q.kind]) for q in quotes], notes


class _Keys:
    """Turns a key into a quote's terms, or into None where nothing here can use it."""

    FAMILIES = frozenset({"MM", "FRA", "IR_SWAP", "SWAPTION", "CAPFLOOR"})

    def __init__(self, hints: Hints) -> None:
        self._conventions = hints.conventions
        self._index = lru_cache(maxsize=None)(self._find_index)
        self._currencies = {each.currency for each in hints.conventions.indices}

    def terms(self, family: str, fields: list[str]) -> Terms | None:
        if len(fields) < 3:
            raise InputError(f"the {family} key is cut short; complete it")
        measure, currency, *rest = fields
        if currency not in self._currencies:
            return None
        name = rest.pop(0) if not rest[0][:1].isdigit() else ""
        if family in ("SWAPTION", "CAPFLOOR"):
            terms = self._option(family, measure, currency, name, rest)
        else:
            terms = self._rate(family, currency, name, rest) if measure == "RATE" else None
        return terms and terms | {"currency": currency}

    def _find_index(self, currency: str, name: str, tenor: Tenor) -> Convention | None:
        if name:
            return self._conventions.find(currency, name) or self._conventions.find(
                currency, f"{name}{tenor}"
            )
        indices = self._conventions.of_currency(currency)
        return next((each for each in indices if each.unnamed and each.tenor == tenor), None)

    def _rate(self, family: str, currency: str, name: str, fields: list[str]) -> Terms | None:
        if len(fields) != (3 if family == "IR_SWAP" else 2):
            raise InputError(f"the {family} key has the wrong number of fields; correct it")
        if any(field.replace("-", "").isdigit() for field in fields):
            return None  # Swaps between two dates.
        start, index_tenor, tenor = (Tenor.parse(fields[at]) for at in (0, 1, -1))
        index = self._index(currency, name, index_tenor)
        spot = not start.months and start.days <= _LONGEST_SPOT_LAG
        if index is None or (family == "MM" and index.overnight and start):
            return None
        kind = {"MM": "deposit", "FRA": "fra"}.get(family, "ois" if index.overnight else "swap")
        expiry = start if kind == "fra" or not spot else None
        return {"kind": kind, "index": index.index, "expiry": expiry, "tenor": tenor}

    def _option(self, family: str, measure: str, currency: str, name: str, fields: list[str]) -> Terms | None:
        kind = "swaption" if family == "SWAPTION" else "cap"
        if measure == "SHIFT" and len(fields) == 1:
            tenor = Tenor.parse(fields[0])
            index = self._index(currency, name, tenor)
            return {
                "is_shift": True,
                "kind": kind,
                "of": tenor if kind == "swaption" else index and index.index,
            }
        if measure not in _VOLS:
            return None
        terms: Terms = {"kind": kind, "vol": _VOLS[measure]}
        match kind, fields:
            case "swaption", [expiry, term, "ATM"]:
                terms |= {"expiry": Tenor.parse(expiry), "strike": ATM}
            case "swaption", [expiry, term, "SMILE", offset]:
                terms |= {"expiry": Tenor.parse(expiry), "strike": Strike(_value(offset))}
            case "cap", [term, _, at_the_money, relative, level]:
                terms["strike"] = ATM if at_the_money == "1" else Strike(_value(level), relative == "1")
            case _:
                raise InputError(f"the {family} key has fields that are not understood; correct it")
        index_tenor = Tenor.parse(fields[1]) if kind == "cap" else OVERNIGHT
        if name or index_tenor != OVERNIGHT:
            if (index := self._index(currency, name, index_tenor)) is None:
                return None
            terms["index"] = index.index
        return {"index": "", "tenor": Tenor.parse(term)} | terms
