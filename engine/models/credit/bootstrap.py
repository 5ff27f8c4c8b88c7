"""Hazard rates, maturity by maturity, for all the names that quote the same instruments at once."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from engine.market.quote import Message, Quote
from engine.market.tenor import Tenor
from engine.models.credit.instruments import Book, Sheet, terms_of
from engine.models.credit.name import Name
from engine.models.credit.survival import CreditCurve, exposure
from engine.numerics.arrays import Floats
from engine.numerics.options import implied_volatility
from engine.progress import Progress

# A year: default is then a matter of hours. It is less for a swap that starts later, which the name must live to see.
_HIGHEST_HAZARD = 1000.0
# In bp. A quote that is missed by less at a hazard rate of zero is met there.
_ROUNDING = 1e-9


def bootstrap(book: Book, names: Sequence[Name], progress: Progress) -> None:
    """A quote that no hazard rate meets is set aside, and its name starts again without it."""
    while waiting := [name for name in names if name.curve is None and name.chosen]:
        groups: dict[tuple[object, ...], list[Name]] = defaultdict(list)
        for name in waiting:
            groups[tuple(map(terms_of, name.chosen))].append(name)
        for group in groups.values():
            progress.report(group[0].name)
            _solve(book, group)


def _solve(book: Book, names: list[Name]) -> None:
    sheet, discount = Sheet(book, [name.chosen for name in names]), book.today.discount
    dates = np.append(discount.dates[:1], sheet.pillars)
    times = discount.time(dates)
    spans, recovery = exposure(times, sheet.legs.times), np.array([[name.recovery] for name in names])
    hazards, sound = np.zeros(sheet.quoted.shape), np.ones(len(names), bool)
    # Read now, since a name's list shortens when one of its quotes is refused.
    waits = [(quote.expiry or Tenor()).years for quote in names[0].chosen]

    for at, wait in enumerate(waits):
        known = hazards[:, :at] @ spans[:at]

        def values(hazard: Floats, known: Floats = known, at: int = at) -> Floats:
            return sheet.legs.values(known + hazard[..., None] * spans[at], recovery)

        def gap(hazard: Floats, at: int = at) -> Floats:
            return sheet.gaps(values(hazard))[..., at]

        ends = values(np.array([[0.0], [_HIGHEST_HAZARD / (1 + 10 * wait)]]))
        low, high = sheet.gaps(ends)[..., at]
        for row in np.flatnonzero(sound & ~((low <= _ROUNDING) & (high > 0))):
            side = 0 if low[row] > 0 else 1
            _refuse(names[row], at, float(sheet.as_quoted(ends)[side, row, at]), too_tight=not side)
            sound[row] = False
        if not sound.any():
            return
        guess = np.maximum(hazards[:, at - 1], 1e-3)
        hazards[:, at] = _root(gap, low, np.where(sound & (low < -_ROUNDING), -low, 0.0), guess)
    for row in np.flatnonzero(sound):
        names[row].curve = CreditCurve(dates, times, hazards[row], np.zeros(1), recovery[row])


def _root(gap: Callable[[Floats], Floats], low: Floats, needed: Floats, guess: Floats) -> Floats:
    def rise_and_slope(hazard: Floats) -> tuple[Floats, Floats]:
        step = 1e-6 * (hazard + 0.01)
        here, there = gap(np.array([hazard, hazard + step]))
        return here - low, (there - here) / step

    return implied_volatility(rise_and_slope, needed, guess)


def _refuse(name: Name, at: int, nearest: float, too_tight: bool) -> None:
    quote: Quote = name.chosen[at]
    before = name.chosen[at - 1] if at else None
    cause = "needs a negative hazard rate" if too_tight else "is beyond any hazard rate"
    beside = f" after {before} at {before.show()}" if before else ""
    recovery = "" if too_tight else f", at a recovery of {name.recovery:.0%}"
    attainable = f"the nearest attainable value is {quote.show(nearest)}"
    remedy = "correct or exclude " + ("one of them" if before else "it") + ", or lower the recovery" * (not too_tight)
    text = f"{quote} at {quote.show()} {cause}{beside}{recovery}: {attainable}. It is left out; {remedy}"
    name.set_aside(quote, f"{cause}: {attainable}", Message("problem", text, quote))
