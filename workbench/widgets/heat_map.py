"""A table of numbers as colours, on named or numeric axes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QKeyEvent, QMouseEvent, QPainter, QPen

from engine.numerics.arrays import Bools, Floats
from workbench.widgets.figure import ARROWS, CENTRE, RIGHT, Figure, round_ticks
from workbench.widgets.theme import ColourScale, theme

# As a share of the usual size of text.
_SMALLEST_NUMBERS = 0.74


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
    """The arrow keys go from cell to cell as the mouse does, and Enter clicks."""

    clicked = Signal(int, int)

    def __init__(self, title: str) -> None:
        super().__init__(title)
        self.cells: Cells | None = None
        self._image = QImage()
        self._marked: tuple[int, int] | None = None

    def show_cells(self, cells: Cells, title: str | None = None) -> None:
        self.cells, self.title, self._image = cells, title or self.title, QImage()
        shape, marked = cells.values.shape, self._marked
        kept = marked and self.readout and marked[0] < shape[0] and marked[1] < shape[1] and cells.filled[marked]
        self._mark(marked if kept else None)
        self.update()

    @property
    def area(self) -> QRectF:
        names = [name for _, name in self.cells.rows.ticks] if self.cells else []
        widest = max(map(self.fontMetrics().horizontalAdvance, names), default=0)
        bar = self.colour_bar_width(self.cells.scale) if self.cells else 0
        return self.body.adjusted(self.line + widest + 8, 4, -8 - bar, -2 * self.line - 4)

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
        self._mark(self.cell_at(event.position()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.cells and event.key() in ARROWS:
            filled, step = np.argwhere(self.cells.filled), ARROWS[event.key()][::-1]
            if self._marked:
                away = filled - self._marked
                ahead = away @ step
                inline = (ahead > 0) & (ahead == np.abs(away).sum(axis=1))
                filled = filled[inline][ahead[inline].argsort()]
            if len(filled):
                self._mark((int(filled[0, 0]), int(filled[0, 1])))
        elif self._marked and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Space):
            self.clicked.emit(*self._marked)
        else:
            super().keyPressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (cell := self.cell_at(event.position())):
            self.clicked.emit(*cell)

    def draw(self, painter: QPainter) -> None:
        cells, area = self.cells, self.area
        if cells is None or not cells.values.size or area.width() < 2 or area.height() < 2:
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
        if self._marked and self.readout:
            painter.setPen(QPen(QColor(theme().text), 1.5))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(self.cell_box(*self._marked))

    def _mark(self, cell: tuple[int, int] | None) -> None:
        self._marked = cell
        self.read_out(self.cells.describe(*cell) if cell and self.cells else "")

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
        if first.height() < 0.7 * self.line or first.width() < self.line:
            return
        texts = {(row, column): _cell_text(cells, row, column) for row, column in np.argwhere(cells.filled).tolist()}
        widest = self.fontMetrics().horizontalAdvance(max(texts.values(), key=len, default="")) + 3
        size = min(0.88, first.height() / self.line / 0.92, first.width() / widest)
        if size < _SMALLEST_NUMBERS:
            return
        font.setPointSizeF(size * font.pointSizeF())
        painter.setFont(font)
        light, muted = colours @ np.array([0.3, 0.59, 0.11]) > 140, theme().muted
        for (row, column), text in texts.items():
            plain = cells.muted is None or not cells.muted[row, column]
            painter.setPen(QColor(("#14181f" if light[row, column] else "white") if plain else muted))
            box = first.translated(column * first.width(), row * first.height())
            painter.drawText(box, CENTRE, text)
        painter.setFont(self.font())

    def _draw_axes(self, painter: QPainter, cells: Cells, area: QRectF) -> None:
        line, metrics = self.line, self.fontMetrics()
        painter.setPen(QColor(theme().muted))
        widest = max((metrics.horizontalAdvance(name) for _, name in cells.columns.ticks), default=0) + 5
        for position, name in _thinned(cells.columns, area.width(), widest):
            painter.drawText(QRectF(area.left() + position - 40, area.bottom() + 2, 80, line), CENTRE, name)
        for position, name in _thinned(cells.rows, area.height(), 0.85 * line):
            painter.drawText(QRectF(0, area.top() + position - line / 2, area.left() - 4, line), RIGHT, name)
        self.draw_axis_titles(painter, area, cells.columns.title, cells.rows.title)


def _cell_text(cells: Cells, row: int, column: int) -> str:
    value = cells.values[row, column]
    text = f"{value:z.{cells.decimals}f}"
    return "·" if np.isnan(value) else f"({text})" if cells.muted is not None and cells.muted[row, column] else text


def _thinned(axis: Axis, length: float, room: float) -> list[tuple[float, str]]:
    """Every so many ticks, in pixels along the axis, so that their labels do not touch."""
    ticks = [(float(axis.share(position)) * length, name) for position, name in axis.ticks]
    return ticks[:: int(np.ceil(room / (ticks[1][0] - ticks[0][0])))] if len(ticks) > 1 else ticks
