"""The list of panels, under their sections."""

from PySide6.QtCore import QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from workbench.panels.base import Panel
from workbench.panels.sections import SECTIONS

# A row's height, in lines of text.
_TIGHTEST, _LOOSEST = 1.25, 1.9
_HEADING_PADDING = 10


class Sidebar(QListWidget):
    """Its rows close up to fit a low window, so that no panel is out of sight."""

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("sidebar")
        self.entries: dict[type[Panel], QListWidgetItem] = {}
        self._headings: list[QListWidgetItem] = []
        small = self.font()
        small.setPointSizeF(0.8 * small.pointSizeF())
        for section, kinds in SECTIONS.items():
            self._headings.append(heading := QListWidgetItem(section, self))
            heading.setFlags(Qt.ItemFlag.NoItemFlags)
            heading.setFont(small)
            self.entries |= {kind: QListWidgetItem(kind.title, self) for kind in kinds}
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("LIBOR MARKET MODEL") + 16)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.currentItemChanged.connect(self._choose)

    def mark(self, kind: type[Panel]) -> None:
        with QSignalBlocker(self):
            self.setCurrentItem(self.entries[kind])

    def step(self, by: int) -> None:
        items = list(self.entries.values())
        self.setCurrentItem(items[(items.index(self.currentItem()) + by) % len(items)])

    def resizeEvent(self, event: QResizeEvent) -> None:
        line = self.fontMetrics().height()
        heading = line + _HEADING_PADDING
        share = (self.viewport().height() - heading * len(self._headings) - 4) // len(self.entries)
        for item in self._headings:
            item.setSizeHint(QSize(0, heading))
        for item in self.entries.values():
            item.setSizeHint(QSize(0, round(min(max(share, _TIGHTEST * line), _LOOSEST * line))))
        super().resizeEvent(event)

    def _choose(self, item: QListWidgetItem) -> None:
        self.chosen.emit(next(kind for kind, entry in self.entries.items() if entry is item))
