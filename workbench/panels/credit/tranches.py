"""CDO tranches: the correlation skew, the pool's loss distribution, the fit, and a tranche to price."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from PySide6.QtWidgets import QStackedWidget

from engine.catalog import MODELS
from engine.models.credit.cdo.calibration import Cdo
from engine.models.credit.cdo.distribution import Distribution, distribution_of
from engine.models.credit.cdo.implied import Slice
from engine.models.credit.cdo.skew import Skew
from engine.products.credit import Tranche
from engine.progress import Progress
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.jobs import Jobs
from workbench.document.state import View
from workbench.panels.base import ResultPanel
from workbench.panels.credit.calculator import Calculator
from workbench.panels.fit_table import FitTable
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import boxed, chooser, column, label, row, set_choices, tab_bar
from workbench.widgets.table import Column

CDO = View("CDO", MODELS["cdo"])
_SETTINGS = ("copula", "hazard_volatility", "pool_size", "contract", "recovery")
_MODELS = {"static": "Static copula", "dynamic": "Wu's model"}
_POINTS_SHOWN = 0.9995


class CdoPanel(ResultPanel):
    title = "CDO"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._cdo: Cdo | None = None
        self.pool = chooser("The pool and the maturity on show")
        self.pool.currentIndexChanged.connect(self._show_skew)
        self.correlation = chooser("The correlation at which the losses are shown")
        self.correlation.currentIndexChanged.connect(self._start_losses)
        self.jobs = Jobs(self)
        self.jobs.produced.connect(self._show_losses)
        self.jobs.crashed.connect(self.details.setText)
        self.base = Chart("Base correlations", "Detachment (% of the pool)", "Correlation (%)")
        self.compound = Chart("Compound correlations", "Detachment (% of the pool)", "Correlation (%)")
        self.losses = Chart("Loss distribution at maturity", "Loss (% of the pool)", "Probability (%)")
        self.tail = Chart("Chance of a greater loss", "Loss (% of the pool)", "Probability (%)")
        self.expected = Chart("Expected loss of each tranche", "Time (years)", "Loss (% of the tranche)")
        self.defaults = Chart("Expected defaults", "Time (years)", "Number of names")
        self.table, self.calculator = FitTable(document), Calculator((Tranche,), Tranche, 10_000)

        self.tabs, pages = tab_bar("Skew", "Losses", "Trade"), QStackedWidget()
        for layout in (
            column((row((self.base, 1), (self.compound, 1)), 3), (self.table, 2)),
            column(
                row(label("Correlation", "muted"), self.correlation, None),
                (row((self.losses, 1), (self.tail, 1)), 1),
                (row((self.expected, 1), (self.defaults, 1)), 1),
            ),
            column(self.calculator),
        ):
            pages.addWidget(boxed(layout))
        self.tabs.currentChanged.connect(pages.setCurrentIndex)
        hint = label("A pool's curve is its index's, fitted with the settings of the Credit panel.", "muted", True)
        side = column(label("Settings", "heading"), self.form(CDO, _SETTINGS), hint, None)
        self.arrange(column(self.tabs, (pages, 1)), side, self.pool)

    @property
    def views(self) -> tuple[View, ...]:
        return (CDO,)

    def show_run(self, run: Run) -> None:
        assert isinstance(run.result, Cdo)
        self._cdo = run.result
        self.details.setText(run.result.details()[0])
        set_choices(self.pool, [f"{skew.name} {skew.term}" for skew in run.result.skews])
        self._show_skew()

    @property
    def _skew(self) -> Skew:
        assert self._cdo
        return self._cdo.skews[self.pool.currentIndex()]

    def _show_skew(self) -> None:
        assert self._cdo
        shown, lines = self._skew, []
        for colour, skew in enumerate(each for each in self._cdo.skews if each.name == shown.name):
            points, levels = 100 * np.array(skew.points), 100 * np.array(skew.correlations)
            lines.append(Series(skew.term, points, levels, "line" if skew is shown else "dashed", colour))
            lines.append(Series("", points, levels, "points", colour))
        self.base.show_series(lines)
        roots = [(each.detachment, root, at) for each in shown.slices for at, root in enumerate(each.compound)]
        points, levels, rank = 100 * np.reshape(roots, (-1, 3)).T
        series = [
            Series("Lowest root", points[rank == 0], levels[rank == 0]),
            Series("", points[rank == 0], levels[rank == 0], "points"),
            Series("Other roots", points[rank > 0], levels[rank > 0], "points", 1),
        ]
        self.compound.show_series([each for each in series if len(each.x)])
        slices = {id(each.quote): each for each in shown.slices}
        self.table.show_rows(
            shown.rows,
            "bp",
            Column("Base (%)", lambda row: _base(slices.get(id(row.quote))), 2, "At its detachment"),
            Column("Compound (%)", lambda row: _compound(slices.get(id(row.quote))), None, "Every root"),
        )
        at = self.correlation.currentIndex()
        names = [f"{level:.1%}, {meaning}" for level, meaning in _correlations(shown)]
        set_choices(self.correlation, names, names[at] if 0 <= at < len(names) else "")
        self._start_losses()
        self.calculator.show_result(self._cdo, self._cdo.credit.book.today, shown.name)

    def _start_losses(self) -> None:
        self.jobs.start(partial(_losses, self._skew, _correlations(self._skew)[self.correlation.currentIndex()][0]))

    def _show_losses(self, found: Distribution) -> None:
        losses, half = 100 * found.losses, 50 * found.losses[1]
        last = max(int(np.searchsorted(np.cumsum(each), _POINTS_SHOWN)) for each in found.chances.values())
        shown = min(max(last, 4) + 1, len(losses))
        edges = np.append(losses[:shown] - half, losses[shown - 1] + half)
        models = [(_MODELS[copula], chances, at) for at, (copula, chances) in enumerate(found.chances.items())]
        self.losses.show_series([Series(name, edges, 100 * each[:shown], "steps", at) for name, each, at in models])
        self.tail.show_series(
            [Series(name, losses[:shown], 100 * (1 - np.cumsum(each)[:shown]), colour=at) for name, each, at in models]
        )
        self.expected.show_series(
            [Series(name, found.times, 100 * each, colour=at) for at, (name, each) in enumerate(found.tranches.items())]
        )
        self.defaults.show_series([Series("", found.times, found.defaults)])


def _correlations(skew: Skew) -> list[tuple[float, str]]:
    bases = zip(skew.correlations, skew.points, strict=True)
    return [*((level, f"the base correlation at {100 * point:g}%") for level, point in bases), (0.2, "as in Wu §13.7")]


def _base(each: Slice | None) -> float | None:
    return None if each is None or each.base is None else 100 * each.base


def _compound(each: Slice | None) -> str:
    return "" if each is None else each.roots


def _losses(skew: Skew, correlation: float, progress: Progress) -> Iterator[Distribution]:
    yield distribution_of(skew, correlation, progress)
