"""Edits an index's conventions. Like any other edit it refits at once, and can be undone."""

from dataclasses import replace

from PySide6.QtWidgets import QFileDialog, QWidget

from engine.errors import InputError
from engine.files.saving import write_atomically
from engine.fitting.settings import Settings
from engine.market.conventions import Conventions, Rules
from workbench.document.document import Document
from workbench.widgets.layout import button, chooser, column, label, row, set_choices
from workbench.widgets.saving import ask_where_to_save
from workbench.widgets.settings_form import SettingsForm

_FILES = "Conventions (*.toml)"


class _Editable(Rules, Settings):
    pass


class ConventionsEditor(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.index = chooser("The index whose conventions are shown")
        self.form = SettingsForm(_Editable, Rules.model_fields)
        self.load_button = button("Load…", "Read conventions from a TOML file", self._load)
        self.save_button = button(
            "Save…", "Write what differs from the standard conventions, for use with --conventions", self._save
        )
        self.setLayout(
            column(
                row(label("Conventions", "heading"), None, self.index),
                self.form,
                row(self.load_button, self.save_button),
            )
        )
        self.index.activated.connect(self._show_index)
        self.form.edited.connect(self._change)
        self._shown: object = None

    def refresh(self) -> None:
        state = self._document.state
        self.setVisible(state.choice is not None)
        if state.choice is None or state is self._shown:
            return
        self._shown, present = state, {quote.index for quote in state.chosen.quotes}
        names = [
            each.index for each in state.market.conventions.of_currency(state.choice.currency) if each.index in present
        ]
        kept = self.index.currentText() if self.index.currentText() in names else state.choice.index
        set_choices(self.index, names, kept)
        self.setVisible(bool(names))
        self._show_index()

    def _show_index(self) -> None:
        state = self._document.state
        if state.choice and (found := state.market.conventions.find(state.choice.currency, self.index.currentText())):
            self.form.show_values(
                _Editable.model_construct(**{name: getattr(found, name) for name in Rules.model_fields})
            )

    def _change(self, name: str, value: object) -> None:
        state = self._document.state
        assert state.choice
        try:
            changed = state.market.conventions.overriding(
                state.choice.currency, self.index.currentText(), {name: value}
            )
            self._use(changed, f"change {name.replace('_', ' ')}")
        except InputError as error:
            self.form.show_error(str(error))

    def _use(self, conventions: Conventions, text: str) -> None:
        state = self._document.state
        if conventions != state.market.conventions:
            self._document.apply(text, replace(state, market=replace(state.market, conventions=conventions)))

    def _load(self) -> None:
        try:
            if name := QFileDialog.getOpenFileName(self, "Load conventions", "", _FILES)[0]:
                self._use(Conventions.read(name), "load conventions")
        except InputError as error:
            self.form.show_error(str(error))

    def _save(self) -> None:
        try:
            if path := ask_where_to_save(self, "Save conventions", "conventions.toml", _FILES):
                text = self._document.state.market.conventions.overrides()
                write_atomically(path, text.encode())
        except InputError as error:
            self.form.show_error(str(error))
