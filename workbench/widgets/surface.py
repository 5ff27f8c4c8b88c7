"""A 3D surface that turns, zooms and reads out, drawn with QPainter so that it needs no GPU."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QBrush, QColor, QMouseEvent, QPaintEngine, QPainter, QPainterPath, QPen, QPixmap, QWheelEvent

from engine.numerics.arrays import Floats
from workbench.widgets.figure import CENTRE, LEFT, RIGHT, MovableFigure, round_ticks
from workbench.widgets.mesh import HEIGHT, Camera, Mesh
from workbench.widgets.theme import ColourScale, theme

# Nodes along a side while the surface moves, and at rest.
_MOVING_NODES, _RESTING_NODES = 36, 128
_REST_MS, _BREATH_MS = 150, 10


@dataclass(frozen=True, eq=False)
class Heights:
    """`z[i, j]` stands over `x[i]`, `y[j]`; NaN leaves a hole."""

    x: Floats
    y: Floats
    z: Floats
    titles: tuple[str, str, str]
    scale: ColourScale
    describe: Callable[[int, int], str]


class Surface(MovableFigure):
    clicked = Signal(int, int)

    def __init__(self, title: str, thumbnail: bool = False) -> None:
        """A thumbnail has no colour bar and no axis titles, and stays coarse."""
        super().__init__(title)
        self._thumbnail = thumbnail
        self.heights: Heights | None = None
        self.camera = Camera()
        self._meshes: dict[int, Mesh] = {}
        self._drawn: tuple[object, QPixmap] = None, QPixmap()
        self._pressed: QPointF | None = None
        self._dragged = False
        self._marked: tuple[int, int] | None = None
        self._rest = QTimer(self, singleShot=True, interval=_REST_MS)
        self._rest.timeout.connect(self._come_to_rest)
        self.setCursor(Qt.CursorShape.OpenHandCursor)

    def show_heights(self, heights: Heights, title: str) -> None:
        self._rest.start()
        self.heights, self.title, self._meshes, self._marked = heights, title, {}, None
        self.read_out("")
        self.update()

    def look_from(self, camera: Camera) -> None:
        self.camera, self._marked = camera, None
        self._rest.start()
        self.update()

    def reset(self) -> None:
        self.look_from(Camera())

    def nudge(self, across: int, down: int) -> None:
        self.look_from(self.camera.turned(across / 10, down / 10))

    def magnify(self, factor: float) -> None:
        self.look_from(self.camera.zoomed(factor))

    def position_of(self, i: int, j: int) -> QPointF:
        return self._placer()(self._mesh(_RESTING_NODES).nodes[i, j].tolist())

    def node_at(self, point: QPointF) -> tuple[int, int] | None:
        if self.heights is None:
            return None
        return self._mesh(_RESTING_NODES).pick(self.camera, self._stage, point.x(), point.y())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed, self._dragged = event.position(), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is None:
            self._marked = self.node_at(event.position())
            self.read_out(self.heights.describe(*self._marked) if self._marked and self.heights else "")
            return
        moved = event.position() - self._pressed
        if self._dragged or moved.manhattanLength() > 3:
            self._pressed, self._dragged = event.position(), True
            self.look_from(self.camera.turned(0.008 * moved.x(), 0.006 * moved.y()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed is not None and not self._dragged and (node := self.node_at(event.position())):
            self.clicked.emit(*node)
        self._pressed = None
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.magnify(1.0012 ** event.angleDelta().y())

    def draw(self, painter: QPainter) -> None:
        heights = self.heights
        if heights is None:
            return
        painter.setClipRect(self.body)
        moving = self._rest.isActive() or (self._pressed is not None and self._dragged)
        moving = self._thumbnail or (moving and not self._saving)
        density = painter.paintEngine().paintDevice().devicePixelRatioF()
        if painter.paintEngine().type() == QPaintEngine.Type.SVG:
            self._draw_scene(painter, heights, _RESTING_NODES)
            return
        # Hovering repaints often, and must not cost a redraw of the mesh.
        scene = heights, self.camera, self.size(), moving, theme(), density
        if scene != self._drawn[0]:
            picture = QPixmap(self.size() * density)
            picture.setDevicePixelRatio(density)
            picture.fill(QColor(theme().paper))
            with QPainter(picture) as inner:
                inner.setFont(self.font())
                self._draw_scene(inner, heights, _MOVING_NODES if moving else _RESTING_NODES)
            self._drawn = scene, picture
        painter.drawPixmap(0, 0, self._drawn[1])
        if self._marked and self.readout:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor("white"), 1.5))
            painter.setBrush(QColor(theme().problem))
            painter.drawEllipse(self.position_of(*self._marked), 4, 4)

    def _come_to_rest(self) -> None:
        """The fine mesh is made in one event and drawn in a later one, so that neither is felt."""
        if self.heights and self.isVisible() and not self._thumbnail:
            self._mesh(_RESTING_NODES)
        QTimer.singleShot(_BREATH_MS, self, self.update)

    @property
    def _stage(self) -> tuple[float, float, float, float]:
        """The middle and the size of the room for the box, inside its labels."""
        margins = np.array((1.4, 0.3, -0.2, -1.2) if self._thumbnail else (3.2, 1, -4, -3)) * self.line
        room = self.body.adjusted(*margins.tolist())
        return room.center().x(), room.center().y(), room.width(), room.height()

    def _mesh(self, nodes: int) -> Mesh:
        if nodes not in self._meshes:
            heights = self.heights
            assert heights
            self._meshes[nodes] = Mesh(heights.x, heights.y, heights.z, heights.scale, nodes)
        return self._meshes[nodes]

    def _placer(self) -> Callable[[Sequence[float]], QPointF]:
        """From a place in the box to its pixel."""
        origin, *ends = (QPointF(x, y) for x, y, _ in self.camera.project(np.eye(4, 3, -1), self._stage))
        x, y, z = (end - origin for end in ends)
        return lambda place: origin + x * place[0] + y * place[1] + z * place[2]

    def _draw_scene(self, painter: QPainter, heights: Heights, nodes: int) -> None:
        mesh = self._mesh(nodes)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._draw_box(painter, heights, mesh)
        # Smoothing the faces' edges would open seams between them, and triple the time.
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(Qt.PenStyle.NoPen)
        corners, colours = mesh.faces_back_to_front(self.camera, self._stage)
        # Not polygons: each of their calls would hand the interpreter to a busy worker.
        path, faces = QPainterPath(), corners[..., :2].reshape(-1, 8).tolist()
        clear, move, line, fill = path.clear, path.moveTo, path.lineTo, painter.fillPath
        for (x0, y0, x1, y1, x2, y2, x3, y3), colour in zip(faces, colours, strict=True):
            clear()
            move(x0, y0)
            line(x1, y1)
            line(x2, y2)
            line(x3, y3)
            fill(path, _brush(colour))
        if self._thumbnail:
            return
        body = self.body
        bar = QRectF(
            body.right() - self.colour_bar_width(heights.scale), body.top() + self.line, 9, 0.4 * body.height()
        )
        self.draw_colour_bar(painter, heights.scale, bar)
        painter.drawText(body.adjusted(2, body.height() - self.line, 0, 0), LEFT, "Drag to turn, scroll to zoom")

    def _draw_box(self, painter: QPainter, heights: Heights, mesh: Mesh) -> None:
        """The floor and the two far walls, with ticks on the near edges."""
        look, line, point = theme(), self.line, self._placer()
        # A pen of width 0 is one pixel wide at any density, and several times as fast as a wider one.
        rule, ink = QPen(QColor(look.rule), 0), QColor(look.muted)
        near_x, near_y = self.camera.near_corner
        floor, roof = -HEIGHT, HEIGHT

        def trace(*corners: tuple[float, float, float]) -> None:
            painter.setPen(rule)
            painter.drawPolyline([point(corner) for corner in corners])

        def write(where: QPointF, text: str, angle: float = 0.0) -> None:
            if self._thumbnail and text in heights.titles:
                return
            painter.save()
            painter.setPen(ink)
            painter.translate(where)
            painter.rotate(angle)
            painter.drawText(QRectF(-150, -line, 300, 2 * line), CENTRE, text)
            painter.restore()

        own: list[QPointF] = []
        for axis, near in enumerate((near_y, near_x)):

            def at(along: float, across: float, up: float, swap: int = axis) -> tuple[float, float, float]:
                return (across, along, up) if swap else (along, across, up)

            edge = point(at(1, near, floor)) - point(at(-1, near, floor))
            length = math.hypot(edge.x(), edge.y())
            outward = QPointF(-edge.y(), edge.x()) * (math.copysign(1, edge.x()) / max(length, 1))
            for end in (-1, 1):
                trace(at(end, near, floor), at(end, -near, floor), at(end, -near, roof))
            ticks = round_ticks(*mesh.limits[axis], max(2, min(7, int(length / line / 1.8))))
            taken, own = own, []
            for tick in ticks:
                along = float(mesh.to_box(tick, axis))
                trace(at(along, near, floor), at(along, -near, floor), at(along, -near, roof))
                where = point(at(along, near, floor)) + outward * (0.9 * line)
                # The two edges meet at the near corner, where their labels would too.
                if all(abs(where.x() - other.x()) > 1.6 * line or abs(where.y() - other.y()) > line for other in taken):
                    write(where, f"{tick:g}")
                own.append(where)
            slope = math.degrees(math.atan(edge.y() / (edge.x() or 1e-9)))
            write(point(at(0, near, floor)) + outward * (2.4 * line), heights.titles[axis], slope)

        side = min(((near_x, -near_y), (-near_x, near_y)), key=lambda corner: point((*corner, 0)).x())
        tall = point((*side, floor)).y() - point((*side, roof)).y()
        for tick in round_ticks(*mesh.limits[2], max(1, min(6, int(tall / line / 1.3)))):
            up = float(mesh.to_box(tick, 2))
            trace((near_x, -near_y, up), (-near_x, -near_y, up), (-near_x, near_y, up))
            painter.setPen(ink)
            painter.drawText(
                QRectF(point((*side, up)) - QPointF(65, line), point((*side, up)) + QPointF(-5, line)),
                RIGHT,
                f"{tick:g}",
            )
        write(point((*side, 0)) - QPointF(3 * line, 0), heights.titles[2], -90)


@lru_cache(maxsize=8192)
def _brush(colour: int) -> QBrush:
    return QBrush(QColor.fromRgb(colour))
