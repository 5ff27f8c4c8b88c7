"""Pictures of the curves, of market against model, and of the misses."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from engine.files.exports.contents import Fitted
from engine.files.exports.svg import COLOURS, Series, chart, heat_map
from engine.files.parameter_set import ParameterSet, curves_in
from engine.market.kinds import NAMED_KINDS, credit
from engine.market.links import CURVE_KINDS
from engine.market.quote import ATM, OPTION_KINDS, UNITS, Quote

T = TypeVar("T")
Position = tuple[float, str]
"""Where a quote stands along an axis, and its label there."""


class Picture(NamedTuple):
    caption: str
    svg: str


class Axis(NamedTuple):
    name: str
    unit: str
    of: Callable[[Quote], Position]


_EXPIRY = Axis("Expiry", "years", lambda q: (q.expiry.years, q.spell(q.expiry)) if q.expiry else (0.0, "0"))
_TENOR = Axis("Tenor", "years", lambda q: (q.tenor.years, q.spell(q.tenor)) if q.tenor else (0.0, "0"))
_MATURITY = Axis("Maturity", "years", lambda q: (q.maturity.years, q.term))
_TERM = Axis("Term", "", lambda q: (_EXPIRY.of(q)[0] + _TENOR.of(q)[0] / 1000, q.term))
_NAME = Axis("Index", "", lambda q: (0.0, q.index if q.kind in NAMED_KINDS else f"{q.index} {q.kind_name}"))
_STRIKE = Axis("Strike", "%", lambda q: (100 * (q.strike or ATM).level, str(q.strike)))
_OFFSET = _STRIKE._replace(unit="% from the money")
_TRANCHE = Axis("Detachment", "%", lambda q: (100 * (q.detachment or 0), q.slice))
_POOL = Axis("Pool", "", lambda q: (0.0, f"{q.index} {q.term}"))


def some(items: Sequence[T]) -> Sequence[T]:
    """As many as there are colours, evenly spread."""
    return [items[at] for at in np.unique(np.linspace(0, len(items) - 1, len(COLOURS)).round().astype(int))]


def curve_pictures(held: ParameterSet) -> Iterator[Picture]:
    if not (curves := curves_in(held)):
        return
    zeros, forwards = [], []
    for index, curve in curves.items():
        pillars = curve.times[1:]
        times = np.unique([*np.linspace(1 / 365, max(curve.times[-1], 0.01), 240), *pillars, *(pillars - 1e-3)])
        zeros += [
            Series(index, times, 100 * curve.zero_rate(times)),
            Series(index, pillars, 100 * curve.zero_rate(pillars), "dots"),
        ]
        forwards.append(Series(index, times[:-1], 100 * curve.forward_rate(times[:-1])))
    yield Picture("Zero rates, with the pillars", chart(zeros, "Maturity (years)", "Continuously compounded (%)"))
    yield Picture("Instantaneous forward rates", chart(forwards, "Time (years)", "Forward rate (%)"))


def fit_pictures(fitted: Iterable[Fitted], miss_unit: str) -> Iterator[Picture]:
    """Two for each family of quotes that share their axes and their unit."""
    priced = [(each.quote, each) for each in fitted if each.quote and each.row.model is not None]
    # A fixing or a spot rate has no term to be drawn against.
    priced = [(quote, each) for quote, each in priced if quote.maturity]
    smiles = {quote.kind for quote, _ in priced if quote.strike not in (None, ATM)}
    families: dict[tuple[str, str, Axis, Axis], list[tuple[Quote, Fitted]]] = defaultdict(list)
    for quote, each in priced:
        for name, along, by in _families(quote, quote.kind in smiles):
            families[name, each.unit, along, by].append((quote, each))
    for (name, unit, along, by), own in families.items():
        if along is _OFFSET and all(quote.strike == ATM for quote, _ in own):
            continue
        lines = sorted({by.of(quote) for quote, _ in own})
        yield _market_against_model(name, unit, along, by, own)
        if missed := [(quote, each.row.miss) for quote, each in own if each.row.miss is not None]:
            as_map = len(lines) > 1 and by is not _NAME and len({along.of(quote) for quote, _ in own}) > 1
            picture = (_miss_map if as_map else _miss_chart)(name, miss_unit, along, by, missed)
            idle = sum(not each.row.used and each.row.miss is not None for _, each in own)
            yield picture._replace(caption=picture.caption + f" ({idle} of {len(missed)} not fitted)" * bool(idle))


def _families(quote: Quote, has_smile: bool) -> Iterator[tuple[str, Axis, Axis]]:
    """The name of each family that the quote is drawn in, its x axis, and what tells its lines apart."""
    name = f"{quote.kind_name} quotes" + (f", {quote.vol.replace('black', 'Black')} volatility" if quote.vol else "")
    name = f"{quote.index} {name}" if quote.kind in OPTION_KINDS else name[0].upper() + name[1:]
    if quote.kind in CURVE_KINDS:
        yield "Curve instruments", _MATURITY, _NAME
    elif quote.detachment is not None:
        yield name, _TRANCHE, _POOL
    elif quote.strike and has_smile and quote.kind not in credit.KINDS:
        if quote.strike == ATM:
            yield from _families(quote, False)
        yield f"{name}, by strike", _OFFSET if quote.strike.relative else _STRIKE, _TERM
    elif quote.kind in ("swaption", "correlation"):
        yield f"{name}, at the money" if quote.vol else name, _EXPIRY, _TENOR
    else:
        yield name, _EXPIRY if quote.expiry else _MATURITY, _NAME


def _market_against_model(name: str, unit: str, along: Axis, by: Axis, own: list[tuple[Quote, Fitted]]) -> Picture:
    if by is _TENOR and len({along.of(quote) for quote, _ in own}) < len({by.of(quote) for quote, _ in own}):
        along, by = by, along
    lines: dict[Position, list[tuple[float, float, float, bool]]] = defaultdict(list)
    for quote, (row, _) in own:
        lines[by.of(quote)].append((along.of(quote)[0], row.market, row.model or 0.0, row.used))
    full = sorted(key for key, points in lines.items() if len(points) > 1 or by is not _TERM) or sorted(lines)
    series = []
    for key in (shown := some(full)):
        x, market, model, used = np.array(sorted(lines[key]), dtype=float).T
        market, fitted = market / UNITS[unit], used > 0
        series += [
            Series(key[1], x, model / UNITS[unit]),
            Series(key[1], x[fitted], market[fitted], "dots"),
            Series(key[1], x[~fitted], market[~fitted], "rings"),
        ]
    part = f"; {len(shown)} of {len(lines)} lines" * (len(shown) < len(lines))
    caption = f"{name}: market and model" + f", by {by.name.lower()}{part}" * (len(lines) > 1)
    return Picture(caption, chart(series, f"{along.name} ({along.unit})", f"Quote ({unit})"))


def _miss_chart(name: str, unit: str, along: Axis, by: Axis, missed: list[tuple[Quote, float]]) -> Picture:
    lines: dict[Position, list[tuple[float, float]]] = defaultdict(list)
    for quote, miss in missed:
        # Rounding error would otherwise fill the axis.
        lines[by.of(quote)].append((along.of(quote)[0], round(miss, 4)))
    many = len(lines) > len(COLOURS)
    series = [
        Series("" if many else key[1], [x for x, _ in points], [y for _, y in points], "dots")
        for key, points in sorted(lines.items())
    ]
    return Picture(f"{name}: misses", chart(series, f"{along.name} ({along.unit})", f"Model less market ({unit})"))


def _miss_map(name: str, unit: str, along: Axis, by: Axis, missed: list[tuple[Quote, float]]) -> Picture:
    down, across = (along, by) if along is _EXPIRY else (by, along)
    if down is _TERM and len({down.of(quote) for quote, _ in missed}) > 24:
        down = _EXPIRY if any(quote.expiry for quote, _ in missed) else _TENOR
    cells = [(down.of(quote), across.of(quote), miss) for quote, miss in missed]
    shared = "; the largest, where quotes share a cell" * (len({cell[:2] for cell in cells}) < len(cells))
    labels = across.name, down.name, f"Model less market ({unit})"
    return Picture(f"{name}: misses{shared}", matrix(sorted(cells, key=lambda cell: abs(cell[2])), labels, True))


def matrix(cells: Sequence[tuple[Position, Position, float]], labels: tuple[str, str, str], signed: bool) -> str:
    """From each cell's row, column and value. A later one covers an earlier."""
    rows, columns = sorted({row for row, _, _ in cells}), sorted({column for _, column, _ in cells})
    values = np.full((len(rows), len(columns)), np.nan)
    for row, column, value in cells:
        values[rows.index(row), columns.index(column)] = value
    return heat_map(values, [label for _, label in rows], [label for _, label in columns], labels, signed)
