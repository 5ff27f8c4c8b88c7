"""The cube of a model's volatilities, cut at one strike, expiry or tenor."""

from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QSlider

from engine.market.tenor import Tenor
from engine.numerics.arrays import BP, Floats
from engine.progress import Progress
from engine.study.study import Run
from workbench.document.document import Document
from workbench.panels.pages import Page, Tabs
from workbench.panels.smile.views import Place
from workbench.panels.smile.work import cut
from workbench.widgets.heat_map import Axis, Cells, HeatMap
from workbench.widgets.layout import chooser, column, label, row
from workbench.widgets.surface import Heights, Surface
from workbench.widgets.theme import ColourScale

_OFFSETS = np.arange(-200, 201, 25)
_EXPIRY, _TENOR, _STRIKE = range(3)
_TITLES = ("Expiry", "Tenor", "Strike")
_UNITS = ("Expiry (years)", "Tenor (years)", "Strike less forward (bp)")


class _Cube(NamedTuple):
    expiries: list[Tenor]
    tenors: list[Tenor]
    volatility: Floats
    """[expiry, tenor, strike], in bp."""
    title: str


class CubePage(Page):
    place_wanted = Signal(object)

    waiting = "Pricing the cube…"

    def __init__(self, document: Document) -> None:
        self.surface, self.heat_map = Surface(""), HeatMap("")
        self.picture_choice = Tabs({"3D": self.surface, "Heat map": self.heat_map})
        self.axis = chooser("The axis along which the cube is cut.", [f"At one {each.lower()}" for each in _TITLES])
        self.axis.setCurrentIndex(_STRIKE)
        self.position, self.position_shown = QSlider(Qt.Orientation.Horizontal), label()
        self.position.setToolTip("Where the cube is cut.")
        self.position.setPageStep(1)
        self.position_shown.setMinimumWidth(9 * self.position.fontMetrics().averageCharWidth())
        hint = label("A click opens that smile.", "muted")
        controls = row(self.axis, (self.position, 1), self.position_shown, hint, self.picture_choice)
        super().__init__(document, column((self.picture_choice.stack, 1), controls))
        self._kind = ""
        self._at = [0, 0, len(_OFFSETS) // 2]
        self.axis.currentIndexChanged.connect(self._cut)
        self.position.valueChanged.connect(self._move)
        for each in (self.surface, self.heat_map):
            each.clicked.connect(self._follow)

    def show_places(self, run: Run, places: list[Place], chosen: Place) -> None:
        """`places` are the swaptions or the caplets; `chosen` is one of them."""
        expiries, tenors = (
            sorted(set(each), key=lambda term: term.years) for each in list(zip(*places, strict=True))[1:]
        )
        self._at[:_STRIKE] = expiries.index(chosen.expiry), tenors.index(chosen.tenor)
        if self._kind != chosen.kind:
            self._kind = chosen.kind
            with QSignalBlocker(self.axis):
                self.axis.setCurrentIndex(_STRIKE if tenors[1:] and expiries[1:] else _EXPIRY if tenors[1:] else _TENOR)

        def work(progress: Progress) -> _Cube:
            volatility = np.full((len(expiries), len(tenors), len(_OFFSETS)), np.nan)
            for place, smile in zip(places, cut(run, places, _OFFSETS.astype(float) * BP, progress), strict=True):
                volatility[expiries.index(place.expiry), tenors.index(place.tenor)] = smile / BP
            return _Cube(expiries, tenors, volatility, f"{run.model.title}: {chosen.kind}")

        self.compute(work, run.result, chosen.kind)
        self._cut()

    def show_found(self, found: _Cube) -> None:
        self._cut()

    def _move(self, position: int) -> None:
        self._at[self.axis.currentIndex()] = position
        self._cut()

    def _cut(self) -> None:
        cube: _Cube | None = self.found
        if cube is None or not self.current:
            return
        axis = self.axis.currentIndex()
        names = [list(map(str, each)) for each in cube[:2]] + [[f"ATM{each:+}" if each else "ATM" for each in _OFFSETS]]
        numbers = [np.array([term.years for term in each]) for each in cube[:2]] + [_OFFSETS.astype(float)]
        with QSignalBlocker(self.position):
            self.position.setMaximum(len(names[axis]) - 1)
            self.position.setValue(self._at[axis])
        self.position.setEnabled(len(names[axis]) > 1)
        self.position_shown.setText(where := names[axis][self._at[axis]])
        down, across = (each for each in range(3) if each != axis)
        values = np.moveaxis(cube.volatility, axis, 0)[self._at[axis]]

        def describe(i: int, j: int) -> str:
            terms = f"{_TITLES[down].lower()} {names[down][i]}, {_TITLES[across].lower()} {names[across][j]}"
            return f"{values[i, j]:.2f} bp at {terms}"

        title = f"{cube.title} normal volatility (bp), {_TITLES[axis].lower()} {where}"
        scale = ColourScale.spanning(values, least=1.0)
        titles = _UNITS[down], _UNITS[across], "Volatility (bp)"
        self.surface.show_heights(Heights(numbers[down], numbers[across], values, titles, scale, describe), title)
        if across == _STRIKE:
            columns = Axis.named(_UNITS[across], [f"{each:+}" if each else "0" for each in _OFFSETS])
        else:
            columns = Axis.named(_TITLES[across], names[across])
        self.heat_map.show_cells(
            Cells(values, Axis.named(_TITLES[down], names[down]), columns, scale, describe, 0), title
        )
        if min(values.shape) < 2:
            self.picture_choice.open("Heat map")

    def _follow(self, i: int, j: int) -> None:
        if self.current:
            at = [i, j]
            at.insert(self.axis.currentIndex(), self._at[self.axis.currentIndex()])
            self.place_wanted.emit(Place(self._kind, self.found.expiries[at[0]], self.found.tenors[at[1]]))
