"""The hints as a choice among what was read, and the market that is left."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from engine.errors import InputError
from engine.files.hints import Hints
from engine.files.importer.cells import Sheet
from engine.market.checks import check_quotes
from engine.market.duplicates import settle_duplicates
from engine.market.market import Market
from engine.market.quote import Message, Quote

_MOST_CHECKS = 10


def pick_sheets(sheets: Sequence[Sheet], name: str) -> list[Sheet]:
    """By name, in any case, or by number from 1. A text file has no sheets to pick from."""
    named = [sheet for sheet in sheets if sheet.name]
    picked = [sheet for sheet in named if sheet.name.strip().lower() == name.strip().lower()]
    if not picked and name.isdecimal() and len(name) < 6 and 0 < int(name) <= len(named):
        picked = [named[int(name) - 1]]
    if named and not picked:
        names = ", ".join(sheet.name for sheet in named)
        raise InputError(f"{named[0].file}: there is no sheet '{name}'; give --sheet one of: {names}")
    return picked + [sheet for sheet in sheets if not sheet.name]


def nothing_read(messages: Sequence[Message], sheets: Sequence[Sheet]) -> InputError:
    if problems := [message.text for message in messages if message.level == "problem"]:
        return InputError(problems[0] + (f" (and {len(problems) - 1} more; none could be read)" * (len(problems) > 1)))
    if skipped := [message.text for message in messages if ": not read: " in message.text]:
        return InputError(f"{skipped[0]}; if it holds quotes after all, give --kind, and --sheet for a workbook")
    file = sheets[0].file if sheets else "the workbook"
    return InputError(f"{file}: holds no interest-rate quotes; check that it is the right file")


def make_market(quotes: list[Quote], messages: list[Message], hints: Hints, supplied: Collection[str]) -> Market:
    """A kind or a volatility type that some block needed, and so is in `supplied`, does not also pick."""
    file = quotes[0].source.file
    everything = len(quotes)
    if hints.kind and "kind" not in supplied:
        kinds = ", ".join(sorted({quote.kind for quote in quotes}))
        overnight = hints.kind == "swap" and "swap" not in kinds.split(", ")
        quotes = [quote for quote in quotes if quote.kind == ("ois" if overnight else hints.kind)]
        if not quotes:
            raise InputError(f"{file}: no quote has the kind {hints.kind}; give --kind one of: {kinds}")
    try:
        market = Market(tuple(quotes), tuple(messages), hints.conventions)
        market = market.select(hints.date, hints.currency, hints.index)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    quotes = list(market.quotes)
    if hints.vol and "vol" not in supplied:
        quotes = _of_one_vol(quotes, hints.vol)
    said = _unused_hints(quotes, hints, supplied)
    if len(quotes) < everything:
        said.append(Message("note", f"the hints pick {len(quotes)} of {everything} quotes"))
    quotes, repeated = settle_duplicates(quotes)
    checks = check_quotes(quotes)
    if len(checks) > _MOST_CHECKS:
        checks.sort(key=lambda each: -each.quote.date.toordinal() if each.quote else 0)
        rest = f"{len(checks) - _MOST_CHECKS} more quotes fail a check; pick a date, currency or index to see them"
        checks = [*checks[:_MOST_CHECKS], Message("warning", rest)]
    kept = {id(quote) for quote in quotes}
    messages = [each for each in market.messages if each.quote is None or id(each.quote) in kept]
    return replace(market, quotes=tuple(quotes), messages=(*messages, *said, *repeated, *checks))


def _of_one_vol(quotes: list[Quote], vol: str) -> list[Quote]:
    """Where a kind is quoted in both types, keep this one."""
    options = [quote for quote in quotes if quote.vol]
    held = {(quote.currency, quote.kind) for quote in options if quote.vol == vol}
    if options and not held:
        raise InputError(
            f"{options[0].source}: the volatilities are {options[0].vol}, as the file says or their size shows, "
            f"and not {vol}; leave out --vol, or correct the file"
        )
    return [quote for quote in quotes if quote.vol in ("", vol) or (quote.currency, quote.kind) not in held]


def _unused_hints(quotes: list[Quote], hints: Hints, supplied: Collection[str]) -> list[Message]:
    """A hint that the file overrules must not pass in silence."""
    unused = [name for name in ("rows", "strikes", "smile") if getattr(hints, name) and name not in supplied]
    # A cell that shows 3.75% holds a decimal, so both names are true of it.
    if hints.unit and not any(q.unit == hints.unit or (q.unit, hints.unit) == ("%", "decimal") for q in quotes):
        unused.append("unit")
    if hints.shift is not None and not any(q.vol == "black" and q.shift == hints.shift for q in quotes):
        unused.append("shift")
    return [
        Message("warning", f"--{name} is not used: the file says otherwise, or nothing needs it") for name in unused
    ]
