"""Simulated curves as shaded percentile bands."""

from typing import Literal

import pyqtgraph as pg
from PySide6.QtGui import QColor

from engine.models.hjm.scenarios import PERCENTILES, Fan
from workbench.widgets.chart import Chart, Series
from workbench.widgets.theme import theme


class FanChart(Chart):
    def __init__(self) -> None:
        super().__init__("", "Start of the forward (years from today)", "3M forward rate (%)")
        self._shading: list[pg.GraphicsObject] = []

    def show_fan(self, fan: Fan) -> None:
        rates, middle = 100 * fan.percentiles, len(PERCENTILES) // 2
        when = f"{12 * fan.time:g} months" if fan.time < 1 else "1 year" if fan.time == 1 else f"{fan.time:g} years"
        self.title = f"Simulated curves in {when}; shaded: 25–75% and 5–95% of the paths"
        # A single forward would draw no line.
        style: Literal["line", "points"] = "line" if len(fan.starts) > 1 else "points"
        self.show_series(
            [
                Series("Median", fan.starts, rates[middle], style),
                Series("Today", fan.starts, 100 * fan.today, style, 1),
                *(
                    Series("" if at else "Some paths", fan.starts, 100 * each, "dashed", -1)
                    for at, each in enumerate(fan.examples)
                ),
                Series("5% and 95%", fan.starts, rates[0], "dashed"),
                Series("", fan.starts, rates[-1], "dashed"),
            ]
        )
        for item in self._shading:
            self._plot.removeItem(item)
        ink = QColor(theme().accent)
        ink.setAlpha(42)
        self._shading = [
            pg.FillBetweenItem(
                pg.PlotCurveItem(fan.starts, rates[at]), pg.PlotCurveItem(fan.starts, rates[-1 - at]), ink
            )
            for at in range(middle)
        ]
        for item in self._shading:
            self._plot.addItem(item)
