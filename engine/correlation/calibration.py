"""The `correlation` calibration: forward-rate correlations, reduced to the model's factors."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from engine.correlation.estimate import Estimate, history_setting
from engine.correlation.rank import distance, nearest_loadings, rescaled_pca, unit_rows
from engine.errors import InputError, MissingQuotes
from engine.fitting.result import FitRow, Result, left_out
from engine.fitting.settings import HorizonSettings
from engine.market.market import Day
from engine.market.quote import Message, Quote
from engine.market.tenor import Tenor
from engine.numerics.arrays import Floats
from engine.progress import Progress

_ORIGINS = {"history": "the history", "quotes": "quotes", "parametric": "the parametric form"}


class CorrelationSettings(HorizonSettings):
    factors: int = Field(
        default=3,
        ge=1,
        le=10,
        title="Factors",
        description="The number of Brownian motions, which is the rank of the model's correlation matrix.",
    )
    correlation: Literal["auto", "history", "quotes", "parametric"] = Field(
        default="auto",
        title="Correlation from",
        description="auto takes the history if one is given, else the correlation quotes where there are any, and "
        "otherwise the parametric form.",
    )
    history: Estimate | None = history_setting("estimated correlation is the input")
    long_correlation: float = Field(
        default=0.4,
        ge=-1,
        le=1,
        title="Long correlation",
        description="L in ρ = L + (1 − L) exp(−β |Ti − Tj|): the correlation of rates far apart.",
    )
    decay: float = Field(
        default=0.05,
        ge=0,
        le=10,
        title="Decay",
        description="d1 in β = d1 − d2 max(Ti, Tj), per year: how fast neighbouring rates decorrelate.",
    )
    decay_slope: float = Field(
        default=0.0,
        ge=-1,
        le=1,
        title="Decay slope",
        description="d2 in β = d1 − d2 max(Ti, Tj). Above zero, distant rates stay more alike than near ones.",
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Correlation(Result):
    """By time to each forward's start, which holds at every date (Wu 7.26)."""

    source: str
    origin: str
    tenors: tuple[Tenor, ...]
    labels: tuple[str, ...]
    matrix: Floats
    loadings: Floats
    pca_loadings: Floats

    @property
    def times(self) -> Floats:
        return np.array([tenor.years for tenor in self.tenors])

    @property
    def reduced(self) -> Floats:
        return self.loadings @ self.loadings.T

    @property
    def eigenvalues(self) -> Floats:
        return np.linalg.eigvalsh(self.matrix)[::-1].astype(float)

    def loadings_at(self, times: Floats) -> Floats:
        """Unit vectors, interpolated between the tenors and flat beyond them."""
        known = self.times
        return unit_rows(np.stack([np.interp(times, known, column) for column in self.loadings.T], axis=-1))

    def parameters(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "tenors": [str(tenor) for tenor in self.tenors],
            "labels": list(self.labels),
            "input": self.matrix.tolist(),
            "reduced": self.reduced.tolist(),
            "loadings": self.loadings.tolist(),
            "eigenvalues": self.eigenvalues.tolist(),
            "distance": distance(self.matrix, self.loadings),
            "pca_distance": distance(self.matrix, self.pca_loadings),
        }

    def headline(self) -> str:
        nearest, pca = (distance(self.matrix, each) for each in (self.loadings, self.pca_loadings))
        return f"Rank {self.loadings.shape[1]}: Frobenius distance {nearest:.6f}; rescaled PCA {pca:.6f}"

    def details(self) -> list[str]:
        share = self.eigenvalues[: self.loadings.shape[1]].sum() / len(self.tenors)
        return [f"{len(self.tenors)} forwards, from {self.origin}; the factors explain {share:.1%} of their variance"]


def parametric_correlation(times: Floats, long_correlation: float, decay: float, decay_slope: float) -> Floats:
    """Wu (6.80), with the absolute difference that the printed formula lacks."""
    beta = decay - decay_slope * np.maximum.outer(times, times)
    if beta.min() < 0:
        raise InputError(
            f"decay_slope={decay_slope:g} makes the decay negative beyond {decay / decay_slope:.3g} years, "
            f"and correlations exceed 1; keep it under {decay / times.max():.3g}"
        )
    apart = np.abs(np.subtract.outer(times, times))
    return np.asarray(long_correlation + (1 - long_correlation) * np.exp(-beta * apart))


def reduce_correlation(settings: CorrelationSettings, day: Day, progress: Progress) -> Correlation:
    quotes = day.of_kind({"correlation"})
    active = [quote for quote in quotes if quote.active]
    if settings.correlation == "quotes" and not active:
        raise MissingQuotes("there are no correlation quotes; add some, or set correlation=parametric")
    history = settings.history
    if settings.correlation == "history" and history is None:
        raise InputError("no history is given; set history to a parameter set of pca, or set correlation=auto")
    available = "history" if history else "quotes" if active else "parametric"
    source = available if settings.correlation == "auto" else settings.correlation
    labels: tuple[str, ...] = ()
    if history and source == "history":
        tenors = [Tenor(days=round(365 * time)) for time in history.times]
        labels, matrix, messages = history.labels, history.correlation, history.doubts(day)
    elif source == "quotes":
        tenors, matrix, messages = _quoted_matrix(quotes)
    else:
        tenors, messages = [Tenor(months) for months in range(3, settings.horizon.months + 1, 3)], []
        times = np.array([tenor.years for tenor in tenors])
        matrix = parametric_correlation(times, settings.long_correlation, settings.decay, settings.decay_slope)
    # Four printed decimals leave a valid matrix with eigenvalues this far below zero.
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -1e-3:
        text = f"the input is not a valid correlation matrix (an eigenvalue is {lowest:.3f})"
        messages.append(Message("warning", f"{text}; the nearest valid one is used"))
    rank = min(settings.factors, len(tenors))
    if rank < settings.factors:
        messages.append(Message("warning", f"{len(tenors)} forwards carry only {rank} factors, not {settings.factors}"))
    progress.report(f"rank {rank}")
    loadings = nearest_loadings(matrix, rank, progress)

    def row(quote: Quote) -> FitRow:
        if source != "quotes":
            return FitRow(quote, note=f"{_ORIGINS[source]} is used")
        first, second = (tenors.index(term or Tenor()) for term in (quote.expiry, quote.tenor))
        model = float(loadings[first] @ loadings[second])
        return FitRow(quote, model, quote.active, "" if quote.active else left_out(quote), model - quote.value)

    return Correlation(
        rows=tuple(map(row, quotes)),
        messages=tuple(messages),
        miss_unit="correlation",
        source=source,
        origin=f"the history of {history}" if source == "history" else _ORIGINS[source],
        tenors=tuple(tenors),
        labels=labels or tuple(map(str, tenors)),
        matrix=matrix,
        loadings=loadings,
        pca_loadings=rescaled_pca(matrix, rank),
    )


def _quoted_matrix(quotes: list[Quote]) -> tuple[list[Tenor], Floats, list[Message]]:
    """Either triangle will do. A missing entry takes what the others imply."""
    tenors = sorted({term or Tenor() for q in quotes for term in (q.expiry, q.tenor)}, key=lambda t: t.years)
    matrix = np.where(np.eye(len(tenors)), 1.0, np.nan)
    given: dict[frozenset[int], Quote] = {}
    messages = []
    for quote in quotes:
        first, second = (tenors.index(term or Tenor()) for term in (quote.expiry, quote.tenor))
        if not quote.active:
            continue
        if np.isnan(matrix[first, second]):
            matrix[first, second] = matrix[second, first] = quote.value
            given[frozenset((first, second))] = quote
        elif abs(matrix[first, second] - quote.value) > 1e-9:
            other = given.get(frozenset((first, second)), "a rate's correlation with itself")
            text = f"{quote} is {quote.show()}, but {other} is {matrix[first, second]:.5g} and is used; correct one"
            messages.append(Message("problem", text, quote))
    missing = np.isnan(matrix)
    if missing.any():
        first, second = np.argwhere(missing)[0]
        text = f"{missing.sum() // 2} correlations, such as {tenors[first]} with {tenors[second]}, are not quoted"
        messages.append(Message("warning", f"{text}; each is taken from the strongest chain of quoted ones"))
        matrix = _chained(matrix)
    return tenors, matrix, messages


def _chained(matrix: Floats) -> Floats:
    """Fills gaps with the largest product of correlations along a path, as a Markov chain would."""
    best = np.nan_to_num(matrix)
    for via in range(len(best)):
        through = np.outer(best[:, via], best[via])
        best = np.where(np.abs(through) > np.abs(best), through, best)
    return np.where(np.isnan(matrix), best, matrix)
