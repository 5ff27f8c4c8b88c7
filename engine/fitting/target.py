"""Fits that have a target: its settings, and how a miss of it is told."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from engine.fitting.result import FitRow, weighted_rms
from engine.fitting.settings import Settings
from engine.market.quote import Message, Quote
from engine.numerics.arrays import Floats
from engine.numerics.smoothest.fit import Fit
from engine.numerics.smoothest.problem import Problem

_NAMED_MISSES = 10


class TargetSettings(Settings):
    fit: Literal["tolerance", "exact"] = Field(
        default="tolerance",
        title="Fit",
        description="tolerance: the smoothest result within the tolerance. exact: every quote is repriced, "
        "noise and all.",
    )
    tolerance: float = Field(
        default=0.5,
        ge=0.01,
        le=100,
        title="Tolerance (bp)",
        description="The weighted RMS miss allowed, in bp of normal volatility. More gives a smoother result.",
    )

    def applies(self, name: str) -> bool:
        return super().applies(name) and (name != "tolerance" or self.fit == "tolerance")

    @property
    def allowed_rms(self) -> float:
        return self.tolerance if self.fit == "tolerance" else 0.0


class BestFitSettings(Settings):
    tolerance: float | None = Field(
        default=None,
        gt=0,
        title="Tolerance (bp)",
        description="If set, a weighted RMS miss above this, in bp of normal volatility, counts as a missed target.",
    )


def out_of_reach(quote: Quote, nearest: float, rivals: Sequence[Quote]) -> tuple[str, Message]:
    """The note for the quote's fit row, and the message."""
    beside = f" beside {', '.join(f'{rival} at {rival.show()}' for rival in rivals)}" if rivals else ""
    about = f"about {quote.show(float(f'{nearest:.3g}'))}" if np.isfinite(nearest) else "beyond Black's formula"
    attainable = f"the nearest attainable value is {about}"
    miss = f", a miss of {quote.show(float(f'{nearest - quote.value:.3g}'))}" if np.isfinite(nearest) else ""
    text = f"{quote} at {quote.show()} is out of reach{beside}: {attainable}{miss}"
    text += ". It is left out; correct or exclude it"
    return f"out of reach: {attainable}", Message("problem", text, quote)


def explain_misses(
    fit: Fit, problem: Problem, quotes: Sequence[Quote], model: Floats, nearest: Floats
) -> tuple[dict[int, str], list[Message]]:
    """Notes by position, and messages. `model` and `nearest` are in the quotes' own terms."""
    notes, messages = {}, []
    for at, found in fit.unreachable.items():
        notes[at], message = out_of_reach(quotes[at], float(nearest[at]), [quotes[each] for each in found.rivals])
        messages.append(message)
    if not fit.met:
        goal = f"the tolerance of {problem.tolerance:g} bp" if problem.tolerance else "an exact fit"
        text = (
            f"the quotes contradict each other too widely for {goal}; the RMS miss is "
            f"{problem.rms(fit.solution.values):.3g} bp. Check the quotes below, or raise the tolerance"
        )
        messages.append(Message("problem", text))
        misses = np.abs(problem.scale * (fit.solution.values - problem.target))
        for at in np.argsort(-misses)[: min(_NAMED_MISSES, np.count_nonzero(misses))]:
            messages.append(_missed(quotes[at], model[at]))
    return notes, messages


def missed_best_fit(rows: Sequence[FitRow], tolerance: float | None) -> list[Message]:
    """A best fit has a target only if the user sets one."""
    used = [row for row in rows if row.used]
    if tolerance is None or weighted_rms(used) <= tolerance:
        return []
    used.sort(key=lambda row: -abs(row.miss or 0.0))
    text = f"the best fit has an RMS miss of {weighted_rms(used):.3g} bp, above the tolerance of {tolerance:g} bp"
    return [Message("problem", f"{text}; raise it, or use a freer model")] + [
        _missed(row.quote, row.model) for row in used[:_NAMED_MISSES] if row.model is not None
    ]


def _missed(quote: Quote, model: float) -> Message:
    nearest = quote.show(model) if np.isfinite(model) else "a price above any that Black's formula gives"
    text = f"{quote} is {quote.show()}; the nearest attainable with the others is {nearest}"
    return Message("problem", text, quote)


def nearest_values(fit: Fit) -> Floats:
    """The fitted values, with the nearest attainable one in place of each that is out of reach."""
    values = fit.solution.values.copy()
    for at, found in fit.unreachable.items():
        values[at] = found.nearest
    return values
