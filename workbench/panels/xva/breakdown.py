"""Named amounts as bars from a common zero."""

from collections.abc import Mapping

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from workbench.panels.amounts import money
from workbench.widgets.figure import LEFT, RIGHT, Figure
from workbench.widgets.theme import theme


class Breakdown(Figure):
    """Each bar has the colour of the series in the same place."""

    def __init__(self, title: str) -> None:
        super().__init__(title)
        self.amounts: Mapping[str, float] = {}
        self._decimals = 0

    def show_amounts(self, title: str, amounts: Mapping[str, float], decimals: int) -> None:
        self.title, self.amounts, self._decimals = title, amounts, decimals
        self.update()

    def draw(self, painter: QPainter) -> None:
        if not self.amounts:
            return
        look, body, width = theme(), self.body.adjusted(4, 0, -4, -2), self.fontMetrics().horizontalAdvance
        texts = [money(each, self._decimals) for each in self.amounts.values()]
        bars = body.adjusted(max(map(width, self.amounts)) + 8, 0, -max(map(width, texts)) - 8, 0)
        low, high = min(0.0, *self.amounts.values()), max(0.0, *self.amounts.values())
        scale, height = bars.width() / (high - low or 1.0), body.height() / len(texts)
        zero = bars.left() - low * scale
        for at, ((name, amount), text) in enumerate(zip(self.amounts.items(), texts, strict=True)):
            line = QRectF(body.left(), body.top() + at * height, body.width(), height)
            bar = QRectF(zero, line.top() + 0.2 * height, amount * scale, 0.6 * height)
            painter.fillRect(bar.normalized(), QColor(look.series[at % len(look.series)]))
            painter.setPen(QColor(look.text))
            painter.drawText(line, LEFT, name)
            painter.drawText(line, RIGHT, text)
        painter.setPen(QColor(look.muted))
        painter.drawLine(QPointF(zero, body.top()), QPointF(zero, body.bottom()))
