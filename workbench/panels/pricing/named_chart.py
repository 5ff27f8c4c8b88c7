"""A chart whose points have names."""

import math
from collections.abc import Sequence

from PySide6.QtGui import QResizeEvent

from workbench.widgets.chart import Chart, Series


class NamedChart(Chart):
    """A point's x is its place among the names."""

    def __init__(self, title: str) -> None:
        super().__init__(title, "")
        self._names: Sequence[str] = ()

    def show_named(
        self, names: Sequence[str], series: Sequence[Series], y_label: str, x_label: str, note: str = ""
    ) -> None:
        self._names = names
        self.show_series(series, y_label, x_label, note)
        self._plot.enableAutoRange()
        self._plot.setXRange(-0.6, len(names) - 0.4, padding=0)
        self._thin()

    def describe(self, x: float, y: float) -> str:
        at = round(x)
        found = [f"{each.name} {height:,.6g}" for each in self.series if each.name for height in each.y[each.x == at]]
        return f"{self._names[at]}: {', '.join(found)}" if found else ""

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._names:
            self._thin()

    def _thin(self) -> None:
        room = sum(self.fontMetrics().horizontalAdvance(name) + 10 for name in self._names)
        every = max(math.ceil(room / max(self.width() - 80, 1)), 1)
        self._plot.getAxis("bottom").setTicks([list(enumerate(self._names))[every // 2 :: every]])
