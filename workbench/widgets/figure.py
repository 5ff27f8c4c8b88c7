"""What every plot shares: a title, a line that reads out values, and saving as a picture."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PySide6.QtCore import QBuffer, QEvent, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QContextMenuEvent,
    QGuiApplication,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
)
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QMenu, QWidget

from engine.errors import InputError
from engine.files.saving import write_atomically
from workbench.widgets.saving import ask_where_to_save
from workbench.widgets.theme import ColourScale, theme

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter
# Across and down.
ARROWS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}
_ZOOM_KEYS: dict[int, float] = {Qt.Key.Key_Plus: 1.2, Qt.Key.Key_Equal: 1.2, Qt.Key.Key_Minus: 1 / 1.2}


def round_ticks(low: float, high: float, most: int = 6) -> list[float]:
    rough = max(high - low, 1e-12) / max(most, 1)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= rough)
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [round(count * step, 12) + 0.0 for count in counts]


def tick_labels(ticks: Sequence[float]) -> list[str]:
    """All with the decimals that any of them needs."""
    decimals = max((len(f"{tick:.12f}".rstrip("0").partition(".")[2]) for tick in ticks), default=0)
    return [f"{tick:,.{decimals}f}" if decimals < 6 else f"{tick:.10g}" for tick in ticks]


class Figure(QWidget):
    failed = Signal(str)

    def __init__(self, title: str) -> None:
        super().__init__()
        self.title, self.readout = title, ""
        self.note = ""
        """Why there is nothing to draw. It stands in the body's place."""
        self._saving = False
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        self.setMinimumSize(170, 130)

    @property
    def line(self) -> int:
        """The height of a line of text."""
        return self.fontMetrics().height()

    @property
    def body(self) -> QRectF:
        return QRectF(self.rect()).adjusted(6, self.line + 10, -6, -4)

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def read_out(self, text: str) -> None:
        if text != self.readout:
            self.readout = text
            self.update()

    def save(self, path: Path) -> None:
        """As SVG or PNG, by the suffix."""
        buffer = QBuffer()
        if path.suffix.lower() == ".svg":
            canvas = QSvgGenerator()
            canvas.setOutputDevice(buffer)
            canvas.setSize(self.size())
            canvas.setViewBox(self.rect())
            canvas.setResolution(self.logicalDpiX())
            with QPainter(canvas) as painter:
                self._render(painter)
        else:
            self._picture().save(buffer, "PNG")  # type: ignore[call-overload]
        write_atomically(path, bytes(buffer.data().data()))

    def paintEvent(self, event: QPaintEvent) -> None:
        look = theme()
        with QPainter(self) as painter:
            painter.setPen(QColor(look.rule))
            painter.setBrush(QColor(look.paper))
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
            if self.hasFocus() and not self._saving:
                painter.setPen(QPen(QColor(look.accent), 3))
                painter.drawRect(QRectF(self.rect()))
            painter.save()
            if self.note:
                painter.setPen(QColor(look.muted))
                painter.drawText(self.body.adjusted(16, 0, -16, 0), CENTRE | Qt.TextFlag.TextWordWrap, self.note)
            else:
                self.draw(painter)
            painter.restore()
            # The readout takes the title's place, so that it never covers the plot.
            font, text, room = painter.font(), self.readout or self.title, self.width() - 16
            font.setBold(not self.readout)
            painter.setFont(font)
            font.setPointSizeF(font.pointSizeF() * _squeeze(painter, text, room))
            painter.setFont(font)
            painter.setPen(QColor(look.accent if self.readout else look.text))
            text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, room)
            painter.drawText(QRectF(8, 4, room, self.line + 2), LEFT, text)

    def leaveEvent(self, event: QEvent) -> None:
        self.read_out("")

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Copy picture", lambda: QGuiApplication.clipboard().setImage(self._picture()))
        menu.addAction("Save as PNG…", lambda: self._ask_and_save("png"))
        menu.addAction("Save as SVG…", lambda: self._ask_and_save("svg"))
        self.extend_menu(menu)
        menu.popup(event.globalPos())

    def extend_menu(self, menu: QMenu) -> None:
        """Adds this kind of figure's own commands."""

    def draw_axis_titles(self, painter: QPainter, area: QRectF, across: str, upwards: str) -> None:
        """At the body's foot and left side, each as near the middle of `area` as it fits."""
        body = self.body
        for text, corner, angle, length, middle in (
            (across, body.bottomLeft() - QPointF(0, self.line), 0, body.width(), area.center().x() - body.left()),
            (upwards, body.bottomLeft(), -90, body.height(), body.bottom() - area.center().y()),
        ):
            painter.save()
            painter.setPen(QColor(theme().muted))
            painter.translate(corner)
            painter.rotate(angle)
            font = painter.font()
            font.setPointSizeF(font.pointSizeF() * _squeeze(painter, text, length))
            painter.setFont(font)
            shown = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, int(length))
            width = painter.fontMetrics().horizontalAdvance(shown) + 2
            painter.drawText(QRectF(max(min(middle - width / 2, length - width), 0), 0, width, self.line), LEFT, shown)
            painter.restore()

    def colour_bar_width(self, scale: ColourScale) -> int:
        """With its labels."""
        texts = tick_labels(round_ticks(scale.low, scale.high))
        return 14 + max(map(self.fontMetrics().horizontalAdvance, ["0.0", *texts]))

    def draw_colour_bar(self, painter: QPainter, scale: ColourScale, box: QRectF) -> None:
        look = theme()
        strip = np.ascontiguousarray(scale.colours(np.linspace(scale.high, scale.low, 128)))
        painter.drawImage(box, QImage(strip.tobytes(), 1, len(strip), 3, QImage.Format.Format_RGB888).copy())
        painter.setPen(QColor(look.muted))
        ticks = round_ticks(scale.low, scale.high, max(3, min(6, int(box.height() / self.line / 1.6))))
        for tick, text in zip(ticks, tick_labels(ticks), strict=True):
            level = box.bottom() - box.height() * (tick - scale.low) / (scale.high - scale.low)
            painter.drawLine(QPointF(box.right(), level), QPointF(box.right() + 3, level))
            painter.drawText(QRectF(box.right() + 5, level - self.line, self.width(), 2 * self.line), LEFT, text)

    def _picture(self) -> QImage:
        image = QImage(self.size() * 2, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(2)
        with QPainter(image) as painter:
            self._render(painter)
        return image

    def _render(self, painter: QPainter) -> None:
        """With the title, and no mark of the mouse or the keyboard."""
        self.read_out("")
        self._saving = True
        self.render(painter, QPoint())
        self._saving = False

    def _ask_and_save(self, suffix: str) -> None:
        path = ask_where_to_save(self, "Save plot", f"plot.{suffix}", f"{suffix.upper()} (*.{suffix})")
        try:
            if path:
                self.save(path)
        except InputError as error:
            self.failed.emit(str(error))


class MovableFigure(Figure):
    """The arrow keys move its view, + and − zoom, and Home or a double click resets it."""

    def reset(self) -> None:
        raise NotImplementedError

    def nudge(self, across: int, down: int) -> None:
        raise NotImplementedError

    def magnify(self, factor: float) -> None:
        raise NotImplementedError

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in ARROWS:
            self.nudge(*ARROWS[event.key()])
        elif event.key() in _ZOOM_KEYS:
            self.magnify(_ZOOM_KEYS[event.key()])
        elif event.key() == Qt.Key.Key_Home:
            self.reset()
        else:
            super().keyPressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.reset()

    def extend_menu(self, menu: QMenu) -> None:
        menu.addAction("Reset view", self.reset)


def _squeeze(painter: QPainter, text: str, room: float) -> float:
    """Slightly smaller letters are better than a text cut short."""
    width = painter.fontMetrics().horizontalAdvance(text)
    return 1.0 if width <= room else max(0.93 * room / width, 0.8)
