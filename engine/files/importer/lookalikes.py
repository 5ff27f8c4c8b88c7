"""Tables that have the shape of quotes and hold something else: changes, spreads, other products."""

import re
from collections.abc import Iterator

from engine.files.importer.drafts import CAPTION, FILE_NAME, HEADER, SHEET_NAME, Context, Draft
from engine.files.importer.tokens import plain
from engine.files.importer.words import clues

_NOT_QUOTES = re.compile(
    r"\b((?:changes?|chgs?|moves?)(?! (?:from|to|over|vs?) atm)|carry|roll ?downs?|z ?scores?|"
    r"reali[sz]ed|historical (?:\w+ )?vol\w*|mid ?curves?|bermud\w+|berms?|cms|spread options?|digitals?|"
    r"butterfl\w+|risk reversals?|strangles?|collars?|\d+ ?[ym] (?:forward|fwd))\b"
)
_SPREADS = re.compile(r"\b((?<!ask )(?<!offer )spreads?|sprd|asw|asset swaps?)\b")
_SHIFTS = re.compile(r"\b(shifts?|displacements?)\b")
_AWAY = re.compile(r"\b([oi]tm|(?:out of|in) the money|(?<!atm )(?:strike|k) \d\w*|\d+ delta)\b")
# "Rates and changes" holds rates, and "no shift" no shifts.
_ASIDE = re.compile(r"\b(?:(?:and|with|incl\w*|plus)(?: \w+){0,2}|no|not|zero|without|excl\w*|subject to) $")
_MOST_WORDS = 16


def _titles(draft: Draft, alone: bool) -> Iterator[Context]:
    for each in draft.context:
        ours = (each.own and each.where in (HEADER, CAPTION, SHEET_NAME)) or (alone and each.where == FILE_NAME)
        if ours and len(each.text.split()) <= _MOST_WORDS:
            yield each


def _spoken_of(pattern: re.Pattern[str], draft: Draft, alone: bool) -> Iterator[tuple[Context, str]]:
    for each in _titles(draft, alone):
        words = plain(each.text.replace("&", " and "))
        # A word that heads another column is said of that one.
        others = [*map(plain, draft.unused), *(other.series for other in draft.neighbours)]
        theirs = each.where != HEADER and any(map(pattern.search, others))
        if (match := pattern.search(words)) and not theirs and not _ASIDE.search(words[: match.start()]):
            yield each, match[0]


def _reason(found: Iterator[tuple[Context, str]]) -> str:
    return next((f"{each.where} speaks of '{word}', which is not read" for each, word in found), "")


def other_figures(draft: Draft, alone: bool) -> str:
    """Why the block holds no quotes, of whatever kind. The file's name speaks of a block that is `alone` in it."""
    return _reason(_spoken_of(_NOT_QUOTES, draft, alone))


def rate_spreads(draft: Draft, alone: bool) -> str:
    """Why a block that would be read as rates holds spreads."""
    return _reason(_spoken_of(_SPREADS, draft, alone))


def unplaced_strike(draft: Draft) -> str:
    """Why options without a strike are not at the money either."""
    words = (word for _, word in _spoken_of(_AWAY, draft, alone=False))
    return next((f"'{word}' does not give a strike; write it like ATM+100 or strike 4%" for word in words), "")


def holds_shifts(draft: Draft) -> bool:
    nearest = next((each for each in draft.context if each.where == CAPTION), None)
    for each, _ in _spoken_of(_SHIFTS, draft, alone=False):
        said = clues(each.text)
        of_vols = re.search(r"\b(shifts? (for|of)|(vols?|volatility) shifts?)\b", plain(each.text))
        if said.shift is None and (each.where != CAPTION or each is nearest) and (of_vols or not said.volatility):
            return draft.layout != "list" or not draft.neighbours
    return False
