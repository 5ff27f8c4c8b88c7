"""A form made from a contract class: a field's title is its label, its description the tooltip."""

from collections.abc import Mapping
from typing import Any

from pydantic.fields import FieldInfo
from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QWidget

from engine.products.contracts import Contract, fields_of
from engine.products.terms import choices_of, hint_of
from workbench.widgets.layout import chooser
from workbench.widgets.settings_form import FieldForm, field_tooltip


class TradeForm(FieldForm):
    """Emits the trade as typed, unchecked, for `read_trades`. The owner answers a fault with `show_error`."""

    edited = Signal(dict)

    def __init__(self) -> None:
        super().__init__()
        self.contract: type[Contract] | None = None
        self._shown: dict[str, str] = {}

    def show_terms(self, contract: type[Contract], terms: Mapping[str, Any]) -> None:
        """Terms that the contract lacks are passed over. It signals nothing."""
        if contract is not self.contract:
            self._build(contract)
        for name, editor in self.editors.items():
            given, default = terms.get(name), contract.model_fields[name].default
            text = " ".join(map(str, given)) if isinstance(given, list) else "" if given is None else str(given)
            with QSignalBlocker(editor):
                if isinstance(editor, QCheckBox):
                    editor.setChecked(text.lower() in ("true", "yes", "1", "1.0") if text else default)
                elif isinstance(editor, QComboBox):
                    shown = text or (default if isinstance(default, str) else "")
                    if shown and editor.findText(shown) < 0:
                        editor.addItem(shown)
                    editor.setCurrentIndex(max(editor.findText(shown), 0))
                elif isinstance(editor, QLineEdit):
                    editor.setText(text)
        self._shown = self.terms()
        self.error.hide()

    def terms(self) -> dict[str, str]:
        """The `type`, and every field that is filled in and not at its default choice."""
        if self.contract is None:
            return {}
        terms = {"type": self.contract.type}
        for name, editor in self.editors.items():
            field = self.contract.model_fields[name]
            if isinstance(editor, QCheckBox):
                terms[name] = "" if editor.isChecked() == field.default else str(editor.isChecked()).lower()
            elif isinstance(editor, QComboBox):
                terms[name] = (
                    "" if editor.currentText() in (field.default, hint_of(field, "blank")) else editor.currentText()
                )
            elif isinstance(editor, QLineEdit):
                terms[name] = editor.text().strip()
        return {name: text for name, text in terms.items() if text}

    def _build(self, contract: type[Contract]) -> None:
        for editor in self.editors.values():
            # An editor that loses the focus as it goes would report an edit.
            editor.blockSignals(True)
            self._form.removeRow(editor)
        self.contract, self.editors = contract, {}
        for name in fields_of(contract):
            field = contract.model_fields[name]
            self._add_row(name, field, self._editor(field), field_tooltip(field, name))

    def _editor(self, field: FieldInfo) -> QWidget:
        if field.annotation is bool:
            tick = QCheckBox()
            tick.toggled.connect(self._report)
            return tick
        if choices := choices_of(field):
            box = chooser("", [hint_of(field, "blank"), *choices] if field.default is None else choices, narrow=True)
            box.currentIndexChanged.connect(self._report)
            return box
        line = QLineEdit()
        default = (
            ""
            if field.is_required()
            else f"{field.default:g}"
            if isinstance(field.default, float)
            else str(field.default)
        )
        line.setPlaceholderText(hint_of(field, "blank") or ("ATM" if field.default is None else default))
        line.editingFinished.connect(self._report)
        return line

    def _report(self) -> None:
        if (terms := self.terms()) != self._shown:
            self._shown = terms
            self.edited.emit(terms)
