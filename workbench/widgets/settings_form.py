"""A form made from a settings class: a field's title is its label, its description the tooltip."""

from collections.abc import Iterable
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QPushButton,
    QSpinBox,
    QWidget,
)

from engine.fitting.settings import Settings
from workbench.widgets.layout import label


class SettingsForm(QWidget):
    """Emits what the user entered, unchecked; the owner answers with `show_values` or `show_error`."""

    edited = Signal(str, object)

    def __init__(self, settings: type[Settings], names: Iterable[str]) -> None:
        super().__init__()
        self.editors: dict[str, QWidget] = {}
        self._shown: dict[str, str] = {}
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name in names:
            field = settings.model_fields[name]
            caption, editor = label(field.title or name), self._editor(name, field)
            editor.setMinimumWidth(90)
            for widget in (caption, editor):
                widget.setToolTip(f"<p>{field.description}</p><p><code>--set {name}=…</code></p>")
            self._form.addRow(caption, editor)
            self.editors[name] = editor
        self.error = label(role="problem", wrap=True)
        self.error.hide()
        self._form.addRow(self.error)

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
                elif isinstance(editor, QPushButton):
                    editor.setText("Remove" if value else "Choose…")
                    editor.setStatusTip(text)

    def show_error(self, text: str) -> None:
        self.error.setText(text)
        self.error.show()

    def _editor(self, name: str, field: FieldInfo) -> QWidget:
        if field.annotation is bool:
            tick = QCheckBox()
            tick.toggled.connect(lambda on: self.edited.emit(name, on))
            return tick
        if field.annotation is int:
            counter = QSpinBox()
            limits = {key: getattr(each, key) for each in field.metadata for key in ("ge", "le") if hasattr(each, key)}
            counter.setRange(limits.get("ge", 0), limits.get("le", 10**9))
            counter.setKeyboardTracking(False)
            counter.valueChanged.connect(lambda value: self.edited.emit(name, value))
            return counter
        if get_origin(field.annotation) is Literal or field.examples:
            box = QComboBox()
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.addItems(field.examples or list(get_args(field.annotation)))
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
