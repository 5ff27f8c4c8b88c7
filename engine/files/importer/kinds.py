"""Infers the kind of quote that a block holds, or that it holds none."""

import re
from collections.abc import Sequence
from statistics import median

from engine.files.importer import accrual, lookalikes, securities, sizes, spelling
from engine.files.importer.drafts import CAPTION, FILE_NAME, HEADER, Draft
from engine.files.importer.inference import CORRECTED, Inference
from engine.files.importer.label_terms import INDEX_TENORS
from engine.files.importer.tokens import plain
from engine.files.importer.words import clues
from engine.market.quote import OPTION_KINDS, Message
from engine.market.tenor import Tenor

_CURVES = ("ois", "swap", "deposit", "zero", "discount", "par_yield", "basis")
_TIMES = ("down", "across", "bare", "expiry", "tenor", "pair", "maturity_date", "contract")
_NOT_A_FIXING = re.compile(r"\b(average|avg|index|compound\w*|percentile|term)\b")
_RATES = ("ois", "swap", "deposit", "fra", "zero", "par_yield")


def has_indices_across(draft: Draft) -> bool:
    """Whether its columns, headed 3M and 6M, may be the floating legs of swaps."""
    across = set(draft.values("across"))
    if not draft.has("down") or draft.has("strike") or not across <= INDEX_TENORS or across == {Tenor(12)}:
        return False
    said = [clues(each.text) for each in draft.context if each.own]
    indices = {name for each in said for name in each.indices}
    other_curve = {kind for each in said for kind in each.kinds} & (set(_CURVES) - {"swap"})
    return not other_curve and (not indices or any(name.endswith("IBOR") for name in indices))


def _possible_kinds(draft: Draft, it: Inference) -> tuple[str, ...]:
    """What a block of this shape can hold, the likeliest first."""
    if has_indices_across(draft):
        return ("swaption", "correlation", "swap")
    if draft.has("bare") and not draft.has("down") and not draft.has("expiry") and not draft.has("pair"):
        return (*_CURVES, "cap", "caplet")
    two_times = draft.has("expiry") or draft.has("pair") or (draft.has("down") and draft.has("across"))
    if draft.has("bare") and not two_times:
        return ("swaption", "cap", "caplet", "correlation")
    if len(draft.values("strike")) > 1:
        return ("swaption", "caplet", "cap") if two_times else ("cap", "caplet", "swaption")
    if draft.has("down") and draft.has("across"):
        return ("swaption", "correlation")
    if all(entry.terms.keys() & {"expiry", "pair"} for entry in draft.entries):
        return ("swaption", "fra", "correlation", "caplet", "cap", "swap", "ois", "deposit")
    sliced = any(said.expiry or said.tenor for said in it.own())
    others = ["swaption"] * sliced + ["fixing"] * _is_one_rate_a_day(draft) + ["fra"] * draft.has("start_date")
    return (*_CURVES, "cap", "caplet", *others)


def _is_one_rate_a_day(draft: Draft) -> bool:
    return draft.has("date") and not any(map(draft.has, _TIMES))


def _is_correlation(draft: Draft) -> bool:
    diagonal = [
        number.decimal("decimal")
        for entry in draft.entries
        if entry.terms.get("down", 0) == entry.terms.get("across", entry.terms.get("bare"))
        and (number := draft.number(entry))
    ]
    return len(diagonal) > 1 and (set(diagonal) == {1} or (set(diagonal) == {100} and max(draft.figures()) == 100
                                                           and min(draft.figures()) < 100))  # fmt: skip


def infer_kind(it: Inference, alone: bool, company: bool) -> None:
    """`alone` is whether the file has no other block of this layout; `company`, whether there is any other."""
    draft = it.draft
    if draft.doubt and not it.settled("kind"):
        it.settle("skip", True, draft.doubt)
    if draft.values("kind")[0] in securities.NAMES and not it.settled("kind"):
        _doubt_securities(it, str(draft.values("kind")[0]))
    elif draft.has("kind") and not it.settled("kind"):
        # Rows may say swaption under a header or a caption that says premium.
        for where, word in it.mentions("other"):
            if where.where == HEADER or (where.where == CAPTION and word.startswith(("prem", "forward", "fwd"))):
                it.settle("skip", True, f"{where.where} speaks of '{word}', which is not read")
    it.from_labels("kind")
    if it.settled("kind"):
        return
    possible = _possible_kinds(draft, it)
    if "correlation" in possible and _is_correlation(draft):
        it.settle("kind", "correlation", "the diagonal is 1")
    heading = clues(draft.context[0].text)
    if (
        heading.volatility
        or heading.vols
        or (not heading.kinds and not draft.neighbours and any(said.volatility and not said.kinds for said in it.own()))
    ):
        possible = tuple(kind for kind in possible if kind in OPTION_KINDS or kind == "correlation") or possible
    elif re.search(r"\b(rates?|yields?)\b", plain(draft.context[0].text)) and draft.layout == "list":
        possible = tuple(kind for kind in possible if kind not in OPTION_KINDS)
    if "zero" in possible and draft.has("down"):
        _bills_by_term(it)
    _kind_from_words(it, possible, alone)
    if it.hints.kind in possible and not it["skip"]:
        it.from_hint("kind")
    if not it.settled("kind"):
        _kind_from_shape(it, possible, alone, company)
    if it["kind"] == "fixing" and (word := _NOT_A_FIXING.search(plain(draft.context[0].text))):
        it.settle("skip", True, f"'{word[0]}' in the header is not a fixing")


def _doubt_securities(it: Inference, kind: str) -> None:
    """Months also label histories, and coupons corporate bonds."""
    if it.draft.has("ticker"):
        return
    texts = [where.text for where, _ in it.said if where.own or where.where == FILE_NAME]
    if word := securities.foreign_word(kind, [text for text in texts if len(text.split()) <= 10]):
        it.settle("skip", True, f"it speaks of '{word}', which is not read")
    elif kind == "future" and not 80 < median(it.draft.figures() or [0]) < 102:
        it.settle("skip", True, "nothing shows these figures by month to be the prices of short-rate futures")


def _bills_by_term(it: Inference) -> None:
    """Their rates may be discounts or yields, and are never discount factors."""
    words = " ".join(where.text for where, _ in it.said if where.own)
    terms = [entry.terms["down"].years for entry in it.draft.entries if "down" in entry.terms]
    if securities.listed_kind(words) != "bill" or max(terms, default=2) > 1.02:
        return
    heading = plain(it.draft.context[0].text)
    if re.search(r"\b(yields?|equivalent)\b", heading):
        it.settle("kind", "par_yield", "the yields of bills")
    elif "discount" in plain(words) and not sizes.look_like_discounts(it.draft.figures()):
        it.settle("kind", "bill", "the discount rates of bills")
    elif it.hints.kind in ("bill", "par_yield"):
        it.from_hint("kind")
    else:
        it.ask("kind", "the rates of bills may be discounts or yields", ("bill", "par_yield"))


def _kind_from_words(it: Inference, possible: Sequence[str], alone: bool) -> None:
    draft = it.draft
    taken = {kind for other in draft.neighbours for kind in clues(other.series).kinds[:1]}
    for at, (where, said) in enumerate(it.said):
        header = at == 0 and where.where == HEADER
        kinds = [kind for kind in said.kinds if kind in possible and (header or kind not in taken)]
        if "discount" in kinds and not header and not sizes.look_like_discounts(draft.figures() or [0]):
            kinds.remove("discount")
        brief = len(where.text.split()) <= 10
        ours = where.own or (alone and where.where == FILE_NAME)
        # "Deposits, futures and swaps" names what is read too; "swaption premiums" does not.
        among = kinds and re.fullmatch(r"futures?|bills?|bonds?", said.other)
        if said.other and brief and ours and not among and not it.settled("kind"):
            it.settle("skip", True, f"{where.where} speaks of '{said.other}', which is not read")
        if said.kinds == ("fra",) and ours and "fra" not in (*possible, *taken) and "ois" in possible:
            it.settle("skip", True, "nothing says whether the FRAs' terms are starts or ends; write them like 1x7")
        if not kinds or not (where.own or alone):
            continue
        if {"cap", "swaption"} <= set(kinds):
            continue
        kind = kinds[0]
        if kind == "fra" and {"swap", "ois"} & set(kinds) and not draft.has("pair"):
            kind = "swap"
        if kind == "deposit" and "fixing" in possible:
            kind = "fixing"
        it.settle("kind", kind, f"from {where.where}")
        return


def _kind_from_shape(it: Inference, possible: tuple[str, ...], alone: bool, company: bool) -> None:
    draft = it.draft
    pairs = [entry.terms["pair"] for entry in draft.entries if "pair" in entry.terms]
    plain_figures = draft.figures() or [0]
    if "swap" in possible and has_indices_across(draft):
        _swaps_or_swaptions(it)
    elif possible[:2] == ("swaption", "correlation"):
        named = {kind for said in it.own() for kind in said.kinds}
        if named & set(_CURVES) and not any(said.volatility or said.vols for said in it.own()):
            it.settle("skip", True, "a matrix of rates is not read")
        it.settle("kind", "swaption", "a matrix of two terms")
    elif "fra" in possible and (draft.has("end") or (pairs and all(_is_fra(pair) for pair in pairs))):
        it.settle("kind", "fra", "the terms are a start and an end")
    elif possible[0] == "swaption" and (not draft.has("bare") or draft.has("expiry")):
        it.settle("kind", "swaption", "each quote has an expiry and a tenor")
    elif possible[0] == "cap" and "swaption" in possible and draft.has("strike"):
        sliced = any(said.expiry or said.tenor for said in it.own())
        it.settle("kind", "swaption" if sliced else "cap", "a grid of terms and strikes")
    elif "ois" not in possible:
        it.ask("kind", "nothing says what it quotes", [kind for kind in possible if kind != "correlation"])
    elif draft.has("kind") and len(draft.values("kind")) > 2:
        it.ask("kind", "some rows do not say what they quote", possible[:3])
    elif "fixing" in possible and (where := _index_named(it, alone)):
        it.settle("kind", "fixing", f"one rate a day, and {where} names its index")
    elif sizes.look_like_discounts(plain_figures):
        it.ask("kind", "the figures may be discount factors or rates", ("discount", "ois", "swap", "zero"))
    elif sizes.large(plain_figures) < 30 and (where := _index_named(it, alone)):
        it.settle("kind", "swap", f"rates by term, and {where} names their index")
    elif alone and not (draft.series and company):
        ask_kind(it)
    else:
        it.settle("skip", True, "nothing says what it quotes, or on which index")


def ask_kind(it: Inference) -> None:
    it.ask("kind", "nothing says what it quotes", ("ois", "swap", "zero", "par_yield", "cap"))


def _swaps_or_swaptions(it: Inference) -> None:
    numbers = [number for entry in it.draft.entries if (number := it.draft.number(entry))]
    size = median([abs(number.size) for number in numbers] or [0])
    if size >= 12 or any(said.volatility or said.vols for _, said in it.said):
        it.settle("kind", "swaption", "a matrix of two terms")
    elif 1.6 < size < 9 or 0.016 < size < 0.09 or any(number.size < 0 for number in numbers):
        it.settle("kind", "swap", "the columns are index tenors, and the figures are unlike volatilities")
    else:
        it.ask(
            "kind", "the columns may be the floating legs of swaps, or the expiries of options", ("swap", "swaption")
        )


def _is_fra(pair: spelling.Pair) -> bool:
    return pair.second.months - pair.first.months in (1, 3, 6, 12) and (
        pair.dashed or (pair.second.months <= 36 and pair.second.months - pair.first.months in (3, 6))
    )


def _index_named(it: Inference, alone: bool) -> str:
    if it.draft.has("index"):
        return "a column"
    where = next((where.where for where, _ in it.mentions("indices") if where.own or alone), "")
    return where or ("the hint" if alone and (it.hints.index or it["index"]) else "")


def doubt_terms(it: Inference, alone: bool) -> None:
    """Pass over what the captions show not to be plain rates, or options at a known strike."""
    draft = it.draft
    if it.reasons.get("kind") == CORRECTED:
        return
    if it["kind"] in _RATES and not draft.has("ticker") and (reason := lookalikes.rate_spreads(draft, alone)):
        it.settle("skip", True, reason)
    placed = any(said.offset is not None for said in it.own()) or (draft.has("strike") and not draft.has("bare"))
    matrix = not draft.has("bare") or (it["kind"] == "swaption" and draft.layout == "matrix" and not any(
        said.expiry or said.tenor for said in it.own()
    ))  # fmt: skip
    if it["kind"] in OPTION_KINDS and not placed and matrix and (reason := lookalikes.unplaced_strike(draft)):
        it.settle("skip", True, reason)


def infer_accrual(it: Inference) -> None:
    """The compounding and the day count of zero rates."""
    if it["kind"] != "zero":
        return
    stated = accrual.zero_accrual([where.text for where, _ in it.said if where.own or where.where == FILE_NAME])
    if stated is None:
        it.settle("skip", True, "nothing shows which of the compoundings or day counts named is theirs")
    elif stated != accrual.Accrual():
        it.shared["accrual"] = stated
        text = f"the zero rates are {stated.compounding} {stated.day_count}, and are converted to continuous ACT/365F"
        it.messages.append(Message("note", text))
