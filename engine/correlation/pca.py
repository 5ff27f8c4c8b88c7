"""The `pca` calibration: forward curves by day, and the principal components of their changes (Wu §4.4)."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from engine.correlation.changes import DAYS_A_YEAR, Sampler, bad_days, pair_days, yearly_covariance
from engine.correlation.estimate import Estimate
from engine.correlation.forwards import SPOT_KINDS, RateTable
from engine.errors import InputError, MissingQuotes
from engine.fitting.result import Result
from engine.fitting.settings import Settings
from engine.market.dates import Dates
from engine.market.market import Day, parse_date
from engine.market.quote import Message, Quote
from engine.market.tenor import Tenor
from engine.numerics.arrays import BP, Bools, Floats, Ints
from engine.progress import Progress

# The others are listed as unused, so that nobody takes them to be in the curves.
KINDS = frozenset({*SPOT_KINDS, "fra", "future", "bill", "bond"})
FEWEST_CHANGES = 3
_USUAL_MATURITIES = tuple(Tenor(months) for months in (3, 6, 12, 24, 36, 60, 84, 120, 240, 360))
_SHAPES = ("Level", "Slope", "Curvature")


class WindowSettings(Settings):
    """Which days of a history are read, and how."""

    start: dt.date | None = Field(
        default=None,
        title="Start",
        description="The first date of the window, as 2020-01-31; else the file's first.",
        json_schema_extra={"blank": "first date"},
    )
    end: dt.date | None = Field(
        default=None,
        title="End",
        description="The last date of the window, as 2023-12-29; else the file's last.",
        json_schema_extra={"blank": "last date"},
    )
    step_days: int = Field(
        default=7,
        ge=1,
        le=366,
        title="Step (days)",
        description="The calendar days over which a change is taken. 1 uses every day, and with it more of the "
        "quotes' rounding; the book uses a month.",
    )
    maturities: str = Field(
        default="auto",
        title="Maturities",
        description="Where the forward curve is read, as 1Y,2Y,5Y,10Y. auto takes the benchmarks from 3M to 30Y "
        "that most days quote.",
        examples=["auto", "3M,6M,2Y,3Y,5Y,10Y,30Y", "1Y,2Y,3Y,5Y,7Y,10Y"],
    )
    forwards: Literal["period", "instantaneous"] = Field(
        default="period",
        title="Forwards",
        description="period: the rate from each maturity to the next. instantaneous: the rate at each maturity, on "
        "Wu's piecewise-linear curve (§4.4.1), which magnifies noise in the quotes.",
    )
    spike: float = Field(
        default=75,
        gt=0,
        title="Spike (bp)",
        description="A day is left out if a quote stands this far from both the day before and the day after.",
    )
    factors: int = Field(default=3, ge=1, le=10, title="Factors", description="The principal components kept.")

    @field_validator("start", "end", mode="before")
    @classmethod
    def _read_date(cls, date: Any) -> dt.date | None:
        return None if date in (None, "") else parse_date(date)

    @field_validator("maturities", mode="before")
    @classmethod
    def _read_maturities(cls, given: Any) -> str:
        words = list(given) if isinstance(given, list | tuple) else str(given or "auto").replace(",", " ").split()
        if [str(word).lower() for word in words] == ["auto"]:
            return "auto"
        tenors = sorted({Tenor.parse(str(word)) for word in words}, key=lambda tenor: tenor.years)
        if not 2 <= len(tenors) <= 120 or not tenors[0] or len({tenor.years for tenor in tenors}) < len(tenors):
            raise ValueError("it should be 2 to 120 different tenors above zero, like 1Y,2Y,5Y,10Y")
        return ",".join(map(str, tenors))

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start >= self.end:
            raise ValueError(f"start={self.start} should be before end={self.end}")
        return self


@dataclass(frozen=True, kw_only=True, eq=False)
class Components(Result):
    """`forwards` has a row for each of `dates` and a column for each of `maturities`, NaN where unquoted."""

    dates: Dates
    maturities: tuple[Tenor, ...]
    forwards: Floats
    estimate: Estimate
    mean: Floats
    changes: int
    left_out: Dates
    factors: int

    @property
    def shares(self) -> Floats:
        values = self.estimate.components()[0]
        return values / values.sum()

    @property
    def volatilities(self) -> Floats:
        """A column a factor: its eigenvector times the root of its eigenvalue (Wu 4.54)."""
        values, vectors = self.estimate.components()
        return (vectors * np.sqrt(values))[:, : self.factors]

    @property
    def names(self) -> list[str]:
        """A factor is called level, slope or curvature only if it changes sign as often as one."""
        names = []
        for at, shape in enumerate(self.volatilities.T):
            signs = np.sign(shape[np.abs(shape) > 0.1 * np.abs(shape).max()])
            fits = at < len(_SHAPES) and np.count_nonzero(np.diff(signs)) == at
            names.append(_SHAPES[at] if fits else f"Factor {at + 1}")
        return names

    def parameters(self) -> dict[str, Any]:
        values, vectors = self.estimate.components()
        return self.estimate.model_dump(mode="json") | {
            "maturities": [str(tenor) for tenor in self.maturities],
            "correlation": self.estimate.correlation.tolist(),
            "mean": self.mean.tolist(),
            "eigenvalues": values.tolist(),
            "shares": self.shares.tolist(),
            "factor_names": self.names,
            "components": vectors.T[: self.factors].tolist(),
            "volatility": self.volatilities.T.tolist(),
            "dates": self.dates.astype(str).tolist(),
            "forwards": np.where(np.isnan(self.forwards), np.array(None), self.forwards.round(10)).tolist(),
        }

    def diagnostics(self) -> dict[str, Any]:
        counts = {"days": len(self.dates), "changes": self.changes, "left_out": self.left_out.astype(str).tolist()}
        return super().diagnostics() | counts

    def headline(self) -> str:
        shares = ", ".join(
            f"{name.lower()} {share:.1%}" for name, share in zip(self.names[:4], self.shares, strict=False)
        )
        return f"{self.shares[: self.factors].sum():.1%} of the variance explained: {shares}"

    def details(self) -> list[str]:
        left_out = f", {len(self.left_out)} left out" if len(self.left_out) else ""
        low, high = (each(self.estimate.volatilities) / BP for each in (np.min, np.max))
        return [
            f"{len(self.dates):,} days from {self.dates[0]} to {self.dates[-1]}{left_out}",
            f"{self.changes:,} changes of {len(self.maturities)} forwards, with volatilities of {low:.0f} to "
            f"{high:.0f} bp a year",
        ]


def estimate_components(settings: WindowSettings, day: Day, progress: Progress, history: Sequence[Quote]) -> Components:
    market = f"{day.index.currency} {day.index.index}"
    quotes, messages = _in_window(settings, history, market)
    table = RateTable.of(quotes, day.index)
    progress.report(f"{len(table.dates):,} curves")
    maturities = _maturities(settings, table)
    ends = np.array([tenor.years for tenor in maturities])
    sampler = Sampler(table, ends, settings.forwards == "instantaneous")
    forwards, failed = sampler.forwards(table.rates)
    bad, named = bad_days(table, failed, settings.spike * BP)
    bare = ~bad & np.isnan(forwards).all(axis=1)
    for date in table.dates[bare]:
        named.append(Message("warning", f"{date} is left out: its quotes span none of the maturities; add the others"))
    good = np.flatnonzero(~bad & ~bare)
    if not len(good):
        raise InputError(f"none of the {len(bad)} days of {market} gives a curve. {named[0].text}")

    progress.report("changes")
    first, second, gaps = pair_days(table.dates[good], settings.step_days)
    first, second = good[first], good[second]
    changes = sampler.changes(forwards, first, second)
    messages += named + gaps + _coverage(~np.isnan(changes), table.dates, first, maturities, settings.step_days)
    years = (table.dates[second] - table.dates[first]).astype(float) / DAYS_A_YEAR
    covariance, mean = yearly_covariance(changes, years)
    if np.diag(covariance).min() < 1e-16:
        still = maturities[int(np.diag(covariance).argmin())]
        raise InputError(f"the {still} forward of {market} never moves in the window; widen it, or change maturities")
    if settings.factors > len(maturities):
        messages.append(
            Message("warning", f"{len(maturities)} forwards carry only as many factors, not {settings.factors}")
        )
    periods = [f"{start or 0}–{end}" for start, end in pairwise((Tenor(), *maturities))]
    estimate = Estimate.model_validate(
        {
            "name": f"{market}, {table.dates[good[0]]} to {table.dates[good[-1]]}",
            "currency": day.index.currency,
            "labels": list(map(str, maturities)) if sampler.linear else periods,
            "times": (ends if sampler.linear else ends - np.diff(ends, prepend=0.0) / 2).tolist(),
            "covariance": _valid(covariance, messages).tolist(),
        }
    )
    return Components(
        rows=(),
        messages=tuple(messages),
        dates=table.dates[good],
        maturities=maturities,
        forwards=forwards[good],
        estimate=estimate,
        mean=mean,
        changes=int(np.count_nonzero(~np.isnan(changes).all(axis=1))),
        left_out=table.dates[bad | bare],
        factors=min(settings.factors, len(maturities)),
    )


def _in_window(settings: WindowSettings, history: Sequence[Quote], market: str) -> tuple[list[Quote], list[Message]]:
    dates = {quote.date for quote in history}
    if len(dates) < 2:
        raise MissingQuotes(
            f"a history needs curve quotes on many dates, and {market} has {'one' if dates else 'none'}; "
            "open a dated file with all its dates, or the sample named history"
        )
    start, end = settings.start or dt.date.min, settings.end or dt.date.max
    quotes: list[Quote] = []
    unused: Counter[str] = Counter()
    for quote in history:
        if start <= quote.date <= end and quote.active and quote.tenor:
            if quote.kind in SPOT_KINDS and not quote.expiry:
                quotes.append(quote)
            else:
                unused[quote.kind] += 1
    if not quotes:
        raise InputError(
            f"the window holds no spot-starting {market} rates; the curve quotes run from {min(dates)} to "
            f"{max(dates)}. Change start and end, or add deposits, swaps, par yields, zero rates or discount factors"
        )
    text = f"{unused.total():,} quotes ({', '.join(sorted(unused))}) are not in the daily curves"
    return quotes, [Message("warning", f"{text}, which take only spot-starting rates")] if unused else []


def _maturities(settings: WindowSettings, table: RateTable) -> tuple[Tenor, ...]:
    if settings.maturities != "auto":
        return tuple(Tenor.parse(word) for word in settings.maturities.split(","))
    counts = Counter[Tenor]()
    for instrument, count in zip(table.instruments, (~np.isnan(table.rates)).sum(axis=0).tolist(), strict=True):
        counts[instrument.tenor] += count
    common = tuple(tenor for tenor, count in counts.items() if 2 * count > len(table.dates))
    if len(common) < 2:
        raise InputError("fewer than two tenors are quoted on most days; change start and end, or set maturities")
    usual = tuple(tenor for tenor in common if tenor in _USUAL_MATURITIES)
    return usual if len(usual) > 3 else common


def _coverage(present: Bools, dates: Dates, first: Ints, maturities: Sequence[Tenor], step: int) -> list[Message]:
    """Raises if some pair of maturities has too few changes for a correlation."""
    if len(present) < FEWEST_CHANGES:
        raise InputError(
            f"{dates[0]} to {dates[-1]} gives too few changes at step_days={step} ({len(present)}; the least is "
            f"{FEWEST_CHANGES}); widen the window or shorten the step"
        )
    shared = present.T.astype(float) @ present
    if shared.min() < FEWEST_CHANGES:
        lone = np.diag(shared).min() < FEWEST_CHANGES
        pair = [np.diag(shared).argmin()] if lone else np.unravel_index(shared.argmin(), shared.shape)
        raise InputError(
            f"too few days have quotes that span {' and '.join(str(maturities[int(at)]) for at in pair)}; "
            "change maturities, or the window"
        )
    messages = []
    if shared.min() < 3 * len(maturities):
        text = f"{shared.min():.0f} changes are few for {len(maturities)} forwards, so the estimate is noisy"
        messages.append(Message("warning", f"{text}; widen the window or shorten the step"))
    for tenor, column in zip(maturities, present.T, strict=True):
        if len(lacking := dates[first[~column]]):
            text = f"{len(lacking):,} changes, between {lacking[0]} and {lacking[-1]}, lack the {tenor} forward"
            messages.append(
                Message("note", f"{text}; its variance and correlations rest on the other {column.sum():,}")
            )
    return messages


def _valid(covariance: Floats, messages: list[Message]) -> Floats:
    """Entries that rest on different days may contradict each other."""
    values, vectors = np.linalg.eigh(covariance)
    if values[0] >= -1e-12 * values[-1]:
        return covariance
    share = -values[values < 0].sum() / values.sum()
    text = f"gaps in the tenors leave negative eigenvalues, {share:.2%} of the variance; they are set to zero"
    messages.append(Message("warning" if share > 0.01 else "note", text))
    return (vectors * np.maximum(values, 0)) @ vectors.T
