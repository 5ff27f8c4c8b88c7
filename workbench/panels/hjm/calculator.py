"""One option, priced in each of the model's ways."""

from collections.abc import Iterator
from typing import NamedTuple

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from engine.errors import InputError
from engine.files.trades import read_trades
from engine.market.market import Market
from engine.models.hjm.calibration import Hjm
from engine.models.hjm.volatility import TwoFactor
from engine.pricing.outcome import Valuation
from engine.pricing.valuation import PricingSettings
from engine.products.contracts import CONTRACTS
from engine.progress import Progress
from engine.study.calibration import parameter_set
from engine.study.pricing import model_of, price_trade
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.jobs import Jobs
from workbench.panels.calculator import KeptTrade
from workbench.widgets.layout import Remark, boxed, column, form, row, sentence
from workbench.widgets.table import Column, RecordTable

_TYPES = ("bond_option", "zero_bond_option", "stock_option", "swaption")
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
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._run: Run | None = None
        self._asked: object = None
        self.lines: list[Line] = []
        self.jobs = Jobs(self)
        self.jobs.produced.connect(self._receive)
        self.trade, self.paths = KeptTrade(document, [CONTRACTS[name] for name in _TYPES]), QLineEdit("50000")
        self.trade.preset(notional="100")
        self.paths.setToolTip("For the simulations.")
        self.table, self.remark = RecordTable(), Remark()
        self.jobs.failed.connect(lambda why: self.remark.say(sentence(why)))
        self.trade.changed.connect(self._price)
        self.paths.editingFinished.connect(self._price)
        terms = boxed(column(self.trade, form({"Paths": self.paths}), None))
        terms.setFixedWidth(40 * self.fontMetrics().averageCharWidth())
        self.setLayout(row(terms, (column(self.remark, (self.table, 1)), 1)))

    def show_run(self, run: Run) -> None:
        self._run = run
        self._price()

    def showEvent(self, event: QShowEvent) -> None:
        self._price()

    def _price(self) -> None:
        run, terms, paths = self._run, self.trade.terms, self.paths.text()
        if run is None or not self.isVisible() or self._asked == (run.result, terms, paths):
            return
        self._asked, self._currency = (run.result, terms, paths), run.day.index.currency
        self.lines = []
        self._show_lines()
        self.remark.hide()
        self.jobs.start(lambda progress: _prices(run, terms, paths, progress))

    def _receive(self, found: Line | str) -> None:
        if isinstance(found, str):
            self.remark.say(sentence(found))
        else:
            self.lines.append(found)
            self._show_lines()

    def _show_lines(self) -> None:
        exact = self.lines[0].price.value if self.lines else 0.0
        columns = [
            Column("Method", lambda line: _METHODS[line.method]),
            Column(f"Price ({self._currency})", lambda line: line.price.value, 6),
            Column("Standard error", lambda line: line.price.stderr or None, 6, "Of a simulation"),
            Column("Less exact", lambda line: None if line.method == "auto" else line.price.value - exact, 6),
            Column(
                "In standard errors",
                lambda line: (line.price.value - exact) / line.price.stderr if line.price.stderr else None,
                1,
            ),
        ]
        self.table.show_records(columns, self.lines)


def _prices(run: Run, terms: dict[str, str], paths: str, progress: Progress) -> Iterator[Line | str]:
    """The quickest first, so that they show while the simulations run. A text is a warning."""
    assert isinstance(run.result, Hjm)
    methods = [name for name in _METHODS if name != "markov" or isinstance(run.result.volatility, TwoFactor)]
    if terms["type"] in ("stock_option", "zero_bond_option"):
        methods.remove("black")  # It is the exact price.
    settings = PricingSettings.parse({"paths": paths, "seed": dict(run.settings)["seed"]})
    (trade,), model = read_trades(terms), model_of(parameter_set(run, Market(())))
    for name in methods:
        found = price_trade(run.model.name, model, trade, settings.model_copy(update={"method": name}), progress)
        if found.valuation is None:
            raise InputError(found.reasons[0])
        yield Line(name, found.valuation)
        yield from found.reasons
