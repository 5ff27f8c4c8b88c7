"""Lays quotes out as a desk does: a list for a curve, a matrix for swaptions, strikes across for caps."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from engine.market.kinds import NAMED_KINDS
from engine.market.quote import ATM, PAST_KINDS, Quote, Strike
from engine.market.tenor import Tenor

_FAMILIES = {"swaption": "Swaptions", "cap": "Caps", "caplet": "Caplets", "correlation": "Correlation"}
_FAMILIES |= {name: kind.family for name, kind in NAMED_KINDS.items()}
_ORDER = tuple(dict.fromkeys(("Curve", *_FAMILIES.values(), "Other")))
# Beyond this many columns, each name gets a grid of its own.
_MOST_NAMED_COLUMNS = 12
_CURVE_KINDS = ("deposit", "fra", "future", "ois", "swap", "basis", "discount", "zero", "bill", "bond", "par_yield")


class Heading(NamedTuple):
    """A row or column: how it sorts, what it says, and the terms that it gives a quote."""

    order: tuple[Any, ...]
    text: str
    terms: tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class QuoteGrid:
    family: str
    name: str
    axes: str
    rows: list[Heading]
    columns: list[Heading]
    cells: dict[tuple[int, int], Quote]

    def terms(self, row: int, column: int) -> dict[str, Any]:
        return dict(self.rows[row].terms + self.columns[column].terms)


def lay_out(quotes: Iterable[Quote]) -> list[QuoteGrid]:
    groups = defaultdict(list)
    for quote in quotes:
        family = _FAMILIES.get(quote.kind, "Curve" if quote.kind in _CURVE_KINDS else "Other")
        strike = quote.strike if family == "Swaptions" else None
        groups[_ORDER.index(family), quote.vol == "black", quote.shift, _strike_order(strike), family].append(quote)
    grids = []
    for (*_, family), group in sorted(groups.items()):
        names = sorted({quote.index for quote in group})
        if family in _AXES or len(names) == 1 or len(set(map(_instrument, group))) <= _MOST_NAMED_COLUMNS:
            grids.append(_grid(family, group))
            continue
        by_name = defaultdict(list)
        for quote in group:
            by_name[quote.index].append(quote)
        grids += [replace(_grid(family, by_name[name]), name=name) for name in names]
    return grids


def _grid(family: str, quotes: list[Quote]) -> QuoteGrid:
    axes, down, across = _AXES.get(family, _AXES["Other"])
    # A second quote of one instrument gets a row of its own, so that either can be chosen.
    seen: Counter[tuple[Heading, Heading]] = Counter()
    placed = []
    for quote in quotes:
        row, column = down(quote), across(quote)
        repeat = seen[row, column]
        seen[row, column] += 1
        placed.append((Heading((*row.order, repeat), row.text + " (again)" * repeat, row.terms), column, quote))
    sides = {row for row, _, _ in placed}, {column for _, column, _ in placed}
    rows, columns = (sorted(side, key=lambda heading: (heading.order, heading.text)) for side in sides)
    row_at, column_at = ({heading: at for at, heading in enumerate(each)} for each in (rows, columns))
    cells = {(row_at[row], column_at[column]): quote for row, column, quote in placed}
    return QuoteGrid(family, _name(family, quotes[0]), axes, rows, columns, cells)


def _name(family: str, quote: Quote) -> str:
    if not quote.vol or quote.kind in NAMED_KINDS:
        return family
    shifted = f", shifted {quote.shift * 100:g}%" if quote.shift else ""
    terms = "normal (bp)" if quote.vol == "normal" else f"Black{shifted} (%)"
    return f"{quote.strike}, {terms}" if family == "Swaptions" else terms[0].upper() + terms[1:]


def _strike_order(strike: Strike | None) -> tuple[bool, bool, float]:
    strike = strike or ATM
    return strike != ATM, not strike.relative, strike.level


def _by(field: str) -> Callable[[Quote], Heading]:
    def heading(quote: Quote) -> Heading:
        term = getattr(quote, field) or Tenor()
        return Heading((term.years,), str(term), ((field, term),))

    return heading


def _term(quote: Quote) -> Heading:
    text = quote.term
    terms: dict[str, Any] = {"expiry": quote.expiry, "tenor": quote.tenor}
    if quote.kind == "bond":
        text, terms["strike"] = f"{text} {quote.strike}", quote.strike
    elif quote.kind in PAST_KINDS:
        text, terms["date"] = str(quote.date), quote.date
    return Heading((quote.maturity.years,), text or "Spot", tuple(terms.items()))


def _strike(quote: Quote) -> Heading:
    return Heading(_strike_order(quote.strike), str(quote.strike), (("strike", quote.strike),))


def _instrument(quote: Quote) -> Heading:
    terms: dict[str, Any] = {"kind": quote.kind, "index": quote.index, "versus": quote.versus}
    if quote.kind != "bond":
        terms["strike"] = quote.strike
    terms |= {"attachment": quote.attachment, "detachment": quote.detachment}
    parts = quote.slice, quote.kind_name, terms.get("strike"), quote.versus and f"v {quote.versus}"
    name = " ".join(str(part) for part in parts if part)
    rank = _CURVE_KINDS.index(quote.kind) if quote.kind in _CURVE_KINDS else 0
    return Heading(
        (quote.index, rank, quote.kind_name, quote.detachment or 0, _strike_order(terms.get("strike"))),
        f"{quote.index}\n{name} ({quote.usual_unit})".strip(),
        tuple(terms.items()),
    )


def _credit(quote: Quote) -> Heading:
    return Heading((quote.index.upper(),), quote.index, (("index", quote.index),))


def _credit_instrument(quote: Quote) -> Heading:
    terms = {"kind": quote.kind, "expiry": quote.expiry, "tenor": quote.tenor, "strike": quote.strike}
    order = quote.kind != "recovery", quote.kind, _strike_order(quote.strike), bool(quote.expiry), quote.maturity.years
    above = " ".join(str(part) for part in (quote.term, quote.strike) if part) or "Any term"
    return Heading(order, f"{above}\n{quote.kind_name} ({quote.usual_unit})", tuple(terms.items()))


def _risky_bond(quote: Quote) -> Heading:
    terms = {"kind": quote.kind, "index": quote.index, "tenor": quote.tenor, "strike": quote.strike}
    coupon = f"index + {quote.strike}" if quote.kind == "risky_floater" else quote.strike
    return Heading(
        (quote.index.upper(), quote.maturity.years), f"{quote.index}  {quote.term}  {coupon}", (*terms.items(),)
    )


_AXES: dict[str, tuple[str, Callable[[Quote], Heading], Callable[[Quote], Heading]]] = {
    "Credit": ("Name down, instrument across", _credit, _credit_instrument),
    "Risky bonds": ("A bond a row", _risky_bond, lambda _: Heading((), "Clean price (per 100)", ())),
    "Curve": ("Term down, instrument across", _term, _instrument),
    "Swaptions": ("Expiry down, swap tenor across", _by("expiry"), _by("tenor")),
    "Caps": ("Maturity down, strike across", _term, _strike),
    "Caplets": ("Expiry by tenor down, strike across", _term, _strike),
    "Correlation": ("Each forward's time to its start, down and across", _by("expiry"), _by("tenor")),
    "Other": ("Term down, instrument across", _term, _instrument),
}
