"""Figures of a run against their dates, with the jumps marked. A click picks a day."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import Qt, Signal

from engine.study.runs.summary import Summary
from workbench.panels.history.timeline import Timeline
from workbench.widgets.chart import Series
from workbench.widgets.theme import theme

_JUMP_COLOUR = 7


class Track(Timeline):
    """Its cursor stands on the day that is open."""

    picked = Signal(object)

    def __init__(self, title: str) -> None:
        super().__init__(title, "")
        self.marker.setMovable(False)
        self._view.scene().sigMouseClicked.connect(self._click)

    def show_figures(
        self, summary: Summary, names: Sequence[str], y_label: str, colour: int = 0, note: str = ""
    ) -> None:
        self._days = days = summary.dates.astype(float)
        lines: list[Series] = []
        marks: list[Series] = []
        for at, name in enumerate(names):
            values, flagged = summary.series[name], summary.jumps[name]
            known = ~np.isnan(values)
            lines.append(Series(name, days[known], values[known], colour=colour + at))
            if known.sum() == 1:
                lines.append(Series("", days[known], values[known], "points", colour + at))
            if flagged.any():
                marks.append(Series("" if marks else "jump", days[flagged], values[flagged], "points", _JUMP_COLOUR))
        self.show_series([*lines, *marks], y_label, note=note)
        self._plot.setXRange(days[0], days[-1])
        self.marker.setPen(theme().muted, style=Qt.PenStyle.DashLine)
        if self.marker.scene() is None:
            self._plot.addItem(self.marker, ignoreBounds=True)

    def mark_date(self, date: dt.date) -> None:
        self.marker.setValue(float(np.datetime64(date).astype(float)))

    def describe(self, x: float, y: float) -> str:
        at = self._nearest(x)
        found = [(each, each.y[each.x == self._days[at]]) for each in self.series]
        parts = [f"{each.name} {value[0]:.5g}" for each, value in found if len(value) and each.style == "line"]
        jump = any(len(value) and each.colour == _JUMP_COLOUR for each, value in found)
        return f"{self._date(at)}: {', '.join(parts) or 'not fitted'}{', a jump' * jump}"

    def _date(self, at: int) -> dt.date:
        return np.datetime64(int(self._days[at]), "D").item()

    def _click(self, event: Any) -> None:
        view = self._plot
        if event.button() == Qt.MouseButton.LeftButton and view.sceneBoundingRect().contains(event.scenePos()):
            self.picked.emit(self._date(self._nearest(view.mapSceneToView(event.scenePos()).x())))
