"""The `cdo` calibration: each pool's compound and base correlations, maturity by maturity."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from engine.curves.bootstrap import Curves
from engine.errors import InputError, MissingQuotes
from engine.fitting.result import FitRow, Result, left_out
from engine.market.kinds.credit import TRANCHES
from engine.market.market import Day
from engine.market.quote import Message, Quote
from engine.models.credit.calibration import Credit
from engine.models.credit.cdo.losses import Copula
from engine.models.credit.cdo.skew import Skew, fit_skew, priced_row, slice_of, slices_between
from engine.models.credit.cdo.tranches import Tranches
from engine.models.credit.settings import CreditSettings
from engine.models.credit.survival import find_name
from engine.models.credit.swaps import maturity_of
from engine.progress import Progress

KINDS = frozenset(TRANCHES)


class CdoSettings(CreditSettings):
    copula: Copula = Field(
        default="static",
        title="Copula",
        description="static: one Gaussian factor for all time (Li), whose correlations the market quotes. dynamic: "
        "Wu's model (§13.7), with a fresh factor each quarter and hazard rates that move.",
    )
    pool_size: int = Field(
        default=125, ge=2, le=500, title="Names", description="The number of names in a pool, each with its curve."
    )

    def applies(self, name: str) -> bool:
        return super().applies(name) and (name != "hazard_volatility" or self.copula == "dynamic")


@dataclass(frozen=True, kw_only=True, eq=False)
class Cdo(Result):
    credit: Credit
    skews: tuple[Skew, ...]
    copula: Copula
    pool_size: int

    def parameters(self) -> dict[str, Any]:
        pools = defaultdict(list)
        for skew in self.skews:
            pools[skew.name].append(skew.record())
        return self.credit.parameters() | {"copula": self.copula, "pool_size": self.pool_size, "pools": dict(pools)}

    def details(self) -> list[str]:
        model = "The static copula" if self.copula == "static" else "Wu's dynamic model"
        return [f"{model}, on pools of {self.pool_size} names", *(skew.summary() for skew in self.skews)]


def calibrate_cdo(settings: CdoSettings, day: Day, progress: Progress, curves: Curves, credit: Credit) -> Cdo:
    quotes = day.of_kind(KINDS)
    if not any(quote.active for quote in quotes):
        raise MissingQuotes(
            f"there are no {day.index.currency} tranche quotes or base correlations on {day.date}; load them"
        )
    groups: dict[tuple[str, dt.date], list[Quote]] = defaultdict(list)
    for quote in sorted(quotes, key=lambda quote: (quote.detachment, -(quote.attachment or 0.0))):
        assert quote.tenor is not None
        groups[quote.index, maturity_of(quote.tenor, day.date, credit.style)].append(quote)
    skews, rows, messages = [], [], []
    for (name, maturity), group in sorted(groups.items()):
        try:
            skew = _fit(settings, credit, name, maturity, group, progress.within(f"{name} {group[0].term}"))
        except InputError as error:
            rows += [FitRow(quote, note=str(error).partition(";")[0]) for quote in group]
            messages += [Message("problem", f"{quote}: {error}", quote) for quote in group if quote.active][:1]
            continue
        skews += [skew] if skew.slices else []
        rows += skew.rows
        messages += skew.messages
    if not any(skew.points or any(each.compound for each in skew.slices) for skew in skews):
        causes = [each.text for each in messages] or [f"{row.quote}: {row.note}" for row in rows]
        raise InputError(f"no tranche implies a correlation: {causes[0]}")
    return Cdo(
        rows=tuple(rows),
        messages=tuple(messages),
        credit=credit,
        skews=tuple(skews),
        copula=settings.copula,
        pool_size=settings.pool_size,
    )


def _fit(
    settings: CdoSettings, credit: Credit, pool: str, maturity: dt.date, quotes: list[Quote], progress: Progress
) -> Skew:
    try:
        name = find_name(credit.curves, pool)
    except InputError:
        raise InputError(f"the pool has no curve; add the index's spread, as a cds quote of {pool}") from None

    def tranches(copula: Copula) -> Tranches:
        discount = credit.book.today.discount
        return Tranches(credit.curves[name], discount, credit.style, maturity, settings.pool_size, copula)

    skew = Skew(name, quotes[0].term, tranches(settings.copula))
    if skew.tranches.pool.cumulative[-1] == 0 or skew.tranches.recovery == 1:
        raise InputError("the pool can lose nothing; check the index's spread and its recovery")
    notes = {id(quote): _why_not(quote) for quote in quotes}
    priced = [quote for quote in quotes if quote.kind != "base_correlation" and not notes[id(quote)]]
    stated = {q.detachment: q for q in reversed(quotes) if q.kind == "base_correlation" and not notes[id(q)]}
    skew.slices = [*map(slice_of, priced)] or slices_between([*reversed(stated.values())], tranches("static"))
    if skew.slices:
        fit_skew(skew, progress)
    fitted = {id(each.quote) for each in skew.slices}
    for quote in (each for each in quotes if id(each) not in fitted):
        note = notes[id(quote)] or ("the tranche quotes come first" if priced else "same detachment: as another")
        plain = quote.kind == "base_correlation" or quote.active
        skew.rows.append(FitRow(quote, note=note) if plain else priced_row(skew, slice_of(quote), note))
        if quote.active and notes[id(quote)]:
            skew.messages.append(Message("problem", f"{quote} is left out, since {note}; correct it", quote))
    return skew


def _why_not(quote: Quote) -> str:
    if not quote.active:
        return left_out(quote)
    if quote.expiry:
        return "only tranches that start today are priced"
    return "a base correlation runs from zero" if quote.kind == "base_correlation" and quote.attachment else ""
