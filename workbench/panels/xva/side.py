"""Where the trades come from, and the forms of the netting set's terms."""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QComboBox, QFileDialog, QWidget

from engine.errors import InputError
from engine.files.netting_set import parts_in
from engine.files.saving import write_atomically
from engine.risk.xva.terms import Collateral, Counterparty, Funding, XvaSettings
from workbench.document.document import Document
from workbench.document.state import State
from workbench.panels.pages import Tabs
from workbench.panels.xva.choices import BLOTTER, EXAMPLES, choosing, editing, netting_set_of, part_of, terms_of
from workbench.widgets.layout import Item, Remark, button, chooser, column, label, row, sentence, set_choices
from workbench.widgets.saving import ask_where_to_save
from workbench.widgets.settings_form import SettingsForm

_FLAT = "Flat spread"
_FIRST_SPREAD = "100bp"
_CREDIT = ("spread", "recovery", "borrowing_spread")


class Side(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self._shown: State | None = None
        self.source = chooser(
            "An example brings its own terms. The Pricing panel's trades keep those below.", narrow=True
        )
        self.source.textActivated.connect(self._choose_source)
        self.open_button = button("Open…", "A netting set as JSON, or trades alone as JSON or CSV", self._open)
        self.save_button = button("Save…", "Write the netting set, as ratebench xva reads it", self._save)
        self.error = Remark()
        costs = [name for name in Funding.model_fields if name not in Counterparty.model_fields]
        self.forms: list[tuple[str, SettingsForm]] = []
        self.names = {part: self._name_chooser(part) for part in ("counterparty", "funding")}
        credit: list[Item] = [
            item
            for part, title in (("counterparty", "Counterparty"), ("funding", "Ourselves"))
            for item in (row(label(title, "heading"), (self.names[part], 1)), self._form(part, Counterparty, _CREDIT))
        ]
        pages: dict[str, list[Item]] = {
            "Credit": credit,
            "Collateral": [self._form("collateral", Collateral, tuple(Collateral.model_fields))],
            "Funding": [self._form("funding", Funding, tuple(costs))],
        }
        self.tabs = Tabs({title: column(*items, None) for title, items in pages.items()})
        simulation = self._form("settings", XvaSettings, tuple(XvaSettings.model_fields))
        heading = row(label("Netting set", "heading"), None, self.open_button, self.save_button)
        self.setLayout(
            column(
                heading,
                self.source,
                self.error,
                self.tabs,
                self.tabs.stack,
                label("Simulation", "heading"),
                simulation,
                None,
            )
        )

    def show_state(self, names: list[str]) -> None:
        """`names` are those that have a credit curve."""
        state, spellings = self.document.state, {name.upper(): name for name in names}
        for part, box in self.names.items():
            given = part_of(state, part)
            name = _FLAT if "spread" in given else given.get("name") or _FLAT
            name = spellings.get(name.upper(), name)
            set_choices(box, list(dict.fromkeys([_FLAT, *names, name])), name)
        # Only after a change of state, so that a result's arrival never wipes what is being typed.
        if state is not self._shown:
            self._shown, source = state, part_of(state, "source")
            set_choices(self.source, list(dict.fromkeys([*EXAMPLES, BLOTTER, source])), source)
            self.error.hide()
            for part, form in self.forms:
                form.show_values(terms_of(state, part))

    def _form(self, part: str, kind: type[Any], names: tuple[str, ...]) -> SettingsForm:
        form = SettingsForm(kind, names)
        if part != "settings":
            for child in form.findChildren(QWidget):
                child.setToolTip(child.toolTip().replace("--set ", f"{part}.").replace("=…", ""))
        form.edited.connect(lambda name, value: self._edit(part, {name: value}, form))
        self.forms.append((part, form))
        return form

    def _name_chooser(self, part: str) -> QComboBox:
        box = chooser("A name's calibrated curve, where CDS quotes are loaded, or the flat spread below.", narrow=True)
        box.textActivated.connect(partial(self._choose_name, part))
        return box

    def _choose_name(self, part: str, name: str) -> None:
        flat = {"name": None, "spread": part_of(self.document.state, part).get("spread", _FIRST_SPREAD)}
        self._edit(part, flat if name == _FLAT else {"name": name, "spread": None}, dict(self.forms)[part])

    def _edit(self, part: str, changes: Mapping[str, Any], form: SettingsForm) -> None:
        state = self.document.state
        try:
            edited = editing(state, part, changes)
        except InputError as error:
            form.show_error(str(error))
            return
        if terms_of(edited, part) != terms_of(state, part):
            self.document.apply(f"change {next(iter(changes)).replace('_', ' ')}", edited)
        form.show_values(terms_of(edited, part))

    def _choose_source(self, source: str) -> None:
        state = self.document.state
        if source in EXAMPLES or source != part_of(state, "source"):
            self.document.apply("choose the netting set", choosing(state, source=source, **EXAMPLES.get(source, {})))

    def _open(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Open a netting set", "", "Netting sets (*.json *.csv)")[0]:
            name = Path(path).name
            try:
                self.document.apply(f"open {name}", choosing(self.document.state, source=name, **parts_in(Path(path))))
            except InputError as error:
                self.show_error(error)

    def _save(self) -> None:
        if path := ask_where_to_save(self, "Save the netting set", "netting-set.json", "Netting sets (*.json)"):
            try:
                write_atomically(path, json.dumps(netting_set_of(self.document.state), indent=1).encode())
            except InputError as error:
                self.show_error(error)

    def show_error(self, error: InputError) -> None:
        self.error.say(sentence(str(error)))
