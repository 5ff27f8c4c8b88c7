"""Which leg of an ORE basis swap pays the spread."""

from collections import defaultdict
from dataclasses import replace
from statistics import median

from engine.market.conventions import Conventions
from engine.market.quote import Message, Quote

# Further out, a basis may really change its sign, as Euribor's has.
_TELLING_YEARS = 10


def orient_basis(quotes: list[Quote], conventions: Conventions, file: str) -> tuple[list[Quote], list[Message]]:
    """A key names the flat leg first, but many files put the shorter tenor first whichever pays.

    A longer tenor fixes higher, so the sign of the spreads tells which is meant.
    """
    strips: dict[tuple[str, str, str], list[Quote]] = defaultdict(list)
    for quote in quotes:
        if quote.kind == "basis":
            strips[quote.currency, quote.index, quote.versus].append(quote)
    turned: dict[int, Quote] = {}
    notes = []
    for (currency, index, versus), strip in strips.items():
        longer = conventions.get(currency, index).tenor.years - conventions.get(currency, versus).tenor.years
        telling = [quote for quote in strip if quote.maturity.years <= _TELLING_YEARS] or strip
        if longer * median(quote.value for quote in telling) > 0:
            turned |= {id(quote): replace(quote, index=versus, versus=index) for quote in strip}
            text = (
                f"{file}: the keys put the {currency} basis spread on {index}, but its sign shows that "
                f"it is paid on {versus}, and it is read so"
            )
            notes.append(Message("note", text))
    return [turned.get(id(quote), quote) for quote in quotes] if turned else quotes, notes
