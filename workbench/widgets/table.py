"""Tables that copy to a spreadsheet."""

import csv
import html
import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QAction, QColor, QGuiApplication, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QTableView

from workbench.widgets.figure import LEFT, RIGHT

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
ROOT = QModelIndex()
Ink = Callable[[Any, int], str | None]
CellRemark = Callable[[Any, int], tuple[str, str]]
_LONG_TEXT = 24
_ROWS_MEASURED = 40
# In pixels: a date's room, what a column may take before a last one of text has the rest, and a sort arrow's room.
_LEAST_TEXT, _AIR, _ARROW = 88, 22, 14
# A cell as a spreadsheet should get it: a bare number, with all its digits.
COPY_ROLE = Role.UserRole
# Qt asks for seven roles of every cell that it paints, and looking up an enum's member is slow.
_DISPLAY, _ALIGNMENT, _FOREGROUND = Role.DisplayRole, Role.TextAlignmentRole, Role.ForegroundRole
_ANSWERED = {_DISPLAY, _ALIGNMENT, _FOREGROUND, Role.ToolTipRole, COPY_ROLE}
# A cell's alignment, as a plain number: an enum is slow to hand to Qt.
AS_TEXT, AS_NUMBER = LEFT.value, RIGHT.value


class Table(QTableView):
    def __init__(self) -> None:
        super().__init__()
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.horizontalHeader().setHighlightSections(False)
        self.verticalHeader().setHighlightSections(False)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.command("Copy", QKeySequence.StandardKey.Copy, self.copy)
        self.command("Copy table with headings", "Ctrl+Shift+C", lambda: self.copy(whole=True))

    def command(self, text: str, keys: str | QKeySequence.StandardKey, do: Callable[[], None]) -> None:
        action = QAction(text, self)
        action.setShortcut(QKeySequence(keys))
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        action.triggered.connect(lambda: do())
        self.addAction(action)

    def copy(self, whole: bool = False) -> None:
        """The selection, or the whole table with its headings if all or nothing is selected."""
        model, selected = self.model(), self.selectedIndexes()
        rows, columns = (sorted({part(each) for each in selected}) for part in (QModelIndex.row, QModelIndex.column))
        whole = whole or len(selected) in (0, model.rowCount() * model.columnCount())
        if whole:
            rows, columns = list(range(model.rowCount())), list(range(model.columnCount()))
        lines = [[model.index(row, column).data(COPY_ROLE) for column in columns] for row in rows]
        if whole:
            lines.insert(
                0, [str(model.headerData(each, Qt.Orientation.Horizontal)).replace("\n", " ") for each in columns]
            )
            if not self.verticalHeader().isHidden():
                names = ["", *(model.headerData(row, Qt.Orientation.Vertical) for row in rows)]
                lines = [[name, *line] for name, line in zip(names, lines, strict=True)]
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(lines)
        QGuiApplication.clipboard().setText(text.getvalue())


@dataclass(frozen=True)
class Column:
    """A column with `decimals` holds numbers."""

    title: str
    value: Callable[[Any], object]
    decimals: int | None = None
    tooltip: str = ""

    def known(self, record: Any) -> Any:
        """None for NaN too."""
        value = self.value(record)
        return None if isinstance(value, float) and math.isnan(value) else value


class Records(QAbstractTableModel):
    """Read-only rows that sort by any column."""

    def __init__(self, ink: Ink, remark: CellRemark = lambda *_: ("", "")) -> None:
        super().__init__()
        self.columns: Sequence[Column] = ()
        self.records: list[Any] = []
        self.cut: set[int] = set()
        """The columns that are too narrow for their text."""
        self._ink, self._remark, self._order = ink, remark, (-1, Qt.SortOrder.AscendingOrder)

    def show_records(self, columns: Sequence[Column], records: Sequence[Any]) -> None:
        self.columns, self.records = columns, list(records)
        self.sort(*self._order)

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.beginResetModel()
        self._order = column, order
        if 0 <= column < len(self.columns):
            value = self.columns[column].known
            blank = [record for record in self.records if value(record) is None]
            filled = [record for record in self.records if value(record) is not None]
            self.records = sorted(filled, key=value, reverse=order == Qt.SortOrder.DescendingOrder) + blank
        self.endResetModel()

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self.records)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> object:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        column = self.columns[section]
        if role == Role.TextAlignmentRole:
            return AS_TEXT if column.decimals is None else AS_NUMBER
        return column.title if role == Role.DisplayRole else column.tooltip if role == Role.ToolTipRole else None

    def text(self, record: Any, at: int) -> str:
        value, decimals = self.columns[at].known(record), self.columns[at].decimals
        if value is None:
            return self._remark(record, at)[0]
        return f"{value:z,.{decimals}f}" if decimals is not None and isinstance(value, Real) else str(value)

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        if role not in _ANSWERED:
            return None
        at, record = index.column(), self.records[index.row()]
        if role == _ALIGNMENT:
            return AS_TEXT if self.columns[at].decimals is None else AS_NUMBER
        if role == _DISPLAY:
            return self.text(record, at)
        if role == _FOREGROUND:
            return QColor(ink) if (ink := self._ink(record, at)) else None
        if role == COPY_ROLE:
            value = self.columns[at].known(record)
            return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
        text = self.text(record, at)
        tip = self._remark(record, at)[1] or (text if at in self.cut or len(text) > _LONG_TEXT else "")
        return f"<p>{html.escape(tip)}</p>" if tip else None


class RecordTable(Table):
    """`ink` gives a cell's colour. `remark` gives what stands in a cell that has no value, and a cell's tooltip."""

    def __init__(self, ink: Ink = lambda *_: None, remark: CellRemark = lambda *_: ("", "")) -> None:
        super().__init__()
        self.rows = Records(ink, remark)
        self._needed: list[int] = []
        self._sharing = self._dragged = False
        self.setModel(self.rows)
        self.verticalHeader().hide()
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        header = self.horizontalHeader()
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        header.sectionResized.connect(self._note_drag)
        header.sortIndicatorChanged.connect(self._fit_columns)

    def show_records(self, columns: Sequence[Column], records: Sequence[Any]) -> None:
        """The place that is scrolled to stays, and so do widths that the user has dragged."""
        if [each.title for each in columns] != [each.title for each in self.rows.columns]:
            self._dragged = False
        scrolled = self.verticalScrollBar().value()
        self.rows.show_records(columns, records)
        metrics, rows = self.fontMetrics(), self.rows
        sample = rows.records[:: len(rows.records) // _ROWS_MEASURED + 1] + rows.records[-1:]
        self._needed = [
            max(
                metrics.size(0, each.title).width() + 16,
                metrics.horizontalAdvance(max((rows.text(one, at) for one in sample), key=len, default="")) + 14,
            )
            for at, each in enumerate(columns)
        ]
        self._fit_columns()
        self.verticalScrollBar().setValue(scrolled)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_columns()

    def _note_drag(self) -> None:
        self._dragged |= not self._sharing and self.horizontalHeader().underMouse()

    def _fit_columns(self) -> None:
        """Spare room is shared. Where there is too little, the widest text gives way."""
        if self._dragged or not self._needed:
            return
        room, arrow = self.viewport().width(), self.horizontalHeader().sortIndicatorSection()
        widths = [width + _ARROW * (at == arrow) for at, width in enumerate(self._needed)]
        texts = [at for at, each in enumerate(self.rows.columns) if each.decimals is None]
        # The first column names the row, so it keeps more.
        spare = {at: widths[at] - _LEAST_TEXT * (1 if at else 1.7) for at in texts}
        while (over := sum(widths) - room) > 0 and spare and spare[widest := max(spare, key=spare.__getitem__)] > 0:
            widths[widest] -= min(over, 8)
            spare[widest] -= min(over, 8)
        self.rows.cut = {at for at in texts if widths[at] < self._needed[at]}
        share = max(room - sum(widths), 0) // len(widths)
        widths = [width + (min(share, _AIR) if len(widths) - 1 in texts else share) for width in widths]
        widths[-1] += max(room - sum(widths), 0)
        self._sharing = True
        for at, width in enumerate(widths):
            self.setColumnWidth(at, width)
        self._sharing = False
