"""Signs that a quote is wrong, though it could be read."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from operator import itemgetter

from engine.market.quote import DATED_KINDS, OPTION_KINDS, PAST_KINDS, Message, Quote

# A quote is far from its neighbours if it misses the line through them by this much...
_RATE_MISS = 15e-4
_VOL_MISS = 0.15
# ...and by this many times what they miss their own lines by, once it is left out.
_CONTRAST = 5.0
# At the end of a line only a gross jump tells, such as a wrong unit makes.
_RATE_JUMP = 0.015
_VOL_JUMP = math.log(3)
_FROZEN_DAYS = 5
_CURVES = {"deposit": "par", "ois": "par", "swap": "par", "fra": "fra", "zero": "zero", "par_yield": "yield"}

# A position along a line, the level there, and the quote.
_Point = tuple[float, float, Quote]


def check_quotes(quotes: Iterable[Quote]) -> list[Message]:
    """Warnings of duplicates, crossed sides, stale dates and outliers. Excluded quotes are left out."""
    active = [quote for quote in quotes if quote.active]
    histories: dict[tuple[object, ...], dict[dt.date, Quote]] = defaultdict(dict)
    found: list[tuple[Quote, str]] = []
    distinct = []
    for quote in active:
        # A dated instrument's terms shorten from day to day, but its label stays.
        dated = quote.kind in DATED_KINDS
        history = histories[(quote.currency, quote.index, quote.label) if dated else quote.instrument[1:]]
        if quote.date in history:
            first = history[quote.date]
            where = f" at {first.source}" if any(first.source) else ""
            found.append((quote, f"repeats the quote of {first.show()}{where}; exclude one"))
        else:
            history[quote.date] = quote
            distinct.append(quote)
        if quote.bid is not None and quote.ask is not None:
            sides = f"bid {quote.show(quote.bid)}, ask {quote.show(quote.ask)}"
            # A bill is bid at the higher rate, but sheets write its sides either way round.
            low, high = sorted((quote.bid, quote.ask))
            if quote.bid > quote.ask and quote.kind != "bill":
                found.append((quote, f"is crossed ({sides}); correct or exclude it"))
            elif not low - 1e-12 <= quote.value <= high + 1e-12:
                found.append((quote, f"is outside its sides ({sides}); correct or exclude it"))
    if len({quote.date for quote in distinct}) > 1:
        found += _stale(list(histories.values()))
    found += _outliers(distinct)
    return [Message("warning", f"{_name(quote)} {text}", quote) for quote, text in found]


def _name(quote: Quote) -> str:
    name = " ".join(filter(None, ("the", quote.currency, quote.index, quote.label, "of", quote.show())))
    return f"{quote.source}: {name}" if any(quote.source) else name


def _stale(histories: list[dict[dt.date, Quote]]) -> Iterator[tuple[Quote, str]]:
    by_currency: dict[str, list[dict[dt.date, Quote]]] = defaultdict(list)
    for history in histories:
        if (first := next(iter(history.values()))).kind not in PAST_KINDS:
            by_currency[first.currency].append(history)
    for group in by_currency.values():
        dates = sorted({date for history in group for date in history})
        if len(dates) == 1:
            continue
        recent = dates[-_FROZEN_DAYS:]
        # In a history an instrument may simply have ceased.
        snapshot = all(len(history) == 1 for history in group)
        frozen = []
        for history in group:
            last = history[max(history)]
            if last.date < dates[-1] and snapshot:
                yield last, f"is stale: it is dated {last.date}, and the latest quotes {dates[-1]}"
            elif len(recent) == _FROZEN_DAYS and all(d in history and history[d].value == last.value for d in recent):
                frozen.append(last)
        if 2 * len(frozen) < len(group):
            yield from ((q, f"may be stale: it has not moved since {recent[0]}") for q in frozen if q.kind != "deposit")


def _lines(quotes: Sequence[Quote]) -> Iterable[list[_Point]]:
    """Quotes that differ in one term only. The square root of time keeps the short end from crowding."""
    lines: dict[tuple[object, ...], list[_Point]] = defaultdict(list)
    surfaces: dict[tuple[object, ...], int] = {}
    root = cache(lambda term: math.sqrt(term.years))
    for quote in quotes:
        expiry, tenor, strike = quote.expiry, quote.tenor, quote.strike
        if tenor is None:
            continue
        if quote.kind in OPTION_KINDS and strike is not None:
            terms = (quote.date, quote.currency, quote.index, quote.kind, quote.vol, quote.shift)
            market = surfaces.setdefault(terms, len(surfaces))
            level = math.log(quote.value)
            lines[market, "tenor", expiry, strike].append((root(tenor), level, quote))
            if expiry is not None:
                lines[market, "expiry", tenor, strike].append((root(expiry), level, quote))
            lines[market, "strike", expiry, tenor, strike.relative].append((strike.level, level, quote))
        elif curve := _CURVES.get(quote.kind):
            time, rest = (expiry, tenor) if curve == "fra" and expiry is not None else (tenor, expiry)
            key = (quote.date, quote.currency, quote.index, curve, rest)
            lines[key].append((root(time), quote.value, quote))
        elif quote.kind == "discount" and tenor.years > 0.1:
            rate = -math.log(quote.value) / tenor.years
            lines[quote.date, quote.currency, quote.index].append((root(tenor), rate, quote))
    return lines.values()


def _miss(point: _Point, left: _Point, right: _Point) -> float:
    width = right[0] - left[0]
    return abs(point[1] - left[1] - (right[1] - left[1]) * ((point[0] - left[0]) / width if width else 0.5))


def _outliers(quotes: Sequence[Quote]) -> Iterator[tuple[Quote, str]]:
    suspects: dict[int, tuple[Quote, str]] = {}
    cleared: set[int] = set()
    for line in _lines(quotes):
        if len(line) < 4:
            continue
        line.sort(key=itemgetter(0))
        least, jump = (_VOL_MISS, _VOL_JUMP) if line[0][2].vol else (_RATE_MISS, _RATE_JUMP)
        on_surface = bool(line[0][2].vol)
        for at, (left, point, right) in enumerate(zip(line, line[1:], line[2:], strict=False), 1):
            # A point cannot miss the line between two by more than it is from the further of them.
            if not on_surface and abs(point[1] - left[1]) < least > abs(point[1] - right[1]):
                continue
            miss = _miss(point, left, right)
            if on_surface and miss < least / 2:
                cleared.add(id(point[2]))  # It fits in one direction, so its whole row or column is apart.
            if miss < least:
                continue
            others = [_miss(left, line[at - 2], right)] if at > 1 else [abs(left[1] - right[1]) / 2]
            others += [_miss(right, left, line[at + 2])] if at + 2 < len(line) else [abs(left[1] - right[1]) / 2]
            if miss > _CONTRAST * max(others):
                suspects[id(point[2])] = point[2], _far_from(left[2], right[2])
        for end, inner, further in (line[:3], line[:-4:-1]):
            if abs(end[1] - inner[1]) > max(jump, _CONTRAST * abs(inner[1] - further[1])):
                suspects[id(end[2])] = end[2], _far_from(inner[2], further[2])
    return (found for key, found in suspects.items() if key not in cleared)


def _far_from(*neighbours: Quote) -> str:
    shown = ", ".join(f"{each.label} {each.show()}" for each in neighbours)
    return f"is far from its neighbours ({shown}); check it, or exclude it"
