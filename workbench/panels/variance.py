"""The share of the variance that each principal component explains."""

import numpy as np

from engine.numerics.arrays import Floats
from workbench.widgets.chart import Chart, Series

_SHOWN = 12


class VarianceChart(Chart):
    def __init__(self) -> None:
        super().__init__("Explained variance", "Component", "Share of variance (%)")

    def show_shares(self, shares: Floats, kept: int) -> None:
        shown = 100 * shares[:_SHOWN]
        order = np.arange(1.0, len(shown) + 1)
        series = [
            Series("Kept", order[:kept], shown[:kept], "bars"),
            Series("Dropped", order[kept:], shown[kept:], "bars", -1),
            Series("Total", order, shown.cumsum(), colour=1),
        ]
        self.show_series([each for each in series if len(each.x)])

    def spell(self, series: Series, x: float, y: float) -> str:
        return f"{'Up to component' if series.style == 'line' else 'Component'} {x:g}: {y:.2f}%"
