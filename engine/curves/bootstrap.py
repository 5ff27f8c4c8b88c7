"""The `curve` calibration: the discount and projection curves of one currency, solved together."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field

from engine.curves.curve import Curve
from engine.curves.instruments import Instruments
from engine.curves.interpolation import Interpolation
from engine.curves.kinks import find_kinks, find_swings
from engine.curves.pillars import Overlap, Pillars
from engine.curves.solver import first_culprit, solve
from engine.errors import InputError, MissingQuotes
from engine.fitting.result import FitRow, Result
from engine.fitting.settings import Settings
from engine.market.links import CURVE_KINDS
from engine.market.market import Day
from engine.market.quote import Message, Quote
from engine.numerics.arrays import BP, Floats
from engine.products.terms import Decimal
from engine.progress import Progress

KINDS = CURVE_KINDS | {"fixing"}


class CurveSettings(Settings):
    interpolation: Interpolation = Field(
        default="log-linear",
        title="Interpolation",
        description="log-linear: constant forwards between pillars. linear-zero and cubic: a line or a spline "
        "through the zero rates. monotone-convex: Hagan and West's forwards. smoothest: the forward curve of "
        "least squared slope (Wu 4.45).",
    )
    futures_volatility: Decimal = Field(
        default=0.01,
        ge=0,
        le=0.1,
        title="Futures vol",
        description="The normal volatility for the convexity adjustment of futures (Wu 8.33): 0.01, 1% or 100bp. "
        "Zero takes futures rates as forward rates.",
    )

    def spelling(self, name: str) -> str:
        return f"{self.futures_volatility / BP:.10g}bp" if name == "futures_volatility" else super().spelling(name)


@dataclass(frozen=True, kw_only=True, eq=False)
class Curves(Result):
    by_index: dict[str, Curve]
    discount: Curve
    projection: Curve
    used: tuple[Quote, ...]
    """The quote that sets each pillar, curve by curve."""
    jacobian: Floats
    """∂ log discount factor / ∂ quote: the pillars down, `used` across."""
    per_basis_point: Floats
    """The change in each used quote that raises its rate by 1 bp."""
    overlaps: tuple[Overlap, ...]

    def bumped(self, quote: int) -> dict[str, Curve]:
        """The curves after the rate of `used[quote]` rises 1 bp, to first order."""
        moves = self._by_curve(self.jacobian[:, quote] * self.per_basis_point[quote])
        return {
            index: replace(curve, log_discounts=curve.log_discounts + np.append(0.0, moves[index]))
            for index, curve in self.by_index.items()
        }

    def parameters(self) -> dict[str, Any]:
        names, rows = [f"{quote.index} {quote.label}" for quote in self.used], self._by_curve(self.jacobian)
        records = {}
        for index, curve in self.by_index.items():
            # Quotes that cannot move this curve are left out.
            moving = np.flatnonzero(np.abs(rows[index]).max(axis=0) > 1e-12)
            jacobian = {"quotes": [names[at] for at in moving], "log_discounts": rows[index][:, moving].tolist()}
            records[index] = curve.record() | {"jacobian": jacobian}
        return records

    def details(self) -> list[str]:
        return [
            "; ".join(f"{index}: {len(c.dates) - 1} pillars, to {c.dates[-1]}" for index, c in self.by_index.items())
        ]

    def _by_curve(self, by_pillar: Floats) -> dict[str, Floats]:
        ends = np.cumsum([len(curve.dates) - 1 for curve in self.by_index.values()])
        return dict(zip(self.by_index, np.split(by_pillar, ends[:-1]), strict=True))


def build_curves(settings: CurveSettings, day: Day, progress: Progress) -> Curves:
    progress.report(", ".join(each.index for each in day.indices))
    quotes = day.of_kind(CURVE_KINDS)
    if not any(quote.active for quote in quotes):
        raise _missing(day, day.index.index)
    instruments = Instruments(day, quotes, settings.futures_volatility)
    pillars = Pillars(instruments)
    chosen, notes, messages = pillars.chosen, pillars.notes, pillars.messages
    failures: list[Message] = []
    while True:
        for needed in (day.index.index, day.discount_index.index):
            if not chosen[needed]:
                raise InputError(failures[0].text) if failures else _missing(day, needed)
        if solved := solve(instruments, chosen, settings.interpolation):
            break
        culprit = first_culprit(instruments, chosen, settings.interpolation, progress)
        chosen = {index: [at for at in members if at != culprit] for index, members in chosen.items()}
        notes[culprit] = f"no {settings.interpolation} curve reprices it"
        quote = quotes[culprit]
        text = f"{quote.index}: {quote} at {quote.show()} is left out, since {notes[culprit]}; check its value and unit"
        failures.append(Message("problem", text, quote))

    for index, curve in solved.curves.items():
        own = [quotes[at] for at in chosen[index]]
        messages += find_kinks(curve, own) or find_swings(curve, own)
    used = [at for members in chosen.values() for at in members]
    values, misses = instruments.as_quoted(solved.rates).tolist(), instruments.misses(solved.rates).tolist()
    rows = [
        FitRow(quote, values[at], at not in notes, notes.get(at, ""), misses[at])
        if math.isfinite(misses[at]) and {quote.index, day.flat_leg(quote) or quote.index} <= solved.curves.keys()
        else FitRow(quote, note=notes[at])
        for at, quote in enumerate(quotes)
    ]
    return Curves(
        rows=tuple(rows),
        messages=(*failures, *messages, *_remarks(settings, day, instruments, used)),
        by_index=solved.curves,
        discount=solved.curves[day.discount_index.index],
        projection=solved.curves[day.index.index],
        used=tuple(quotes[at] for at in used),
        jacobian=np.linalg.inv(solved.slopes) * instruments.slope[used],
        per_basis_point=instruments.per_basis_point[used],
        overlaps=tuple(pillars.overlaps),
    )


def _missing(day: Day, index: str) -> MissingQuotes:
    files = ", ".join(dict.fromkeys(quote.source.file for quote in day.quotes))
    return MissingQuotes(
        f"{files}: there is no {day.index.currency} {index} curve on {day.date}; "
        "add its deposits, OIS, swaps or discount factors, in the same file or another"
    )


def _remarks(settings: CurveSettings, day: Day, instruments: Instruments, used: list[int]) -> list[Message]:
    remarks = []
    for index in day.indices:
        kinds = {instruments.quotes[at].kind for at in used if instruments.quotes[at].index == index.index}
        if kinds and index.discounted_on and day.discounting(index) == index:
            text = f"there are no {index.discounted_on[0]} quotes, so {index.index} discounts its own cash flows"
            remarks.append(Message("note" if kinds <= {"discount", "zero"} else "warning", text))
    if adjustments := [instruments.convexity[at] for at in used if at in instruments.convexity]:
        text = f"futures rates are lowered for convexity by up to {max(adjustments) / BP:.2f} bp"
        remarks.append(Message("note", f"{text} (futures_volatility={settings.spelling('futures_volatility')})"))
    return remarks
