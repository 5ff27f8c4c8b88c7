"""Commands with their keys, and the list of them that F1 shows."""

from collections.abc import Callable, Iterable, Sequence

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QDialog, QDialogButtonBox, QGridLayout, QLineEdit, QMenu, QWidget

from workbench.widgets.layout import column, label, row

Keys = QKeySequence.StandardKey
_IN_PANELS = {
    "Next or previous control": ("Tab", "Shift+Tab"),
    "Copy a table's selection": (Keys.Copy,),
    "Copy it all, with headings": ("Ctrl+Shift+C",),
    "Edit a cell": ("F2",),
    "Paste over quotes": (Keys.Paste,),
    "Exclude a quote": ("Del",),
    "Turn a surface": ("Left", "Right", "Up", "Down"),
    "Zoom it, or reset it": ("+", "-", "Home"),
}


def sequences(keys: Iterable[str | Keys]) -> list[QKeySequence]:
    """A standard key stands for the system's first binding, if it has one."""
    return list({each.toString(): each for key in keys if not (each := QKeySequence(key)).isEmpty()}.values())


def spelling(keys: Iterable[QKeySequence]) -> str:
    return ", ".join(each.toString(QKeySequence.SequenceFormat.NativeText) for each in keys).replace("Backtab", "Tab")


def command(menu: QMenu, text: str, do: Callable[[], object], *keys: str | Keys) -> QAction:
    action = menu.addAction(text)
    action.setShortcuts(sequences(keys))
    action.triggered.connect(lambda: do())
    return action


def with_mnemonics(titles: Sequence[str]) -> list[str]:
    """Each with a letter of its own marked: its initial, unless an earlier title has that."""
    marked, taken = list(titles), set()
    for reach in (1, None):
        for at, title in enumerate(titles):
            free = [place for place, each in enumerate(title[:reach].lower()) if each.isalpha() and each not in taken]
            if free and marked[at] == title:
                taken.add(title[free[0]].lower())
                marked[at] = f"{title[: free[0]]}&{title[free[0] :]}"
    return marked


class UndoPastFields(QObject):
    """A field keeps the keys of undo and redo only while it has typing of its own to undo or redo."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._follow)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ShortcutOverride or not isinstance(event, QKeyEvent):
            return False
        line = watched if isinstance(watched, QLineEdit) else watched.findChild(QLineEdit)
        if line is None:
            return False
        return (event.matches(Keys.Undo) and not line.isUndoAvailable()) or (
            event.matches(Keys.Redo) and not line.isRedoAvailable()
        )

    def _follow(self, old: QWidget | None, new: QWidget | None) -> None:
        if old:
            old.removeEventFilter(self)
        if new and new.testAttribute(Qt.WidgetAttribute.WA_InputMethodEnabled):
            new.installEventFilter(self)


class KeyList(QDialog):
    """Read from the menus, so that it shows this system's keys."""

    def __init__(self, window: QWidget, menus: Sequence[QMenu]) -> None:
        super().__init__(window)
        self.setWindowTitle("Keyboard shortcuts")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        groups = {
            menu.title().replace("&", ""): {
                each.iconText(): each.shortcuts() for each in menu.actions() if each.shortcuts()
            }
            for menu in menus
        }
        groups["In a panel"] = {text: sequences(keys) for text, keys in _IN_PANELS.items()}
        grids, half = (QGridLayout(), QGridLayout()), sum(map(len, groups.values())) / 2
        listed = 0
        for title, commands in groups.items():
            grid = grids[listed >= half]
            listed += len(commands)
            grid.setHorizontalSpacing(18)
            grid.setVerticalSpacing(3)
            grid.addWidget(heading := label(title, "heading"), grid.rowCount(), 0)
            heading.setContentsMargins(0, 8, 0, 0)
            for text, keys in commands.items():
                grid.addWidget(label(text), at := grid.rowCount(), 0)
                grid.addWidget(label(spelling(keys), "muted"), at, 1)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.close)
        both = row(*(column(grid, None) for grid in grids))
        both.setSpacing(36)
        whole = column(both, buttons)
        whole.setContentsMargins(18, 8, 18, 12)
        self.setLayout(whole)
