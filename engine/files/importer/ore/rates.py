"""ORE's keys for curve instruments, swaptions and caps."""

import datetime as dt
import re
from collections import Counter
from dataclasses import replace
from functools import cache, partial

from engine.errors import InputError
from engine.files.hints import Hints
from engine.files.importer.accrual import Accrual, day_counts
from engine.files.importer.futures import MONTH, ROOTS, as_contract
from engine.files.importer.spelling import read_decimal
from engine.files.importer.tickers import Terms
from engine.files.importer.written_dates import date_readings
from engine.market.conventions import Convention
from engine.market.quote import ATM, OPTION_KINDS, Message, Quote, Strike
from engine.market.tenor import OVERNIGHT, Tenor

_VOLS = {"RATE_NVOL": "normal", "RATE_LNVOL": "black", "RATE_SLNVOL": "black"}
_LONGEST_SPOT_LAG = 3


def shifted(quote: Quote, shifts: dict[tuple[object, ...], float], hints: Hints) -> Quote:
    if quote.vol != "black":
        return quote
    # A swaption's shift is given by swap tenor, a cap's by index.
    of = quote.tenor if quote.kind == "swaption" else quote.index
    shift = shifts.get((quote.date, quote.kind, quote.currency, of), hints.shift or 0.0)
    return replace(quote, shift=shift) if shift else quote


def name_options(quotes: list[Quote], hints: Hints, file: str) -> tuple[list[Quote], list[Message]]:
    """Give an index to the swaptions and overnight caps whose keys name none."""
    options = [quote for quote in quotes if quote.kind in OPTION_KINDS]
    named = {(quote.currency, quote.kind, quote.index) for quote in options}
    curves = Counter((quote.currency, quote.index) for quote in quotes if quote.kind in ("ois", "swap"))
    chosen, notes = {}, []
    for currency, kind, _ in sorted(each for each in named if not each[2]):
        indices = hints.conventions.of_currency(currency)
        hinted = hints.conventions.find(currency, hints.index or "")
        if kind == "cap":
            indices = [each for each in indices if each.overnight] or indices
        if hinted in indices and hinted and (currency, kind, hinted.index) not in named:
            index = hinted
        else:
            index = max(indices, key=lambda each: (each.unnamed_options, curves[currency, each.index]))
        chosen[currency, kind] = index.index
        if currency == (hints.currency or currency) and (hinted or not hints.index):
            text = f"{file}: {currency} {kind} keys name no index and are read as {index.index}"
            notes.append(Message("note", text))
    return [q if q.index else replace(q, index=chosen[q.currency, q.kind]) for q in quotes], notes


class Keys:
    """Turns a key into a quote's terms, or into None where nothing here can use it.

    Besides a quote's own fields, they may say how to `convert` the value, or that it is the `shift_of` other quotes.
    """

    FAMILIES = frozenset(
        {"MM", "FRA", "IR_SWAP", "BASIS_SWAP", "MM_FUTURE", "OI_FUTURE", "SWAPTION", "CAPFLOOR", "ZERO", "DISCOUNT"}
    )

    def __init__(self, hints: Hints) -> None:
        self._conventions = hints.conventions
        self._index = cache(self._find_index)
        self._currencies = {each.currency for each in hints.conventions.indices}
        # The index names that were not understood.
        self.unknown: set[str] = set()

    def terms(self, family: str, fields: list[str], date: dt.date) -> Terms | None:
        if len(fields) < 3:
            raise InputError(f"the {family} key is cut short; complete it")
        if family == "BASIS_SWAP":
            return self._basis(fields[1:]) if fields[0] == "BASIS_SPREAD" else None
        measure, currency, *rest = fields
        if currency not in self._currencies:
            return None
        if family.endswith("FUTURE"):
            return self._future(family, currency, rest, date) if measure == "PRICE" else None
        if family in ("ZERO", "DISCOUNT"):
            return self._curve_point(family, currency, rest, date) if measure == "RATE" else None
        name = rest.pop(0) if not rest[0][:1].isdigit() else ""
        if family in ("SWAPTION", "CAPFLOOR"):
            terms = self._option(family, measure, currency, name, rest)
        else:
            terms = self._rate(family, currency, name, rest) if measure == "RATE" else None
        return terms and terms | {"currency": currency}

    def _find_index(self, currency: str, name: str, tenor: Tenor) -> Convention | None:
        if name:
            if not (index := self._named(currency, name) or self._named(currency, f"{name}{tenor}")):
                self.unknown.add(f"{name} in {currency}")
            return index
        indices = self._conventions.of_currency(currency)
        return next((each for each in indices if each.unnamed and each.tenor == tenor), None)

    def _named(self, currency: str, name: str) -> Convention | None:
        """ORE's own names begin with the currency: USD-SOFR."""
        return self._conventions.find(currency, re.sub(rf"^{currency}[-_]", "", name))

    def _curve_point(self, family: str, currency: str, fields: list[str], date: dt.date) -> Terms | None:
        index = self._named(currency, fields[0])
        if index is None or index.government:
            return None  # A funding or a bond curve.
        if len(fields) != (3 if family == "ZERO" else 2):
            raise InputError(f"the {family} key has the wrong number of fields; correct it")
        end = date_readings(fields[-1]).get("")
        if end and end <= date:
            return None
        tenor = Tenor(days=(end - date).days) if end else Tenor.parse(fields[-1])
        terms: Terms = {"kind": family.lower(), "currency": currency, "index": index.index, "tenor": tenor}
        if family == "ZERO":
            if not (counts := day_counts(fields[1])):
                raise InputError(f"the day count '{fields[1]}' is not known; write A365, A360 or ACTACT")
            terms["convert"] = partial(Accrual(day_count=counts[0]).continuous, date=date, tenor=tenor)
        return terms if tenor else None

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

    def _future(self, family: str, currency: str, fields: list[str], date: dt.date) -> Terms | None:
        if len(fields) != 3 or not (contract := as_contract(fields[0])):
            raise InputError(f"the {family} key is not understood; it ends like 2026-03/XCME:SRA/3M")
        length, overnight = Tenor.parse(fields[2]), family == "OI_FUTURE"
        if overnight:
            _, name, _ = ROOTS.get(fields[1].rpartition(":")[2], ("", "", length))
            index = self._index(currency, name, OVERNIGHT) if name else self._only_overnight(currency)
            # ORE names a quarter by the month in which it ends, where the exchanges name its start.
            contract = contract if length == MONTH else contract.earlier(length.months)
        else:
            index = self._index(currency, "", length)
        if index is None:
            return None
        terms = {"expiry": contract.start(date, length, overnight), "tenor": length, "unit": "price"}
        return terms | {"kind": "future", "currency": currency, "index": index.index}

    def _only_overnight(self, currency: str) -> Convention | None:
        indices = [each for each in self._conventions.of_currency(currency) if each.overnight]
        return indices[0] if len(indices) == 1 else None

    def _basis(self, fields: list[str]) -> Terms | None:
        if len(fields) not in (4, 5):
            raise InputError("the BASIS_SWAP key has the wrong number of fields; correct it")
        currency, tenors = fields[2], [Tenor.parse(each) for each in fields[:2]]
        names = fields[3].split("_") if len(fields) == 5 else []
        named = [index for name in names if (index := self._conventions.find(currency, name))]
        legs = []
        for tenor in tenors:
            leg = next((each for each in named if each.tenor == tenor and each not in legs), None)
            # A name that is not understood may be of another overnight index than the usual one.
            legs.append(leg or (None if names and tenor == OVERNIGHT else self._index(currency, "", tenor)))
        flat, paying = legs
        if flat is None or paying is None or flat == paying:
            return None
        terms = {"index": paying.index, "versus": flat.index, "tenor": Tenor.parse(fields[-1])}
        return terms | {"kind": "basis", "currency": currency}

    def _option(self, family: str, measure: str, currency: str, name: str, fields: list[str]) -> Terms | None:
        kind = "swaption" if family == "SWAPTION" else "cap"
        if measure == "SHIFT" and len(fields) == 1:
            tenor = Tenor.parse(fields[0])
            index = self._index(currency, name, tenor)
            return {"kind": kind, "shift_of": tenor if kind == "swaption" else index and index.index}
        if measure not in _VOLS:
            return None
        terms: Terms = {"kind": kind, "vol": _VOLS[measure]}
        match kind, fields:
            case "swaption", [expiry, term, "ATM"]:
                terms |= {"expiry": Tenor.parse(expiry), "strike": ATM}
            case "swaption", [expiry, term, "SMILE", offset]:
                terms |= {"expiry": Tenor.parse(expiry), "strike": Strike(read_decimal(offset))}
            case "cap", [term, _, at_the_money, relative, level]:
                terms["strike"] = ATM if at_the_money == "1" else Strike(read_decimal(level), relative == "1")
            case _:
                raise InputError(f"the {family} key has fields that are not understood; correct it")
        index_tenor = Tenor.parse(fields[1]) if kind == "cap" else OVERNIGHT
        if name or index_tenor != OVERNIGHT:
            if (index := self._index(currency, name, index_tenor)) is None:
                return None
            terms["index"] = index.index
        return {"index": "", "tenor": Tenor.parse(term)} | terms
