"""Lines, steps, points and bars against two labelled axes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyqtgraph as pg
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QResizeEvent, QShowEvent

from engine.numerics.arrays import Floats
from workbench.widgets.figure import LEFT, MovableFigure
from workbench.widgets.plot import Plot
from workbench.widgets.theme import theme

_LONG_LINE = 400


@dataclass(frozen=True, eq=False)
class Series:
    """Steps have one more x than y. A band fills from `base` up to y. A series with no name stays out of the legend."""

    name: str
    x: Floats
    y: Floats
    style: Literal["line", "dashed", "steps", "points", "bars", "band"] = "line"
    colour: int = 0
    base: Floats | None = None


class Chart(MovableFigure):
    def __init__(self, title: str, x_label: str, y_label: str = "") -> None:
        super().__init__(title)
        self.series: list[Series] = []
        self._labels = x_label, y_label
        self._legend: list[tuple[Series, QPointF]] = []
        self._items: list[pg.GraphicsObject] = []
        self._dressed: object = None
        self._filled_with: list[str] = []
        self._made: Plot | None = None

    @property
    def _plot(self) -> Plot:
        """Made and filled when first needed: most of a panel's charts are on tabs that are not on show."""
        return self._fill() if self._made is None else self._made

    @property
    def _view(self) -> pg.GraphicsView:
        return self._plot.canvas

    def show_series(self, series: Sequence[Series], y_label: str = "", x_label: str = "", note: str = "") -> None:
        """`note` is shown if there is no series, to say why."""
        self.note = "" if series else note
        self._labels = x_label or self._labels[0], y_label or self._labels[1]
        self.series = list(series)
        if self._made is not None or self.isVisible():
            self._fill()

    def showEvent(self, event: QShowEvent) -> None:
        if self.series and self._made is None:
            self._fill()

    def describe(self, x: float, y: float) -> str:
        """The value of the series that passes nearest."""
        found = []
        width, height = self._plot.viewPixelSize()
        for each in self.series:
            if not np.isfinite(each.y).any():
                continue
            places = np.clip(x, each.x[:-1], each.x[1:]) if each.style == "steps" else each.x
            apart = np.hypot((places - x) / width, (each.y - y) / height)
            # Points may share an x. A line is read straight above or below the mouse.
            at = int(np.nanargmin(apart if each.style == "points" else np.abs(places - x) + 0 * each.y))
            found.append((apart[at], self.spell(each, float(places[at]), float(each.y[at]))))
        return min(found)[1] if found else ""

    def spell(self, series: Series, x: float, y: float) -> str:
        across, upwards = (_unit(each) for each in self._labels)
        low = "" if series.base is None else f"{_number(np.interp(x, series.x, series.base), 5)} to "
        name = f"{series.name}: " if series.name and not low else ""
        return f"{name}{low}{_number(y, 5)}{upwards} at {_number(x, 4)}{across}"

    def reset(self) -> None:
        self._plot.enableAutoRange()

    def nudge(self, across: int, down: int) -> None:
        view = self._plot.viewRect()
        self._plot.translateBy(x=across * view.width() / 10, y=-down * view.height() / 10)

    def magnify(self, factor: float) -> None:
        self._plot.scaleBy((1 / factor, 1 / factor))

    def draw(self, painter: QPainter) -> None:
        if self.series:
            area = QRectF(self._view.geometry()).adjusted(2 * self.line, 0, 0, -self.line)
            self.draw_axis_titles(painter, area, *self._labels)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for each, corner in self._legend:
            colour, middle = self._colour(each), corner + QPointF(0, self.line / 2)
            painter.setPen(self._pen(each))
            painter.setBrush(colour)
            if each.style == "points":
                painter.drawEllipse(middle + QPointF(9, 0), 2.5, 2.5)
            elif each.style in ("bars", "band"):
                painter.fillRect(QRectF(middle + QPointF(5, -5), middle + QPointF(15, 5)), colour)
            else:
                painter.drawLine(middle, middle + QPointF(15, 0))
            painter.setPen(QColor(theme().muted))
            painter.drawText(QRectF(corner.x() + 20, corner.y(), self.width(), self.line), LEFT, each.name)

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self.series:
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
        across, upwards = (self.line * bool(each) for each in self._labels)
        self._view.setGeometry(body.adjusted(upwards, 0, 0, -across).toRect())

    def _fill(self) -> Plot:
        if self._made is None:
            self._made = Plot(self)
            self._made.canvas.scene().sigMouseMoved.connect(self._hover)
            self._made.canvas.scene().sigMouseClicked.connect(self._reset_if_double)
        look, series = theme(), self.series
        # A refit redraws every chart, so items and axes are rebuilt only if their kind changes.
        dress = look, self.devicePixelRatioF(), self._labels, [(each.style, each.colour) for each in series]
        if dress != self._dressed:
            self._dressed = dress
            self._rebuild()
        for item, each in zip(self._items, series, strict=True):
            if each.style == "bars":
                item.setOpts(x=each.x, height=each.y)
            elif each.style == "steps":
                item.setData(np.repeat(each.x, 2)[1:-1], np.repeat(each.y, 2))
            elif each.style == "band":
                for edge, heights in zip(item.curves, (each.base, each.y), strict=True):
                    edge.setData(each.x, heights)
            elif each.style == "line":
                # As one wide path, a long ragged line is several times as slow to paint.
                item.setSegmentedLineMode("on" if len(each.x) > _LONG_LINE else "off")
                item.setData(each.x, each.y)
            else:
                item.setData(each.x, each.y)
        self._keep_flat_lines_flat()
        self._view.setVisible(bool(series))
        if (names := [each.name for each in series]) != self._filled_with:
            self._filled_with = names
            self._plot.enableAutoRange()
            self._arrange()
        self.update()
        return self._made

    def _rebuild(self) -> None:
        look = theme()
        self._plot.follow_theme()
        self._plot.getAxis("bottom").whole_numbers = any(each.style == "bars" for each in self.series)
        for item in self._items:
            self._plot.removeItem(item)
        self._items = []
        for each in self.series:
            if each.style == "bars":
                item = pg.BarGraphItem(x=each.x, height=each.y, width=0.7, brush=self._colour(each), pen=pg.mkPen(None))
            elif each.style == "points":
                item = pg.ScatterPlotItem(size=6, brush=self._colour(each), pen=pg.mkPen(look.paper, width=0.5))
            elif each.style == "band":
                item = pg.FillBetweenItem(pg.PlotCurveItem(), pg.PlotCurveItem(), self._colour(each))
            else:
                item = pg.PlotCurveItem(pen=self._pen(each), antialias=True, connect="finite")
            self._plot.addItem(item)
            self._items.append(item)
        self._plot.enableAutoRange()
        self._arrange()

    def _keep_flat_lines_flat(self) -> None:
        """Otherwise the axis would zoom in on rounding error."""
        size = max((float(np.abs(each.y[np.isfinite(each.y)]).max(initial=0)) for each in self.series), default=0.0)
        self._plot.setLimits(minYRange=0.01 * size or None)

    def _colour(self, series: Series) -> QColor:
        colours = theme().series
        colour = QColor(colours[series.colour % len(colours)])
        colour.setAlpha(48 if series.style == "band" else 255)
        return colour

    def _pen(self, series: Series) -> pg.QtGui.QPen:
        style = Qt.PenStyle.DashLine if series.style == "dashed" else Qt.PenStyle.SolidLine
        # Its width is in the screen's own pixels.
        width = (1.2 if series.style == "dashed" else 1.8) * self.devicePixelRatioF()
        return pg.mkPen(self._colour(series), width=width, style=style)

    def _hover(self, position: QPointF) -> None:
        point = self._plot.mapSceneToView(position)
        inside = self._plot.sceneBoundingRect().contains(position)
        self.read_out(self.describe(point.x(), point.y()) if inside else "")

    def _reset_if_double(self, click: MouseClickEvent) -> None:
        if click.double():
            self.reset()


def _unit(label: str) -> str:
    """What an axis's title ends with in brackets, ready to follow a number."""
    found = re.search(r"\(([^()]+)\)$", label)
    return "" if found is None else found[1] if found[1].startswith("%") else f" {found[1]}"


def _number(value: float, digits: int) -> str:
    return f"{value:,.0f}" if abs(value) >= 10**digits - 1 else f"{value:z,.{digits}g}"
