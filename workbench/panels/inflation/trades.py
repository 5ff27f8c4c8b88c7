"""One inflation trade, with its price and its cash flows."""

from collections.abc import Iterator

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from engine.errors import InputError
from engine.files.trades import read_trades
from engine.models.inflation.model import InflationModel
from engine.models.inflation.pricing import Appraisal, appraise
from engine.models.inflation.result import Inflation
from engine.products.contracts import example_of
from engine.products.inflation import CONTRACTS
from workbench.document.jobs import Jobs
from workbench.widgets.layout import boxed, chooser, column, label, restate, row
from workbench.widgets.table import Column, RecordTable
from workbench.widgets.trade_form import TradeForm

_KEPT = ("tenor", "strike", "notional")


class TradesPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._model: InflationModel | None = None
        self._currency = ""
        self.found: Appraisal | None = None
        self.jobs = Jobs(self)
        self.jobs.produced.connect(self._receive)
        self.jobs.crashed.connect(self._receive)
        self.type = chooser("The type of trade.", [each.title for each in CONTRACTS])
        self.form, self.meaning = TradeForm(), label(role="muted", wrap=True)
        self.price, self.flows = label(role="heading", wrap=True), RecordTable()
        self.warnings = label(role="warning", wrap=True)
        self.type.currentIndexChanged.connect(self._change_type)
        self.form.edited.connect(self._price)
        form = boxed(column(self.type, self.meaning, self.form, None))
        form.setFixedWidth(38 * self.fontMetrics().averageCharWidth())
        self.setLayout(row(form, (column(self.price, self.warnings, (self.flows, 1)), 1)))
        self._change_type()

    def show_result(self, result: Inflation) -> None:
        self._model, self._currency = result.model, result.model.outlook.today.convention.currency
        self._price()

    def showEvent(self, event: QShowEvent) -> None:
        self._price()

    def _change_type(self) -> None:
        contract = CONTRACTS[self.type.currentIndex()]
        kept = {name: text for name, text in self.form.terms().items() if name in _KEPT}
        self.form.show_terms(contract, example_of(contract) | kept)
        self.meaning.setText(contract.__doc__ or "")
        self._price()

    def _price(self) -> None:
        model, terms = self._model, self.form.terms()
        if model and self.isVisible():
            self.jobs.start(lambda _progress: _appraised(model, terms))

    def _receive(self, found: Appraisal | str) -> None:
        currency, self.found = self._currency, None if isinstance(found, str) else found
        if isinstance(found, str):
            restate(self.price, f"{found[:1].upper()}{found[1:]}.", "problem")
        else:
            rate = "" if found.par_rate is None else f", at the money {found.par_rate:.4%}"
            restate(self.price, f"Price {round(found.valuation.value, 2) + 0.0:,.2f} {currency}{rate}", "heading")
        warnings = self.found.valuation.warnings if self.found else ()
        self.warnings.setText("\n".join(f"Warning: {each}" for each in warnings))
        self.warnings.setVisible(bool(warnings))
        columns = [
            Column("Leg", lambda flow: flow.leg),
            Column("From", lambda flow: flow.start),
            Column("Paid", lambda flow: flow.payment),
            Column(f"Expected ({currency})", lambda flow: flow.expected, 2),
            Column(f"Value ({currency})", lambda flow: flow.present_value, 2),
        ]
        self.flows.show_records(columns, self.found.valuation.cash_flows if self.found else ())


def _appraised(model: InflationModel, terms: dict[str, str]) -> Iterator[Appraisal | str]:
    (trade,) = read_trades(terms)
    try:
        yield appraise(trade.contract, model) if trade.contract else trade.fault
    except InputError as error:
        yield str(error)
