"""Tables that copy to a spreadsheet."""

import csv
import html
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QAction, QColor, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QHeaderView, QTableView

from workbench.widgets.figure import LEFT, RIGHT

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
ROOT = QModelIndex()
_LONG_TEXT = 24
# A cell as a spreadsheet should get it: a bare number, with all its digits.
COPY_ROLE = Role.UserRole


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


class Records(QAbstractTableModel):
    """Read-only rows that sort by any column."""

    def __init__(self, ink: Callable[[Any, int], str | None]) -> None:
        super().__init__()
        self.columns: Sequence[Column] = ()
        self.records: list[Any] = []
        self._ink, self._order = ink, (-1, Qt.SortOrder.AscendingOrder)

    def show_records(self, columns: Sequence[Column], records: Sequence[Any]) -> None:
        self.columns, self.records = columns, list(records)
        self.sort(*self._order)

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.beginResetModel()
        self._order = column, order
        if 0 <= column < len(self.columns):
            value = self.columns[column].value
            blank = [record for record in self.records if value(record) is None]
            filled = [record for record in self.records if value(record) is not None]
            key: Callable[[Any], Any] = value
            self.records = sorted(filled, key=key, reverse=order == Qt.SortOrder.DescendingOrder) + blank
        self.endResetModel()

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self.records)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> object:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        column = self.columns[section]
        return column.title if role == Role.DisplayRole else column.tooltip if role == Role.ToolTipRole else None

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        column, record = self.columns[index.column()], self.records[index.row()]
        if role == Role.ToolTipRole and len(text := str(column.value(record))) > _LONG_TEXT:
            return f"<p>{html.escape(text)}</p>"
        if role in (Role.DisplayRole, COPY_ROLE):
            value = column.value(record)
            if isinstance(value, float) and column.decimals is not None:
                return (
                    f"{value:.12g}"
                    if role == COPY_ROLE
                    else f"{round(value, column.decimals) + 0.0:.{column.decimals}f}"
                )
            return "" if value is None else str(value)
        if role == Role.TextAlignmentRole:
            return LEFT if column.decimals is None else RIGHT
        if role == Role.ForegroundRole and (ink := self._ink(record, index.column())):
            return QColor(ink)
        return None


class RecordTable(Table):
    def __init__(self, ink: Callable[[Any, int], str | None] = lambda _record, _column: None) -> None:
        super().__init__()
        self.rows = Records(ink)
        self.setModel(self.rows)
        self.verticalHeader().hide()
        header = self.horizontalHeader()
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        header.setResizeContentsPrecision(30)
        header.setStretchLastSection(True)
        self.setSortingEnabled(True)

    def show_records(self, columns: Sequence[Column], records: Sequence[Any]) -> None:
        fresh = [each.title for each in columns] != [each.title for each in self.rows.columns]
        fresh |= len(records) != len(self.rows.records)
        self.rows.show_records(columns, records)
        if fresh:
            # Qt's own fit reserves room for a sort arrow in every heading.
            metrics = self.fontMetrics()
            for at, each in enumerate(columns):
                self.setColumnWidth(at, max(self.sizeHintForColumn(at) + 6, metrics.horizontalAdvance(each.title) + 16))
