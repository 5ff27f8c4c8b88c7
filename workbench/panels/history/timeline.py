"""Rates against calendar dates, with a cursor that can be dragged."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal

from engine.market.dates import Dates
from engine.numerics.arrays import Floats
from workbench.widgets.chart import Chart, Series
from workbench.widgets.theme import theme

# More points than the chart has pixels only slow the scrubbing.
_MOST_POINTS = 600
_TICK_STEPS = {"D": (1, 2, 7, 14), "M": (1, 2, 3, 6), "Y": (1, 2, 5, 10, 20, 50)}


class Timeline(Chart):
    scrubbed = Signal(int)

    def __init__(self, title: str, y_label: str) -> None:
        super().__init__(title, "Date", y_label)
        self._plot.sigXRangeChanged.connect(self._date_ticks)
        self._plot.sigResized.connect(self._date_ticks)
        self._days: Floats = np.zeros(1)
        self.marker = pg.InfiniteLine(movable=True)
        self.marker.sigDragged.connect(lambda line: self.scrubbed.emit(self._nearest(line.value())))

    def show_rates(self, dates: Dates, names: Sequence[str], rates: Floats) -> None:
        """`rates` has a column a name. A line breaks where its rate is missing, or the dates have a gap."""
        self._days = days = dates.astype(float)
        drawn = np.unique(np.linspace(0, len(dates) - 1, _MOST_POINTS).astype(int))
        longest = 4 * np.median(np.diff(days[drawn])) + 5
        series = []
        for colour, (name, column) in enumerate(zip(names, rates.T, strict=True)):
            known = drawn[~np.isnan(column[drawn])]
            for at, piece in enumerate(np.split(known, np.flatnonzero(np.diff(days[known]) > longest) + 1)):
                series.append(Series("" if at else name, days[piece], column[piece], colour=colour))
        self._names = list(names)
        self.show_series(series)
        self._plot.enableAutoRange()
        self.marker.setPen(pg.mkPen(theme().text))
        self.marker.setHoverPen(pg.mkPen(theme().accent, width=3))
        self.marker.setBounds((days[0], days[-1]))
        if self.marker.scene() is None:
            self._plot.addItem(self.marker, ignoreBounds=True)

    def mark(self, day: int) -> None:
        self.marker.setValue(self._days[day])

    def spell(self, series: Series, x: float, y: float) -> str:
        return f"{self._names[series.colour]}: {y:.3f}% on {np.datetime64(int(x), 'D')}"

    def _date_ticks(self) -> None:
        """On whole days, months or years, whichever the range has room for."""
        ends = np.array(self._plot.viewRange()[0]).astype(np.int64).astype("datetime64[D]")
        for unit, steps in _TICK_STEPS.items():
            first, last = ends.astype(f"datetime64[{unit}]").astype(np.int64).tolist()
            room = self.fontMetrics().horizontalAdvance(str(ends[0].astype(f"datetime64[{unit}]"))) + self.line / 2
            for step in steps:
                if (last - first) * room < step * max(self._plot.width(), 2 * room):
                    ticks = np.arange(first - first % step, last + 1, step).astype(f"datetime64[{unit}]")
                    places = ticks.astype("datetime64[D]").astype(float).tolist()
                    self._plot.getAxis("bottom").setTicks([list(zip(places, map(str, ticks), strict=True))])
                    return

    def _nearest(self, days: float) -> int:
        return int(np.abs(self._days - days).argmin())
