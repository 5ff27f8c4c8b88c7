"""Sheets of cells, which is what every container is turned into, and the limits on their size."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from engine.errors import InputError
from engine.market.quote import Source

MOST_BYTES = 128 << 20
MOST_UNPACKED_BYTES = 256 << 20
MOST_CELLS = 5_000_000
STRAY_CELLS = "more cells than the header has; look for a stray separator or decimal comma"


@lru_cache(maxsize=1 << 10)
def column_name(column: int) -> str:
    """`A` for 0, `AA` for 26."""
    return (column_name(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


class Area(NamedTuple):
    """A rectangle of cells, counted from 0, with both ends included."""

    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        return f"{column_name(self.left)}{self.top + 1}:{column_name(self.right)}{self.bottom + 1}"


@dataclass(frozen=True, eq=False)
class Sheet:
    """Every cell as text: a workbook's dates in ISO order, its percent-formatted numbers with their sign.

    Rows differ in length. A text file is one sheet without a name.
    """

    file: str
    name: str
    rows: Sequence[Sequence[str]] = field(repr=False)
    # An xls workbook does not tell 0.0375 from a cell that shows 3.75%.
    hides_percent: bool = False
    # Rows whose cells cannot be trusted to stand in the right columns, and why.
    damaged: dict[int, str] = field(default_factory=dict, repr=False)
    # Of the file as a whole, such as that its names may be garbled.
    warning: str = ""

    @property
    def width(self) -> int:
        return max(map(len, self.rows), default=0)

    def cell(self, row: int, column: int) -> str:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def place(self, row: int, column: int | None = None) -> str:
        if column is None:
            return f"sheet {self.name}, row {row + 1}" if self.name else f"row {row + 1}"
        address = f"{column_name(column)}{row + 1}"
        return f"{self.name}!{address}" if self.name else f"row {row + 1}, cell {address}"

    def source(self, row: int, column: int | None = None) -> Source:
        return Source(self.file, self.place(row, column))


def check_cell_count(count: int, file: str) -> None:
    if count > MOST_CELLS:
        raise InputError(
            f"{file}: spans more than {MOST_CELLS:,} cells, the most that is read; "
            "split it, or delete stray cells far from the quotes"
        )
