"""What every calibration returns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from engine.market.links import CURVE_KINDS
from engine.market.quote import Message, Quote
from engine.numerics.arrays import Floats


class FitRow(NamedTuple):
    """One quote against the model. `model` is in the quote's own terms, where it can be computed."""

    quote: Quote
    model: float | None = None
    used: bool = False
    note: str = ""
    miss: float | None = None
    """Model less market, in the result's `miss_unit`."""
    suspicion: float | None = None
    """How far the quote stands from what the others imply; about 1 for an ordinary one."""

    def order(self) -> tuple[str, str, float, float]:
        """A key that sorts rows as a quote sheet has them."""
        quote = self.quote
        kind = "" if quote.kind in CURVE_KINDS else quote.kind
        return quote.index, kind, quote.expiry.years if quote.expiry and kind else 0.0, quote.years


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(ABC):
    rows: tuple[FitRow, ...]
    messages: tuple[Message, ...] = ()
    bounds: tuple[str, ...] = ()
    """The bounds that the parameters rest on."""
    miss_unit: str = "bp"

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """As the parameter set holds them."""

    def details(self) -> list[str]:
        """Lines that a summary gives beside the size of the misses."""
        return []

    def diagnostics(self) -> dict[str, Any]:
        """Figures about the fit, for the parameter set."""
        return {
            "miss_unit": self.miss_unit,
            "rms": self.rms,
            "worst": self.worst,
            "bounds": list(self.bounds),
        }

    @property
    def fitted(self) -> list[FitRow]:
        return [row for row in self.rows if row.used and row.miss is not None]

    @property
    def rms(self) -> float:
        return weighted_rms(self.fitted)

    @property
    def worst(self) -> float:
        return max((abs(row.miss or 0.0) for row in self.fitted), default=0.0)

    @property
    def suspects(self) -> list[FitRow]:
        """The fitted quotes, the likeliest to be wrong first."""
        return sorted((row for row in self.rows if row.suspicion), key=lambda row: -(row.suspicion or 0.0))

    def headline(self) -> str:
        count = f"{len(self.fitted)} of {len(self.rows)} quotes fitted"
        if self.worst < 1e-6:
            return f"{count} exactly" + f" (worst miss {self.worst:.0e} {self.miss_unit})" * bool(self.worst)
        return f"{count}: RMS miss {self.rms:.2f} {self.miss_unit}, worst {self.worst:.2f}"


def fit_rows(
    quotes: Sequence[Quote], model: Floats, misses: Floats, suspicion: Floats, notes: Mapping[int, str]
) -> list[FitRow]:
    """`notes` says, by position, why a quote is not used."""
    columns = zip(quotes, model.tolist(), misses.tolist(), suspicion.tolist(), strict=True)
    return [
        FitRow(quote, value if math.isfinite(value) else None, at not in notes, notes.get(at, ""), miss, score or None)
        for at, (quote, value, miss, score) in enumerate(columns)
    ]


def weighted_rms(rows: Sequence[FitRow]) -> float:
    total = sum(row.quote.weight for row in rows)
    return math.sqrt(sum(row.quote.weight * (row.miss or 0.0) ** 2 for row in rows) / total) if rows else 0.0


def left_out(quote: Quote) -> str:
    """Why the user's own choice keeps a quote out of every fit."""
    return "excluded" if quote.excluded else "its weight is zero"
