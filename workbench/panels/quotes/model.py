"""One grid of quotes as a Qt table. Edits go to the document, and come back as a new grid."""

import html
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QAbstractTableModel, Qt, Signal
from PySide6.QtGui import QColor, QFont

from engine.errors import InputError
from engine.market.kinds import credit
from engine.market.quote import UNITS, Message, Quote, Source
from workbench.document.document import Document
from workbench.panels.quotes.grids import QuoteGrid
from workbench.widgets.table import AS_NUMBER, COPY_ROLE, ROOT, Index, Role
from workbench.widgets.theme import theme

_EDITED = "edited"
_EMPTY = QuoteGrid("", "", "", [], [], {})


class QuoteModel(QAbstractTableModel):
    refused = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.grid = _EMPTY
        self.flagged: Mapping[Quote, Message] = {}
        self._decimals: list[int] = []

    def show_grid(self, grid: QuoteGrid | None, flagged: Mapping[Quote, Message]) -> bool:
        """True if the headings changed. If they did not, the selection and any open editor stay."""
        grid = grid or _EMPTY
        reshaped = (grid.rows, grid.columns) != (self.grid.rows, self.grid.columns)
        if reshaped:
            self.beginResetModel()
        edited, self.grid, self.flagged = grid is not self.grid, grid, flagged
        if edited:
            self._decimals = _decimals(grid)
        if reshaped:
            self.endResetModel()
        return reshaped

    def quote(self, index: Index) -> Quote | None:
        return self.grid.cells.get((index.row(), index.column()))

    def longest(self, column: int) -> int:
        """The most characters in any of its cells."""
        quotes = (self.grid.cells.get((row, column)) for row in range(len(self.grid.rows)))
        return max(len(self._text(quote, column)) for quote in quotes if quote)

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self.grid.rows)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(self.grid.columns)

    def flags(self, index: Index) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> object:
        headings = self.grid.columns if orientation == Qt.Orientation.Horizontal else self.grid.rows
        return headings[section].text if role == Role.DisplayRole and section < len(headings) else None

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        quote = self.quote(index)
        if quote is None:
            return "" if role in (Role.EditRole, COPY_ROLE) else None
        if role == Role.DisplayRole:
            return self._text(quote, index.column())
        if role in (Role.EditRole, COPY_ROLE):
            return f"{_number(quote):.12g}"
        if role == Role.ToolTipRole and quote in self.flagged:
            return f"<p>{html.escape(self.flagged[quote].text)}</p>"
        if role == Role.TextAlignmentRole:
            return AS_NUMBER
        edited = quote.source.place.endswith(_EDITED)
        if role == Role.FontRole and (edited or not quote.active):
            font = QFont()
            font.setBold(edited)
            font.setStrikeOut(not quote.active)
            return font
        if role == Role.ForegroundRole and (edited or not quote.active):
            return QColor(theme().accent if quote.active else theme().muted)
        if role == Role.BackgroundRole and quote in self.flagged:
            tint = QColor(theme().problem if self.flagged[quote].level == "problem" else theme().warning)
            tint.setAlpha(70)
            return tint
        return None

    def setData(self, index: Index, value: object, role: int = Role.EditRole) -> bool:
        return self.enter({(index.row(), index.column()): str(value)})

    def enter(self, texts: Mapping[tuple[int, int], str]) -> bool:
        """Sets cells from typed or pasted text, as one step to undo: all of them, or on an error none."""
        edits, added = [], []
        for cell, text in texts.items():
            old = self.grid.cells.get(cell)
            if not text.strip() or (old and text == f"{_number(old):.12g}"):
                continue
            try:
                if old:
                    place = ", ".join(filter(None, (old.source.place.removesuffix(_EDITED).rstrip(", "), _EDITED)))
                    source = Source(old.source.file, place)
                    edits.append((old, replace(old, value=_read(text, old), bid=None, ask=None, source=source)))
                else:
                    like = next(quote for (_, column), quote in self.grid.cells.items() if column == cell[1])
                    fresh: dict[str, Any] = {
                        "bid": None,
                        "ask": None,
                        "weight": 1.0,
                        "excluded": False,
                        "source": Source("", _EDITED),
                    }
                    added.append(replace(like, value=_read(text, like), **fresh | self.grid.terms(*cell)))
            except InputError as error:
                where = f"{self.grid.rows[cell[0]].text}, {' '.join(self.grid.columns[cell[1]].text.split())}"
                self.refused.emit(f"{where}: {error}. Nothing was changed.")
                return False
        changed = [new for _, new in edits] + added
        if changed:
            self._document.edit_quotes(f"edit {describe(changed)}", edits, added)
        return bool(changed)

    def _text(self, quote: Quote, column: int) -> str:
        return f"{'*' * (quote.weight != 1)}{_number(quote):.{self._decimals[column]}f}"


def describe(quotes: list[Quote]) -> str:
    return quotes[0].label if len(quotes) == 1 else f"{len(quotes)} quotes"


def _number(quote: Quote) -> float:
    return quote.value / UNITS[quote.usual_unit]


def _read(text: str, like: Quote) -> float:
    """A number in the grid's unit, unless it carries a unit of its own."""
    spelling = text.strip().lower().replace("−", "-")
    unit = next((unit for unit in ("%", "bp") if spelling.endswith(unit)), like.usual_unit)
    try:
        return round(float(spelling.removesuffix(unit).replace(",", ".")) * UNITS[unit], 15)
    except ValueError:
        raise InputError(f"'{text}' is not a number") from None


def _decimals(grid: QuoteGrid) -> list[int]:
    """As many as the quotes have, up to what a desk reads, and alike in columns of one kind."""
    needed: dict[tuple[str, str], int] = {}
    kinds = {}
    for (_, column), quote in grid.cells.items():
        most = (
            8
            if quote.kind == "discount"
            else 2
            if quote.vol or (quote.kind in credit.KINDS and quote.usual_unit == "bp")
            else 5
        )
        key = kinds[column] = quote.kind, quote.usual_unit
        needed[key] = max(needed.get(key, 1), len(f"{_number(quote):.{most}f}".partition(".")[2].rstrip("0")))
    return [needed[kinds[column]] for column in range(len(grid.columns))]
