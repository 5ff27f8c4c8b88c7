"""Keeps the terms typed into a panel's calculator in the document, where undo and the workspace reach them."""

from dataclasses import replace

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QComboBox

from workbench.document.document import Document
from workbench.panels.base import Panel
from workbench.panels.hjm.calculator import Calculator as HjmCalculator
from workbench.panels.lattice.panel import LatticePanel
from workbench.widgets.trade_form import TradeForm


def keep_calculators(panel: Panel) -> None:
    for hjm in panel.findChildren(HjmCalculator):
        _Keeper(panel.document, hjm.form, hjm.underlying)
    if isinstance(panel, LatticePanel):
        # Apart from the HJM calculator's, which has some of the same types.
        _Keeper(panel.document, panel.terms, panel.trade, "lattice.")


class _Keeper(QObject):
    def __init__(self, document: Document, form: TradeForm, types: QComboBox, prefix: str = "") -> None:
        super().__init__(form)
        self._document, self._form, self._restoring = document, form, False
        self._prefix = prefix
        # By type: what the form showed before any edit, and the document's entry that it shows now.
        self._untouched: dict[str, dict[str, str]] = {}
        self._shown: dict[str, object] = {}
        form.edited.connect(self._keep)
        types.currentIndexChanged.connect(self._meet_type)
        document.changed.connect(self._restore)
        self._meet_type()

    def _meet_type(self) -> None:
        terms = self._form.terms()
        # A credit's name follows the panel's choice.
        self._untouched.setdefault(terms["type"], {field: text for field, text in terms.items() if field != "name"})
        if self._prefix + terms["type"] in self._document.state.calculators:
            self._shown[terms["type"]] = None
        self._restore()

    def _keep(self, terms: dict[str, str]) -> None:
        state = self._document.state
        if not self._restoring:
            self._shown[terms["type"]] = terms
            kept = replace(state, calculators={**state.calculators, self._prefix + terms["type"]: terms})
            self._document.apply(f"edit the {terms['type'].replace('_', ' ')}", kept)

    def _restore(self) -> None:
        form, now = self._form, self._form.terms()
        kept = self._document.state.calculators.get(self._prefix + now["type"])
        if form.contract and kept is not self._shown.get(now["type"]):
            self._shown[now["type"]], self._restoring = kept, True
            form.show_terms(form.contract, kept or {"name": now.get("name")} | self._untouched[now["type"]])
            form.edited.emit(form.terms())
            self._restoring = False
