"""One trade, priced as it is typed. Its terms are the document's, so undo and the workspace reach them."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter, itemgetter

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.errors import InputError
from engine.files.trades import read_trades
from engine.pricing.outcome import Valuation
from engine.pricing.valuation import PricingSettings
from engine.products.contracts import Contract, example_of
from engine.progress import Progress
from engine.study.study import Run
from workbench.document.document import Document
from workbench.panels.amounts import money
from workbench.panels.pages import Page
from workbench.widgets.layout import Remark, boxed, chooser, column, label, row
from workbench.widgets.table import Column, RecordTable
from workbench.widgets.trade_form import TradeForm

Pricer = Callable[[Contract, PricingSettings, Progress], Valuation]


class KeptTrade(QWidget):
    """A choice of type over its form. `prefix` keeps its terms apart from another panel's of the same type."""

    changed = Signal()

    def __init__(self, document: Document, contracts: Sequence[type[Contract]], prefix: str = "") -> None:
        super().__init__()
        self._document, self._contracts, self._prefix = document, contracts, prefix
        self._preset: Mapping[str, str] = {}
        self._before_preset: Mapping[str, Mapping[str, str]] = {}
        self.terms: dict[str, str] = {}
        self.kind = chooser("The type of trade.", [each.title for each in contracts])
        self.form, self._meaning = TradeForm(), label(role="muted", wrap=True)
        self.setLayout(column(self.kind, self.form, self._meaning))
        if not contracts[1:]:
            self.kind.hide()
        self.kind.currentIndexChanged.connect(self._show)
        self.form.edited.connect(self._keep)
        document.changed.connect(self._show)
        self._show()

    @property
    def contract(self) -> type[Contract]:
        return self._contracts[self.kind.currentIndex()]

    def preset(self, **terms: str) -> None:
        """What the panel has chosen, such as a name. A new choice overrides what was typed before it."""
        if terms != self._preset:
            self._before_preset = self._document.state.calculators if self._preset else {}
            self._preset = terms
            self._show()

    def _keep(self, terms: dict[str, str]) -> None:
        state = self._document.state
        kept = replace(state, calculators={**state.calculators, self._prefix + terms["type"]: terms})
        self._document.apply(f"edit the {terms['type'].replace('_', ' ')}", kept)

    def _show(self) -> None:
        contract, key = self.contract, self._prefix + self.contract.type
        kept = self._document.state.calculators.get(key)
        terms = {**(kept or example_of(contract)), "type": contract.type}
        if kept is None or kept is self._before_preset.get(key):
            terms |= self._preset
        if terms != self.terms:
            self.terms = terms
            self.form.show_terms(contract, terms)
            self._meaning.setText(" ".join((contract.__doc__ or "").split()))
            self.changed.emit()


class _Price(Page):
    waiting = "Pricing…"

    def __init__(self, document: Document) -> None:
        self.price, self.warnings = label(role="heading", wrap=True), Remark("warning")
        self.figures, self.flows = RecordTable(), RecordTable()
        super().__init__(document, column(self.price, self.warnings, (self.figures, 1), (self.flows, 1)))

    def show_found(self, found: tuple[Valuation, str]) -> None:
        valuation, currency = found
        error = f", standard error {valuation.stderr:,.2f}" if valuation.stderr else ""
        self.price.setText(f"Price {money(valuation.value, 2)} {currency}{error}")
        self.warnings.say("\n".join(f"Warning: {each}" for each in valuation.warnings))
        figures = [(name, str(each) if isinstance(each, dt.date) else each) for name, each in valuation.figures.items()]
        flows = valuation.cash_flows
        self.figures.setVisible(not flows)
        self.flows.setVisible(bool(flows))
        if flows:
            self.price.setText("; ".join([self.price.text(), *(f"{name}: {each:.4f}" for name, each in figures)]))
        self.figures.show_records([Column("Figure", itemgetter(0)), Column("Value", itemgetter(1), 4)], figures)
        columns = [
            Column("Leg", attrgetter("leg")),
            Column("Start", attrgetter("start")),
            Column("Payment", attrgetter("payment")),
            Column(f"Expected ({currency})", attrgetter("expected"), 2, "The present value over the discount factor"),
            Column(f"PV ({currency})", attrgetter("present_value"), 2, "The present value"),
        ]
        self.flows.show_records(columns, flows)


class Calculator(QWidget):
    """`paths` names the types that can be simulated too, and on how many paths."""

    def __init__(
        self, document: Document, contracts: Sequence[type[Contract]], paths: Mapping[type[Contract], int] | None = None
    ) -> None:
        super().__init__()
        self._paths = paths or {}
        self._under: tuple[Run, Pricer] | None = None
        self.trade, self.page = KeptTrade(document, contracts), _Price(document)
        self.method = chooser("A simulation shares no formula with the other method.", ["By formula", "By simulation"])
        terms = boxed(column(self.trade, self.method, None))
        terms.setFixedWidth(44 * self.fontMetrics().averageCharWidth())
        self.setLayout(row(terms, (self.page, 1)))
        self.trade.changed.connect(self._price)
        self.method.currentIndexChanged.connect(self._price)

    def show_run(self, run: Run, pricer: Pricer, **preset: str) -> None:
        self._under = run, pricer
        self.trade.preset(**preset)
        self._price()

    def _price(self) -> None:
        if self._under is None:
            return
        (run, pricer), terms, paths = self._under, self.trade.terms, self._paths.get(self.trade.contract)
        self.method.setVisible(bool(paths))
        self.method.setItemText(1, f"By simulation, on {paths or 0:,} paths")
        simulated = paths and self.method.currentIndex()
        settings = PricingSettings.parse({"method": "simulation", "paths": paths} if simulated else {})

        def work(progress: Progress) -> tuple[Valuation, str]:
            (trade,) = read_trades(terms)
            if trade.contract is None:
                raise InputError(trade.fault)
            return pricer(trade.contract, settings, progress), run.day.index.currency

        self.page.compute(work, run.result, terms, settings)
