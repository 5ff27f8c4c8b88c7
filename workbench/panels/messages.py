"""Warnings and problems, in place. A click on one leads to its quote."""

from collections.abc import Sequence
from itertools import accumulate

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QResizeEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from engine.market.quote import Message
from workbench.widgets.theme import theme

_MOST_LISTED = 200
_MOST_LINES = 5
_RANK = {"problem": 0, "warning": 1, "note": 2}


class MessageList(QListWidget):
    quote_clicked = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.messages: list[Message] = []
        self.setWordWrap(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.itemClicked.connect(self._follow)
        self.itemActivated.connect(self._follow)
        self.hide()

    def show_messages(self, messages: Sequence[Message]) -> None:
        look = theme()
        self.messages = sorted(messages, key=lambda message: _RANK[message.level])
        if len(self.messages) > _MOST_LISTED:
            rest = Message("note", f"{len(self.messages) - _MOST_LISTED} more; the command line prints them all")
            self.messages[_MOST_LISTED:] = [rest]
        self.clear()
        for message in self.messages:
            item = QListWidgetItem(f"{message.level.capitalize()}: {message.text}", self)
            item.setForeground(QColor((look.problem, look.warning, look.muted)[_RANK[message.level]]))
            item.setToolTip("Click to go to the quote" if message.quote else "")
        self.setVisible(bool(messages))
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        """To as many whole messages as fit in a few lines, or to the first lines of a longer one."""
        most = _MOST_LINES * self.fontMetrics().lineSpacing() + 2
        self.doItemsLayout()
        ends = accumulate(self.visualItemRect(self.item(at)).height() for at in range(min(self.count(), _MOST_LINES)))
        self.setFixedHeight(
            max((end for end in ends if end <= most + _MOST_LINES), default=most) + 2 * self.frameWidth()
        )

    def _follow(self, item: QListWidgetItem) -> None:
        if quote := self.messages[self.row(item)].quote:
            self.quote_clicked.emit(quote)
