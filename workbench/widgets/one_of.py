"""One widget of several."""

from collections.abc import Callable
from typing import Generic, TypeVar

from PySide6.QtWidgets import QWidget

from workbench.widgets.layout import column

Key = TypeVar("Key")


class OneOf(QWidget, Generic[Key]):
    """Each is built when it is first shown, so that a panel with a form for every model still opens at once."""

    def __init__(self, build: Callable[[Key], QWidget]) -> None:
        super().__init__()
        self._build, self._built = build, dict[Key, QWidget]()
        self._column = column()
        self.setLayout(self._column)

    def show_only(self, key: Key) -> None:
        for other, widget in self._built.items():
            if other != key:
                widget.hide()
        if key not in self._built:
            self._built[key] = self._build(key)
            self._column.addWidget(self._built[key])
        self._built[key].show()
