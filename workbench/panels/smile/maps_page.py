"""SABR's parameters, and any model's miss, by expiry and tenor. Caps' misses are by maturity and strike."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QStackedWidget, QWidget

from engine.fitting.result import FitRow, weighted_rms
from engine.market.quote import ATM
from engine.models.sabr.calibration import Sabr
from engine.models.sabr.cube import Node
from engine.study.study import Run
from workbench.panels.miss_grid import describe
from workbench.panels.smile.views import Place
from workbench.widgets.chart import Chart, Series
from workbench.widgets.heat_map import Axis, Cells, HeatMap
from workbench.widgets.layout import column, label, row, tab_bar
from workbench.widgets.theme import ColourScale

# Each tab's title and decimals.
_MAPS = {
    "α": ("α, the level", 3),
    "β": ("β, the backbone", 2),
    "ρ": ("ρ, the skew", 2),
    "ν": ("ν, the curvature", 2),
    "Arbitrage": ("The highest strike at which the density is negative (%)", 2),
    "Miss": ("RMS miss of each smile (bp normal)", 2),
}
_FIELDS = {"α": "alpha", "β": "beta", "ρ": "rho", "ν": "nu"}


def account_of(node: Node) -> str:
    figures = f"α {node.alpha:.4g}, β {node.beta:.3g}, ρ {node.rho:.3f}, ν {node.nu:.3f}"
    return f"{node}, {node.status}: {figures}" + (f". {node.note[:1].upper()}{node.note[1:]}" if node.note else "")


class MapsPage(QWidget):
    place_wanted = Signal(object)
    quote_wanted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.measure, self.hint = tab_bar(*_MAPS), label(role="muted")
        self.measure.setCurrentIndex(list(_MAPS).index("ρ"))
        self.measure.currentChanged.connect(self._draw)
        self.heat_map, self.chart, self._pictures = HeatMap(""), Chart("", "Expiry (years)"), QStackedWidget()
        self._pictures.addWidget(self.heat_map)
        self._pictures.addWidget(self.chart)
        self.heat_map.clicked.connect(self._follow)
        self._placed: dict[tuple[int, int], Any] = {}
        self.setLayout(column((self._pictures, 1), row(self.measure, None, self.hint)))

    def show_places(self, run: Run, places: Mapping[Place, list[FitRow]], kind: str) -> None:
        self._result, self._places, self._kind = run.result, places, kind
        with QSignalBlocker(self.measure):
            if not isinstance(run.result, Sabr):
                self.measure.setCurrentIndex(len(_MAPS) - 1)
            for tab in range(len(_MAPS) - 1):
                self.measure.setTabVisible(tab, isinstance(run.result, Sabr))
        self._draw()

    def _draw(self) -> None:
        name, result = list(_MAPS)[self.measure.currentIndex()], self._result
        title, decimals = _MAPS[name]
        self._pictures.setCurrentWidget(self.heat_map)
        self.hint.setText("A click opens that smile.")
        if name == "Miss" or not isinstance(result, Sabr):
            self._show_misses(title)
            return
        kind = "swaption" if self._kind == "swaption" else "caplet"
        nodes = {Place(kind, node.expiry, node.tenor): node for node in result.cube.nodes if node.kind == kind}

        def figure(node: Node) -> float:
            if name in _FIELDS:
                return float(getattr(node, _FIELDS[name]))
            return max((100 * high for _, high in result.arbitrage[node]), default=np.nan)

        if len({place.tenor for place in nodes}) == 1 and len(nodes) > 1:
            self._show_along(list(nodes.values()), figure, title, name)
            return
        borrowed = {place for place, node in nodes.items() if node.status == "interpolated" and name in ("β", "ρ", "ν")}
        figures = {place: figure(node) for place, node in nodes.items()}
        title += "; bracketed nodes are interpolated" if borrowed else ""
        self._show_grid(figures, lambda place: account_of(nodes[place]), title, decimals, name == "ρ", borrowed)

    def _show_misses(self, title: str) -> None:
        rows = {place: [each for each in rows if each.used] for place, rows in self._places.items()}
        own = {place: each for place, each in rows.items() if each and place.kind == self._kind}
        caps = [each for place, rows in self._places.items() if place.kind == "cap" for each in rows]
        if self._kind == "swaption" or (own and self._kind == "caplet") or not caps:
            figures = {place: weighted_rms(each) for place, each in own.items()}
            self._show_grid(figures, lambda at: f"{at}: {figures[at]:.2f} bp over {len(own[at])} strikes", title, 2)
            return
        caps = [each for each in caps if each.miss is not None]
        lines, strikes = (
            sorted({Place.of(each.quote) for each in caps}),
            sorted({each.quote.strike or ATM for each in caps}),
        )
        self._placed = {(lines.index(Place.of(r.quote)), strikes.index(r.quote.strike or ATM)): r for r in caps}
        axes = (
            Axis.named("Cap", [str(each).removesuffix(" cap") for each in lines]),
            Axis.named("Strike", list(map(str, strikes))),
        )
        self.hint.setText("A click leads to the quote.")
        self._show(
            lambda each: each.miss, lambda each: not each.used, describe, axes, "Model less market (bp normal)", 1, True
        )

    def _show_grid(
        self,
        figures: Mapping[Place, float],
        read_out: Callable[[Place], str],
        title: str,
        decimals: int,
        signed: bool = False,
        muted: set[Place] | frozenset[Place] = frozenset(),
    ) -> None:
        places = [place for place in self._places if place.kind in {each.kind for each in figures}] or self._places
        expiries = sorted({place.expiry for place in (*places, *figures)}, key=lambda term: term.years)
        tenors = sorted({place.tenor for place in (*places, *figures)})
        self._placed = {(expiries.index(place.expiry), tenors.index(place.tenor)): place for place in figures}
        axes = Axis.named("Expiry", list(map(str, expiries))), Axis.named("Tenor", list(map(str, tenors)))
        # With nothing fitted, every cell would be bare.
        bare = muted if len(muted) < len(figures) else set()
        self._show(figures.__getitem__, bare.__contains__, read_out, axes, title, decimals, signed)

    def _show(
        self,
        figure: Callable[[Any], float],
        is_muted: Callable[[Any], bool],
        read_out: Callable[[Any], str],
        axes: tuple[Axis, Axis],
        title: str,
        decimals: int,
        signed: bool,
    ) -> None:
        placed = self._placed
        values = np.full([len(axis.ticks) for axis in axes], np.nan)
        muted = np.zeros(values.shape, dtype=bool)
        for cell, each in placed.items():
            values[cell], muted[cell] = figure(each), is_muted(each)
        scale = ColourScale.spanning(values[~muted], signed, least=10.0**-decimals)
        cells = Cells(values, *axes, scale, lambda *cell: read_out(placed[cell[0], cell[1]]), decimals, muted)
        self.heat_map.show_cells(cells, title)

    def _show_along(self, nodes: list[Node], figure: Callable[[Node], float], title: str, name: str) -> None:
        """One tenor makes a poor map, and a good line."""
        times, values = np.array([(node.time, figure(node)) for node in nodes]).T
        statuses = np.array([node.status for node in nodes])
        series = [Series("", times, values)] if name in _FIELDS else []
        for status, colour in (("fitted", 0), ("marked", 7), ("interpolated", -1)):
            own = (statuses == status) & np.isfinite(values)
            if own.any():
                series.append(Series(status.capitalize(), times[own], values[own], "points", colour))
        self.chart.title = title if series else "No density is negative"
        self.chart.show_series(series, name if name in _FIELDS else "Strike (%)")
        self._pictures.setCurrentWidget(self.chart)
        self.hint.clear()

    def _follow(self, line: int, position: int) -> None:
        found = self._placed[line, position]
        if isinstance(found, FitRow):
            self.quote_wanted.emit(found.quote)
        else:
            self.place_wanted.emit(found)
