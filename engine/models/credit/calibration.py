"""The `credit` calibration: a survival curve for each name."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.curves.bootstrap import Curves
from engine.errors import InputError, MissingQuotes
from engine.fitting.result import FitRow, Result
from engine.market.dates import as_dates
from engine.market.kinds.credit import SINGLE_NAME
from engine.market.market import Day
from engine.market.quote import Message, Quote
from engine.models.credit.bonds import usual_frequency
from engine.models.credit.bootstrap import bootstrap
from engine.models.credit.choice import choose
from engine.models.credit.instruments import BOND_KINDS, SWAP_KINDS, Book, Sheet, hazard_end, terms_of
from engine.models.credit.name import Name
from engine.models.credit.settings import USUAL_RECOVERY, CreditSettings
from engine.models.credit.smoothing import smooth
from engine.models.credit.survival import CreditCurve
from engine.models.credit.swaps import Style
from engine.models.credit.volatility import fit_volatility
from engine.numerics.arrays import BP
from engine.pricing.model import Today
from engine.progress import Progress

KINDS = frozenset(SINGLE_NAME)
_MOST_NAMED = 5
# Years by which a standard maturity may pass the last rate quoted for the same tenor.
_SLACK = 0.6


@dataclass(frozen=True, kw_only=True, eq=False)
class Credit(Result):
    curves: dict[str, CreditCurve]
    book: Book

    @property
    def style(self) -> Style:
        return self.book.style

    def parameters(self) -> dict[str, Any]:
        return {"contract": self.style, "names": {name: curve.record() for name, curve in self.curves.items()}}

    def headline(self) -> str:
        """A recovery or a volatility is used too, though it has no miss in spread."""
        return f"{sum(row.used for row in self.rows)} of{super().headline().partition(' of')[2]}"

    def details(self) -> list[str]:
        count = f"{len(self.curves)} {'name' if len(self.curves) == 1 else 'names'}"
        contract = "the standard contract" if self.style == "standard" else "Wu's contract"
        five = np.array([5.0])
        lines = [
            f"{name}: 5Y survival {curve.survival(five)[0]:.2%}, recovery {curve.recovery(five)[0]:.0%}"
            for name, curve in self.curves.items()
            if len(self.curves) <= _MOST_NAMED
        ]
        return ["; ".join([f"{count}, on {contract}", *lines])]


def calibrate_credit(settings: CreditSettings, day: Day, progress: Progress, curves: Curves) -> Credit:
    by_name: dict[str, list[Quote]] = defaultdict(list)
    for quote in day.of_kind(KINDS):
        by_name[quote.index].append(quote)
    frequency = usual_frequency(day.index.currency) if settings.bond_frequency == "auto" else settings.bond_frequency
    book = Book(Today(day.index, curves.discount, curves.projection), settings.style(day.date), int(frequency))
    names = [Name(name, quotes) for name, quotes in sorted(by_name.items())]
    for name in names:
        choose(book, name, settings)
        if name.chosen and name.chosen[0].kind == "hazard":
            _from_hazards(book, name)
        elif name.chosen and settings.smoothed:
            progress.report(name.name)
            smooth(book, name, settings.tolerance, _fits_recovery(name, settings), progress)
    bootstrap(book, names, progress)
    if not any(name.curve for name in names):
        raise _nothing_fitted(day, names, settings)
    rows = {id(row.quote): row for row in _priced_rows(book, names, progress)}
    for name in names:
        if name.curve:
            own = [*fit_volatility(book, name, settings.hazard_volatility), *_stated_rows(book, name, name.curve)]
            rows |= {id(row.quote): row for row in own}
    return Credit(
        rows=tuple(
            rows.get(id(quote)) or FitRow(quote, note=name.notes.get(id(quote), "the name has no curve"))
            for name in names
            for quote in name.quotes
        ),
        messages=(*(each for name in names for each in name.messages), *_remarks(book, names, settings)),
        curves={name.name: name.curve for name in names if name.curve},
        book=book,
    )


def _from_hazards(book: Book, name: Name) -> None:
    dates = as_dates([book.today.discount.today, *map(hazard_end, name.chosen)])
    hazards = np.array([quote.value for quote in name.chosen])
    name.curve = CreditCurve(dates, book.today.discount.time(dates), hazards, np.zeros(1), np.array([name.recovery]))


def _fits_recovery(name: Name, settings: CreditSettings) -> bool:
    """Swaps alone, or bonds alone, show only the product of hazard and loss."""
    kinds = {quote.kind in BOND_KINDS for quote in name.chosen}
    return settings.recovery == "fit" and len(kinds) == 2


def _priced_rows(book: Book, names: list[Name], progress: Progress) -> list[FitRow]:
    """Every swap and bond on its name's finished curve, fitted or not."""
    groups: dict[tuple[object, ...], list[tuple[Name, CreditCurve, list[Quote]]]] = defaultdict(list)
    for name in names:
        quotes = [quote for quote in name.quotes if quote.kind in (*SWAP_KINDS, *BOND_KINDS) and book.has(quote)]
        if name.curve and quotes:
            groups[*map(terms_of, quotes), name.curve.dates.tobytes()].append((name, name.curve, quotes))
    rows = []
    for group in groups.values():
        progress.check()
        sheet = Sheet(book, [quotes for _, _, quotes in group], group[0][1].dates)
        values = np.array([sheet.legs.on(curve) for _, curve, _ in group])
        with np.errstate(all="ignore"):
            models, misses = sheet.as_quoted(values).tolist(), sheet.misses(values).tolist()
        for (name, _, quotes), *figures in zip(group, models, misses, strict=True):
            rows += [
                FitRow(quote, model, id(quote) not in name.notes, name.notes.get(id(quote), ""), miss)
                for quote, model, miss in zip(quotes, *figures, strict=True)
                if np.isfinite(model + miss)
            ]
    return rows


def _stated_rows(book: Book, name: Name, curve: CreditCurve) -> list[FitRow]:
    """Recovery and hazard rates, which are read off the curve."""
    rows = []
    hazards = [quote for quote in name.quotes if quote.kind == "hazard"]
    ends = book.today.discount.time(as_dates([hazard_end(quote) for quote in hazards]))
    active = ends[[quote.active for quote in hazards]] if hazards else ends
    for quote, end in zip(hazards, ends, strict=True):
        if end > 0:
            span = np.array([active[active < end].max(initial=0.0), end])
            model = float(np.diff(curve.cumulative_hazard(span))[0] / (span[1] - span[0]))
            note = name.notes.get(id(quote), "")
            rows.append(FitRow(quote, model, not note, note, (model - quote.value) / BP))
    for quote in name.quotes:
        if quote.kind == "recovery":
            note = name.notes.get(id(quote), "only the fit's starting level" if len(curve.recoveries) > 1 else "")
            rows.append(FitRow(quote, float(curve.recoveries.mean()), not note, note))
    return rows


def _nothing_fitted(day: Day, names: list[Name], settings: CreditSettings) -> InputError:
    if problems := [each.text for name in names for each in name.messages if each.level == "problem"]:
        return InputError(f"no name has a curve: {problems[0]}")
    wanted = {"cds": "CDS", "bonds": "risky bonds"}.get(settings.instruments, "CDS, hazard rates or risky bonds")
    return MissingQuotes(
        f"there are no {day.index.currency} {wanted} to fit on {day.date}; load them with the curve's quotes"
    )


def _remarks(book: Book, names: list[Name], settings: CreditSettings) -> list[Message]:
    def listing(found: list[Name]) -> str:
        more = f" and {len(found) - _MOST_NAMED} more" if found[_MOST_NAMED:] else ""
        return ", ".join(name.name for name in found[:_MOST_NAMED]) + more

    remarks, discount = [], book.today.discount
    built = [(name, name.curve) for name in names if name.curve]
    if settings.contract == "auto" and book.style == "wu":
        text = "the quotes are older than the standard CDS, and are read as Wu's contract; set contract to choose"
        remarks.append(Message("note", text))
    spellings = Counter(name.name.upper() for name in names)
    if found := [name for name in names if spellings[name.name.upper()] > 1]:
        text = f"{listing(found)} are fitted as different names; if they are the same, spell them alike"
        remarks.append(Message("warning", text))
    given = isinstance(settings.recovery, float)
    if found := [n for n, curve in built if not (given or n.open_quotes("recovery") or len(curve.recoveries) > 1)]:
        remarks.append(Message("note", f"no recovery is quoted for {listing(found)}, so {USUAL_RECOVERY:.0%} is used"))
    if settings.recovery == "fit":
        if found := [name for name, _ in built if not _fits_recovery(name, settings)]:
            text = f"the recovery of {listing(found)} is not fitted, which takes both CDS and bonds; add the other"
            remarks.append(Message("warning", text))
        if len(found) < len(built):
            text = "prices say little of recovery: the curve is the smoothest near the quoted rate, or 40%, that fits"
            remarks.append(Message("note", text))
    priced = [(name, curve) for name, curve in built if name.chosen and name.chosen[0].kind != "hazard"]
    if found := [name for name, curve in priced if curve.times[-1] > discount.times[-1] + _SLACK]:
        text = f"quotes of {listing(found)} run past the discount curve's end on {discount.dates[-1]}; add longer rates"
        remarks.append(Message("warning", text))
    return remarks
