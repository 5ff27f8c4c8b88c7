"""Lines, steps, points and bars against two labelled axes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QResizeEvent
from PySide6.QtWidgets import QMenu

from engine.numerics.arrays import Floats
from workbench.widgets.figure import LEFT, Figure
from workbench.widgets.theme import theme


@dataclass(frozen=True, eq=False)
class Series:
    """Steps have one more x than y. A series with no name stays out of the legend."""

    name: str
    x: Floats
    y: Floats
    style: Literal["line", "dashed", "steps", "points", "bars"] = "line"
    colour: int = 0


class Chart(Figure):
    def __init__(self, title: str, x_label: str, y_label: str = "") -> None:
        super().__init__(title)
        self.series: list[Series] = []
        self._labels = x_label, y_label
        self._legend: list[tuple[Series, QPointF]] = []
        self._view = pg.PlotWidget(self, enableMenu=False)
        self._view.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self._view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._plot = self._view.getPlotItem()
        self._plot.showGrid(True, True, 0.15)
        self._plot.layout.setContentsMargins(2, 4, 6, 3)
        for side in ("left", "bottom"):
            self._plot.getAxis(side).enableAutoSIPrefix(False)
            self._plot.getAxis(side).setStyle(maxTickLevel=1, maxTextLevel=1, hideOverlappingLabels=False)
        self._items: list[pg.GraphicsObject] = []
        self._dressed: object = None
        self._view.scene().sigMouseMoved.connect(self._hover)

    def show_series(self, series: Sequence[Series], y_label: str = "", x_label: str = "") -> None:
        look, before = theme(), self.series
        self._labels = x_label or self._labels[0], y_label or self._labels[1]
        self.series = list(series)
        # A refit redraws every chart, so items and axes are rebuilt only if their kind changes.
        dress = look, self._labels, [(each.style, each.colour) for each in series]
        if dress != self._dressed:
            self._dressed = dress
            self._rebuild()
        for item, each in zip(self._items, series, strict=True):
            if each.style == "bars":
                item.setOpts(x=each.x, height=each.y)
            elif each.style == "steps":
                item.setData(np.repeat(each.x, 2)[1:-1], np.repeat(each.y, 2))
            else:
                item.setData(each.x, each.y)
        self._keep_flat_lines_flat()
        self._view.setVisible(bool(series))
        if [each.name for each in before] != [each.name for each in series]:
            self._plot.enableAutoRange()
            self._arrange()
        self.update()

    def describe(self, x: float, y: float) -> str:
        """The value of the series that passes nearest."""
        found = []
        width, height = self._plot.vb.viewPixelSize()
        for each in self.series:
            if not len(each.y):
                continue
            if each.style == "steps":
                at = int(np.clip(np.searchsorted(each.x, x) - 1, 0, len(each.y) - 1))
                where = float(np.clip(x, each.x[0], each.x[-1]))
            else:
                at = int(np.abs(each.x - x).argmin())
                where = float(each.x[at])
            apart = np.hypot((where - x) / width, (each.y[at] - y) / height)
            found.append((apart, f"{each.name + ': ' if each.name else ''}{each.y[at]:.5g} at {where:.3g}"))
        return min(found)[1] if found else ""

    def draw(self, painter: QPainter) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for each, corner in self._legend:
            colour, middle = self._colour(each), corner + QPointF(0, self.line / 2)
            painter.setPen(self._pen(each))
            painter.setBrush(colour)
            if each.style in ("points", "bars"):
                painter.drawEllipse(middle + QPointF(9, 0), 2.5, 2.5)
            else:
                painter.drawLine(middle, middle + QPointF(15, 0))
            painter.setPen(QColor(theme().muted))
            painter.drawText(QRectF(corner.x() + 20, corner.y(), self.width(), self.line), LEFT, each.name)

    def extend_menu(self, menu: QMenu) -> None:
        menu.addAction("Reset view", self._plot.enableAutoRange)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _arrange(self) -> None:
        """The legend flows under the title, where it hides no data."""
        body, named = self.body, [each for each in self.series if each.name]
        corner, self._legend = body.topLeft() + QPointF(4, -2), []
        for each in named if len(named) > 1 else []:
            width = self.fontMetrics().horizontalAdvance(each.name) + 30
            if self._legend and corner.x() + width - 10 > body.right():
                corner = QPointF(body.left() + 4, corner.y() + self.line)
            self._legend.append((each, corner))
            corner = corner + QPointF(width, 0)
        if self._legend:
            body.setTop(corner.y() + self.line)
        self._view.setGeometry(body.toRect())

    def _rebuild(self) -> None:
        look = theme()
        self._view.setBackground(look.paper)
        for side, text in zip(("bottom", "left"), self._labels, strict=True):
            axis = self._plot.getAxis(side)
            axis.setPen(look.muted)
            axis.setTextPen(look.muted)
            axis.setLabel(text, color=look.muted)
        self._plot.clear()
        self._items = []
        for each in self.series:
            if each.style == "bars":
                item = pg.BarGraphItem(x=each.x, height=each.y, width=0.7, brush=self._colour(each), pen=pg.mkPen(None))
            elif each.style == "points":
                item = pg.ScatterPlotItem(size=6, brush=self._colour(each), pen=pg.mkPen(look.paper, width=0.5))
            else:
                item = pg.PlotCurveItem(pen=self._pen(each), antialias=True)
            self._plot.addItem(item)
            self._items.append(item)
        self._plot.enableAutoRange()

    def _keep_flat_lines_flat(self) -> None:
        """Otherwise the axis would zoom in on rounding error."""
        size = max((float(np.abs(each.y).max(initial=0)) for each in self.series), default=0.0)
        self._plot.vb.setLimits(minYRange=0.01 * size or None)

    def _colour(self, series: Series) -> QColor:
        colours = theme().series
        return QColor(colours[series.colour % len(colours)])

    def _pen(self, series: Series) -> pg.QtGui.QPen:
        style = Qt.PenStyle.DashLine if series.style == "dashed" else Qt.PenStyle.SolidLine
        return pg.mkPen(self._colour(series), width=1.2 if series.style == "dashed" else 1.8, style=style)

    def _hover(self, position: QPointF) -> None:
        point = self._plot.vb.mapSceneToView(position)
        inside = self._plot.vb.sceneBoundingRect().contains(position)
        self.read_out(self.describe(point.x(), point.y()) if inside else "")
