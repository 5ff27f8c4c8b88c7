"""The panel's side: the selected trade's form, and the models with their settings."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from engine.catalog import MODELS
from engine.errors import InputError
from engine.products.contracts import CONTRACTS, example_of
from engine.study.hedging import HedgeSettings
from workbench.document.document import Document
from workbench.document.state import TWO_CURRENCIES
from workbench.panels.pricing.blotter import BlotterView
from workbench.panels.pricing.trades import Terms, checked
from workbench.panels.views import PRICING
from workbench.widgets.layout import Remark, boxed, chooser, column, form, label, sentence
from workbench.widgets.settings_form import SettingsForm
from workbench.widgets.trade_form import TradeForm


class TradeEditor(QWidget):
    def __init__(self, blotter: BlotterView) -> None:
        super().__init__()
        self._blotter = blotter
        self._terms: Terms | None = None
        self.name, self.form, self.meaning = QLineEdit(), TradeForm(), label(role="muted", wrap=True)
        self.name.setToolTip("The trade's name in the blotter and in files")
        self.kind = chooser(
            "The type of trade. Another one starts from its example.",
            [c.title for c in CONTRACTS.values()],
            narrow=True,
        )
        self.name.editingFinished.connect(lambda: self._edit({**(self._terms or {}), "id": self.name.text().strip()}))
        self.kind.activated.connect(self._retype)
        self.form.edited.connect(self._edit)
        self.fault = Remark()
        self.setLayout(column(form({"Id": self.name, "Type": self.kind}), self.fault, self.form, self.meaning))

    def show_trade(self, terms: Terms | None) -> None:
        """Only a change redraws it, so that a price's arrival never wipes what is being typed."""
        self.setEnabled(terms is not None)
        if terms is self._terms:
            return
        self._terms, contract = terms, CONTRACTS.get((terms or {}).get("type", ""))
        self.name.setText(terms["id"] if terms else "")
        self.kind.setCurrentIndex(list(CONTRACTS).index(contract.type) if contract else -1)
        self.meaning.setText(" ".join((contract.__doc__ or "").split()) if contract else "")
        self.form.setVisible(contract is not None)
        if terms and contract:
            self.form.show_terms(contract, terms)
        self._show_fault(checked(terms).fault if terms else "")

    def _show_fault(self, text: str) -> None:
        self.fault.say(sentence(text))

    def _retype(self, at: int) -> None:
        contract, old = list(CONTRACTS.values())[at], self._terms or {}
        if contract.type != old.get("type"):
            self._edit(example_of(contract) | {name: old[name] for name in ("notional",) if name in old})

    def _edit(self, terms: Terms) -> None:
        try:
            if self._terms:
                self._blotter.replace(self._terms, {"id": self._terms["id"], **terms})
                self._show_fault(checked(self._terms).fault)
        except InputError as error:
            self._show_fault(str(error))


class ModelChoices(QWidget):
    """`foreign` is the form of the two-currency model, which has no panel of its own."""

    def __init__(self, document: Document, foreign: SettingsForm) -> None:
        super().__init__()
        self._document = document
        self._shown: object = None
        self.ticks = {name: QCheckBox(view.model.title) for name, view in PRICING.items()}
        for name, tick in self.ticks.items():
            tick.setToolTip(f"<p>{MODELS[name].description}</p>")
            tick.toggled.connect(self._tick)
        self.settings = SettingsForm(HedgeSettings, HedgeSettings.model_fields)
        self.settings.edited.connect(self._set)
        self.foreign = foreign
        self._second = boxed(column(label("Second currency", "heading"), self.foreign))
        ticks = column(*self.ticks.values())
        ticks.setSpacing(2)
        self.setLayout(column(ticks, self._second, label("Pricing and hedging", "heading"), self.settings))

    def show_state(self) -> None:
        state = self._document.state
        if state is not self._shown:
            self._shown = state
            for name, tick in self.ticks.items():
                with QSignalBlocker(tick):
                    tick.setChecked(name in state.blotter.models)
            self.settings.show_values(state.blotter.settings)
            self._second.setVisible(TWO_CURRENCIES.model.name in state.blotter.models)

    def _tick(self) -> None:
        self._document.edit_blotter(
            "choose models", models=tuple(n for n, tick in self.ticks.items() if tick.isChecked())
        )

    def _set(self, name: str, value: object) -> None:
        try:
            settings = HedgeSettings.parse({**dict(self._document.state.blotter.settings), name: value})
            self._document.edit_blotter(f"change {name}", settings=settings)
            self.settings.show_values(settings)
        except InputError as error:
            self.settings.show_error(str(error))
