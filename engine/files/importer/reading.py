"""How a block is to be read, and why."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from engine.files.importer.cells import Area, Sheet


@dataclass(frozen=True)
class Reading:
    """None is open, does not apply, or differs by row. In a correction, None leaves the field to inference."""

    kind: str | None = None
    unit: str | None = None
    vol: str | None = None
    shift: float | None = None
    currency: str | None = None
    index: str | None = None
    date: dt.date | None = None
    # dmy, mdy or ymd
    date_order: str | None = None
    # What runs down a swaption matrix: expiries or tenors.
    rows: str | None = None
    # absolute or offsets
    strikes: str | None = None
    # full or spreads
    smile: str | None = None
    skip: bool | None = None

    def given(self) -> dict[str, Any]:
        return {each.name: value for each in fields(self) if (value := getattr(self, each.name)) is not None}


class Question(NamedTuple):
    """A field of the reading that the file leaves open. A date or a shift has no `answers` to offer."""

    field: str
    text: str
    answers: tuple[str, ...] = ()

    @property
    def remedy(self) -> str:
        hint = "--" + self.field.replace("_", "-")
        if not self.answers:
            return f"give {hint}, as in {hint} {'2026-01-15' if self.field == 'date' else '3%'}"
        return "give " + " or ".join(f"{hint} {answer}" for answer in self.answers)


@dataclass(frozen=True)
class Block:
    """Figures that share one reading. `reasons` has an entry for each field of it that applies."""

    sheet: Sheet
    area: Area
    layout: str
    title: str
    reading: Reading
    reasons: Mapping[str, str] = field(default_factory=dict)
    questions: tuple[Question, ...] = ()
