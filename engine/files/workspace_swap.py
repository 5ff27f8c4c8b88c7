"""Another day's quotes in place of a workspace's, with what the user decided about each instrument."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import replace

from engine.files.workspace_market import laid_over
from engine.market.market import Market
from engine.market.quote import PAST_KINDS, Message, Quote

_MOST_NAMED = 5


def swap_quotes(old: Market, day: dt.date, new: Market) -> Market:
    """`new`, with the conventions and past fixings of `old`, and the exclusions and weights that it had on `day`.

    A date that both hold keeps its own exclusions and weights.
    """
    dated = {(quote.date, _terms(quote)): quote for quote in _standing_last(old.quotes)}
    of_the_day = {terms: q for (date, terms), q in dated.items() if date == day and q.kind not in PAST_KINDS}
    edited = {}
    for quote in new.quotes:
        earlier = dated.get((quote.date, _terms(quote))) or of_the_day.get(_terms(quote))
        if earlier and _marked(earlier):
            weight = quote.weight if earlier.weight == 1 else earlier.weight
            edited[id(quote)] = replace(quote, excluded=quote.excluded or earlier.excluded, weight=weight)
    given, last = {quote.instrument for quote in new.quotes}, max(quote.date for quote in new.quotes)
    currencies = {quote.currency for quote in new.quotes}
    past = [
        quote
        for quote in old.quotes
        if quote.kind in PAST_KINDS
        and quote.currency in currencies
        and quote.date <= last
        and quote.instrument not in given
    ]
    said = [each._replace(quote=edited.get(id(each.quote), each.quote)) for each in new.messages]
    if edited:
        said.append(Message("note", f"exclusions and weights are kept for {_listing(edited.values())}"))
    if past:
        said.append(Message("note", f"{len(past)} past fixings are kept"))
    quoted, kinds = {_terms(quote) for quote in new.quotes}, {quote.kind for quote in new.quotes}
    if lost := [quote for terms, quote in of_the_day.items() if _marked(quote) and terms not in quoted]:
        said.append(Message("warning", f"no longer quoted, so an exclusion or weight is dropped: {_listing(lost)}"))
    if gone := sorted({quote.kind_name for quote in of_the_day.values() if quote.kind not in kinds}):
        said.append(Message("warning", f"the new quotes have no {' or '.join(gone)}; add them if a model needs them"))
    quotes = (*(edited.get(id(quote), quote) for quote in new.quotes), *past)
    return Market(quotes, tuple(said), laid_over(new.conventions, old.conventions.indices))


def _standing_last(quotes: Iterable[Quote]) -> list[Quote]:
    """Of two quotes of one instrument the excluded one is a slip of that day's file, and no decision."""
    return sorted(quotes, key=lambda quote: not quote.excluded)


def _terms(quote: Quote) -> tuple[object, ...]:
    """Equal on two days for one instrument. A future or a bond goes by its calendar dates."""
    return quote.currency, quote.index, quote.label, quote.vol


def _marked(quote: Quote) -> bool:
    return quote.excluded or quote.weight != 1


def _listing(quotes: Iterable[Quote]) -> str:
    labels = list(dict.fromkeys(quote.label for quote in quotes))
    rest = f" and {len(labels) - _MOST_NAMED} more" if len(labels) > _MOST_NAMED else ""
    return ", ".join(labels[:_MOST_NAMED]) + rest
