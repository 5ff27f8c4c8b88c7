"""A run as it stands: each day's status, errors and parameters, and the jumps among them."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.files.exports.flatten import Cell
from engine.files.exports.sheets import inert
from engine.market.dates import Dates
from engine.market.quote import Message
from engine.numerics.arrays import Bools, Floats
from engine.study.runs.figures import jumps
from engine.study.runs.folder import DayRecord

ERRORS = ("rms", "worst")


@dataclass(frozen=True, eq=False)
class Summary:
    days: tuple[DayRecord, ...]
    kept: int
    """The days that an earlier run had finished."""
    messages: tuple[Message, ...]
    """About the files and the folder, and no one day."""

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(day.status for day in self.days)

    @property
    def fitted(self) -> int:
        return self.counts["ok"] + self.counts["missed"]

    @cached_property
    def dates(self) -> Dates:
        return np.array([day.date for day in self.days], "datetime64[D]")

    @cached_property
    def parameters(self) -> list[str]:
        return list(dict.fromkeys(name for day in self.days for name in day.figures if name not in ERRORS))

    @cached_property
    def series(self) -> dict[str, Floats]:
        """NaN on a day that lacks the figure."""
        names = (*ERRORS, *self.parameters)
        return {name: np.array([day.figures.get(name, np.nan) for day in self.days]) for name in names}

    @cached_property
    def jumps(self) -> dict[str, Bools]:
        return {name: jumps(self.dates, values) for name, values in self.series.items()}

    @cached_property
    def jumped(self) -> list[list[str]]:
        """For each day, the figures that jump on it."""
        found: list[list[str]] = [[] for _ in self.days]
        for name, flagged in self.jumps.items():
            for at in np.flatnonzero(flagged):
                found[at].append(name)
        return found

    def headline(self) -> str:
        others = {
            "missed a target": self.counts["missed"],
            "failed": self.counts["failed"],
            "to do": self.counts["pending"],
            "with a jump": sum(map(bool, self.jumped)),
        }
        rest = "".join(f", {count} {what}" for what, count in others.items() if count)
        return f"{self.fitted} of {len(self.days)} days fitted{rest}"

    def rows(self) -> Iterator[dict[str, Cell]]:
        for day, jumped in zip(self.days, self.jumped, strict=True):
            yield (
                {"date": str(day.date), "status": day.status}
                | {name: day.figures.get(name) for name in ERRORS}
                | {"miss_unit": day.miss_unit}
                | {name: day.figures.get(name) for name in self.parameters}
                | {"jumps": "; ".join(jumped), "note": day.note}
            )

    def to_csv(self) -> str:
        text = io.StringIO()
        table = csv.writer(text, lineterminator="\n")
        for at, row in enumerate(self.rows()):
            table.writerows(map(inert, cells) for cells in ((row.values(),) if at else (row, row.values())))
        return text.getvalue()
