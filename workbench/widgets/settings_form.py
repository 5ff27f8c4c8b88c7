"""A form made from a settings class: a field's title is its label, its description the tooltip."""

import html
from collections.abc import Iterable
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QLineEdit,
    QPushButton,
    QSpinBox,
    QWidget,
)

from engine.fitting.settings import Settings
from workbench.widgets.layout import Counter, Remark, chooser, form, label


class FieldForm(QWidget):
    """A row for each field of a pydantic class, and a line for what is wrong with an entry."""

    def __init__(self) -> None:
        super().__init__()
        self.editors: dict[str, QWidget] = {}
        self.error = Remark()
        self._form = form({})
        self._form.addRow(self.error)
        self.setLayout(self._form)

    def show_error(self, text: str) -> None:
        self.error.say(text)

    def _add_row(self, name: str, field: FieldInfo, editor: QWidget, tooltip: str) -> None:
        caption = label(field.title or name)
        editor.setMinimumWidth(90)
        for widget in (caption, editor):
            widget.setToolTip(tooltip)
        self._form.insertRow(len(self.editors), caption, editor)
        self.editors[name] = editor


def field_tooltip(field: FieldInfo, code: str) -> str:
    """`code` is how a command or a file names the field."""
    return f"<p>{html.escape(field.description or '', quote=False)}</p><p><code>{code}</code></p>"


class SettingsForm(FieldForm):
    """Emits what the user entered, unchecked; the owner answers with `show_values` or `show_error`."""

    edited = Signal(str, object)

    def __init__(self, settings: type[Settings], names: Iterable[str]) -> None:
        super().__init__()
        self._shown: dict[str, str] = {}
        for name in names:
            field = settings.model_fields[name]
            self._add_row(name, field, self._editor(name, field), field_tooltip(field, f"--set {name}=…"))

    def show_values(self, settings: Settings) -> None:
        self.error.hide()
        for name, editor in self.editors.items():
            value = getattr(settings, name)
            text = self._shown[name] = settings.spelling(name)
            self._form.setRowVisible(editor, settings.applies(name))
            with QSignalBlocker(editor):
                if isinstance(editor, QCheckBox):
                    editor.setChecked(value)
                elif isinstance(editor, QSpinBox):
                    editor.setValue(value)
                elif isinstance(editor, QComboBox):
                    editor.setCurrentText(text)
                elif isinstance(editor, QLineEdit):
                    editor.setText(text)
                    if not editor.hasFocus():
                        editor.setCursorPosition(0)
                elif isinstance(editor, QPushButton):
                    editor.setText("Remove" if value else "Choose…")
                    editor.setStatusTip(text)

    def _editor(self, name: str, field: FieldInfo) -> QWidget:
        if field.annotation is bool:
            tick = QCheckBox()
            tick.toggled.connect(lambda on: self.edited.emit(name, on))
            return tick
        if field.annotation is int:
            limits = {key: getattr(each, key) for each in field.metadata for key in ("ge", "le") if hasattr(each, key)}
            counter = Counter(limits.get("ge", -(10**9)), limits.get("le", 10**9))
            counter.valueChanged.connect(lambda value: self.edited.emit(name, value))
            return counter
        if get_origin(field.annotation) is Literal or field.examples:
            box = chooser("", map(str, field.examples or get_args(field.annotation)), narrow=True)
            box.textActivated.connect(lambda text: self._typed(name, text))
            box.setEditable(bool(field.examples))
            box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
            box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            if typing := box.lineEdit():
                typing.editingFinished.connect(lambda: self._typed(name, box.currentText()))
            return box
        extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
        if extra.get("from_file"):
            button = QPushButton()
            button.clicked.connect(lambda: self._choose_file(name, field.title or name))
            return button
        line = QLineEdit()
        line.setPlaceholderText(str(extra.get("blank", "none")) if field.default is None else "")
        line.editingFinished.connect(lambda: self._typed(name, line.text()))
        return line

    def _typed(self, name: str, text: str) -> None:
        if text.strip() != self._shown.get(name):
            self.edited.emit(name, text.strip() or None)
        else:
            self.error.hide()

    def _choose_file(self, name: str, title: str) -> None:
        if self._shown.get(name):
            self.edited.emit(name, None)
        elif path := QFileDialog.getOpenFileName(self, title, "", "Parameter sets (*.json)")[0]:
            self.edited.emit(name, path)
