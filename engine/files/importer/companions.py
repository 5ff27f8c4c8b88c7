"""Blocks that belong together: a grid of bids and its asks, a grid of volatilities and its shifts."""

from dataclasses import replace

from engine.files.importer import lookalikes
from engine.files.importer.cells import Area
from engine.files.importer.drafts import CAPTION, SHEET_NAME, Draft, Entry
from engine.files.importer.label_terms import side_named
from engine.files.importer.tokens import plain
from engine.files.importer.words import clues
from engine.market.quote import Message

_SIDE_WORDS = frozenset({"bid", "ask", "asked", "offer", "mid"})


def sort_out(drafts: list[Draft]) -> list[Draft]:
    """The blocks of one file, with companions joined and lookalikes in doubt."""
    kept: list[Draft] = []
    for draft in drafts:
        draft.doubt = draft.doubt or lookalikes.other_figures(draft, alone=len(drafts) == 1)
        last = kept[-1] if kept and kept[-1].sheet is draft.sheet and not kept[-1].doubt else None
        if draft.doubt or not draft.entries:
            kept.append(draft)
        elif lookalikes.holds_shifts(draft):
            draft.doubt = "nothing shows which volatilities these shifts are for; give --shift"
            if last and (shifted := _with_shifts(last, draft)):
                kept[-1], draft.doubt = shifted, f"it holds the shifts of {last.area}, and is used for them"
            kept.append(draft)
        elif last and (joined := _with_side(last, draft)):
            kept[-1] = joined
        else:
            kept.append(draft)
    for draft in kept:
        if draft.layout != "list" and _sides(draft) in ({"bid"}, {"ask"}):
            text = f"holds only the {_sides(draft).pop()}s, which are read as mids; put the other side's grid below it"
            draft.messages.append(Message("warning", text))
    return kept


def _title(draft: Draft) -> set[str]:
    titles = (each.text for each in draft.context if each.own and each.where in (CAPTION, SHEET_NAME))
    return set(plain(next(titles, "")).split())


def _sides(draft: Draft) -> set[str]:
    """The sides that its cells hold, or else the one that its title names."""
    named = {side_named(word) for word in _title(draft) & _SIDE_WORDS}
    if len(named) != 1:
        return set()
    held = {side for entry in draft.entries for side in entry.cells}
    return named if held == {"mid"} else held


def _with_side(first: Draft, second: Draft) -> Draft | None:
    ours, theirs = _sides(first), _sides(second)
    titles = {word for each in first.context if each.where == CAPTION for word in plain(each.text).split()}
    if not ours or len(theirs) != 1 or ours & theirs or not _title(second) - _SIDE_WORDS <= titles:
        return None
    entries: dict[object, Entry] = {}
    for draft, sides in ((first, ours), (second, theirs)):
        if len({entry.instrument for entry in draft.entries}) < len(draft.entries):
            return None
        for entry in draft.entries:
            cells = entry.cells if len(sides) > 1 else dict.fromkeys(sides, *entry.cells.values())
            entries.setdefault(entry.instrument, Entry(entry.terms, {})).cells.update(cells)
    if len(entries) == len(first.entries) + len(second.entries):
        return None
    a, b = first.area, second.area
    area = Area(min(a.top, b.top), min(a.left, b.left), max(a.bottom, b.bottom), max(a.right, b.right))
    messages = list(dict.fromkeys(first.messages + second.messages))
    return replace(first, area=area, entries=list(entries.values()), messages=messages, _values={})


def _with_shifts(vols: Draft, grid: Draft) -> Draft | None:
    """The volatilities with a shift each, if the grid has one for every one of them."""
    unit = next((units[0] for each in grid.context if each.own and len(units := clues(each.text).units) == 1), "")
    shifts = {}
    for entry in grid.entries:
        if number := grid.number(entry):
            written = number.unit or unit
            shifts[entry.instrument] = number.decimal(written) if written else clues(f"shift {number.digits}").shift
    found = [shifts.get(entry.instrument) for entry in vols.entries]
    normal = any(clues(each.text).vols == ("normal",) for each in vols.context if each.own)
    if normal or not found or not all(shift is not None and 0 <= shift < 0.25 for shift in found):
        return None
    entries = [Entry(e.terms | {"shift": shift}, e.cells) for e, shift in zip(vols.entries, found, strict=True)]
    return replace(vols, entries=entries, _values={})
