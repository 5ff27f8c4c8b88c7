"""A pyqtgraph view with two axes. Its own PlotItem also builds menus, which makes a panel of several slow to open."""

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGraphicsGridLayout, QWidget

from workbench.widgets.figure import round_ticks, tick_labels
from workbench.widgets.theme import theme

_GRID_ALPHA = 38
_MOST_TICKS = 9


class _Axis(pg.AxisItem):
    def __init__(self, side: str, view: pg.ViewBox) -> None:
        super().__init__(side, linkView=view)
        self.whole_numbers = False
        self.setGrid(_GRID_ALPHA)
        self.setZValue(-1000)
        self.setStyle(hideOverlappingLabels=False)

    def setRange(self, low: float, high: float) -> None:
        """pyqtgraph would find the labels' width only while painting, and leave out those that do not fit."""
        super().setRange(low, high)
        if self.orientation == "left" and (canvas := self.getViewWidget()):
            labels = self.tickStrings(round_ticks(low, high, _MOST_TICKS))
            self.setWidth(max(map(canvas.fontMetrics().horizontalAdvance, labels), default=0) + 12)

    def tickValues(self, low: float, high: float, pixels: float) -> list[tuple[float, list[float]]]:
        """The most that leave room between their labels."""
        metrics = self.getViewWidget().fontMetrics()
        most = min(max(int(pixels / metrics.height() / 1.7), 3), _MOST_TICKS)
        if self.whole_numbers:
            most = min(most, max(int(high - low), 1))
        ticks = round_ticks(low, high, most)
        # One label alone gives no scale.
        while len(ticks) < 2 and most < _MOST_TICKS and not self.whole_numbers:
            most += 1
            ticks = round_ticks(low, high, most)
        while self.orientation == "bottom" and len(ticks) > 2:
            widest = max(map(metrics.horizontalAdvance, self.tickStrings(ticks)))
            if widest + metrics.height() <= pixels * (ticks[1] - ticks[0]) / (high - low):
                break
            most -= 1
            fewer = round_ticks(low, high, most)
            ticks = fewer if len(fewer) > 1 else [ticks[0], ticks[-1]]
        return [(1.0, ticks)]

    def tickStrings(self, ticks: Sequence[float], *_: float) -> list[str]:
        return tick_labels(ticks)


class Plot(pg.ViewBox):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(enableMenu=False)
        # As gentle as the other figures' zoom.
        self.state["wheelScaleFactor"] /= 2
        self.canvas = pg.GraphicsView(parent)
        self.canvas.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._axes = {side: _Axis(side, self) for side in ("left", "bottom")}
        frame = pg.GraphicsWidget()
        grid = QGraphicsGridLayout(frame)
        grid.setContentsMargins(0, 6, 10, 0)
        grid.setSpacing(0)
        for item, place in ((self._axes["left"], (0, 0)), (self, (0, 1)), (self._axes["bottom"], (1, 1))):
            grid.addItem(item, *place)
        self.canvas.setCentralItem(frame)

    def getAxis(self, side: str) -> pg.AxisItem:
        return self._axes[side]

    def follow_theme(self) -> None:
        look = theme()
        self.canvas.setBackground(look.paper)
        for axis in self._axes.values():
            axis.setPen(look.muted)
            axis.setTextPen(look.muted)
