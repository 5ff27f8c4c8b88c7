"""A short-rate model's tree: its nodes and branches, a trade on it, the rate's distribution, and convergence."""

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QSlider

from engine.models.lattice.model import SHAPES
from engine.products.contracts import CONTRACTS
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.jobs import Jobs
from workbench.document.state import SHORT_RATE, View
from workbench.panels.base import ResultPanel
from workbench.panels.calculator import KeptTrade
from workbench.panels.lattice.table import NodeTable
from workbench.panels.lattice.work import Convergence, Shown, convergence_of, picture_of
from workbench.panels.pages import Tabs
from workbench.widgets.chart import Chart, Series
from workbench.widgets.lattice import LatticeView
from workbench.widgets.lattice_picture import RATE, Picture
from workbench.widgets.layout import Counter, boxed, chooser, column, label, row, sentence, set_choices
from workbench.widgets.one_of import OneOf

_SETTINGS = ("basket", "volatility", "mean_reversion", "sigma", "shift", "steps", "bond_volatilities")
_VIEWS = {SHORT_RATE[name].title: SHORT_RATE[name] for name in SHAPES}
# These need a memory of the path, a second currency or a stock, and so more than a tree of one rate.
_OFF_THE_TREE = ("asian", "ratchet", "target_redemption", "cross_currency", "dual_currency", "stock")
_TRADES = [each for name, each in CONTRACTS.items() if not name.startswith(_OFF_THE_TREE)]
# Two a year on the example trade, so that the first tree is even.
_FIRST_STEPS, _MOST_STEPS = 12, 2_000
_CONVERGENCE = "Convergence of the price"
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
        self.builder.produced.connect(self._receive_tree)
        self.builder.failed.connect(lambda why: self._clear_tree(sentence(why)))
        self.ladder.produced.connect(self._receive_prices)
        self.ladder.failed.connect(lambda why: self._clear_prices(sentence(why)))

        self.model = chooser("The model whose tree is shown.", _VIEWS)
        self.model.currentIndexChanged.connect(self._change_model)
        self._settings = OneOf[View](
            lambda view: self.form(view, [name for name in _SETTINGS if name in view.model.settings.model_fields])
        )
        self.with_trade, self.trade = QCheckBox("Value a trade on the tree"), KeptTrade(document, _TRADES, "lattice.")
        self.with_trade.setToolTip("Otherwise the tree is shown bare, over the years that you choose.")
        self.with_trade.setChecked(True)
        self.trade.kind.setCurrentText(CONTRACTS["bermudan_swaption"].title)
        self.with_trade.toggled.connect(self.trade.setVisible)
        self.with_trade.toggled.connect(self._build)
        self.trade.changed.connect(self._build)

        self.steps = Counter(1, _MOST_STEPS)
        self.steps.setValue(_FIRST_STEPS)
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

        self.lattice, self.nodes = LatticeView(), NodeTable()
        self.lattice.step_clicked.connect(self.time.setValue)
        self.distribution = Chart("", "Short rate (%)", "Density (per %)")
        self.prices = Chart(_CONVERGENCE, "Steps")
        self.tabs = Tabs({"Tree": self.lattice, "Nodes": self.nodes})
        tools = label("Steps", "muted"), self.steps, self._span, label("Colour", "muted"), self.colour
        self.arrange(
            column(
                row(self.tabs, None, *tools),
                (self.tabs.stack, 9),
                row(label("Time", "muted"), (self.time, 1), self.time_shown),
                (row((self.distribution, 1), (self.prices, 1)), 5),
            ),
            column(
                row(label("Model", "heading"), (self.model, 1)),
                self._settings,
                label("Trade", "heading"),
                self.with_trade,
                self.trade,
                None,
            ),
        )

    @property
    def views(self) -> tuple[View, ...]:
        return (_VIEWS[self.model.currentText()],)

    def choose(self, view: View) -> None:
        """A view that has no tree changes nothing."""
        self.model.setCurrentText(view.title)

    def refresh(self, force: bool = False) -> None:
        self._settings.show_only(self.views[0])
        super().refresh(force)

    def show_notice(self, text: str, offer_quotes: bool = False) -> None:
        """Another market's or model's tree must not be seen when the next result lands."""
        self._run = self._built = self._converged = None
        self._clear_tree("Building the tree…")
        self.builder.cancel()
        self.ladder.cancel()
        super().show_notice(text, offer_quotes)

    def show_run(self, run: Run) -> None:
        self._run = run
        self._build()
        # The look may have changed.
        self._show_step()
        self._show_prices()

    def _change_model(self) -> None:
        self.show_notice("")
        self.views_changed.emit()
        self.redraw()

    def _build(self) -> None:
        run, steps, years = self._run, self.steps.value(), self.years.value()
        terms = self.trade.terms if self.with_trade.isChecked() else {}
        if run is None:
            return
        if self._built != (asked := (run.result, terms, steps, years)):
            self._built = asked
            self.builder.start(lambda progress: picture_of(run, terms, steps, years, progress))
        if self._converged != asked[:2]:
            self._converged = asked[:2]
            self._clear_prices("Pricing…")
            self.ladder.start(lambda progress: convergence_of(run, terms, progress))

    def _clear_tree(self, why: str) -> None:
        self.picture = None
        self.lattice.clear(why)
        self.nodes.clear()
        self.time.setEnabled(False)
        self.time_shown.clear()
        self.distribution.title = "The rate's distribution"
        self.distribution.show_series([], note=why)

    def _receive_tree(self, found: Shown) -> None:
        self.time.setEnabled(True)
        before, self.picture = self.picture, found.picture
        self.trade.form.show_error(sentence(found.fault))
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

    def _clear_prices(self, why: str) -> None:
        self.convergence, self.prices.title = None, _CONVERGENCE
        self.prices.show_series([], note=why)

    def _receive_prices(self, found: Convergence) -> None:
        self.convergence = found
        self._show_prices()

    def _show_prices(self) -> None:
        if self.convergence is None or self._run is None:
            return
        currency = self._run.day.index.currency
        best, (steps, plain, smoothed) = self.convergence.best, np.array(self.convergence.rungs).T
        places = 0 if abs(best.value) >= 1e4 else 2 if abs(best.value) >= 10 else 6
        self.prices.title = f"{_CONVERGENCE}, to {best.value:z,.{places}f} {currency}"
        lines = [
            Series("Plain", steps, plain, colour=1),
            Series("Kinks smoothed", steps, smoothed),
            Series(f"Default method: {best.method}", steps[[0, -1]], np.full(2, best.value), "dashed", -1),
        ]
        self.prices.show_series(lines, f"Price ({currency})")
