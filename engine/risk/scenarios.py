"""Parallel shifts and twists of the curve quotes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.curves.bootstrap import Curves
from engine.market.quote import Quote

# Years. A twist turns the rates between these, and moves those outside as it does the nearer one.
_SHORT, _LONG = 2.0, 10.0


class Scenario(NamedTuple):
    shape: str
    size: float
    """In bp: of every rate, or of the 10Y rate less the 2Y."""

    def __str__(self) -> str:
        return f"{self.shape} {self.size:+g} bp"

    def moves(self, curves: Curves) -> list[tuple[Quote, Quote]]:
        """Each curve quote, and what it becomes. Basis spreads stay as they are."""
        pairs = []
        for at, quote in enumerate(curves.used):
            share = 1.0 if self.shape == "parallel" else np.interp(quote.maturity.years, (_SHORT, _LONG), (-0.5, 0.5))
            if quote.kind != "basis":
                pairs.append((quote, raised(quote, float(curves.per_basis_point[at] * self.size * share))))
        return pairs


def scenarios_of(sizes: Sequence[float]) -> list[Scenario]:
    both_ways = sorted({sign * size for size in sizes for sign in (-1, 1)})
    return [Scenario(shape, size) for shape in ("parallel", "twist") for size in both_ways]


def raised(quote: Quote, change: float) -> Quote:
    """`change` is to first order. A discount factor or a bond's price falls with its yield as an exponential does."""
    if quote.kind in ("discount", "bond"):
        return replace(quote, value=quote.value * math.exp(change / quote.value))
    return replace(quote, value=quote.value + change)
