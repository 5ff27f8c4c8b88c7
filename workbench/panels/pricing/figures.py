"""A table of amounts of money, and a chart whose points have names."""

import html
import math
from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtGui import QResizeEvent

from workbench.widgets.chart import Chart, Series
from workbench.widgets.table import Column, Index, Records, RecordTable, Role

Ink = Callable[[Any, int], str | None]
Remark = Callable[[Any, int], tuple[str, str]]
# In pixels: room for a date.
_LEAST_TEXT = 96


def decimals_for(notional: float) -> int:
    """Enough to show a hundredth of a basis point."""
    return min(max(6 - math.floor(math.log10(abs(notional) or 1.0)), 0), 8)


def money(amount: float, decimals: int) -> str:
    return f"{round(amount, decimals) + 0.0:,.{decimals}f}"


class _Amounts(Records):
    def __init__(self, ink: Ink, remark: Remark) -> None:
        super().__init__(ink)
        self._remark = remark

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        column, record = self.columns[index.column()], self.records[index.row()]
        if role == Role.ToolTipRole and (tip := self._remark(record, index.column())[1]):
            return f"<p>{html.escape(tip)}</p>"
        if role == Role.DisplayRole and column.decimals is not None:
            value = column.value(record)
            return (
                money(value, column.decimals)
                if isinstance(value, int | float)
                else self._remark(record, index.column())[0]
            )
        return super().data(index, role)


class AmountTable(RecordTable):
    """Thousands are grouped. `remark` gives what stands in a cell that has no number, and a cell's tooltip."""

    def __init__(self, ink: Ink = lambda *_: None, remark: Remark = lambda *_: ("", "")) -> None:
        super().__init__()
        self.rows = _Amounts(ink, remark)
        self.setModel(self.rows)
        self.horizontalHeader().setStretchLastSection(False)

    def show_records(self, columns: Sequence[Column], records: Sequence[Any]) -> None:
        scrolled = self.verticalScrollBar().value()
        self.rows.show_records(columns, records)
        self._share_width()
        self.verticalScrollBar().setValue(scrolled)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._share_width()

    def _share_width(self) -> None:
        """Spare room goes to all columns alike. Where there is too little, the widest text gives way."""
        columns, room = self.rows.columns, self.viewport().width()
        widths = [
            max(self.sizeHintForColumn(at) + 6, self.fontMetrics().horizontalAdvance(each.title) + 16)
            for at, each in enumerate(columns)
        ]
        texts = [at for at, each in enumerate(columns) if each.decimals is None]
        while sum(widths) > room and texts and widths[widest := max(texts, key=widths.__getitem__)] > _LEAST_TEXT:
            widths[widest] -= max(min(sum(widths) - room, 8), 1)
        spare = max(room - sum(widths), 0)
        for at, width in enumerate(widths):
            self.setColumnWidth(at, width + (spare + at) // len(widths))


class AmountChart(Chart):
    def __init__(self, title: str, x_label: str) -> None:
        super().__init__(title, x_label)
        self._plot.getAxis("left").tickStrings = lambda ticks, *_: [f"{round(each, 10) + 0.0:,.10g}" for each in ticks]


class NamedChart(AmountChart):
    """A point's x is its place among the names."""

    def __init__(self, title: str) -> None:
        super().__init__(title, "")
        self._names: Sequence[str] = ()

    def show_named(self, names: Sequence[str], series: Sequence[Series], y_label: str, x_label: str) -> None:
        self._names = names
        self.show_series(series, y_label, x_label)
        self._plot.enableAutoRange()
        self._plot.setXRange(-0.6, len(names) - 0.4, padding=0)
        self._thin()

    def describe(self, x: float, y: float) -> str:
        at = round(x)
        found = [f"{each.name} {height:,.6g}" for each in self.series if each.name for height in each.y[each.x == at]]
        return f"{self._names[at]}: {', '.join(found)}" if found else ""

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._thin()

    def _thin(self) -> None:
        room = sum(self.fontMetrics().horizontalAdvance(name) + 10 for name in self._names)
        every = max(math.ceil(room / max(self.width() - 80, 1)), 1)
        self._plot.getAxis("bottom").setTicks([list(enumerate(self._names))[every // 2 :: every]])
