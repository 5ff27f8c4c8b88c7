"""A table of numbers as colours, on named or numeric axes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPen

from engine.numerics.arrays import Bools, Floats
from workbench.widgets.figure import CENTRE, RIGHT, Figure, round_ticks
from workbench.widgets.theme import ColourScale, theme


@dataclass(frozen=True, eq=False)
class Axis:
    title: str
    edges: Floats
    ticks: Sequence[tuple[float, str]]

    @staticmethod
    def named(title: str, names: Sequence[str]) -> "Axis":
        return Axis(title, np.arange(len(names) + 1.0), [(at + 0.5, name) for at, name in enumerate(names)])

    @staticmethod
    def numeric(title: str, edges: Floats) -> "Axis":
        return Axis(title, edges, [(tick, f"{tick:g}") for tick in round_ticks(edges[0], edges[-1], 7)])

    def share(self, positions: Floats | float) -> Floats:
        return np.asarray((positions - self.edges[0]) / (self.edges[-1] - self.edges[0]))

    def cells(self, shares: Floats) -> np.ndarray:
        return np.clip(np.searchsorted(self.share(self.edges), shares, side="right") - 1, 0, len(self.edges) - 2)


@dataclass(frozen=True, eq=False)
class Cells:
    """Rows run down the page. NaN is blank; a `muted` cell shows its number without colour, or a dot for NaN."""

    values: Floats
    rows: Axis
    columns: Axis
    scale: ColourScale
    describe: Callable[[int, int], str]
    decimals: int | None = None
    muted: Bools | None = None

    @property
    def filled(self) -> Bools:
        return np.isfinite(self.values) if self.muted is None else np.isfinite(self.values) | self.muted


class HeatMap(Figure):
    clicked = Signal(int, int)

    def __init__(self, title: str) -> None:
        super().__init__(title)
        self.cells: Cells | None = None
        self._image = QImage()

    def show_cells(self, cells: Cells, title: str | None = None) -> None:
        self.cells, self.title, self._image = cells, title or self.title, QImage()
        self.update()

    @property
    def area(self) -> QRectF:
        names = [name for _, name in self.cells.rows.ticks] if self.cells else []
        widest = max(map(self.fontMetrics().horizontalAdvance, names), default=0)
        return self.body.adjusted(self.line + widest + 8, 2, -18 - 2.3 * self.line, -2 * self.line - 4)

    def cell_box(self, row: int, column: int) -> QRectF:
        assert self.cells
        area, rows, columns = self.area, self.cells.rows, self.cells.columns
        left, right = area.left() + area.width() * columns.share(columns.edges[column : column + 2])
        top, bottom = area.top() + area.height() * rows.share(rows.edges[row : row + 2])
        return QRectF(left, top, right - left, bottom - top)

    def cell_at(self, point: QPointF) -> tuple[int, int] | None:
        area, cells = self.area, self.cells
        if cells is None or not area.contains(point):
            return None
        row = int(cells.rows.cells(np.array((point.y() - area.top()) / area.height())))
        column = int(cells.columns.cells(np.array((point.x() - area.left()) / area.width())))
        return (row, column) if cells.filled[row, column] else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        cell = self.cell_at(event.position())
        self.read_out(self.cells.describe(*cell) if cell and self.cells else "")

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (cell := self.cell_at(event.position())):
            self.clicked.emit(*cell)

    def draw(self, painter: QPainter) -> None:
        cells, area = self.cells, self.area
        if cells is None or area.width() < 2 or area.height() < 2:
            return
        colours = self._colours(cells)
        size = (area.size() * self.devicePixelRatioF()).toSize()
        if self._image.size() != size:
            down = cells.rows.cells((np.arange(size.height()) + 0.5) / size.height())
            across = cells.columns.cells((np.arange(size.width()) + 0.5) / size.width())
            pixels = colours.take(down, axis=0).take(across, axis=1).tobytes()
            self._image = QImage(
                pixels, size.width(), size.height(), 3 * size.width(), QImage.Format.Format_RGB888
            ).copy()
        painter.drawImage(area, self._image)
        self._draw_numbers(painter, cells, colours)
        self._draw_axes(painter, cells, area)
        self.draw_colour_bar(painter, cells.scale, QRectF(area.right() + 8, area.top(), 9, area.height()))

    def _colours(self, cells: Cells) -> np.ndarray:
        colours = cells.scale.colours(cells.values)
        blank = np.isnan(cells.values) if cells.muted is None else np.isnan(cells.values) | cells.muted
        paper = QColor(theme().paper)
        colours[blank] = paper.red(), paper.green(), paper.blue()
        return colours

    def _draw_numbers(self, painter: QPainter, cells: Cells, colours: np.ndarray) -> None:
        """Only where they fit."""
        if cells.decimals is None:
            return
        font, first = self.font(), self.cell_box(0, 0)
        font.setPointSizeF(0.88 * font.pointSizeF())
        painter.setFont(font)
        metrics = painter.fontMetrics()
        if first.height() >= 0.9 * metrics.height() and first.width() >= metrics.horizontalAdvance("-0.00"):
            light = colours @ np.array([0.3, 0.59, 0.11]) > 140
            for row, column in np.argwhere(cells.filled).tolist():
                muted = cells.muted is not None and cells.muted[row, column]
                painter.setPen(QPen(QColor(theme().muted if muted else "#14181f" if light[row, column] else "white")))
                text = f"{round(cells.values[row, column], cells.decimals) + 0.0:.{cells.decimals}f}"
                box = first.translated(column * first.width(), row * first.height())
                painter.drawText(box, CENTRE, "·" if text == "nan" else f"({text})" if muted else text)
        painter.setFont(self.font())

    def _draw_axes(self, painter: QPainter, cells: Cells, area: QRectF) -> None:
        line, metrics = self.line, self.fontMetrics()
        painter.setPen(QColor(theme().muted))
        widest = max(metrics.horizontalAdvance(name) for _, name in cells.columns.ticks) + 5
        for position, name in _thinned(cells.columns, area.width(), widest):
            painter.drawText(QRectF(area.left() + position - 40, area.bottom() + 2, 80, line), CENTRE, name)
        for position, name in _thinned(cells.rows, area.height(), 0.85 * line):
            painter.drawText(QRectF(0, area.top() + position - line / 2, area.left() - 4, line), RIGHT, name)
        painter.drawText(
            QRectF(area.left() - 40, area.bottom() + line + 3, area.width() + 80, line), CENTRE, cells.columns.title
        )
        painter.save()
        painter.translate(self.body.left(), area.bottom())
        painter.rotate(-90)
        painter.drawText(QRectF(-30, 0, area.height() + 60, line), CENTRE, cells.rows.title)
        painter.restore()


def _thinned(axis: Axis, length: float, room: float) -> list[tuple[float, str]]:
    """Every so many ticks, in pixels along the axis, so that their labels do not touch."""
    ticks = [(float(axis.share(position)) * length, name) for position, name in axis.ticks]
    return ticks[:: int(np.ceil(room / (ticks[1][0] - ticks[0][0])))] if len(ticks) > 1 else ticks
