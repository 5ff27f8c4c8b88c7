"""Quotes that repeat an instrument."""

from collections.abc import Iterable
from dataclasses import replace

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
