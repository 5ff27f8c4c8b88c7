"""Infers a block's unit and, for options, its volatility type and shift."""

import re
from collections.abc import Sequence
from statistics import median

from engine.files.importer import sizes
from engine.files.importer.drafts import CAPTION, FILE_NAME, HEADER, SHEET_NAME
from engine.files.importer.inference import BY_ROW, HINTED, Inference
from engine.files.importer.options import holds_options, is_at_the_money
from engine.market.quote import PRICE_KINDS

_SIZE = r"\d[\d.,]*[ _]?(?:%|pct|percent|bps?)"
_SHIFT_IN_NAME = re.compile(rf"(?:shift(?:ed)?|displacement)[ _(=]*{_SIZE}|{_SIZE}[ _-]shift", re.I)


def _stated_unit(it: Inference, plausible: Sequence[str]) -> tuple[str, str] | None:
    """The unit that the file names. One in a shared title counts only where it suits the figures."""
    for where, units in it.mentions("units"):
        fitting = [unit for unit in units if unit in plausible]
        if len(fitting) == 1:
            return fitting[0], where.where
        brief = where.where == CAPTION and len(where.text.split()) <= 10 and not it.draft.neighbours
        if len(units) == 1 and (brief or where.where == HEADER):
            return units[0], where.where
    return None


def _signed_unit(it: Inference) -> list[float]:
    """Settle the unit if every cell or row has one; return the figures that have none."""
    bare = it.draft.figures()
    if not bare:
        it.from_labels("unit")
        signs = {number.unit for entry in it.draft.entries[:2000] if (number := it.draft.number(entry))}
        if len(signs) == 1 and "" not in signs:
            it.settle("unit", signs.pop(), "the cells show it")
        it.reasons.setdefault("unit", BY_ROW)
    return bare


def infer_unit(it: Inference, force_hint: bool) -> None:
    """`force_hint` lets --unit overrule the size of the figures, as when no block has other use for it."""
    draft, kind = it.draft, it["kind"]
    if kind in PRICE_KINDS:
        it.settle("unit", "price", f"as a {kind} is quoted")
        return
    bare = _signed_unit(it)
    if holds_options(it):
        plausible = _volatility_units(it, bare)
    elif not bare or any(question.field == "kind" for question in it.questions):
        return
    elif kind in ("discount", "correlation"):
        plausible = sizes.ratio_units(bare)
    elif kind == "basis":
        plausible = sizes.basis_units(bare)
    else:
        times = [t.years for entry in draft.entries[:500] for key in ("down", "across", "tenor")
                 if (t := entry.terms.get(key))]  # fmt: skip
        plausible = sizes.rate_units(bare, it["currency"], it["date"], max(times, default=30))
    if bare:
        _choose_unit(it, plausible, sizes.large(bare), force_hint)
    if holds_options(it):
        _infer_vol(it, bare)


def _choose_unit(it: Inference, plausible: list[str], size: float, force_hint: bool) -> None:
    stated = _stated_unit(it, plausible)
    # A percent format hides that 3.75% is held as 0.0375.
    hidden = it.draft.sheet.hides_percent and "decimal" in plausible and len(plausible) > 1
    if stated and (stated[0] not in plausible or (hidden and stated[0] == "%")):
        plausible = list(dict.fromkeys([stated[0], *plausible]))
        it.settle("unit", it.hints.unit if it.hints.unit in plausible else None, HINTED)
        it.ask("unit", f"{stated[1]} says {stated[0]}, but the figures are near {size:.3g}", plausible)
    elif stated:
        it.settle("unit", stated[0], f"from {stated[1]}")
    usual = it.draft.values("usual_unit")
    if len(usual) == 1 and usual[0] in plausible and not force_hint:
        it.settle("unit", usual[0], "as these tickers are quoted")
    if force_hint and not it.settled("unit") and it.hints.unit not in plausible:
        it.warn(f"figures near {size:.3g} are read in {it.hints.unit}, as the hint says, though they look otherwise")
    if it.hints.unit in plausible or force_hint:
        it.from_hint("unit")
    if len(plausible) == 1:
        it.settle("unit", plausible[0], f"figures near {size:.3g}")
    elif "decimal" in plausible and it.shared.get("beside_decimals"):
        it.settle("unit", "decimal", "like the rates in the same table")
    if not holds_options(it) or it.settled("vol"):
        it.ask("unit", f"figures near {size:.3g} may be in {' or '.join(plausible)}", plausible)


def _volatility_terms(it: Inference, bare: list[float]) -> list[tuple[str, str]]:
    if it["smile"] != "spreads":
        return sizes.volatility_terms(bare)
    entries = (e for e in it.draft.entries if is_at_the_money(e.terms.get("strike"), offsets=True))
    centre = [number.size for entry in entries if (number := it.draft.number(entry)) and number.size]
    return sizes.volatility_terms(centre) if centre else sizes.spread_terms(bare)


def _volatility_units(it: Inference, bare: list[float]) -> list[str]:
    """Settle the volatility type where it is stated, and return the units that go with it."""
    it.from_labels("vol")
    terms = _volatility_terms(it, bare) if bare else []
    for where, vols in it.mentions("vols"):
        if len(vols) == 1 and (where.own or not terms or vols[0] in dict(terms)):
            it.settle("vol", vols[0], f"from {where.where}")
    if not bare:
        return []
    if not it.settled("vol") and not it.settled("unit") and not _stated_unit(it, [unit for _, unit in terms]):
        if it.hints.vol in dict(terms):
            it.from_hint("vol")
        if it["smile"] == "spreads" and it.shared.get("money_vol") in dict(terms):
            it.settle("vol", it.shared["money_vol"], "like the quotes at the money")
    return list(dict.fromkeys([unit for vol, unit in terms if vol == it["vol"]] or [unit for _, unit in terms]))


def _infer_vol(it: Inference, bare: list[float]) -> None:
    unit = it["unit"]
    numbers = [number for entry in it.draft.entries[:5000] if (number := it.draft.number(entry))]
    if not numbers or (unit is None and not bare):
        it.from_hint("vol")
        it.ask("vol", "nothing says whether the volatilities are Black or normal", ("black", "normal"))
    elif unit is None and not it.settled("unit") and len(_volatility_terms(it, bare)) > 1:
        (first, one), (second, other) = _volatility_terms(it, bare)[:2]
        text = f"volatilities near {median(map(abs, bare)):.3g} may be {first} in {one} or {second} in {other}"
        it.ask("vol", text.replace("black", "Black"), (first, second))
    elif unit is not None:
        size = (max if it["smile"] == "spreads" else median)([abs(number.decimal(unit)) for number in numbers])
        normal = unit == "bp" or size < 0.03
        if unit != "bp" and normal and it["smile"] == "spreads":
            it.settle("vol", it.hints.vol or it.shared.get("money_vol"), "like the quotes at the money")
        it.settle("vol", "normal" if normal else "black", f"by their size in {unit}")
        if it["vol"] == "normal" and it["smile"] != "spreads" and size < 12e-4:
            it.warn(f"normal volatilities near {size * 1e4:.3g} bp are read as yearly, and may be daily")
    if it["vol"] == "black":
        _infer_shift(it)


def _infer_shift(it: Inference) -> None:
    it.from_labels("shift")
    names = [(where, said) for where, said in it.said if where.where in (FILE_NAME, SHEET_NAME)]
    for where, said in it.said:
        if where.where == FILE_NAME:
            it.from_hint("shift")
        # A bare number in a name may be a date or a version.
        bare = (where, said) in names and not _SHIFT_IN_NAME.search(where.text)
        if not bare and (said.shift or (said.shift == 0 and where.own)):
            it.settle("shift", said.shift, f"from {where.where}")
    it.from_hint("shift")
    named = any(said.shifted or said.shift for _, said in names)
    if named or any(said.shifted for said in it.own()):
        it.ask("shift", "the volatilities are shifted, but by how much is not said")
    it.settle("shift", 0.0, "none is mentioned")
