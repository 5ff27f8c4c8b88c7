"""What the two panels of the LIBOR market model share: the choice of surface, smoothness and settings."""

import math

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QLayout

from engine.fitting.target import TargetSettings
from workbench.document.document import Document
from workbench.document.state import ABCD, CAPS_ALONE, LMM, SURFACES, View
from workbench.panels.base import ResultPanel
from workbench.widgets.drag_slider import DragSlider
from workbench.widgets.layout import boxed, chooser, column, label, row
from workbench.widgets.one_of import OneOf

# The slider's stops, in bp of RMS miss. The first is the exact fit.
TOLERANCES = (0, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5)
_SHARED = ("factors", "shift", "basket", "horizon")
_SMOOTHEST = ("fit", "tolerance", *_SHARED, "volatility", "smooth_in", "prior", "prior_weight")
_SETTINGS = {LMM: _SMOOTHEST, ABCD: ("scaling", *_SHARED, "tolerance"), CAPS_ALONE: _SMOOTHEST}


class LmmPanel(ResultPanel):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.surface_choice = chooser(
            "Non-parametric: the smoothest surface that fits (Wu §7.3). abcd: a parametric hump (§6.5). "
            "Caps alone: constant in time, fitted to caps (§7.2).",
            [view.title for view in SURFACES],
        )
        self.surface_choice.activated.connect(lambda at: document.show_surface(SURFACES[at]))
        self.smoothness = DragSlider(len(TOLERANCES) - 1, 2)
        self.smoothness.setToolTip("Trades fit for smoothness: the tolerance, from an exact fit up to 5 bp RMS.")
        self.smoothness.moved.connect(self._apply_smoothness)
        document.surface_changed.connect(self.views_changed)
        document.surface_changed.connect(self.catch_up)

    @property
    def views(self) -> tuple[View, ...]:
        return (self.document.surface,)

    def side(self, *extra: QLayout) -> QLayout:
        ends = row(label("exact", "muted"), None, label("smooth", "muted"))
        self._slider_box = boxed(column(label("Smoothness", "heading"), self.smoothness, ends))
        self._settings = OneOf[View](lambda view: self.form(view, _SETTINGS[view]))
        layout = column(
            label("Surface", "heading"),
            self.surface_choice,
            *extra,
            self._slider_box,
            label("Settings", "heading"),
            self._settings,
            None,
        )
        layout.setSpacing(10)
        return layout

    def refresh(self, force: bool = False) -> None:
        surface = self.document.surface
        self.surface_choice.setCurrentIndex(SURFACES.index(surface))
        self._settings.show_only(surface)
        settings = self.document.state.settings(surface)
        self._slider_box.setVisible(isinstance(settings, TargetSettings))
        if isinstance(settings, TargetSettings) and not self.smoothness.in_use:
            apart = [abs(math.log((stop + 0.005) / (settings.allowed_rms + 0.005))) for stop in TOLERANCES]
            with QSignalBlocker(self.smoothness):
                self.smoothness.setValue(apart.index(min(apart)))
        super().refresh(force)

    def _apply_smoothness(self, gesture: int) -> None:
        tolerance = TOLERANCES[self.smoothness.value()]
        changes = {"fit": "tolerance", "tolerance": tolerance} if tolerance else {"fit": "exact"}
        self.document.change_settings(self.document.surface, changes, gesture)
