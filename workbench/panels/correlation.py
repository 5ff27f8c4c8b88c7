"""The input correlations, their reduction to the model's factors, and what the reduction loses."""

import numpy as np

from engine.correlation.calibration import Correlation
from engine.numerics.arrays import Floats
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.state import CORRELATION, View
from workbench.panels.base import ResultPanel
from workbench.panels.variance import VarianceChart
from workbench.widgets.chart import Chart, Series
from workbench.widgets.heat_map import Axis, Cells, HeatMap
from workbench.widgets.layout import chooser, column, label, row
from workbench.widgets.theme import ColourScale

_SETTINGS = ("factors", "correlation", "history", "long_correlation", "decay", "decay_slope", "horizon")


class CorrelationPanel(ResultPanel):
    title = "Correlation"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.method = chooser("Which reduction the maps show. Models use the nearest.", ["Nearest", "Rescaled PCA"])
        self.method.currentIndexChanged.connect(self.redraw)
        self.input, self.reduced, self.difference = maps = [
            HeatMap(title) for title in ("Input", "", "Reduced less input")
        ]
        for each in maps:
            each.clicked.connect(self._follow)
        self.eigenvalues = VarianceChart()
        self.loadings = Chart(
            "Factor loadings (dashed: rescaled PCA)", "Time to the forward's start (years)", "Loading"
        )
        self.arrange(
            column((row(*((each, 1) for each in maps)), 1), (row((self.eigenvalues, 1), (self.loadings, 2)), 1)),
            column(label("Settings", "heading"), self.form(CORRELATION, _SETTINGS), None),
            label("Reduction"),
            self.method,
        )

    @property
    def views(self) -> tuple[View, ...]:
        return (CORRELATION,)

    def show_run(self, run: Run) -> None:
        result = self._result = run.result
        assert isinstance(result, Correlation)
        for name in ("long_correlation", "decay", "decay_slope"):
            self.forms[CORRELATION].editors[name].setEnabled(result.source == "parametric")
        loadings = result.pca_loadings if self.method.currentIndex() else result.loadings
        reduced, names = loadings @ loadings.T, result.labels
        if result.source == "quotes":
            axis = Axis.named("Forward start", names)
        elif result.source == "history":
            axis = Axis.named("Forward to", [name.rpartition("–")[2] for name in names])
        else:
            axis = Axis.numeric("Forward start (years)", np.append(0, result.times))

        def cells(values: Floats, scale: ColourScale) -> Cells:
            return Cells(values, axis, axis, scale, lambda i, j: f"{names[i]} with {names[j]}: {values[i, j]:.4f}", 2)

        shared = ColourScale.spanning(np.append(result.matrix, reduced), least=0.01)
        difference = reduced - result.matrix
        self.input.show_cells(cells(result.matrix, shared))
        self.reduced.show_cells(cells(reduced, shared), f"{self.method.currentText()}, rank {loadings.shape[1]}")
        self.difference.show_cells(cells(difference, ColourScale.spanning(difference, True, 0.001)))

        self.eigenvalues.show_shares(result.eigenvalues / len(names), loadings.shape[1])
        lines = []
        for at, (nearest, pca) in enumerate(zip(result.loadings.T, result.pca_loadings.T, strict=True)):
            lines.append(Series(f"Factor {at + 1}", result.times, nearest, colour=at))
            lines.append(Series("", result.times, pca * np.copysign(1, pca @ nearest), "dashed", at))
        self.loadings.show_series(lines)

    def _follow(self, first: int, second: int) -> None:
        assert isinstance(self._result, Correlation)
        pair = {self._result.tenors[first], self._result.tenors[second]}
        if found := [row.quote for row in self._result.rows if {row.quote.expiry, row.quote.tenor} == pair]:
            self.document.quote_wanted.emit(found[0])
