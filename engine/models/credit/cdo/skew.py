"""One pool's correlations at one maturity, and how its quotes are met."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.fitting.result import FitRow
from engine.market.quote import Message, Quote, in_unit
from engine.models.credit.cdo.implied import Legs, Slice, Surface
from engine.models.credit.cdo.tranches import Tranches
from engine.models.credit.instruments import coupon_of
from engine.numerics.arrays import BP
from engine.pricing.outcome import past_the_end
from engine.progress import Progress


@dataclass(eq=False)
class Skew:
    """Base correlations are linear between their detachments, and flat outside."""

    name: str
    term: str
    tranches: Tranches
    slices: list[Slice] = field(default_factory=list)
    points: list[float] = field(default_factory=list)
    correlations: list[float] = field(default_factory=list)
    rows: list[FitRow] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)

    def at(self, each: Slice) -> tuple[float, float]:
        low, high = np.interp([each.attachment, each.detachment], self.points, self.correlations).tolist()
        return low, high

    def summary(self) -> str:
        bases = ", ".join(f"{100 * each:.1f}" for each in self.correlations) or "none"
        compound = ", ".join(each.roots for each in self.slices)
        return f"{self.name} {self.term}, in %: base correlations {bases}; compound {compound}"

    def record(self) -> dict[str, Any]:
        return {
            "tenor": self.term,
            "maturity": self.tranches.maturity.isoformat(),
            "detachments": self.points,
            "base_correlations": self.correlations,
            "tranches": [
                {"attachment": each.attachment, "detachment": each.detachment, "compound_correlations": each.compound}
                for each in self.slices
            ],
        }


def base_correlation(records: Sequence[Mapping[str, Any]], maturity: dt.date, point: float) -> float | None:
    """From a pool's records: linear in the maturity too. None if they hold no base correlation."""
    held = [each for each in records if each["detachments"]]
    days = [dt.date.fromisoformat(each["maturity"]).toordinal() for each in held]
    levels = [np.interp(point, each["detachments"], each["base_correlations"]) for each in held]
    return float(np.interp(maturity.toordinal(), days, levels)) if held else None


def outside_the_quotes(
    records: Sequence[Mapping[str, Any]], maturity: dt.date, points: Sequence[float]
) -> tuple[str, ...]:
    """Warnings for a tranche whose base correlations are extrapolated. Some of the records hold one."""
    held = [each for each in records if each["detachments"]]
    low, high = min(each["detachments"][0] for each in held), max(each["detachments"][-1] for each in held)
    text = f"is outside the quoted detachments, {100 * low:g}% to {100 * high:g}%, so the nearest correlation is taken"
    found = [f"its end at {100 * point:g}% {text}" for point in points if not low - 1e-9 <= point <= high + 1e-9]
    last = max(dt.date.fromisoformat(each["maturity"]) for each in held)
    return (*found, *past_the_end(maturity, last, "the last base correlations", "tranches"))


def slice_of(quote: Quote) -> Slice:
    assert quote.detachment
    upfront = quote.kind == "tranche_upfront"
    terms = (coupon_of(quote), quote.value) if upfront else (quote.value, 0.0)
    return Slice(quote, quote.attachment or 0.0, quote.detachment, *terms)


def slices_between(quotes: Sequence[Quote], static: Tranches) -> list[Slice]:
    """The tranches between quoted base correlations, at the spreads that those give under the static copula."""
    slices, low, before = [], 0.0, 0.0
    for quote in quotes:
        assert quote.detachment
        protection, annuity = static.legs((low, quote.detachment), (before, quote.value)).tolist()
        slices.append(Slice(quote, low, quote.detachment, protection / annuity))
        low, before = quote.detachment, quote.value
    return slices


def fit_skew(skew: Skew, progress: Progress) -> None:
    """From the most junior tranche up. Quoted base correlations are already those of the static copula."""
    tranches, notes = skew.tranches, {}
    surface = Surface(tranches, [end for each in skew.slices for end in (each.attachment, each.detachment)], progress)
    for each in skew.slices:
        progress.report(each.label)
        # Every loss falls below the last point, whatever the correlation.
        capped = each.detachment >= 1 - tranches.recovery
        if capped and not each.attachment:
            notes[each] = "no correlation moves it: it takes all of the pool's losses"
            continue
        each.compound = surface.roots(each, surface.compound_legs(each))
        if each.quote.kind == "base_correlation" and tranches.pool.copula == "static":
            each.base = None if capped else each.quote.value
            if each.coupon < 0:
                text = f"{each.quote} at {each.quote.show()} gives the {each.label} tranche a negative expected loss"
                skew.messages.append(Message("warning", f"{text}; check it and the one below it", each.quote))
        elif not capped and skew.points and each.detachment == skew.points[-1]:
            notes[each] = "same detachment: another tranche sets its base correlation"
        elif not capped and (note := _solve_base(skew, surface, each)):
            notes[each] = note
        if capped:
            notes[each] = "no base correlation moves it: the other tranches and the index fix it"
        if each.base is not None:
            skew.points.append(each.detachment)
            skew.correlations.append(each.base)
        if not each.compound and each.coupon >= 0 and (each.base is not None or capped):
            text = _no_correlation(surface, each, surface.compound_legs(each), "compound")
            skew.messages.append(Message("warning", f"{text}. Trades are priced by base correlations", each.quote))
    skew.rows += [priced_row(skew, each, notes.get(each, "")) for each in skew.slices]


def _solve_base(skew: Skew, surface: Surface, each: Slice) -> str:
    """Returns why there is none, if so."""
    legs = surface.base_legs(each, skew.points, skew.correlations)
    if not (roots := surface.roots(each, legs)):
        text = _no_correlation(surface, each, legs, "base")
        remedy = "It is left out; check it, the tranches below it and the index's spread"
        if each.quote.kind == "tranche" and not each.attachment:
            remedy += ". If it is an upfront, give its running coupon in the strike column, as 500bp"
        skew.messages.append(Message("problem", f"{text}. {remedy}", each.quote))
        return f"no base correlation: {text.rpartition(': ')[2]}"
    ends = [*skew.points, each.detachment]
    each.base = surface.refined(
        each, legs, roots[0], lambda rho: float(np.interp(each.attachment, ends, [*skew.correlations, rho]))
    )
    if each.attachment not in (0.0, *skew.points):
        text = f"no tranche sets the base correlation at {each.attachment:.3%}".replace(".000%", "%")
        how = "on the line to the one before" if skew.points else "flat"
        skew.messages.append(Message("warning", f"{each.quote}: {text}, so it is taken {how}", each.quote))
    return ""


def _no_correlation(surface: Surface, each: Slice, legs: Legs, which: str) -> str:
    quote = each.quote
    unit = "%" if quote.kind == "tranche_upfront" else "bp"
    low, high = (in_unit(round(value, 7), unit) for value in surface.attainable(each, legs))
    subject = f"{quote} at {quote.show()}"
    if quote.kind == "base_correlation":
        subject += f" prices the {each.label} tranche at {in_unit(each.coupon, 'bp')}, which"
    return f"{subject} has no {which} correlation: {low} to {high} is attainable"


def priced_row(skew: Skew, each: Slice, note: str) -> FitRow:
    """The quote as the finished skew prices it. The miss is in bp of running spread."""
    quote, tranches = each.quote, skew.tranches
    if not skew.points:
        return FitRow(quote, note=note)
    protection, annuity = tranches.legs((each.attachment, each.detachment), skew.at(each)).tolist()
    miss = ((protection - each.upfront * tranches.settlement) / annuity - each.coupon) / BP
    upfront = (protection - each.coupon * annuity) / tranches.settlement
    models = {"tranche": protection / annuity, "tranche_upfront": upfront}
    return FitRow(quote, models.get(quote.kind, None if note else quote.value), not note, note, miss)
