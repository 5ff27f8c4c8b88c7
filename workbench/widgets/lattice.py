"""A tree's nodes and branches, which can be zoomed and panned. Where they are too dense to draw, it is an image."""

from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPen, QWheelEvent

from engine.numerics.arrays import Floats, Ints
from workbench.widgets.figure import CENTRE, LEFT, RIGHT, MovableFigure, round_ticks
from workbench.widgets.lattice_picture import Colouring, Picture
from workbench.widgets.theme import theme

# Beyond these numbers of nodes in view: no smoothing, and an image instead.
_MOST_SMOOTHED, _MOST_DRAWN = 400, 1500
_LEAST_PIXELS, _RADIUS = 6, 7.0
_ZOOM_PER_NOTCH = 1.25
_CLICK_PIXELS = 4
_HINT = "Scroll to zoom, drag to pan"


@dataclass(frozen=True)
class Window:
    """The part in view: years across, and the picture's heights upwards."""

    left: float
    right: float
    low: float
    high: float


class LatticeView(MovableFigure):
    step_clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__("")
        self.picture: Picture | None = None
        self.colouring: Colouring | None = None
        self.window_shown = Window(0, 1, 0, 1)
        self.marked = 0
        self.hovered: int | None = None
        self._pressed: tuple[QPointF, Window] | None = None
        self._dragged = False
        self._image: tuple[object, QImage] = None, QImage()

    def show_picture(self, picture: Picture, colouring: Colouring) -> None:
        """The zoom is kept while the tree keeps its shape, as it does when a quote or a strike is edited."""
        before, self.picture, self.colouring = self.picture, picture, colouring
        self.note = ""
        self.title = f"{colouring.title}{'; exercise in red' if len(picture.exercised) else ''}"
        if before is not picture:
            self.hovered = None
            untouched = before is None or self.window_shown == Window(*before.extent)
            if untouched or (before and before.outline != picture.outline):
                self.reset()
        self.update()

    def clear(self, why: str) -> None:
        self.picture, self.hovered, self.title, self.note = None, None, "", why
        self.update()

    def mark(self, step: int) -> None:
        self.marked = step
        self.update()

    def reset(self) -> None:
        if self.picture:
            self.window_shown = Window(*self.picture.extent)
            self.update()

    def nudge(self, across: int, down: int) -> None:
        self._pan(self.window_shown, -across / 10, -down / 10)

    def magnify(self, factor: float) -> None:
        if self.picture:
            self.zoom(self.area.center(), factor, factor)

    def zoom(self, about: QPointF, across: float, upwards: float) -> None:
        """In by these factors, but neither beyond a single step nor far beyond the whole tree."""
        assert self.picture
        view, whole = self.window_shown, Window(*self.picture.extent)
        (time, height), (least_years, least_height) = self._from_pixels(about), self.picture.cell
        years, heights = view.right - view.left, view.high - view.low
        x = float(np.clip(years / across, min(least_years, years), 2 * (whole.right - whole.left))) / years
        y = float(np.clip(heights / upwards, min(least_height, heights), 4 * (whole.high - whole.low))) / heights
        self.window_shown = Window(
            time + (view.left - time) * x,
            time + (view.right - time) * x,
            height + (view.low - height) * y,
            height + (view.high - height) * y,
        )
        self.update()

    @property
    def area(self) -> QRectF:
        digits = self.fontMetrics().horizontalAdvance("-00.00")
        return self.body.adjusted(self.line + digits + 6, 2, -24 - 1.2 * digits, -2 * self.line - 4)

    def position(self, node: int) -> QPointF:
        x, y = self._positions(np.array([node]))
        return QPointF(x[0], y[0])

    def node_at(self, point: QPointF) -> int | None:
        if self.picture is None or not self.area.contains(point):
            return None
        time, height = self._from_pixels(point)
        node = int(self.picture.nearest(np.array([time]), np.array([height]))[0, 0])
        return node if node >= 0 else None

    def drawn_nodes(self) -> Ints | None:
        """Those in view and next to it, or None if they are too many or too close to draw one by one."""
        assert self.picture
        view, area = self.window_shown, self.area
        nodes = self.picture.within(view.left, view.right, view.low, view.high, _MOST_DRAWN)
        return nodes if nodes is not None and self._room(area) >= _LEAST_PIXELS else None

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Over an axis, that axis alone."""
        if self.picture:
            point, area = event.position(), self.area
            factor = _ZOOM_PER_NOTCH ** (event.angleDelta().y() / 120)
            self.zoom(point, factor if point.x() >= area.left() else 1, factor if point.y() <= area.bottom() else 1)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed, self._dragged = (event.position(), self.window_shown), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed:
            (start, view), area = self._pressed, self.area
            moved = event.position() - start
            self._dragged |= moved.manhattanLength() > _CLICK_PIXELS
            if self._dragged:
                self._pan(view, moved.x() / area.width(), moved.y() / area.height())
        elif self.picture:
            self.hovered = self.node_at(event.position())
            self.read_out("" if self.hovered is None else self.picture.describe(self.hovered))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed and not self._dragged and self.picture and self.area.contains(event.position()):
            self.step_clicked.emit(int(self.picture.steps_near(np.array(self._from_pixels(event.position())[0]))))
        self._pressed = None

    def draw(self, painter: QPainter) -> None:
        picture, colouring, area, look = self.picture, self.colouring, self.area, theme()
        if picture is None or colouring is None or area.width() < 2 or area.height() < 2:
            return
        self._draw_axes(painter, picture, area)
        self.draw_colour_bar(painter, colouring.scale, QRectF(area.right() + 10, area.top(), 9, area.height()))
        painter.setClipRect(area)
        nodes = self.drawn_nodes()
        if nodes is None:
            self._draw_image(painter, picture, colouring, area)
        x = float(self._across(picture.times[min(self.marked, len(picture.times) - 1)]))
        painter.setPen(QPen(QColor(look.muted), 1, Qt.PenStyle.DashLine))
        painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
        if nodes is not None:
            self._draw_nodes(painter, picture, colouring, nodes)
            self._draw_labels(painter, picture, colouring, nodes)
        if self.hovered is not None and self.readout:
            self._draw_hovered(painter, picture, self.hovered)

    def _pan(self, view: Window, across: float, down: float) -> None:
        """Moves the tree by these shares of the view."""
        x, y = across * (view.right - view.left), down * (view.high - view.low)
        self.window_shown = Window(view.left - x, view.right - x, view.low + y, view.high + y)
        self.update()

    def _draw_image(self, painter: QPainter, picture: Picture, colouring: Colouring, area: QRectF) -> None:
        view, size = self.window_shown, area.size().toSize()
        if self._image[0] != (key := (colouring, view, size)):
            times = view.left + (np.arange(size.width()) + 0.5) / size.width() * (view.right - view.left)
            heights = view.high - (np.arange(size.height()) + 0.5) / size.height() * (view.high - view.low)
            pixels = colouring.pixels.take(picture.nearest(times, heights)).tobytes()
            layout = QImage.Format.Format_ARGB32_Premultiplied
            self._image = key, QImage(pixels, size.width(), size.height(), 4 * size.width(), layout).copy()
        painter.drawImage(area, self._image[1])
        # An exercise date may be narrower than a pixel, so it is drawn over the image.
        time, low, high = picture.exercised.T
        ends = np.clip([self._upwards(low), self._upwards(high)], area.top() - 1, area.bottom() + 1)
        painter.setPen(QPen(QColor(theme().problem), 2 if len(time) < area.width() / 8 else 1))
        painter.drawLines([QLineF(x, a, x, b) for x, a, b in zip(self._across(time), *ends, strict=True)])

    def _draw_nodes(self, painter: QPainter, picture: Picture, colouring: Colouring, nodes: Ints) -> None:
        look, room = theme(), self._room(self.area)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, len(nodes) <= _MOST_SMOOTHED)
        sources, targets, _ = picture.branches(nodes)
        faint = QColor(look.muted)
        faint.setAlpha(130 if room > 20 else 70)
        painter.setPen(QPen(faint, 1))
        # One path: an object for each branch would set off the garbage collector, and a pan would stutter.
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawPath(pg.arrayToQPath(*self._positions(np.column_stack([sources, targets]).ravel()), "pairs"))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        radius, (xs, ys) = min(0.33 * room, _RADIUS), self._positions(nodes)
        ring, rim = QPen(QColor(look.problem), max(radius / 3, 1.2)), QPen(QColor(look.muted), 0.6)
        exercised = picture.nodes.exercised
        for node, point in zip(nodes.tolist(), map(QPointF, xs, ys), strict=True):
            painter.setPen(ring if exercised is not None and exercised[node] else rim)
            painter.setBrush(QColor.fromRgba(int(colouring.pixels[node])))
            painter.drawEllipse(point, radius, radius)

    def _draw_labels(self, painter: QPainter, picture: Picture, colouring: Colouring, nodes: Ints) -> None:
        """Only where they fit."""
        across, width = self._cell_pixels(self.area)[0], self.fontMetrics().horizontalAdvance("00.000%")
        (xs, ys), steps = self._positions(nodes), picture.nodes.steps[nodes]
        upwards = np.abs(np.diff(ys))[np.diff(steps) == 0].min(initial=np.inf)
        if upwards < self.line - 2 or across < width + 4 * _RADIUS:
            return
        # Above the nodes if there is room, and else before them, so that the last step's stay in view.
        above = upwards >= self.line + 2.5 * _RADIUS
        away = QPointF(0, _RADIUS + self.line / 2 + 1) if above else QPointF(_RADIUS + width / 2 + 2, 0)
        # The hovered node's probabilities stand where the next step's labels would.
        taken = -1 if above or self.hovered is None or not self.readout else picture.nodes.steps[self.hovered] + 1
        for node, step, point in zip(nodes.tolist(), steps, map(QPointF, xs, ys), strict=True):
            if step != taken and (text := colouring.text(node)):
                self._tag(painter, point - (away if node or above else -away), text, theme().text)

    def _draw_hovered(self, painter: QPainter, picture: Picture, node: int) -> None:
        accent, start = theme().accent, self.position(node)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        _, targets, chances = picture.branches(np.array([node]))
        across, upwards = self._cell_pixels(self.area)
        for target, chance in zip(targets.tolist(), chances.tolist(), strict=True):
            painter.setPen(QPen(QColor(accent), 2))
            painter.drawLine(start, end := self.position(target))
            if across > 5 * self.line and upwards > 1.5 * self.line:
                self._tag(painter, start * 0.35 + end * 0.65, f"{100 * chance:.1f}%", accent)
        painter.setPen(QPen(QColor(accent), 2))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(start, 9, 9)

    def _tag(self, painter: QPainter, middle: QPointF, text: str, ink: str) -> None:
        box = QRectF(0, 0, self.fontMetrics().horizontalAdvance(text) + 4, self.line - 2)
        box.moveCenter(middle)
        paper = QColor(theme().paper)
        paper.setAlpha(215)
        painter.fillRect(box, paper)
        painter.setPen(QColor(ink))
        painter.drawText(box, CENTRE, text)

    def _draw_axes(self, painter: QPainter, picture: Picture, area: QRectF) -> None:
        view, line, look = self.window_shown, self.line, theme()
        for tick in round_ticks(max(view.left, 0.0), view.right, int(area.width() / line / 5)):
            x = float(self._across(tick))
            painter.setPen(QColor(look.muted))
            painter.drawLine(QLineF(x, area.bottom(), x, area.bottom() + 3))
            painter.drawText(QRectF(x - 40, area.bottom() + 3, 80, line), CENTRE, f"{tick:g}")
        for height, text in picture.ticks(view.low, view.high, int(area.height() / line / 2.2)):
            y = float(self._upwards(height))
            painter.setPen(QColor(look.stripe).darker(106) if QColor(look.paper).lightness() > 128 else look.rule)
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
            painter.setPen(QColor(look.muted))
            painter.drawText(QRectF(0, y - line / 2, area.left() - 5, line), RIGHT, text)
        painter.setPen(QColor(look.muted))
        painter.drawLine(area.bottomLeft(), area.bottomRight())
        if area.width() > 42 * line:
            painter.drawText(QRectF(area.left(), area.bottom() + line + 4, area.width(), line), LEFT, _HINT)
        self.draw_axis_titles(painter, area, "Time (years)", picture.axis)

    def _cell_pixels(self, area: QRectF) -> tuple[float, float]:
        assert self.picture
        view, (years, height) = self.window_shown, self.picture.cell
        return years / (view.right - view.left) * area.width(), height / (view.high - view.low) * area.height()

    def _room(self, area: QRectF) -> float:
        return min(self._cell_pixels(area))

    def _across(self, times: Floats | float) -> Floats:
        view, area = self.window_shown, self.area
        return np.asarray(area.left() + (times - view.left) / (view.right - view.left) * area.width())

    def _upwards(self, heights: Floats | float) -> Floats:
        view, area = self.window_shown, self.area
        return np.asarray(area.top() + (view.high - heights) / (view.high - view.low) * area.height())

    def _positions(self, nodes: Ints) -> tuple[Floats, Floats]:
        assert self.picture
        times, heights = self.picture.places(nodes)
        return self._across(times), self._upwards(heights)

    def _from_pixels(self, point: QPointF) -> tuple[float, float]:
        view, area = self.window_shown, self.area
        return (
            view.left + (point.x() - area.left()) / area.width() * (view.right - view.left),
            view.high - (point.y() - area.top()) / area.height() * (view.high - view.low),
        )
