"""Quotes that repeat an instrument."""

from collections.abc import Iterable
from dataclasses import replace

from engine.market.market import Market
from engine.market.quote import Message, Quote


def settle_duplicates(quotes: Iterable[Quote]) -> tuple[list[Quote], list[Message]]:
    """The first quote stands. A repeat is dropped; one that disagrees is kept, excluded, and named."""
    standing: dict[tuple[object, ...], Quote] = {}
    kept, messages, repeats = [], [], 0
    for quote in quotes:
        first = quote if quote.excluded else standing.setdefault(quote.instrument, quote)
        if first is quote:
            kept.append(quote)
        elif abs(first.value - quote.value) <= 1e-12 * abs(first.value):
            repeats += 1
        else:
            kept.append(replace(quote, excluded=True))
            text = (
                f"{quote.source}: the {quote.currency} {quote.index} {quote.label} is {quote.show()} here "
                f"but {first.show()} at {first.source}; the first is used. Delete or exclude the wrong one"
            )
            messages.append(Message("problem", text, kept[-1]))
    if repeats:
        messages.append(Message("note", f"{repeats} quotes repeat an earlier one exactly and are read once"))
    return kept, messages


def merge_markets(held: Market, new: Market, prefer_new: bool = False) -> Market:
    """The held market with a newly read one added. Where they disagree the held quote stands, or the new."""
    known = {(quote.instrument, quote.value) for quote in held.quotes}
    added = [quote for quote in new.quotes if (quote.instrument, quote.value) not in known]
    said = []
    if repeats := len(new.quotes) - len(added):
        said.append(Message("note", f"{repeats} quotes are already held and are not added again"))
    replaced = {quote.instrument for quote in added if prefer_new and not quote.excluded}
    old = [quote for quote in held.quotes if quote.instrument not in replaced]
    if len(old) < len(held.quotes):
        said.append(Message("note", f"{len(held.quotes) - len(old)} quotes are replaced by the new ones"))
    quotes, conflicts = settle_duplicates([*old, *added])
    kept = {id(quote) for quote in quotes}
    earlier = [each for each in (*held.messages, *new.messages) if each.quote is None or id(each.quote) in kept]
    messages = (*dict.fromkeys(earlier), *said, *conflicts)
    return replace(held, quotes=tuple(quotes), messages=messages, index=held.index or new.index)
