"""What every plot shares: a title, a line that reads out values, and saving as a picture."""

import math
from pathlib import Path

import numpy as np
from PySide6.QtCore import QBuffer, QEvent, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QContextMenuEvent, QGuiApplication, QImage, QPainter, QPaintEvent
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QMenu, QWidget

from engine.errors import InputError
from engine.files.saving import write_atomically
from workbench.widgets.saving import ask_where_to_save
from workbench.widgets.theme import ColourScale, theme

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter


def round_ticks(low: float, high: float, most: int = 6) -> list[float]:
    rough = max(high - low, 1e-12) / max(most, 1)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= rough)
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [round(count * step, 12) + 0.0 for count in counts]


class Figure(QWidget):
    failed = Signal(str)

    def __init__(self, title: str) -> None:
        super().__init__()
        self.title, self.readout = title, ""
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
        """Paints the body. A figure made of child widgets has nothing to add."""

    def read_out(self, text: str) -> None:
        if text != self.readout:
            self.readout = text
            self.update()

    def save(self, path: Path) -> None:
        """As SVG or PNG, by the suffix."""
        self.read_out("")
        buffer = QBuffer()
        if path.suffix.lower() == ".svg":
            canvas = QSvgGenerator()
            canvas.setOutputDevice(buffer)
            canvas.setSize(self.size())
            canvas.setViewBox(self.rect())
            canvas.setResolution(self.logicalDpiX())
            with QPainter(canvas) as painter:
                self.render(painter, QPoint())
        else:
            self._picture().save(buffer, "PNG")  # type: ignore[call-overload]
        write_atomically(path, bytes(buffer.data().data()))

    def paintEvent(self, event: QPaintEvent) -> None:
        look = theme()
        with QPainter(self) as painter:
            painter.setPen(QColor(look.rule))
            painter.setBrush(QColor(look.paper))
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
            painter.save()
            self.draw(painter)
            painter.restore()
            # The readout takes the title's place, so that it never covers the plot.
            font = painter.font()
            font.setBold(not self.readout)
            painter.setFont(font)
            painter.setPen(QColor(look.accent if self.readout else look.text))
            text = painter.fontMetrics().elidedText(
                self.readout or self.title, Qt.TextElideMode.ElideRight, self.width() - 16
            )
            painter.drawText(QRectF(8, 4, self.width() - 16, self.line + 2), LEFT, text)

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

    def draw_colour_bar(self, painter: QPainter, scale: ColourScale, box: QRectF) -> None:
        look = theme()
        strip = np.ascontiguousarray(scale.colours(np.linspace(scale.high, scale.low, 128)))
        painter.drawImage(box, QImage(strip.tobytes(), 1, len(strip), 3, QImage.Format.Format_RGB888).copy())
        painter.setPen(QColor(look.muted))
        for tick in round_ticks(scale.low, scale.high, max(2, min(6, int(box.height() / self.line / 1.6)))):
            level = box.bottom() - box.height() * (tick - scale.low) / (scale.high - scale.low)
            painter.drawLine(QPointF(box.right(), level), QPointF(box.right() + 3, level))
            painter.drawText(QRectF(box.right() + 5, level - self.line, 60, 2 * self.line), LEFT, f"{tick:g}")

    def _picture(self) -> QImage:
        image = QImage(self.size() * 2, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(2)
        self.render(image)
        return image

    def _ask_and_save(self, suffix: str) -> None:
        path = ask_where_to_save(self, "Save plot", f"plot.{suffix}", f"{suffix.upper()} (*.{suffix})")
        try:
            if path:
                self.save(path)
        except InputError as error:
            self.failed.emit(str(error))
