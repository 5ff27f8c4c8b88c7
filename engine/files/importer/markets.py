"""Infers which market a block belongs to: its date, its currency and its index."""

import datetime as dt
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from engine.errors import InputError
from engine.files.importer.drafts import FILE_NAME, Context
from engine.files.importer.futures import MONTH, QUARTER
from engine.files.importer.inference import BY_ROW, HINTED, Inference
from engine.files.importer.kinds import has_indices_across
from engine.files.importer.tokens import plain
from engine.files.importer.words import months_in
from engine.files.importer.written_dates import date_orders, date_readings, read_date
from engine.market.conventions import Convention, Conventions
from engine.market.quote import BOND_KINDS, INDEX_KINDS, OPTION_KINDS
from engine.market.tenor import Tenor

# The overnight index that swaps are on, and since when.
_SUCCESSORS = {"USD": ("SOFR", dt.date(2020, 10, 19)), "EUR": ("ESTR", dt.date(2020, 7, 27))}
_TREASURY = re.compile(r"\b(treasur|ust\b|cmt\b|t bills?\b)")
_LIBOR_ENDED = {"USD": dt.date(2023, 7, 1)} | dict.fromkeys(("GBP", "JPY", "CHF"), dt.date(2022, 1, 1))
# Kinds that a government curve and a swap curve both have.
_EITHER = ("zero", "discount")
# From this standing on, a date gives way to --date.
_WEAK = 4


class Company(NamedTuple):
    """What the quotes that come with a block say; it may borrow what they agree on."""

    where: str
    dates: Collection[dt.date]
    currencies: Collection[str]
    # Pairs of currency and index.
    indices: Collection[tuple[str, str]]


def infer_date_order(it: Inference, texts: Collection[str]) -> None:
    orders = date_orders(texts)
    if len(orders) == 1:
        it.settle("date_order", orders[0], "from the dates")
    if len(orders) < 2:
        return
    it.from_hint("date_order")
    named = {
        date_readings(text).get("") for _, said in it.said for _, text in said.dates
    } | {it.hints.date}  # fmt: skip
    agreeing = [o for o in orders if any(date_readings(t).get(o, 0) in named for t in texts)]
    if len(agreeing) == 1:
        it.settle("date_order", agreeing[0], "it agrees with the date given elsewhere")
    example = max(texts, key=lambda text: len(set(date_readings(text).values())))
    it.ask("date_order", f"dates such as {example} can be read in more than one order", orders)


def infer_date(it: Inference) -> None:
    draft = it.draft
    labels = [
        str(text) for key in ("date", "start_date", "maturity_date", "updated") for text in draft.values(key) if text
    ]
    if draft.has("date"):
        infer_date_order(it, labels)
        if len(dates := draft.values("date")) == 1:
            _settle_date(it, [str(dates[0])], "from the rows")
        it.reasons.setdefault("date", BY_ROW)
        return
    found = sorted(
        (_standing(where, rank), at, text) for at, (where, said) in enumerate(it.said) for rank, text in said.dates
    )
    if found and found[0][0] >= _WEAK:
        it.from_hint("date")
    if found and not it.settled("date"):
        rank, at, text = found[0]
        others = [each for _, _, each in found if date_readings(each).keys() - {""}]
        infer_date_order(it, [*labels, *(others if text in others else [])])
        _settle_date(it, [text], f"from {it.said[at][0].where}")
        if len({each for ranked, level, each in found if (ranked, level) == (rank, at)}) > 1:
            it.warn(f"{it.said[at][0].where} has several dates; give --date if {text} is not the quotes'")
    infer_date_order(it, labels)
    if draft.has("updated"):
        _settle_date(it, [str(text) for text in draft.values("updated") if text], "the latest update")
    if any(question.field == "date_order" for question in it.questions):
        it.reasons.setdefault("date", "it depends on the order")
    it.from_hint("date")


def _standing(where: Context, rank: int) -> int:
    """A block's own date comes before the sheet's, that before the file name's, and the day of an export last."""
    if rank == 2:
        return _WEAK + 1
    return _WEAK if where.where == FILE_NAME else rank + 2 * (not where.own)


def _settle_date(it: Inference, texts: list[str], reason: str) -> None:
    with suppress(InputError):
        it.settle("date", max(read_date(text, it["date_order"]) for text in texts), reason)


def _family(conventions: Conventions, name: str) -> list[Convention]:
    """The indices that go by a name, which may lack the tenor: EURIBOR."""
    return conventions.named(name) or [each for each in conventions.indices if each.index.rstrip("0123456789M") == name]


def infer_currency(it: Inference) -> None:
    conventions = it.hints.conventions

    def homes(names: Collection[Any]) -> set[str]:
        found = [{each.currency for each in _family(conventions, name)} for name in names if name]
        return {currency for each in found if len(each) == 1 for currency in each}

    it.from_labels("currency")
    for names in ([it["index"]], it.draft.values("index")):
        if len(found := homes(names)) == 1:
            it.settle("currency", found.pop(), "from the index")
        elif found and None not in names:
            it.reasons.setdefault("currency", BY_ROW)
    for where, said in it.said:
        if where.where == FILE_NAME:
            it.from_hint("currency")
        if len(found := set(said.currencies) or homes(said.indices)) == 1:
            it.settle("currency", found.pop(), f"from {where.where}")
    it.from_hint("currency")
    if len(found := homes([it.hints.index])) == 1:
        it.settle("currency", found.pop(), HINTED)
    if it["kind"] in (*BOND_KINDS, *_EITHER) and any(_TREASURY.search(plain(where.text)) for where, _ in it.said):
        it.settle("currency", "USD", "it speaks of the Treasury")


def _suited(indices: Sequence[Convention], kind: str | None, tenor: Tenor | None, overnight: bool) -> list[Convention]:
    """Those of the indices that an instrument can be on; `tenor` is the index's, where that is known."""
    issuers = [each for each in indices if each.government]
    if kind in BOND_KINDS or (kind in _EITHER and len(issuers) == len(indices)):
        return issuers
    indices = [each for each in indices if not each.government]
    if kind == "future":
        return [each for each in indices if each.overnight or each.tenor == (tenor or QUARTER)]
    if kind == "ois" or overnight:
        return [each for each in indices if each.overnight]
    if tenor and any(each.tenor == tenor for each in indices):
        return [each for each in indices if each.tenor == tenor]
    if tenor and kind in ("fra", "swap", "basis"):
        return []
    return [each for each in indices if not (kind == "fra" and each.overnight)]


def _usual_index(indices: Sequence[Convention], date: dt.date | None) -> Convention | None:
    """The one of these indices, all of one currency, that the market of the day would mean."""
    if len(indices) < 2 or date is None:
        return indices[0] if len(indices) == 1 else None
    currency = indices[0].currency
    successor, since = _SUCCESSORS.get(currency, ("", dt.date.max))
    overnight = [e for e in indices if e.overnight and (e.index == successor if date >= since else e.unnamed)]
    term = [each for each in indices if each.unnamed_options] or [each for each in indices if each.tenor == QUARTER]
    ended = date >= _LIBOR_ENDED.get(currency, dt.date.max)
    return next(iter(overnight + term if ended else term + overnight), None)


def _named_index(conventions: Conventions, currency: str, name: str) -> list[Convention]:
    return [each for each in _family(conventions, name) if each.currency == currency]


def row_index(
    it: Inference,
    currency: str | None,
    kind: str,
    name: str | None,
    own: bool,
    tenor: Tenor | None,
    overnight: bool,
    date: dt.date | None,
) -> Convention:
    """`name` is the row's `own`, or else the block's, which gives way where it cannot fit."""
    conventions = it.hints.conventions
    if currency is None:
        homes = [each for each in conventions.indices if each.index.startswith(name or "?")]
        currency = homes[0].currency if len({each.currency for each in homes}) == 1 else ""
    named = _named_index(conventions, currency, name or "")
    if name and not named:
        return conventions.get(currency, name)
    found = _suited(named, kind, tenor, overnight)
    if not found and not (own and kind != "fra"):
        found = _suited(conventions.of_currency(currency), kind, tenor, overnight)
    if index := _usual_index(found or named, date or it["date"] or dt.date.min):
        return index
    raise InputError(
        f"no conventions are known for a {kind} in {currency or 'an unnamed currency'}"
        f"{f' on a {tenor} index' if tenor else ''}; describe its index in a file given with --conventions"
    )


def _candidates(it: Inference) -> list[Convention]:
    tenors = [tenor for where, tenor in it.mentions("index_tenor")]
    if it["kind"] == "fra":
        tenors = []
    indices = it.hints.conventions.of_currency(it["currency"] or "")
    return _suited(indices, it["kind"], tenors[0] if tenors else None, it.draft.values("overnight") == [True])


def infer_index(it: Inference) -> None:
    """As far as the block itself, or a hint, says it."""
    conventions, currency = it.hints.conventions, it["currency"]
    entries = it.draft.entries
    if it["kind"] not in (*INDEX_KINDS, None):
        return
    if it["kind"] == "swap" and has_indices_across(it.draft):
        it.reasons.setdefault("index", BY_ROW)
    if it["kind"] == "future" and (lengths := [months for where, _ in it.said for months in months_in(where.text)]):
        it.shared["length"] = MONTH if lengths[0] == MONTH else QUARTER
    if not any(map(it.draft.has, ("index", "index_tenor", "kind"))):
        entries = entries[:1]  # They are all alike in these.
    terms = {(e.terms.get("index"), e.terms.get("index_tenor"), e.terms.get("kind") == "fra") for e in entries}
    if len(terms) == 1 and currency:
        name, tenor, _ = next(iter(terms))
        found = _suited(_named_index(conventions, currency, name or ""), it["kind"], tenor, overnight=False)
        if len(found) == 1:
            it.settle("index", found[0].index, "from the tickers" if it.draft.has("ticker") else "from the rows")
    if all(any(each) for each in terms):
        it.reasons.setdefault("index", BY_ROW)
    if not currency:
        return
    if it["kind"] == "basis":
        _infer_legs(it)
    if it["kind"] in _EITHER and (issuer := conventions.government(currency)):
        if any(
            "par_yield" in said.kinds and not said.indices
            for where, said in it.said
            if where.own or where.where == FILE_NAME
        ):
            it.settle("index", issuer.index, "it speaks of government bonds")
        elif issuer in conventions.named(it.hints.index or "") and not any(it.mentions("indices")):
            it.settle("index", issuer.index, HINTED)
    candidates = _candidates(it)
    hinted = [each for each in conventions.named(it.hints.index or "") if each in candidates]
    for where, names in it.mentions("indices"):
        if where.where == FILE_NAME and hinted and it["kind"] in OPTION_KINDS:
            it.settle("index", hinted[0].index, HINTED)
        found = [each for name in names for each in _named_index(conventions, currency, name) if each in candidates]
        if len(found) > 1 and (len(names) > 1 or it["kind"] != "fra"):
            found = [e for e in found if e in hinted] or [e for e in found if e.unnamed_options and len(names) == 1]
        if len(found) == 1:
            it.settle("index", found[0].index, f"from {where.where}")
    if len(candidates) == 1:
        it.settle("index", candidates[0].index, "the only one that fits")
    if it["kind"] == "fra":
        it.reasons.setdefault("index", BY_ROW)
    if hinted and not (it.draft.has("ticker") and len(it.draft.values("kind")) > 1 and not hinted[0].overnight):
        it.settle("index", hinted[0].index, HINTED)


def _infer_legs(it: Inference) -> None:
    """The two indices that a caption names. The shorter pays the spread; of two overnight ones, the older."""
    indices = [each for each in it.hints.conventions.of_currency(it["currency"]) if not each.government]
    for where, said in it.said:
        legs = [
            each
            for each in indices
            if (each.index in said.indices if each.overnight else each.tenor in months_in(where.text))
        ]
        if len(legs) == 2:
            paying, flat = sorted(legs, key=lambda each: (each.tenor.years, not each.unnamed))
            it.settle("index", paying.index, f"from {where.where}")
            it.shared["legs"] = (paying.index, flat.index)
            return


def borrow(it: Inference, companies: Sequence[Company]) -> None:
    """Fill what is still open from the other blocks, the nearest first, and ask for the rest."""
    for company in companies:
        if len(company.dates) == 1 and not it.settled("date"):
            it.settle("date", next(iter(company.dates)), f"like {company.where}")
            if company is not companies[0]:
                it.warn(f"has no date, and is given {it['date']}, like {company.where}; if not, give --date")
        if len(company.currencies) == 1 and not it.settled("currency"):
            it.settle("currency", next(iter(company.currencies)), f"like {company.where}")
            infer_index(it)
    it.ask("date", "no date is given")
    known = dict.fromkeys(each.currency for each in it.hints.conventions.indices)
    it.ask("currency", "no currency is given", list(known))
    if it.settled("index") or not it["currency"] or it["kind"] not in (*INDEX_KINDS, None):
        return
    if it.reasons.get("kind") == BY_ROW and it.draft.has("ticker"):
        it.reasons["index"] = BY_ROW
        return
    candidates = _candidates(it)
    dates = [date_readings(str(text)) for text in it.draft.values("date")]
    date = it["date"] or max((d for each in dates if (d := each.get("") or each.get(it["date_order"]))), default=None)
    ended = date is not None and date >= _LIBOR_ENDED.get(it["currency"], dt.date.max)
    for company in companies:
        present = [each for each in candidates if (each.currency, each.index) in company.indices]
        # Beside an OIS curve of its own, a curve of swaps is not on the overnight index too.
        if it["kind"] == "future" and it["currency"] == "EUR":
            present = []  # Euribor's are the usual futures, whatever swaps stand beside them.
        if it["kind"] == "swap" and it["currency"] == "EUR":
            present = [each for each in present if not each.overnight]
        if ended:
            present = [each for each in present if each.overnight] or present
        if index := _usual_index([each for each in present if not each.overnight] or present, it["date"]):
            it.settle("index", index.index, f"like {company.where}")
    if index := _usual_index(candidates, date):
        it.settle("index", index.index, "the usual one at that date; give --index if not")
    elif candidates and date:
        it.ask("index", "no index is given", [each.index for each in candidates])
