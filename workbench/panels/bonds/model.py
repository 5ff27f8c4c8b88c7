"""The calculator's table: a row for each bond, and under them the totals and the hedge."""

import html
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import QAbstractTableModel, Qt, Signal
from PySide6.QtGui import QColor, QFont

from workbench.document.bonds import Line, Valued
from workbench.panels.amounts import money
from workbench.widgets.table import AS_NUMBER, AS_TEXT, COPY_ROLE, ROOT, Index, Role
from workbench.widgets.theme import theme


class Field(NamedTuple):
    """One with `decimals` holds numbers, and shows them times `scale`."""

    key: str
    title: str
    tooltip: str
    decimals: int | None = None
    scale: float = 1.0
    editable: bool = False


FIELDS = (
    Field("name", "Name", "Any name. Left blank, it is the coupon and the maturity.", editable=True),
    Field("coupon", "Coupon\n(%)", "A year. Blank for a bill; 0 for a strip.", 3, 100, True),
    Field("maturity", "Maturity", "As 2036-02-15. Coupon dates run back from it.", editable=True),
    Field("face", "Face\n(currency)", "As 1000000 or 1m; negative if short; 0 for a bond to hedge with.", 0, 1, True),
    Field("quote", "Quote\n(32nds, %)", "A bond's clean price in 32nds, or a bill's discount rate.", editable=True),
    Field("price", "Price\n(per 100)", "The clean price, as 99.73 or 99-23+.", 4, 1, True),
    Field("yield", "Yield\n(%)", "To maturity; for a bill, the bond-equivalent yield.", 3, 100, True),
    Field("value", "Value\n(currency)", "The face at the dirty price, which is the price plus accrued interest.", 0),
    Field("modified_duration", "Mod. dur.\n(years)", "Modified duration. Macaulay's is at the side.", 3),
    Field("convexity", "Convexity\n(years²)", "The second derivative of the value by the yield, over the value.", 2),
    Field("dv01", "DV01\n(per bp)", "The gain, in currency, when the yield falls by one basis point.", 2),
)  # fmt: skip


class BondModel(QAbstractTableModel):
    typed = Signal(int, str, str)
    """The row, the field and the text."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: Sequence[Line] = ()
        self._valued: Sequence[Valued] = ()
        self._records: list[Mapping[str, Any]] = []

    def show_book(self, lines: Sequence[Line], valued: Sequence[Valued], sums: Sequence[Mapping[str, Any]]) -> None:
        """The selection stays unless the number of rows changes."""
        reshaped = len(lines) + len(sums) != len(self._records)
        if reshaped:
            self.beginResetModel()
        self._lines, self._valued = tuple(lines), valued
        self._records = [*(each.position.record() if each.position else {} for each in valued), *sums]
        if reshaped:
            self.endResetModel()
        elif self._records:
            self.dataChanged.emit(self.index(0, 0), self.index(len(self._records) - 1, len(FIELDS) - 1))

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self._records)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(FIELDS)

    def flags(self, index: Index) -> Qt.ItemFlag:
        editable = index.isValid() and index.row() < len(self._lines) and FIELDS[index.column()].editable
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable if editable else super().flags(index)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> object:
        if orientation != Qt.Orientation.Horizontal:
            return None
        field = FIELDS[section]
        return field.title if role == Role.DisplayRole else field.tooltip if role == Role.ToolTipRole else None

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        row, field = index.row(), FIELDS[index.column()]
        if role in (Role.DisplayRole, Role.EditRole, COPY_ROLE):
            return self._text(row, field, role == Role.DisplayRole)
        if role == Role.TextAlignmentRole:
            return AS_TEXT if field.key == "name" else AS_NUMBER
        if role == Role.ToolTipRole and field.key == "name" and self._records[row]:
            return f"<p>{html.escape(self._records[row]['name'])}</p>"
        if row >= len(self._lines):
            if role == Role.FontRole and "maturity" not in self._records[row]:
                font = QFont()
                font.setWeight(QFont.Weight.DemiBold)
                return font
            return QColor(theme().window) if role == Role.BackgroundRole else None
        _, error, at_fault = self._valued[row]
        at_fault = self._lines[row].input_column if at_fault == self._lines[row].quoted else at_fault
        if role == Role.ForegroundRole and field.key == self._lines[row].input_column:
            return QColor(theme().accent)
        if role == Role.ToolTipRole and error:
            return f"<p>{html.escape(error)}</p>"
        if role == Role.BackgroundRole and error and (field.key == at_fault or not self._has_column(at_fault)):
            tint = QColor(theme().problem)
            tint.setAlpha(70)
            return tint
        return None

    def setData(self, index: Index, value: object, role: int = Role.EditRole) -> bool:
        # An editor that is opened and closed must not turn a figure that follows into the input.
        if str(value) == self.data(index, Role.EditRole):
            return False
        self.typed.emit(index.row(), FIELDS[index.column()].key, str(value))
        return True

    @staticmethod
    def _has_column(key: str) -> bool:
        return any(field.key == key for field in FIELDS)

    def _text(self, row: int, field: Field, rounded: bool) -> str:
        record = self._records[row]
        if not record:
            return self._lines[row].text(field.key)
        value = record.get(field.key)
        if field.key == "quote":
            discount = record.get("discount")
            value = (
                record.get("price_32nds") if discount is None else f"{100 * discount:{'.3f' if rounded else '.12g'}}%"
            )
        if value is None or field.decimals is None:
            return "" if value is None else str(value)
        value *= field.scale
        return money(value, field.decimals) if rounded else f"{value:.12g}"
