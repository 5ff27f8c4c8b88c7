"""A dated file: the forward curve on any day, and the factors and correlation of its changes."""

from functools import partial

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QPushButton, QSlider

from engine.correlation.pca import Components, WindowSettings
from engine.numerics.arrays import BP
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.state import CORRELATION, HISTORY, HJM, View
from workbench.panels.base import ResultPanel
from workbench.panels.history.timeline import Timeline
from workbench.panels.variance import VarianceChart
from workbench.widgets.chart import Chart, Series
from workbench.widgets.heat_map import Axis, Cells, HeatMap
from workbench.widgets.layout import column, label, row
from workbench.widgets.theme import ColourScale

_LINES_SHOWN = 4
# The setting by which each model is told to read its history.
_SOURCES = {CORRELATION: "correlation", HJM: "form"}


class HistoryPanel(ResultPanel):
    title = "History"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._result: Components | None = None
        self.timeline = Timeline("Forward rates by day", "Forward rate (%)")
        self.curve = Chart("", "Maturity (years)", "Forward rate (%)")
        self.shapes = Chart("Factor shapes", "Maturity (years)", "Volatility (bp a year)")
        self.variance = VarianceChart()
        self.correlation = HeatMap("Correlation of the changes")
        self.scrubber, self.date = QSlider(Qt.Orientation.Horizontal), label()
        self.scrubber.setToolTip("The day whose curve is shown. The arrow keys move a day, Page Up and Down twenty.")
        self.scrubber.setPageStep(20)
        self.scrubber.valueChanged.connect(self._show_day)
        self.timeline.scrubbed.connect(self.scrubber.setValue)

        self.use_buttons = {CORRELATION: QPushButton("Use correlation in LMM"), HJM: QPushButton("Use factors in HJM")}
        for view, button in self.use_buttons.items():
            button.setToolTip("Hands this estimate to the model, which keeps it when other quotes are opened.")
            button.clicked.connect(partial(self._hand_to, view))
        self.in_use = label(role="muted", wrap=True)
        self.arrange(
            column(
                (row((self.timeline, 3), (self.curve, 2)), 1),
                row(label("Date", "muted"), (self.scrubber, 1), self.date),
                (row((self.shapes, 6), (self.variance, 4), (self.correlation, 6)), 1),
            ),
            column(
                label("Settings", "heading"),
                self.form(HISTORY, tuple(WindowSettings.model_fields)),
                label("Estimate", "heading"),
                *self.use_buttons.values(),
                self.in_use,
                None,
            ),
        )

    @property
    def views(self) -> tuple[View, ...]:
        return (HISTORY,)

    def refresh(self, force: bool = False) -> None:
        super().refresh(force)
        outcome, state = self.document.current(HISTORY), self.document.state
        result = outcome.run.result if outcome and outcome.run else None
        held = []
        for (view, button), name in zip(self.use_buttons.items(), ("The LMM", "HJM"), strict=True):
            values = dict(state.settings(view))
            used = values["history"] if values[_SOURCES[view]] in ("auto", "history", "pca") else None
            button.setEnabled(isinstance(result, Components) and result.estimate != used)
            held += [f"{name} uses {used}."] if used else []
        self.in_use.setText("\n".join(held))

    def show_run(self, run: Run) -> None:
        result, before = run.result, self._result
        assert isinstance(result, Components)
        self._result, self._stepped = result, dict(run.settings)["forwards"] == "period"
        estimate, count = result.estimate, len(result.maturities)
        shown = np.unique(np.linspace(0, count - 1, _LINES_SHOWN).round().astype(int))
        self.timeline.show_rates(result.dates, [estimate.labels[at] for at in shown], 100 * result.forwards[:, shown])
        # The day on show survives a change of settings.
        date = before.dates[self.scrubber.value()] if before else result.dates[-1]
        day = np.searchsorted(result.dates, date if date >= result.dates[0] else result.dates[-1])
        with QSignalBlocker(self.scrubber):
            self.scrubber.setMaximum(len(result.dates) - 1)
            self.scrubber.setValue(int(day))
        self._range = [100 * each for each in np.nanpercentile(result.forwards, (5, 95), axis=0)]
        self._show_day(self.scrubber.value())

        times, lines = np.array(estimate.times), []
        for at, (name, shape) in enumerate(zip(result.names, result.volatilities.T / BP, strict=True)):
            lines += [Series(name, times, shape, colour=at), Series("", times, shape, "points", at)]
        self.shapes.show_series(lines)
        self.variance.show_shares(result.shares, result.factors)
        matrix, names = estimate.correlation, estimate.labels
        axis = Axis.named("Forward to" if self._stepped else "Maturity", list(map(str, result.maturities)))
        scale = ColourScale.spanning(matrix, least=0.01)
        self.correlation.show_cells(
            Cells(matrix, axis, axis, scale, lambda i, j: f"{names[i]} with {names[j]}: {matrix[i, j]:.3f}", 2)
        )

    def _show_day(self, day: int) -> None:
        assert self._result
        result = self._result
        date, ends = str(result.dates[day]), np.array([tenor.years for tenor in result.maturities])
        rates = 100 * result.forwards[day]
        known = np.flatnonzero(~np.isnan(rates))
        if self._stepped:
            edges = np.append(0.0, ends)
            curve = Series("This day", edges[known[0] : known[-1] + 2], rates[known], "steps")
            ends = np.repeat(edges, 2)[1:-1]
        else:
            curve = Series("This day", ends[known], rates[known])
        low, high = (np.repeat(each, 1 + self._stepped) for each in self._range)
        band = [Series("5% and 95% of days", ends, low, "dashed", -1), Series("", ends, high, "dashed", -1)]
        self.curve.title = f"Forward curve on {date}"
        self.curve.show_series([curve, *band])
        self.date.setText(date)
        self.timeline.mark(day)

    def _hand_to(self, view: View) -> None:
        assert self._result
        # The LMM's auto takes a history first, and falls back when it is removed.
        source = {_SOURCES[view]: "pca" if view is HJM else "auto"}
        self.document.change_settings(view, {**source, "history": self._result.estimate})
