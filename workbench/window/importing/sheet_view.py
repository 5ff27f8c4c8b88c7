"""A sheet as the file has it, with each block outlined."""

from collections.abc import Mapping
from itertools import pairwise

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPoint, QRect, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen

from engine.files.importer.cells import Area, Sheet, column_name
from engine.files.importer.reading import Block
from workbench.widgets.table import COPY_ROLE, ROOT, Index, Role, Table
from workbench.widgets.theme import theme

_ROWS_MEASURED = 60
# Empty ones, for a caption to run on over.
_FEWEST_COLUMNS = 12


def block_colour(block: Block) -> str:
    look = theme()
    return look.muted if block.reading.skip else look.warning if block.questions else look.series[2]


class _Cells(QAbstractTableModel):
    def __init__(self, sheet: Sheet) -> None:
        super().__init__()
        self.sheet, self._width = sheet, max(sheet.width, _FEWEST_COLUMNS)

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self.sheet.rows)

    def columnCount(self, parent: Index = ROOT) -> int:
        return self._width

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> object:
        if role != Role.DisplayRole:
            return None
        return column_name(section) if orientation == Qt.Orientation.Horizontal else str(section + 1)

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        return self.sheet.cell(index.row(), index.column()) if role in (Role.DisplayRole, COPY_ROLE) else None


class SheetView(Table):
    block_clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setAlternatingRowColors(False)
        self._cells: _Cells | None = None
        self.blocks: Mapping[int, Block] = {}
        self._current = -1
        self.clicked.connect(self._pick)

    def show_sheet(self, sheet: Sheet, blocks: Mapping[int, Block], current: int) -> None:
        if self._cells is None or self._cells.sheet is not sheet:
            cells = _Cells(sheet)
            self.setModel(cells)
            self._cells = cells
            self._size_columns(sheet)
        if current != self._current and current in blocks:
            area = blocks[current].area
            self.scrollTo(self._cells.index(area.top, area.left))
        self.blocks, self._current = blocks, current
        self.viewport().update()

    def outline(self, area: Area) -> QRect:
        corner = QPoint(self.columnViewportPosition(area.left), self.rowViewportPosition(area.top))
        right = self.columnViewportPosition(area.right) + self.columnWidth(area.right)
        bottom = self.rowViewportPosition(area.bottom) + self.rowHeight(area.bottom)
        return QRect(corner, QPoint(right, bottom)).adjusted(1, 1, -2, -2)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self.viewport()) as painter:
            for at, block in self.blocks.items():
                colour = QColor(block_colour(block))
                style = Qt.PenStyle.DashLine if block.reading.skip else Qt.PenStyle.SolidLine
                painter.setPen(QPen(colour, 2.5 if at == self._current else 1.2, style))
                colour.setAlpha(30 if at == self._current else 8)
                painter.setBrush(colour)
                painter.drawRect(self.outline(block.area) & self.viewport().rect().adjusted(-4, -4, 4, 4))

    def _size_columns(self, sheet: Sheet) -> None:
        """A caption runs on over the empty cells to its right, as in a spreadsheet."""
        metrics, count = self.fontMetrics(), self.model().columnCount()
        widths = [40] * count
        self.clearSpans()
        for row in range(min(len(sheet.rows), _ROWS_MEASURED)):
            filled = [column for column, text in enumerate(sheet.rows[row]) if text.strip()]
            for column, following in pairwise([*filled, count]):
                width = metrics.horizontalAdvance(sheet.cell(row, column)[:80]) + 14
                if len(filled) <= 2 and following > column + 1 and width > 5 * metrics.height():
                    self.setSpan(row, column, 1, following - column)
                else:
                    widths[column] = max(widths[column], min(width, 24 * metrics.height()))
        for column, width in enumerate(widths):
            self.setColumnWidth(column, width)

    def _pick(self, index: QModelIndex) -> None:
        """The smallest block under the click, since the columns of one table may share their labels."""
        under = [
            ((area.bottom - area.top + 1) * (area.right - area.left + 1), at)
            for at, block in self.blocks.items()
            if (area := block.area).top <= index.row() <= area.bottom and area.left <= index.column() <= area.right
        ]
        if under:
            self.block_clicked.emit(min(under)[1])
