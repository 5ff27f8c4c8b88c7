"""CDO tranches: the correlation skew, the pool's loss distribution, the fit, and a tranche to price."""

from functools import partial

import numpy as np

from engine.models.credit.cdo.calibration import Cdo
from engine.models.credit.cdo.distribution import Distribution, distribution_of
from engine.models.credit.cdo.implied import Slice
from engine.models.credit.cdo.pricing import price
from engine.models.credit.cdo.skew import Skew
from engine.products.credit import Tranche
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.state import View
from workbench.panels.base import ResultPanel
from workbench.panels.calculator import Calculator
from workbench.panels.fit_table import FitTable
from workbench.panels.pages import Page, Tabs
from workbench.panels.views import CDO, own_settings
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import chooser, column, label, row, set_choices
from workbench.widgets.table import Column

_MODELS = {"static": "Static copula", "dynamic": "Wu's model"}
_POINTS_SHOWN = 0.9995


class LossesPage(Page):
    def __init__(self, document: Document) -> None:
        self.correlation = chooser("The correlation at which the losses are shown.")
        self.losses = Chart("Loss distribution at maturity", "Loss (% of the pool)", "Probability (%)")
        self.tail = Chart("Chance of a greater loss", "Loss (% of the pool)", "Probability (%)")
        self.expected = Chart("Expected loss of each tranche", "Time (years)", "Loss (% of the tranche)")
        self.defaults = Chart("Expected defaults", "Time (years)", "Number of names")
        choice = row(label("Correlation", "muted"), self.correlation, None)
        upper, lower = row((self.losses, 1), (self.tail, 1)), row((self.expected, 1), (self.defaults, 1))
        super().__init__(document, column((upper, 1), (lower, 1)), choice)
        self.correlation.currentIndexChanged.connect(lambda: self.show_skew(self._skew))

    def show_skew(self, skew: Skew) -> None:
        self._skew: Skew = skew
        levels, at = _correlations(skew), self.correlation.currentIndex()
        names = [f"{level:.1%}, {meaning}" for level, meaning in levels]
        set_choices(self.correlation, names, names[at] if 0 <= at < len(names) else "")
        level = levels[self.correlation.currentIndex()][0]
        self.compute(partial(distribution_of, skew, level), skew, level)

    def show_found(self, found: Distribution) -> None:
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


class CdoPanel(ResultPanel):
    title = "CDO"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.pool = chooser("The pool and the maturity on show.")
        self.pool.currentIndexChanged.connect(self._show_skew)
        self.base = Chart("Base correlations", "Detachment (% of the pool)", "Correlation (%)")
        self.compound = Chart("Compound correlations", "Detachment (% of the pool)", "Correlation (%)")
        self.table, self.losses = FitTable(document), LossesPage(document)
        self.calculator = Calculator(document, (Tranche,), {Tranche: 10_000})
        skew = column((row((self.base, 1), (self.compound, 1)), 3), (self.table, 2))
        self.tabs = Tabs({"Skew": skew, "Losses": self.losses, "Trade": self.calculator})
        hint = label("A pool's curve is its index's, fitted with the settings of the Credit panel.", "muted", True)
        settings = self.form(CDO, [*own_settings(CDO), "hazard_volatility", "contract", "recovery"])
        side = column(label("Settings", "heading"), settings, hint, None)
        self.arrange(column(self.tabs, (self.tabs.stack, 1)), side, label("Pool", "muted"), self.pool)

    @property
    def views(self) -> tuple[View, ...]:
        return (CDO,)

    def show_run(self, run: Run) -> None:
        assert isinstance(run.result, Cdo)
        self._run, self._cdo = run, run.result
        self.details.setText(run.result.details()[0])
        set_choices(self.pool, [f"{skew.name} {skew.term}" for skew in run.result.skews])
        self._show_skew()

    def _show_skew(self) -> None:
        result, lines = self._cdo, []
        shown = result.skews[self.pool.currentIndex()]
        for colour, skew in enumerate(each for each in result.skews if each.name == shown.name):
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
            Column(
                "Base (%)",
                lambda row: _base(slices.get(id(row.quote))),
                2,
                "The correlation of the equity tranche with its detachment",
            ),
            Column(
                "Compound (%)",
                lambda row: _compound(slices.get(id(row.quote))),
                None,
                "Each correlation at which the tranche alone has its price",
            ),
        )
        self.losses.show_skew(shown)
        self.calculator.show_run(
            self._run,
            lambda contract, *how: price(contract, result.parameters(), result.credit.book.today, *how),
            name=shown.name,
            tenor=shown.term,
        )


def _correlations(skew: Skew) -> list[tuple[float, str]]:
    bases = zip(skew.correlations, skew.points, strict=True)
    return [*((level, f"the base correlation at {100 * point:g}%") for level, point in bases), (0.2, "as in Wu §13.7")]


def _base(each: Slice | None) -> float | None:
    return None if each is None or each.base is None else 100 * each.base


def _compound(each: Slice | None) -> str:
    return "" if each is None else each.roots
