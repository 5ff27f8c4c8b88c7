"""The LMM's local volatilities: a surface or a heat map, with a slice each way or Dupire's surface beside it."""

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QCheckBox, QComboBox, QSlider

from engine.models.lmm.model import Lmm
from engine.models.lmm.nonparametric import SmoothestLmm
from engine.models.sabr.local import Dupire
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.state import SURFACES, View
from workbench.panels.lmm_panel import LmmPanel
from workbench.panels.pages import Tabs
from workbench.panels.smile.dupire import DupireBox
from workbench.panels.surfaces import FORWARD, TIME, is_smooth_in_lognormal, volatility_heights, volatility_table
from workbench.panels.views import DUPIRE
from workbench.widgets.chart import Chart, Series
from workbench.widgets.heat_map import Axis, Cells, HeatMap
from workbench.widgets.layout import Remark, boxed, button, chooser, column, row, set_choices
from workbench.widgets.surface import Surface

_CHECK_PATHS = 262_144


class LocalVolatilityPanel(LmmPanel):
    title = "Local volatility"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.surface, self.heat_map = Surface(""), HeatMap("")
        self.picture_choice = Tabs({"3D": self.surface, "Heat map": self.heat_map})
        for picture in (self.surface, self.heat_map):
            picture.clicked.connect(self._slice_at)
        self.units = chooser(
            "Normal is the lognormal volatility times today's shifted forward.", ["Normal (bp)", "Lognormal (%)"]
        )
        self.units.activated.connect(self._choose_units)
        self._units_chosen = False
        self.compare = QCheckBox("Compare in the slices")
        self.compare.setToolTip("Draw the other two surfaces in the slices as well.")
        self.compare.toggled.connect(self.views_changed)
        self.compare.toggled.connect(self.redraw)
        self.left_out = Remark("muted")

        self.by_time, self.by_forward = Chart("", FORWARD), Chart("", TIME)
        self.time_slider, self.forward_slider = (QSlider(Qt.Orientation.Horizontal) for _ in range(2))
        self.time_slider.setToolTip("The time of the slice above")
        self.forward_slider.setToolTip("The forward of the slice above")
        # In years, so that the slices stay put when the grid changes.
        self._time, self._start = 0.0, 10.0
        for slider in (self.time_slider, self.forward_slider):
            slider.valueChanged.connect(lambda: self._slice_at(self.time_slider.value(), self.forward_slider.value()))
        slices = column((self.by_time, 1), self.time_slider, (self.by_forward, 1), self.forward_slider)
        slices.setSpacing(4)
        self._slices, self.dupire = boxed(slices), DupireBox()
        self.picture_choice.currentChanged.connect(self.dupire.pictures.setCurrentIndex)
        self.beside = QCheckBox("Dupire's surface beside it")
        self.beside.setToolTip("One rate's local volatility by strike and time, from the Smiles panel's SABR cube.")
        self.beside.toggled.connect(self.views_changed)
        self.beside.toggled.connect(self.redraw)
        self.check = QCheckBox("Check it by simulation")
        self.check.setToolTip("Simulates Dupire's surface, and compares the smiles that it gives with the cube's.")
        self.check.clicked.connect(lambda on: document.change_settings(DUPIRE, {"paths": _CHECK_PATHS * on}))
        self.dupire_form = self.form(DUPIRE, ("tenor", "join"))
        self.export_button = button(
            "Export Dupire's surface…",
            "Writes it as a parameter set, a workbook, a report or a script.",
            lambda: self.export_wanted.emit(document.current(DUPIRE)),
        )
        self._dupire_side = boxed(column(self.dupire_form, self.check, self.export_button))
        self.arrange(
            row((self.picture_choice.stack, 2), (self._slices, 1), (self.dupire, 2)),
            self.side(column(self.compare, self.left_out, self.beside, self._dupire_side)),
            self.picture_choice,
            self.units,
        )

    @property
    def views(self) -> tuple[View, ...]:
        shown = self.document.surface
        if self.beside.isChecked():
            return shown, DUPIRE
        return shown, *(view for view in SURFACES if view is not shown and self.compare.isChecked())

    def refresh(self, force: bool = False) -> None:
        beside = self.beside.isChecked()
        for widget, wanted in (
            (self._slices, False),
            (self.compare, False),
            (self.dupire, True),
            (self._dupire_side, True),
        ):
            widget.setVisible(wanted == beside)
        self.check.setChecked(bool(dict(self.document.state.settings(DUPIRE))["paths"]))
        outcome = self.document.current(DUPIRE)
        self.export_button.setEnabled(bool(outcome and outcome.run))
        super().refresh(force)

    def show_run(self, run: Run) -> None:
        assert isinstance(run.result, Lmm)
        model = self._model = run.result
        if isinstance(model, SmoothestLmm) and not self._units_chosen:
            self.units.setCurrentIndex(is_smooth_in_lognormal(model))
        lognormal = bool(self.units.currentIndex())
        shifted = f", shifted {model.shift * 100:g}%" if model.shift else ""
        measure = f"lognormal volatility{shifted} (%)" if lognormal else "normal volatility (bp)"
        title = f"{self.document.surface.title}: local {measure}"
        heights = volatility_heights(model, lognormal)
        self.surface.show_heights(heights, title)
        axes = Axis.numeric(TIME, model.grid.times[:-1]), Axis.numeric(FORWARD, model.grid.times[1:])
        self.heat_map.show_cells(Cells(heights.z, *axes, heights.scale, heights.describe), title)
        self._show_slices()
        if self.beside.isChecked():
            self._show_dupire(run)

    def _show_dupire(self, run: Run) -> None:
        outcome = self.document.current(DUPIRE)
        self.messages.show_messages(list(dict.fromkeys([*run.messages, *self.dupire.show_outcome(outcome)])))
        tenors = self.dupire_form.editors["tenor"]
        if outcome and outcome.run and isinstance(outcome.run.result, Dupire) and isinstance(tenors, QComboBox):
            typed = tenors.currentText()
            set_choices(tenors, list(dict.fromkeys(["auto", *map(str, outcome.run.result.tenors), typed])), typed)

    def _choose_units(self) -> None:
        self._units_chosen = True
        self.redraw()

    def _position(self, model: Lmm) -> tuple[int, int]:
        times = model.grid.times
        return int(np.abs(times[:-2] - self._time).argmin()), int(np.abs(times[1:-1] - self._start).argmin())

    def _slice_at(self, period: int, live: int) -> None:
        times = self._model.grid.times
        self._time, self._start = float(times[period]), float(times[live + 1])
        self._show_slices()

    def _show_slices(self) -> None:
        period, live = self._position(self._model)
        times = self._model.grid.times
        for slider, value in ((self.time_slider, period), (self.forward_slider, live)):
            with QSignalBlocker(slider):
                slider.setMaximum(len(times) - 3)
                slider.setValue(value)
        self.by_time.title = f"All forwards, {f'in {times[period]:.2f} years' if period else 'today'}"
        self.by_forward.title = f"The forward from {times[live + 1]:.2f} years"
        across, along, missing = [], [], []
        for view in self.views[:1] if self.beside.isChecked() else self.views:
            outcome = self.document.outcomes.get(view) if view is self.views[0] else self.document.current(view)
            model = outcome.run.result if outcome and outcome.run else None
            if not isinstance(model, Lmm):
                missing += [f"{view.title}: {outcome.error}."] if outcome else []
                continue
            own, table, colour = (
                model.grid.times,
                volatility_table(model, bool(self.units.currentIndex())),
                SURFACES.index(view),
            )
            row_at, column_at = self._position(model)
            # A shorter surface has nothing to show beyond its end.
            if times[period] < own[-2]:
                across.append(Series(view.title, own[row_at + 1 :], table[row_at, row_at:], "steps", colour))
            if times[live + 1] < own[-1]:
                along.append(
                    Series(view.title, own[: column_at + 2], table[: column_at + 1, column_at], "steps", colour)
                )
        measure = f"Volatility ({'%' if self.units.currentIndex() else 'bp'})"
        self.by_time.show_series(across, measure)
        self.by_forward.show_series(along, measure)
        self.left_out.say("\n".join(missing))
