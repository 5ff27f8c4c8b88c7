"""One panel for the short-rate models, and for any row of the catalog that has no panel of its own.

Every model gets its settings and misses. A basket can be picked, and named parameters fixed or dragged, if it has them.
"""

from functools import partial

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QCheckBox, QSplitter, QStackedWidget, QWidget

from engine.fitting.parametric import ParametricResult, ParametricSettings
from engine.fitting.result import FitRow, Result
from engine.market.quote import ATM
from engine.study.study import Run
from engine.volatility.basket import BasketSettings, cell_of
from workbench.document.document import Document
from workbench.document.state import CURVE, SHORT_RATE, TWO_CURRENCIES, View
from workbench.panels.base import ResultPanel
from workbench.panels.fit_table import FitTable
from workbench.panels.miss_grid import MEASURES, MissGrid, options_on_grid, priced_rows
from workbench.panels.parameters import Parameters
from workbench.panels.short_rate.comparison import Comparison
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import boxed, chooser, column, label, row, set_choices, tab_bar
from workbench.widgets.one_of import OneOf
from workbench.widgets.table import Column

_VIEWS = [*SHORT_RATE.values(), TWO_CURRENCIES]
_LEADING = ("form", "factors", "fit_to", "basket", "horizon", "volatility")
_YEARS_UNFITTED = 30.0
_PICKING = (
    "While this is ticked, a click on a cell adds it to the basket or takes it out; from all, it starts a new basket. "
    "Otherwise a click leads to the quote."
)


class ShortRatePanel(ResultPanel):
    title = "Models"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.view = _VIEWS[0]
        self.model_choice = chooser(
            "The model to calibrate. All share one basket.", [v.title for v in _VIEWS], narrow=True
        )
        self.model_choice.activated.connect(lambda at: self.choose(_VIEWS[at]))
        self.page = tab_bar(*MEASURES, "Compare")
        self.page.currentChanged.connect(self._follow)
        self.pick = QCheckBox("Pick the basket by clicking cells")
        self.pick.setToolTip(_PICKING)
        self.pick.toggled.connect(self.redraw)

        self.grid = MissGrid()
        self.grid.row_clicked.connect(self._clicked)
        self.chart = Chart("", "Time (years)")
        self.chart_choice = chooser("What the chart shows")
        self.chart_choice.activated.connect(self.redraw)
        self.table = FitTable(document)
        below = QSplitter(childrenCollapsible=False)
        below.addWidget(self.table)
        self._charts = boxed(column(self.chart_choice, (self.chart, 1)))
        below.addWidget(self._charts)
        below.setSizes([600, 400])
        self._halves = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._halves.addWidget(self.grid)
        self._halves.addWidget(below)
        self._halves.setSizes([620, 380])
        self.comparison = Comparison(document, _VIEWS)
        self._stack = QStackedWidget()
        self._stack.addWidget(self._halves)
        self._stack.addWidget(self.comparison)

        self.ticks = {view: QCheckBox(view.title) for view in _VIEWS}
        for at, tick in enumerate(self.ticks.values()):
            tick.setChecked(at < 2)
            tick.toggled.connect(self._follow)
        self._tick_box = boxed(column(label("Compare with", "heading"), *self.ticks.values()))
        self.parameters: dict[View, Parameters] = {}
        self._settings = OneOf(self._settings_of)
        side = column(
            row(label("Model", "heading"), (self.model_choice, 1)),
            self._tick_box,
            self.pick,
            self._settings,
            None,
        )
        side.setSpacing(10)
        self.arrange(column(self._stack), side, self.page)

    @property
    def views(self) -> tuple[View, ...]:
        others = [view for view, tick in self.ticks.items() if self._comparing and tick.isChecked()]
        return tuple(dict.fromkeys([self.view, *others]))

    def choose(self, view: View) -> None:
        """A view that is not on offer changes nothing."""
        if view in _VIEWS:
            self.view = view
            self._follow()

    def refresh(self, force: bool = False) -> None:
        with QSignalBlocker(self.model_choice):
            self.model_choice.setCurrentIndex(_VIEWS.index(self.view))
        self._tick_box.setVisible(self._comparing)
        self._settings.show_only(self.view)
        for view, tick in self.ticks.items():
            tick.setVisible(view is not self.view)
        self.pick.setVisible(issubclass(self.view.model.settings, BasketSettings) and not self._comparing)
        if self.view in self.parameters:
            self.parameters[self.view].refresh()
        super().refresh(force)

    def show_run(self, run: Run) -> None:
        self._stack.setCurrentWidget(self.comparison if self._comparing else self._halves)
        if self._comparing:
            self.comparison.show_outcomes({view: self.document.current(view) for view in _VIEWS if view in self.views})
            return
        result = run.result
        options = options_on_grid(run)
        self.grid.setVisible(bool(options))
        for tab in range(1, len(MEASURES)):
            self.page.setTabEnabled(tab, bool(options) or tab == self.page.currentIndex())
        if options:
            self.grid.show_measure(self._cells(options), MEASURES[self.page.currentIndex()])
        place = {id(each): at for at, each in enumerate(result.rows)}

        def error(errors: list[float], each: FitRow) -> float | None:
            return errors[place[id(each)]] if place[id(each)] < len(errors) else None

        extra = [
            Column(name.capitalize(), partial(error, errors.tolist()), 3, "Its error against the exact price, in bp")
            for name, errors in (result.comparisons() if isinstance(result, ParametricResult) else {}).items()
        ]
        rows = sorted(result.rows, key=lambda each: (not each.used, each.model is None, -abs(round(each.miss or 0, 6))))
        self.table.show_rows(rows, result.miss_unit, *extra)
        self._show_chart(result)

    @property
    def _comparing(self) -> bool:
        return self.page.currentIndex() == len(MEASURES)

    @property
    def _picking(self) -> bool:
        return self.pick.isChecked() and not self.pick.isHidden()

    def _cells(self, rows: list[FitRow]) -> list[FitRow]:
        """While picking, also those that the basket has no need to price."""
        if not self._picking:
            return priced_rows(rows) or rows
        horizon = self._basket.horizon.years
        return [
            each
            for each in rows
            if each.model is not None or (each.quote.strike == ATM and each.quote.maturity.years <= horizon)
        ]

    def _show_chart(self, result: Result) -> None:
        end = max((each.quote.maturity.years for each in result.fitted), default=_YEARS_UNFITTED)
        times = np.linspace(0, end, 601)[1:]
        charts = result.term_structures(times) if isinstance(result, ParametricResult) else {}
        self._charts.setVisible(bool(charts))
        set_choices(self.chart_choice, list(charts))
        self.chart_choice.setVisible(len(charts) > 1)
        shown = self.chart_choice.currentText()
        lines = [Series(name, times, line, colour=at) for at, (name, line) in enumerate(charts.get(shown, {}).items())]
        self.chart.title = self.view.title
        self.chart.show_series(lines, shown)

    @property
    def _basket(self) -> BasketSettings:
        settings = self.document.state.settings(self.view)
        assert isinstance(settings, BasketSettings)
        return settings

    def _clicked(self, clicked: FitRow) -> None:
        if not self._picking:
            self.document.quote_wanted.emit(clicked.quote)
            return
        basket, cell = self._basket.basket, cell_of(clicked.quote)
        if basket in ("all", "joint"):
            cells = []
        elif basket == "caps" or basket.startswith("coterminal"):
            cells = [cell_of(each.quote) for each in self.grid.placed.values() if each.used]
        else:
            cells = basket.split(",")
        cells = [each for each in cells if each != cell] if cell in cells else [*cells, cell]
        self.document.change_settings(self.view, {"basket": ",".join(cells) or "all"})

    def _settings_of(self, view: View) -> QWidget:
        parts: list[QWidget] = [self.form(view, _other_settings(view))]
        if issubclass(view.model.settings, ParametricSettings):
            self.parameters[view] = Parameters(self.document, view)
            parts += [label("Parameters", "heading"), self.parameters[view]]
        return boxed(column(*parts))

    def _follow(self) -> None:
        self.views_changed.emit()
        self.redraw()


def _other_settings(view: View) -> list[str]:
    settings = view.model.settings
    parameters = settings.ranges() if issubclass(settings, ParametricSettings) else {}
    elsewhere = {*parameters, *CURVE.model.settings.model_fields}
    names = [name for name in dict.fromkeys([*_LEADING, *settings.model_fields]) if name in settings.model_fields]
    return sorted((name for name in names if name not in elsewhere), key=lambda name: name == "tolerance")
