"""One option, priced in each of the model's ways."""

from collections.abc import Iterator
from typing import NamedTuple

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from engine.errors import InputError
from engine.files.trades import read_trades
from engine.market.market import Market
from engine.models.hjm.calibration import Hjm
from engine.models.hjm.volatility import TwoFactor
from engine.pricing.outcome import Valuation
from engine.pricing.valuation import PricingSettings
from engine.products.contracts import CONTRACTS, example_of
from engine.progress import Progress
from engine.study.calibration import parameter_set
from engine.study.pricing import model_of, price_trade
from engine.study.study import Run
from workbench.document.jobs import Jobs
from workbench.widgets.layout import boxed, chooser, column, label, row
from workbench.widgets.table import Column, RecordTable
from workbench.widgets.trade_form import TradeForm

_TYPES = {
    "Coupon bond": "bond_option",
    "Zero bond": "zero_bond_option",
    "Stock": "stock_option",
    "Swap": "swaption",
}
_METHODS = {
    "auto": "Exact",
    "black": "Black, Wu (4.124)",
    "markov": "Simulation, Markovian",
    "simulation": "Simulation, whole curve",
}


class Line(NamedTuple):
    method: str
    price: Valuation


class Calculator(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._run: Run | None = None
        self._asked: object = None
        self.lines: list[Line] = []
        self.jobs = Jobs(self)
        self.jobs.produced.connect(self._receive)
        self.jobs.failed.connect(self._receive)
        self.underlying = chooser("What the European option is on.", _TYPES)
        self.form, self.paths = TradeForm(), QLineEdit("50000")
        self.paths.setToolTip("For the simulations.")
        choices = QFormLayout()
        choices.addRow(label("Option on"), self.underlying)
        choices.addRow(label("Paths"), self.paths)
        self.underlying.currentIndexChanged.connect(self._change_type)
        self.form.edited.connect(self._price)
        self.paths.editingFinished.connect(self._price)
        self.table, self.remark = RecordTable(), label(role="problem", wrap=True)
        self.remark.hide()
        form = boxed(column(choices, self.form, None))
        form.setFixedWidth(40 * self.fontMetrics().averageCharWidth())
        self.setLayout(row(form, (column((self.table, 1), self.remark), 1)))
        self._change_type()

    def show_run(self, run: Run) -> None:
        self._run = run
        self._price()

    def showEvent(self, event: QShowEvent) -> None:
        self._price()

    def _change_type(self) -> None:
        # One underlying's side and strike mean nothing for the next.
        kept = {name: text for name, text in self.form.terms().items() if name not in ("side", "strike")}
        contract = CONTRACTS[_TYPES[self.underlying.currentText()]]
        self.form.show_terms(contract, example_of(contract) | {"notional": "100"} | kept)
        self._price()

    def _price(self) -> None:
        run, terms, paths = self._run, self.form.terms(), self.paths.text()
        if run is None or not self.isVisible() or self._asked == (run.result, terms, paths):
            return
        self._asked, self._currency = (run.result, terms, paths), run.day.index.currency
        self.lines = []
        self._show_lines()
        self.remark.hide()
        self.jobs.start(lambda progress: _prices(run, terms, paths, progress))

    def _receive(self, found: Line | str) -> None:
        if isinstance(found, str):
            self.remark.setText(f"{found[:1].upper()}{found[1:]}.")
            self.remark.show()
        else:
            self.lines.append(found)
            self._show_lines()

    def _show_lines(self) -> None:
        exact = self.lines[0].price.value if self.lines else 0.0
        columns = [
            Column("Method", lambda line: _METHODS[line.method]),
            Column(f"Price ({self._currency})", lambda line: line.price.value, 6),
            Column("Standard error", lambda line: line.price.stderr or None, 6),
            Column("Less exact", lambda line: None if line.method == "auto" else line.price.value - exact, 6),
            Column(
                "In standard errors",
                lambda line: (line.price.value - exact) / line.price.stderr if line.price.stderr else None,
                1,
            ),
        ]
        self.table.show_records(columns, self.lines)


def _prices(run: Run, terms: dict[str, str], paths: str, progress: Progress) -> Iterator[Line | str]:
    """The quickest first, so that they show while the simulations run."""
    assert isinstance(run.result, Hjm)
    methods = [name for name in _METHODS if name != "markov" or isinstance(run.result.volatility, TwoFactor)]
    if terms["type"] in ("stock_option", "zero_bond_option"):
        methods.remove("black")  # It is the exact price.
    try:
        settings = PricingSettings.parse({"paths": paths, "seed": dict(run.settings)["seed"]})
        (trade,), model = read_trades(terms), model_of(parameter_set(run, Market(())))
        for name in methods:
            found = price_trade(run.model.name, model, trade, settings.model_copy(update={"method": name}), progress)
            if found.valuation is None:
                raise InputError(found.reasons[0])
            yield Line(name, found.valuation)
            yield from found.reasons
    except InputError as error:
        yield str(error)
