"""The menu of recent files."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings, Signal
from PySide6.QtWidgets import QMenu, QWidget

from workbench.window.plain_text import menu_text

_KEY, _MOST = "recent", 10


class RecentMenu(QMenu):
    chosen = Signal(object)

    def __init__(self, preferences: QSettings, parent: QWidget) -> None:
        super().__init__("Open re&cent", parent)
        self._preferences = preferences
        self.aboutToShow.connect(self.fill)

    @property
    def paths(self) -> list[Path]:
        """Read each time, since another window may have added one."""
        self._preferences.sync()
        # An INI file gives a list of one back as text.
        names = self._preferences.value(_KEY)
        listed = [names] if isinstance(names, str) else names if isinstance(names, list) else []
        return [Path(str(name)) for name in listed if name]

    def remember(self, path: Path) -> None:
        paths = dict.fromkeys([path.absolute(), *self.paths])
        self._preferences.setValue(_KEY, [str(each) for each in paths][:_MOST])

    def fill(self) -> None:
        self.clear()
        paths = self.paths
        for path in paths:
            self.addAction(menu_text(f"{path.name} – {path.parent}"), partial(self.chosen.emit, path))
        self.addSeparator()
        self.addAction("Clear the list", partial(self._preferences.remove, _KEY)).setEnabled(bool(paths))
