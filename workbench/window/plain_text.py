"""Users' text in the places where Qt would read it as markup or as a shortcut."""

import html
from collections.abc import Callable, Mapping

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QUndoStack
from PySide6.QtWidgets import QMessageBox, QWidget

from workbench.window.keys import Keys, sequences


def tooltip(text: str) -> str:
    return f"<p>{html.escape(text)}</p>" if text else ""


def menu_text(text: str) -> str:
    """An ampersand marks a shortcut, and a tab starts the column of keys."""
    return " ".join(text.split()).replace("&", "&&")


def ask(
    parent: QWidget, text: str, answers: Mapping[str, Callable[[], object]], refusal: str = "Cancel"
) -> QMessageBox:
    """A question that blocks no code. The first answer is the default; `refusal` and Esc do nothing."""
    box = QMessageBox(QMessageBox.Icon.Question, "Ratebench", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    buttons = {box.addButton(name, QMessageBox.ButtonRole.AcceptRole): do for name, do in answers.items()}
    box.setDefaultButton(next(iter(buttons)))
    box.setEscapeButton(box.addButton(refusal, QMessageBox.ButtonRole.RejectRole))

    def answered() -> None:
        box.deleteLater()
        for button, do in buttons.items():
            if button is box.clickedButton():
                do()

    box.finished.connect(answered)
    box.open()
    return box


class UndoAction(QAction):
    """Qt's own would show the name of a file or a trade as markup."""

    def __init__(self, stack: QUndoStack, parent: QObject, redo: bool = False) -> None:
        super().__init__(parent)
        self._verb = "Redo" if redo else "Undo"
        self.setIconText(self._verb)
        self.setShortcuts(sequences([Keys.Redo, "Ctrl+Shift+Z", "Ctrl+Y"] if redo else [Keys.Undo]))
        self.setEnabled(False)
        self._name_step("")
        self.triggered.connect(stack.redo if redo else stack.undo)
        (stack.canRedoChanged if redo else stack.canUndoChanged).connect(self.setEnabled)
        (stack.redoTextChanged if redo else stack.undoTextChanged).connect(self._name_step)

    def _name_step(self, step: str) -> None:
        self.setText("&" + menu_text(f"{self._verb} {step}"))
        self.setToolTip(tooltip(f"{self._verb} {step}"))
