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
from engine.products.contracts import CONTRACTS
from engine.products.pricing import Method, Price
from engine.progress import Progress
from engine.study.calibration import parameter_set
from engine.study.pricing import PricingSettings, price_trade, pricer_of
from engine.study.study import Run
from workbench.document.jobs import Jobs
from workbench.widgets.layout import boxed, chooser, column, label, row, set_choices
from workbench.widgets.table import Column, RecordTable

_TYPES = {
    "Coupon bond": "bond_option",
    "Zero bond": "zero_bond_option",
    "Stock": "stock_option",
    "Swap": "swaption",
}
# Each field's caption, first value and tooltip.
_FIELDS = {
    "expiry": ("Expiry", "2Y", "A tenor from today, or a date."),
    "tenor": ("Tenor", "5Y", "The life of the bond or swap after the expiry, or its maturity date."),
    "strike": ("Strike", "ATM", "ATM is the forward. A bond: its clean price, as 98%. A swap: its rate, as 4%."),
    "coupon": ("Coupon", "4%", "A year."),
    "frequency": ("Coupons a year", "2", "1, 2, 4 or 12."),
    "spot": ("Spot", "1", "The stock's price today."),
    "volatility": ("Volatility", "30%", "The stock's lognormal volatility."),
    "correlation": ("Correlation", "0", "Of the stock with the zero bond that matures at the expiry."),
    "dividend_yield": ("Dividend yield", "0%", "Continuously compounded."),
    "notional": ("Notional", "100", "The face value, or the number of shares."),
    "paths": ("Paths", "50000", "For the simulations, in antithetic pairs."),
}
_METHODS = {
    "auto": "Exact",
    "black": "Black, Wu (4.124)",
    "markov": "Simulation, Markovian",
    "simulation": "Simulation, whole curve",
}


class Line(NamedTuple):
    method: str
    price: Price


class Calculator(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._run: Run | None = None
        self._asked: object = None
        self.lines: list[Line] = []
        self.jobs = Jobs(self)
        self.jobs.produced.connect(self._receive)
        self.jobs.crashed.connect(self._receive)
        self.underlying = chooser("What the European option is on.", _TYPES)
        self.side = chooser("Whether the holder may buy or sell; for a swap, pay or receive the fixed rate.")
        self._form = QFormLayout()
        self._form.addRow(label("Option on"), self.underlying)
        self._form.addRow(label("Side"), self.side)
        self.fields: dict[str, QLineEdit] = {}
        for name, (caption, text, tooltip) in _FIELDS.items():
            field = self.fields[name] = QLineEdit(text)
            field.setToolTip(tooltip)
            field.editingFinished.connect(self._price)
            self._form.addRow(label(caption), field)
        self.underlying.currentIndexChanged.connect(self._change_type)
        self.side.currentIndexChanged.connect(self._price)
        self.table, self.remark = RecordTable(), label(role="problem", wrap=True)
        self.remark.hide()
        form = boxed(self._form)
        form.setFixedWidth(40 * self.fontMetrics().averageCharWidth())
        self.setLayout(row(form, (column((self.table, 1), self.remark), 1)))
        self._change_type()

    def show_run(self, run: Run) -> None:
        self._run = run
        self._price()

    def showEvent(self, event: QShowEvent) -> None:
        self._price()

    @property
    def _type(self) -> str:
        return _TYPES[self.underlying.currentText()]

    def _change_type(self) -> None:
        set_choices(self.side, ["payer", "receiver"] if self._type == "swaption" else ["call", "put"])
        # One underlying's strike means nothing for the next.
        self.fields["strike"].setText("ATM")
        for name, field in self.fields.items():
            self._form.setRowVisible(field, name == "paths" or name in CONTRACTS[self._type].model_fields)
        self._price()

    def _price(self) -> None:
        run, known = self._run, CONTRACTS[self._type].model_fields
        terms = {name: field.text() for name, field in self.fields.items() if name in known}
        terms |= {"type": self._type, "side": self.side.currentText()}
        paths = self.fields["paths"].text()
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
        (trade,), pricer = read_trades(terms), pricer_of(parameter_set(run, Market(())))
        for name in methods:
            method = Method(name, settings.paths, settings.seed)
            price, warnings = price_trade(run.model.name, pricer, trade, method, progress)
            yield Line(name, price)
            yield from warnings
    except InputError as error:
        yield str(error)
