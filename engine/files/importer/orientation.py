"""Which way round a swaption matrix lies."""

import re

from engine.files.importer.drafts import CAPTION
from engine.files.importer.inference import Inference
from engine.files.importer.tokens import plain

_EXPIRY_WORDS = r"expir\w*|exp|option|opt|exercise"
_TENOR_WORDS = r"tenors?|tails?|swaps?|underlying"
_EXPIRY = r"(?:option )?expir\w+|option (?:tenor|term|maturit)\w*"
_TENOR = r"(?:swap |underlying )*(?:tenors?|tails?)|swap (?:length|term|maturit)\w*|underlyings?"
_AXIS = re.compile(rf"\b(?:({_EXPIRY})|{_TENOR})\b")
_DIRECTION = re.compile(r"\b(?:(rows?|down|vertical\w*)|columns?|cols?|across|horizontal\w*)\b")
_CROSSED = re.compile(rf"\b(?:({_EXPIRY}) (?:x |by |vs? )?(?:{_TENOR})|(?:{_TENOR}) (?:x |by |vs? )?(?:{_EXPIRY}))\b")
_ANSWERS = ("expiries", "tenors")


def _rows(are_expiries: bool) -> str:
    return "expiries" if are_expiries else "tenors"


def _described(words: str) -> set[str]:
    """What runs down, by `rows: tenor` or `expiries across`; both answers if the words do not pair off."""
    axes = [bool(match[1]) for match in _AXIS.finditer(words)]
    downs = [bool(match[1]) for match in _DIRECTION.finditer(words)]
    if len(axes) == len(downs):
        return {_rows(is_expiry == down) for is_expiry, down in zip(axes, downs, strict=True)}
    return set(_ANSWERS) if axes and re.search(r"\b(rows?|columns?)\b", words) else set()


def infer_rows(it: Inference) -> None:
    draft = it.draft
    down = {entry.terms["down"].years for entry in draft.entries if "down" in entry.terms}
    across = {t.years for entry in draft.entries if (t := entry.terms.get("across") or entry.terms.get("bare"))}
    short_down, short_across = min(down) < 0.9, min(across, default=1) < 0.9
    by_terms = {_rows(short_down)} if short_down != short_across else set()
    corner = plain(draft.corner)
    above = next((plain(each.text) for each in draft.context if each.where == CAPTION), "")
    expiry, tenor = re.search(rf"\b({_EXPIRY_WORDS})\b", corner), re.search(rf"\b({_TENOR_WORDS})\b", corner)
    by_corner = {"expiries"} if expiry else set()
    if expiry and tenor and corner != "option tenor":
        by_corner = {_rows(expiry.start() < tenor.start())}
    texts = [plain(each.text.replace("×", " x ")) for each in draft.context if each.own and each.text != draft.corner]
    if described := set().union(*map(_described, texts)):
        if len(described | by_terms | by_corner) == 1:
            it.settle("rows", described.pop(), "the caption says so")
        it.from_hint("rows")
        it.ask("rows", "the caption and the grid leave open what runs down it", _ANSWERS)
    if expiry and tenor and corner != "option tenor" and by_terms <= by_corner:
        it.settle("rows", min(by_corner), f"the corner says '{draft.corner}'")
    it.from_hint("rows")
    crossed = next((match for text in texts if (match := _CROSSED.search(text))), None)
    if by_terms:
        it.settle("rows", by_terms.pop(), "only expiries are under a year")
    elif expiry and crossed and not crossed[1]:
        it.ask("rows", f"the corner says '{draft.corner}', but the caption '{crossed[0]}'", _ANSWERS)
    elif expiry or re.fullmatch(rf"(swap )?({_TENOR_WORDS})", above):
        it.settle("rows", "expiries", "from the header")
    elif re.fullmatch(rf"(option )?({_EXPIRY_WORDS})", above):
        it.settle("rows", "tenors", "from the header")
    elif crossed and not (tenor and crossed[1]):
        it.settle("rows", _rows(bool(crossed[1])), f"the caption says '{crossed[0]}'")
    elif tenor:
        it.ask("rows", f"'{draft.corner}' in the corner may name the rows or the columns", _ANSWERS)
    else:
        it.settle("rows", "expiries", "by custom; give --rows tenors if not")
