"""Short ways to say common layouts and controls."""

from collections.abc import Iterable

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QBoxLayout, QComboBox, QHBoxLayout, QLabel, QLayout, QTabBar, QVBoxLayout, QWidget

# A widget or layout, alone or with its stretch; None is empty space that stretches.
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    """Always plain text, so that a name in a user's file is never read as markup."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setProperty("role", role)
    made.setWordWrap(wrap)
    return made


def restate(shown: QLabel, text: str, role: str) -> None:
    """Qt reads a role only when it polishes the widget."""
    shown.setText(text)
    shown.setProperty("role", role)
    shown.style().polish(shown)


def row(*items: Item) -> QBoxLayout:
    return _fill(QHBoxLayout(), items)


def column(*items: Item) -> QBoxLayout:
    return _fill(QVBoxLayout(), items)


def boxed(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def tab_bar(*names: str) -> QTabBar:
    bar = QTabBar()
    bar.setDrawBase(False)
    bar.setExpanding(False)
    for name in names:
        bar.addTab(name)
    return bar


def set_tabs(bar: QTabBar, names: list[str], preferred: str = "") -> None:
    """Keeps the tab on show where it can, and signals nothing."""
    names = [name.replace("&", "&&") for name in names]
    if names != [bar.tabText(at) for at in range(bar.count())]:
        current = bar.tabText(bar.currentIndex()) or preferred
        with QSignalBlocker(bar):
            while bar.count():
                bar.removeTab(0)
            for name in names:
                bar.addTab(name)
            bar.setCurrentIndex(names.index(current) if current in names else 0)


def chooser(tooltip: str, names: Iterable[str] = ()) -> QComboBox:
    box = QComboBox()
    box.setToolTip(tooltip)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
    box.addItems(list(names))
    return box


def set_choices(box: QComboBox, names: list[str], current: str | None = None) -> None:
    """Keeps the choice where it can, and signals nothing."""
    current = box.currentText() if current is None else current
    with QSignalBlocker(box):
        if names != [box.itemText(at) for at in range(box.count())]:
            box.clear()
            box.addItems(names)
        box.setCurrentIndex(names.index(current) if current in names else 0)


def _fill(layout: QBoxLayout, items: Iterable[Item]) -> QBoxLayout:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(8)
    for item in items:
        part, stretch = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QWidget):
            layout.addWidget(part, stretch)
        else:
            layout.addLayout(part, stretch)
    return layout
