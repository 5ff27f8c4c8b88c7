"""Short ways to say common layouts and controls."""

from collections.abc import Callable, Iterable, Mapping

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QSpinBox,
    QTabBar,
    QVBoxLayout,
    QWidget,
)

# A widget or layout, alone or with its stretch; None is empty space that stretches.
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


class Remark(QLabel):
    """A fault or an aside, which takes no room while there is none."""

    def __init__(self, role: str = "problem") -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.hide()

    def say(self, text: str) -> None:
        self.setText(text)
        self.setVisible(bool(text))


class Chooser(QComboBox):
    """Scrolling past it must not change it, so the wheel turns it only once it has the focus."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()
        if self.hasFocus():
            super().wheelEvent(event)


class Counter(QSpinBox):
    """Takes the wheel as a `Chooser` does, and signals a typed number only when it is complete."""

    def __init__(self, least: int, most: int) -> None:
        super().__init__(minimum=least, maximum=most)
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()
        if self.hasFocus():
            super().wheelEvent(event)


def sentence(text: str) -> str:
    """With a capital and one full stop, unless it is empty."""
    return text[:1].upper() + text[1:] + ("" if not text or text[-1] in ".?…" else ".")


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


def button(text: str, tooltip: str, do: Callable[[], object]) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tooltip)
    made.clicked.connect(lambda: do())
    return made


def form(fields: Mapping[str, QWidget], widest: str = "") -> QFormLayout:
    """A caption shares its field's tooltip. Forms with the same `widest` caption line up under each other."""
    made = QFormLayout()
    made.setContentsMargins(0, 0, 0, 0)
    made.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for title, field in fields.items():
        caption = label(title)
        caption.setToolTip(field.toolTip())
        caption.setMinimumWidth(caption.fontMetrics().horizontalAdvance(widest))
        made.addRow(caption, field)
    return made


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


def chooser(tooltip: str, names: Iterable[str] = (), narrow: bool = False) -> QComboBox:
    """A `narrow` one takes the room that it is given, whatever its longest name."""
    box, policy = Chooser(), QComboBox.SizeAdjustPolicy
    box.setToolTip(tooltip)
    box.setSizeAdjustPolicy(policy.AdjustToMinimumContentsLengthWithIcon if narrow else policy.AdjustToContents)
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
