"""Infers how a block of volatilities is laid out: its axes, its strikes and its smile."""

from collections import defaultdict
from statistics import median
from typing import Any

from engine.files.importer import spelling
from engine.files.importer.inference import BY_ROW, Inference
from engine.files.importer.label_terms import TIME_NAMES
from engine.files.importer.orientation import infer_rows
from engine.files.importer.tokens import role
from engine.files.importer.words import clues
from engine.market.quote import ATM, OPTION_KINDS


def holds_options(it: Inference) -> bool:
    if it["kind"] is None and (asked := [each.answers for each in it.questions if each.field == "kind"]):
        return set(asked[0]) <= OPTION_KINDS
    return it["kind"] in OPTION_KINDS or (it.reasons.get("kind") == BY_ROW and it.draft.has("vol"))


def infer_axes(it: Inference) -> None:
    """Which axis is the expiry, and what the captions say of terms that the table leaves out."""
    draft, kind = it.draft, it["kind"]
    if kind not in OPTION_KINDS:
        return
    for name in ("expiry", "tenor", "offset"):
        # A file's name speaks of one slice only if the file has no other.
        found = next((value for where, value in it.mentions(name) if where.own), None)
        if found is not None and (kind == "swaption" or name == "offset"):
            it.shared["strike" if name == "offset" else name] = str(found) if name == "offset" else found
    if kind != "swaption" or not draft.has("down") or draft.has("expiry"):
        return
    # A smile may have just a term for its caption or its sheet's name: the one that its rows are not.
    lone = next((term for where, _ in it.said if where.own and (term := spelling.as_tenor(where.text))), None)
    if lone and not draft.has("across") and not draft.has("bare"):
        it.shared.setdefault("tenor" if role(draft.corner) == "expiry" else "expiry", lone)
    if not draft.has("across") and not (draft.has("bare") and not it.shared.keys() & {"expiry", "tenor"}):
        return
    it.shared = {"matrix": True} | {key: value for key, value in it.shared.items() if key == "strike"}
    if draft.has("assumed_unit"):
        unit = next(TIME_NAMES[str(each)] for each in draft.values("assumed_unit") if each)
        it.warn(f"the terms across the top are read as {unit}, unlike the rows; if they are not, write them like 6M")
    infer_rows(it)


def _written_strikes(it: Inference) -> list[spelling.Number]:
    if it.shared.get("matrix") or (it.draft.has("bare") and not it.draft.has("down") and not it.draft.has("expiry")
                                   and not it.draft.has("pair")):  # fmt: skip
        return []
    return [number for text in it.draft.values("strike") if (number := spelling.as_number(str(text)))]


def infer_strikes(it: Inference) -> None:
    if not holds_options(it) or not (numbers := _written_strikes(it)):
        return
    levels = {number.size for number in numbers}
    largest = max(map(abs, levels))
    in_percent = any(number.unit == "%" for number in numbers)
    in_bp = any(number.unit == "bp" for number in numbers) or (largest >= 20 and not in_percent)
    it.shared["strike_unit"] = "bp" if in_bp else "%" if largest >= 0.2 or in_percent else "decimal"
    both_sides = min(levels) < 0 < max(levels)
    balanced = both_sides and min(levels) == -max(levels)
    corner = clues(it.draft.corner)
    if corner.offsets or (both_sides and any(said.offsets for said in it.own())):
        it.settle("strikes", "offsets", "from the header")
    it.from_hint("strikes")
    if in_bp and (min(levels) <= 0 or it["kind"] == "swaption") and (balanced or it["kind"] == "swaption"):
        it.settle("strikes", "offsets", "they are basis points about zero")
    elif any(number.digits.startswith("+") for number in numbers):
        it.settle("strikes", "offsets", "they bear plus signs")
    elif balanced and (it["kind"] == "swaption" or not (0 in levels and "ATM" in map(str, it.draft.values("strike")))):
        it.settle("strikes", "offsets", "they lie evenly about zero")
    elif in_bp or balanced or (both_sides and it["kind"] == "swaption"):
        it.ask("strikes", "the strikes may be rates or offsets from the money", ("absolute", "offsets"))
    else:
        it.settle("strikes", "absolute", f"read in {it.shared['strike_unit']}")


def is_at_the_money(text: Any, offsets: bool) -> bool:
    number = spelling.as_number(str(text))
    return spelling.as_money_offset(str(text)) == ATM or (offsets and number is not None and number.size == 0)


def infer_smile(it: Inference) -> None:
    """Whether the figures away from the money are volatilities, or spreads over the one at the money."""
    draft = it.draft
    if not holds_options(it):
        return
    parts: dict[bool, list[float]] = defaultdict(list)
    for entry in draft.entries[:5000]:
        if number := draft.number(entry):
            strike = entry.terms.get("strike", it.shared.get("strike", "ATM"))
            if it.shared.get("matrix"):
                strike = it.shared.get("strike", "ATM")
            parts[is_at_the_money(strike, it["strikes"] == "offsets")].append(number.size)
    wings, centre = parts[False], [size for size in parts[True] if size]
    if not wings or (
        it["strikes"] is None and not _written_strikes(it) and draft.has("bare") and not it.shared.get("strike")
    ):
        return
    called = any(said.spreads for said in it.own())
    if parts[True].count(0) > len(parts[True]) / 3:
        it.settle("smile", "spreads", "they are zero at the money")
    elif sum(size < 0 for size in wings) > max(1, len(wings) // 20):
        it.settle("smile", "spreads", "some are negative")
    elif centre and it["strikes"] != "absolute":
        small = median(map(abs, wings)) < 0.45 * median(centre)
        it.settle("smile", "spreads" if small else "full", "by their size against the one at the money")
    it.from_hint("smile")
    if called:
        it.settle("smile", "spreads", "from the caption")
    elif it["strikes"] != "absolute" and min(wings) < 0.15 * max(wings):
        it.ask(
            "smile",
            "the figures may be volatilities or spreads over the one at the money",
            ("full", "spreads"),
        )
    it.settle("smile", "full", "nothing speaks of spreads")
