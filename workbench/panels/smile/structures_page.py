"""How a market model's parameters vary with time, or with the fixing of the forward that they belong to."""

import numpy as np
from PySide6.QtWidgets import QGridLayout

from engine.fitting.parametric import ParametricResult
from workbench.document.document import Document
from workbench.panels.pages import Page
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import sentence

_POINTS = 600


class StructuresPage(Page):
    def __init__(self, document: Document) -> None:
        self._grid = QGridLayout()
        self._grid.setContentsMargins(0, 0, 0, 0)
        self.charts: list[Chart] = []
        super().__init__(document, self._grid)

    def show_result(self, result: ParametricResult) -> None:
        self.compute(lambda _: _structures(result), result)

    def show_found(self, found: dict[str, list[Series]]) -> None:
        while len(self.charts) < len(found):
            self.charts.append(Chart("", "Time (years)"))
            self.charts[-1].failed.connect(lambda why: self._say(sentence(why), "problem"))
        across = 2 if len(found) <= 4 else 3
        for at, chart in enumerate(self.charts):
            # The last chart takes what is left of its row.
            span = across - at % across if at == len(found) - 1 else 1
            self._grid.removeWidget(chart)
            self._grid.addWidget(chart, *divmod(at, across), 1, span)
            chart.setVisible(at < len(found))
        for chart, (title, lines) in zip(self.charts, found.items(), strict=False):
            chart.title = title
            chart.show_series(lines, f"Value ({title.rpartition('(')[2]}" if title.endswith(")") else "Value")


def _structures(result: ParametricResult) -> dict[str, list[Series]]:
    """As far as the fitted quotes reach. Lines may coincide, so every other one is dashed."""
    times = np.linspace(0, max(row.quote.maturity.years for row in result.fitted), _POINTS + 1)[1:]
    return {
        title: [
            Series(name, times, line, "dashed" if at % 2 else "line", at)
            for at, (name, line) in enumerate(lines.items())
        ]
        for title, lines in result.term_structures(times).items()
    }
