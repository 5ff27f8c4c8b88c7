"""One credit trade, priced as it is typed."""

from collections.abc import Iterator, Sequence
from functools import partial

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFormLayout, QWidget

from engine.errors import InputError
from engine.files.trades import read_trades
from engine.fitting.result import Result
from engine.models.credit.cdo.pricing import price
from engine.pricing.model import Today
from engine.pricing.outcome import Valuation
from engine.pricing.valuation import PricingSettings
from engine.products.contracts import Contract, example_of
from engine.progress import Progress
from workbench.document.jobs import Jobs
from workbench.widgets.layout import chooser, column, label, row
from workbench.widgets.table import Column, RecordTable
from workbench.widgets.trade_form import TradeForm

_METHODS = {"Formula": "auto", "Simulation": "simulation"}


class Calculator(QWidget):
    """It prices only while it is on show. `simulated` is the type that can be simulated, on so many paths."""

    def __init__(self, contracts: Sequence[type[Contract]], simulated: type[Contract], paths: int) -> None:
        super().__init__()
        self._contracts, self._simulated, self._paths = contracts, simulated, paths
        self._terms = {each: example_of(each) for each in contracts}
        self._priced_on: tuple[Result, Today] | None = None
        self._name = ""
        self.kind = chooser("The type of trade", [each.title for each in contracts])
        self.method = chooser(f"A simulation draws {paths:,} paths, and shares no formula with the other", _METHODS)
        self.form, self.table = TradeForm(), RecordTable()
        self.about, self.status = label(role="muted", wrap=True), label(role="muted")
        self.warnings = label(role="warning", wrap=True)
        self.table.setSortingEnabled(False)
        self.jobs = Jobs(self)
        self.jobs.produced.connect(self._receive)
        self.jobs.crashed.connect(self._receive)
        self.jobs.status.connect(self.status.setText)
        self.kind.currentIndexChanged.connect(self._show_form)
        self.method.currentIndexChanged.connect(self._price)
        self.form.edited.connect(self._edit)
        self._choices = QFormLayout()
        self._choices.addRow("Trade", self.kind)
        self._choices.addRow("Method", self.method)
        self._choices.setRowVisible(self.kind, len(contracts) > 1)
        self.setLayout(
            row(
                (column(self._choices, self.form, None), 1),
                (column(self.about, self.warnings, (self.table, 1), self.status), 1),
            )
        )
        self._show_form()

    @property
    def _contract(self) -> type[Contract]:
        return self._contracts[self.kind.currentIndex()]

    def show_result(self, result: Result, today: Today, name: str) -> None:
        """A new choice of name goes into every trade."""
        self._priced_on = result, today
        if name != self._name:
            self._name = name
            self._terms = {each: terms | {"name": name} for each, terms in self._terms.items()}
            self._show_form()
        else:
            self._price()

    def showEvent(self, event: QShowEvent) -> None:
        self._price()

    def _show_form(self) -> None:
        self.form.show_terms(self._contract, self._terms[self._contract])
        self.about.setText(self._contract.__doc__ or "")
        self._choices.setRowVisible(self.method, self._contract is self._simulated)
        self._price()

    def _edit(self, terms: dict[str, str]) -> None:
        self._terms[self._contract] = terms
        self._price()

    def _price(self) -> None:
        if self._priced_on and self.isVisible():
            method = _METHODS[self.method.currentText()] if self._contract is self._simulated else "auto"
            settings = PricingSettings(method=method, paths=self._paths)
            self.table.setEnabled(False)
            self.jobs.start(partial(_appraise, *self._priced_on, self._terms[self._contract], settings))

    def _receive(self, found: Valuation | str) -> None:
        self.status.clear()
        self.table.setEnabled(True)
        self.form.show_error(found[:1].upper() + found[1:] if isinstance(found, str) else "")
        self.warnings.setText(
            "" if isinstance(found, str) else "\n".join(f"Warning: {each}" for each in found.warnings)
        )
        lines: list[tuple[str, object]] = []
        if not isinstance(found, str):
            error = [("Standard error", found.stderr)] if found.stderr else []
            lines = [("Price", found.value), *error, *found.figures.items()]
        self.table.show_records(
            [Column("Figure", lambda line: line[0]), Column("Value", lambda line: line[1], 4)], lines
        )


def _appraise(
    result: Result, today: Today, terms: dict[str, str], settings: PricingSettings, progress: Progress
) -> Iterator[Valuation | str]:
    (trade,) = read_trades(terms)
    try:
        yield (price(trade.contract, result.parameters(), today, settings, progress) if trade.contract else trade.fault)
    except InputError as error:
        yield str(error)
