"""A short-rate model's tree: its nodes and branches, a trade on it, the rate's distribution, and convergence."""

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QDoubleSpinBox, QSlider, QSpinBox, QStackedWidget

from engine.models.lattice.model import SHAPES
from engine.products.contracts import CONTRACTS, example_of
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.jobs import Jobs
from workbench.document.state import SHORT_RATE, View
from workbench.panels.base import ResultPanel
from workbench.panels.lattice.table import NodeTable
from workbench.panels.lattice.work import Convergence, Shown, convergence_of, picture_of
from workbench.widgets.chart import Chart, Series
from workbench.widgets.lattice import LatticeView
from workbench.widgets.lattice_picture import RATE, Picture
from workbench.widgets.layout import boxed, chooser, column, label, row, set_choices, tab_bar
from workbench.widgets.trade_form import TradeForm

_SETTINGS = ("basket", "volatility", "mean_reversion", "sigma", "shift", "steps", "bond_volatilities")
_VIEWS = {SHORT_RATE[name].title: SHORT_RATE[name] for name in SHAPES}
# These need a memory of the path, a second currency or a stock, and so more than a tree of one rate.
_OFF_THE_TREE = ("asian", "ratchet", "target_redemption", "cross_currency", "dual_currency", "stock")
_TRADES = {each.title: each for name, each in CONTRACTS.items() if not name.startswith(_OFF_THE_TREE)}
_NO_TRADE, _FIRST_TRADE = "None", CONTRACTS["bermudan_swaption"].title
_MOST_STEPS = 2_000
_CONVERGENCE = "Price against number of steps"
# The distribution's chart leaves out this much probability at each end.
_TAIL = 5e-4


class LatticePanel(ResultPanel):
    title = "Lattice"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.picture: Picture | None = None
        self.convergence: Convergence | None = None
        self._run: Run | None = None
        self._built: object = None
        self._converged: object = None
        self.builder, self.ladder = Jobs(self), Jobs(self)
        for jobs, receive in ((self.builder, self._receive_tree), (self.ladder, self._receive_prices)):
            jobs.produced.connect(receive)
            jobs.crashed.connect(receive)

        self.model = chooser("The model whose tree is shown.", _VIEWS)
        self.model.currentIndexChanged.connect(self._change_model)
        for view in _VIEWS.values():
            self.form(view, [name for name in _SETTINGS if name in view.model.settings.model_fields])
        self.trade, self.terms = chooser("The trade that is valued on the tree.", [_NO_TRADE, *_TRADES]), TradeForm()
        self.trade.setCurrentText(_FIRST_TRADE)
        self.trade.currentIndexChanged.connect(self._change_trade)
        self.terms.edited.connect(self._build)

        self.steps = QSpinBox(minimum=1, maximum=_MOST_STEPS, value=10)
        self.steps.setToolTip("Spread evenly, but each of the trade's dates takes at least one.")
        self.years = QDoubleSpinBox(decimals=2, minimum=0.01, maximum=100, value=10)
        self.years.setToolTip("How far the tree runs. With a trade, it runs to the trade's dates.")
        self._span = boxed(row(label("Years", "muted"), self.years))
        for box in (self.steps, self.years):
            box.setKeyboardTracking(False)
            box.valueChanged.connect(self._build)
        self.colour = chooser("What the nodes' colours show.", [RATE])
        self.colour.currentIndexChanged.connect(self._show_colours)
        self.time, self.time_shown = QSlider(Qt.Orientation.Horizontal), label()
        self.time.setToolTip("The step whose distribution and nodes are shown. A click on the tree picks one too.")
        self.time.valueChanged.connect(self._show_step)
        self.time_shown.setMinimumWidth(self.fontMetrics().horizontalAdvance("00.00Y, step 0000 of 0000"))

        self.lattice, self.nodes, self.remark = LatticeView(), NodeTable(), label(role="problem", wrap=True)
        self.lattice.step_clicked.connect(self.time.setValue)
        self.distribution = Chart("", "Short rate (%)", "Density (per %)")
        self.prices = Chart(_CONVERGENCE, "Steps")
        self.remark.hide()
        self.tabs, self._views = tab_bar("Tree", "Nodes"), QStackedWidget()
        self._views.addWidget(self.lattice)
        self._views.addWidget(self.nodes)
        self.tabs.currentChanged.connect(self._views.setCurrentIndex)
        tools = label("Steps", "muted"), self.steps, self._span, label("Colour", "muted"), self.colour
        self.arrange(
            column(
                row(self.tabs, None, *tools),
                self.remark,
                (self._views, 9),
                row(label("Time", "muted"), (self.time, 1), self.time_shown),
                (row((self.distribution, 1), (self.prices, 1)), 5),
            ),
            column(
                row(label("Model", "heading"), (self.model, 1)),
                *self.forms.values(),
                label(),
                row(label("Trade", "heading"), (self.trade, 1)),
                self.terms,
                None,
            ),
        )
        self._show_form()
        self._change_trade()

    @property
    def views(self) -> tuple[View, ...]:
        return (_VIEWS[self.model.currentText()],)

    def show_run(self, run: Run) -> None:
        self._run = run
        self._build()
        # The look may have changed.
        self._show_step()
        self._show_prices()

    def _show_form(self) -> None:
        for view, form in self.forms.items():
            form.setVisible(view is self.views[0])

    def _change_model(self) -> None:
        self._run = None
        self._show_form()
        self.views_changed.emit()
        self.redraw()

    def _change_trade(self) -> None:
        contract = _TRADES.get(self.trade.currentText())
        self.terms.setVisible(contract is not None)
        if contract:
            # With one exercise a year from the first on, five steps make a teaching tree.
            first = {"expiry": "1Y"} if contract.title == _FIRST_TRADE else {}
            self.terms.show_terms(contract, example_of(contract) | first)
        self._build()

    def _build(self) -> None:
        run, steps, years = self._run, self.steps.value(), self.years.value()
        terms = self.terms.terms() if self.trade.currentText() in _TRADES else {}
        if run is None:
            return
        if self._built != (asked := (run.result, terms, steps, years)):
            self._built = asked
            self.builder.start(lambda progress: picture_of(run, terms, steps, years, progress))
        if self._converged != asked[:2]:
            self._converged, self.convergence = asked[:2], None
            self._show_prices()
            self.ladder.start(lambda progress: convergence_of(run, terms, progress))

    def _receive_tree(self, found: Shown | str) -> None:
        self.remark.setVisible(isinstance(found, str))
        for each in (self._views, self.distribution, self.time):
            each.setEnabled(not isinstance(found, str))
        if isinstance(found, str):
            self.remark.setText(_sentence(found))
            self.picture = None
            self.lattice.clear()
            self.distribution.show_series([])
            return
        before, self.picture = self.picture, found.picture
        self.terms.show_error(_sentence(found.fault))
        self._span.setVisible(found.picture.nodes.values is None)
        set_choices(self.colour, list(found.picture.colourings))
        share = self.time.value() / max(self.time.maximum(), 1) if before else 0.5
        with QSignalBlocker(self.time):
            self.time.setMaximum(len(found.picture.times) - 1)
            self.time.setValue(round(share * self.time.maximum()))
        self._show_colours()
        self._show_step()

    def _show_colours(self) -> None:
        if self.picture:
            self.lattice.show_picture(self.picture, self.picture.colourings[self.colour.currentText()])

    def _show_step(self) -> None:
        if self.picture is None:
            return
        nodes, step = self.picture.nodes, self.time.value()
        self.lattice.mark(step)
        self.nodes.show_step(nodes, step, self.picture.currency)
        self.time_shown.setText(f"{nodes.times[step]:.2f}Y, step {step} of {self.time.maximum()}")
        edges, density = nodes.distribution(step)
        first, last = np.searchsorted(np.cumsum(density * np.diff(edges)), (_TAIL, 1 - _TAIL))
        self.distribution.title = f"The rate at {nodes.times[step]:.2f}Y, under that date's forward measure"
        outline = np.pad(100 * edges[first : last + 2], 1, "edge"), np.pad(density[first : last + 1] / 100, 1)
        self.distribution.show_series([Series("", *outline, "steps")])

    def _receive_prices(self, found: Convergence | str) -> None:
        if isinstance(found, str):
            self.prices.title = "No prices: see the trade"
            self.prices.update()
            self.terms.show_error(_sentence(found))
        else:
            self.convergence = found
            self._show_prices()

    def _show_prices(self) -> None:
        if self.convergence is None or self._run is None:
            self.prices.title = _CONVERGENCE + (": choose a trade" if self.trade.currentText() == _NO_TRADE else "")
            self.prices.show_series([])
            return
        best, (steps, plain, smoothed) = self.convergence.best, np.array(self.convergence.rungs).T
        places = 0 if abs(best.value) >= 1e4 else 2 if abs(best.value) >= 10 else 6
        self.prices.title = f"{_CONVERGENCE}: {best.value:z,.{places}f}"
        lines = [
            Series("Plain", steps, plain, colour=1),
            Series("Kinks smoothed", steps, smoothed),
            Series(f"By default ({best.method})", steps[[0, -1]], np.full(2, best.value), "dashed", -1),
        ]
        self.prices.show_series(lines, f"Price ({self._run.day.index.currency})")


def _sentence(text: str) -> str:
    return text and f"{text[:1].upper()}{text[1:]}."
