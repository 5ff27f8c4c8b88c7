"""The calculator's bonds as they were typed, and what each comes to."""

import datetime as dt
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple

from engine.curves.bonds.portfolio import Position
from engine.errors import InputError
from engine.files.importer.spelling import as_number, tidy
from engine.files.portfolio import FieldError, read_position
from engine.products.bonds import Bond, from_32nds

_IN_PERCENT = ("coupon", "yield", "discount")


@dataclass(frozen=True)
class Line:
    """Rates are in percent. `quoted` says whether `quote` is a price, a yield or a discount rate."""

    name: str
    coupon: str
    maturity: str
    quoted: str
    quote: str
    face: str = "1000000"
    frequency: str = "2"
    day_count: str = "ACT/ACT"

    @staticmethod
    def of(position: Position) -> "Line":
        security, quoted = position.security, position.quoted
        quote = position.record()[quoted] * (100 if quoted in _IN_PERCENT else 1)
        line = Line(position.name, "", str(security.maturity), quoted, f"{quote:.12g}", f"{position.face:.2f}")
        if isinstance(security, Bond):
            line = replace(line, coupon=f"{100 * security.coupon:.12g}", frequency=str(security.frequency))
        # A name that only repeats the terms should follow them when they are edited.
        return replace(line, name="" if line.name == str(security) else line.name, day_count=security.day_count)

    def typed(self, field: str, text: str) -> "Line":
        if field == "quote":
            field = "price" if self.coupon else "discount"
        if field in ("price", "yield", "discount"):
            return replace(self, quoted=field, quote=text.strip())
        return replace(self, **{field: text.strip()})

    @property
    def input_column(self) -> str:
        return "quote" if self.quoted == "discount" or from_32nds(tidy(self.quote)) else self.quoted

    def text(self, column: str) -> str:
        if column == self.input_column:
            return self.quote
        return "" if column == "quote" else str(getattr(self, column, ""))


class Valued(NamedTuple):
    """A position; or why there is none, and the field at fault if it is one."""

    position: Position | None
    error: str = ""
    field: str = ""


@lru_cache(maxsize=1 << 12)
def value(line: Line, settlement: dt.date, last_period: str) -> Valued:
    cells = asdict(line) | {"settlement": str(settlement), "face": line.face or "0"}
    cells[cells.pop("quoted")] = cells.pop("quote")
    for field in _IN_PERCENT:
        if (number := as_number(tidy(cells.get(field, "")))) and not number.unit:
            cells[field] += "%"
    try:
        return Valued(read_position(cells, last_period))
    except InputError as error:
        return Valued(None, str(error), error.field if isinstance(error, FieldError) else "")


# The Treasuries of Wu's Table 3.1, with synthetic holdings. Its yields are those of this day.
_EXAMPLE_SETTLEMENT = dt.date(2008, 3, 7)
_EXAMPLE = (
    Line("3M bill", "", "2008-06-05", "discount", "1.42", "5m"),
    Line("6M bill", "", "2008-09-04", "discount", "1.51", "5m"),
    Line("2Y note", "2", "2010-02-28", "price", "100-29 3/4", "10m"),
    Line("5Y note", "2.75", "2013-02-28", "price", "101-16", "20m"),
    Line("10Y note", "3.5", "2018-02-15", "price", "99-23+", "10m"),
    Line("30Y bond", "4.375", "2038-02-15", "price", "97-08+", "5m"),
)


@dataclass(frozen=True)
class Book:
    lines: tuple[Line, ...] = _EXAMPLE
    settlement: dt.date = _EXAMPLE_SETTLEMENT
    last_period: Literal["compound", "simple"] = "compound"
    hedges: tuple[int | None, ...] = (4, None)
    """Rows, so that a hedge follows its bond through a change of name."""
    origin: str = "Example: the Treasuries of Wu's Table 3.1, with synthetic holdings"
