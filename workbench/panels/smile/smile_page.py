"""One smile: its quotes, the models through them, their densities, and a simulation to check the formula."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QPushButton, QWidget

from engine.fitting.result import Result
from engine.models.sabr.calibration import Sabr
from engine.models.sabr.simulation import SimulatedSmile
from engine.numerics.arrays import BP
from engine.progress import Progress
from engine.study.study import Run
from engine.volatility.smile import AT_THE_MONEY
from workbench.document.document import Document
from workbench.document.jobs import Jobs
from workbench.panels.pages import Page
from workbench.panels.smile.views import Place, rate_place
from workbench.panels.smile.work import Line, Picture, check_sabr, picture
from workbench.panels.views import SMILES
from workbench.panels.witness_bar import WitnessBar
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import Remark, chooser, column, label, restate, row, sentence
from workbench.widgets.theme import theme

_COLOURS = {view.title: at for at, view in enumerate(SMILES)}
_QUOTES, _LEFT_OUT, _SIMULATED = -1, 7, 8
_CHECK = "Check by simulation"


def _series(name: str, line: Line, scale: float, colour: int, style: Literal["line", "points"] = "line") -> Series:
    known = np.isfinite(line.values)
    return Series(name, 100 * line.strikes[known], scale * line.values[known], style, colour)


def _span(low: float, high: float) -> str:
    return f"near {low:.2%}" if f"{low:.2%}" == f"{high:.2%}" else f"from {low:.2%} to {high:.2%}"


class DensityChart(Chart):
    def __init__(self) -> None:
        super().__init__("", "Rate at expiry (%)", "Density (per percentage point)")
        self.shaded: list[pg.LinearRegionItem] = []

    def shade(self, ranges: list[list[float]]) -> None:
        for item in self.shaded:
            self._plot.removeItem(item)
        ink = QColor(theme().problem)
        ink.setAlpha(55)
        self.shaded = [
            pg.LinearRegionItem((100 * low, 100 * high), brush=ink, pen=ink, movable=False) for low, high in ranges
        ]
        for item in self.shaded:
            self._plot.addItem(item, ignoreBounds=True)
        # An expansion's density has no bound at the floor, so the height is the body's.
        top = max((float(each.y[len(each.y) // 20 :].max(initial=0)) for each in self.series), default=1.0)
        bottom = min((float(each.y.min(initial=0)) for each in self.series), default=0.0)
        self._plot.setYRange(max(bottom, -top / 2), top)


class SabrCheck(QWidget):
    """Simulates SABR's own equations for one rate. Its figures belong to one result and one place."""

    arrived = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.jobs, self.button, self.remark = Jobs(self), QPushButton(_CHECK), label(wrap=True)
        self.button.setToolTip(
            "Simulates SABR's two equations for this rate, to show how far the formula is from them."
        )
        self.button.setMinimumWidth(self.button.sizeHint().width())
        self.button.clicked.connect(self._toggle)
        self.jobs.busy_changed.connect(lambda busy: self.button.setText("Cancel" if busy else _CHECK))
        self.jobs.status.connect(lambda text: restate(self.remark, f"Simulating: {text}", "muted"))
        self.jobs.produced.connect(self._receive)
        self.jobs.failed.connect(lambda why: restate(self.remark, sentence(why), "problem"))
        self.found: SimulatedSmile | None = None
        self._subject: tuple[Result, Place] | None = None
        self.setLayout(row(self.button, (self.remark, 1)))

    def show_place(self, run: Run, place: Place) -> None:
        self._run, self._place = run, rate_place(run, place)
        if self._subject != (run.result, self._place):
            self._subject = run.result, self._place
            self._forget()

    def _receive(self, found: SimulatedSmile) -> None:
        self.found, worst = found, int(np.nan_to_num(np.abs(found.gaps)).argmax())
        money = found.gaps[AT_THE_MONEY]
        figures = f"{found.gaps[worst]:+.2f} ± {found.stderr[worst] / BP:.2f} at {found.strikes[worst]:.2%}"
        restate(self.remark, f"Formula less simulation: {money:+.2f} bp at the money, worst {figures}", "")
        self.arrived.emit()

    def _forget(self) -> None:
        self.jobs.cancel()
        self.found = None
        restate(self.remark, "The formula approximates the model, less well at long expiries.", "muted")

    def _toggle(self) -> None:
        run, place = self._run, self._place

        def work(progress: Progress) -> Iterator[SimulatedSmile]:
            yield check_sabr(run, place, progress)

        if self.jobs.busy:
            self._forget()
        else:
            self.jobs.start(work)


class SmilePage(Page):
    place_wanted = Signal(object)

    def __init__(self, document: Document) -> None:
        self.smile, self.density = Chart("", "Strike (%)"), DensityChart()
        self.terms = chooser("The volatility on the smile's axis.", ["As quoted", "Normal"])
        self.check, self.witness, self.node = SabrCheck(), WitnessBar(), label(wrap=True)
        self.remark = Remark("warning")
        charts, node = row((self.smile, 1), (self.density, 1)), row((self.node, 1), self.terms)
        super().__init__(document, column((charts, 1), node, self.remark, self.check, self.witness))
        self.terms.activated.connect(self._ask)
        self.witness.arrived.connect(self._ask)
        # What is simulated for a cap is its last caplet.
        self.check.arrived.connect(lambda: self.place_wanted.emit(rate_place(self._run, self._place)))

    def show_place(self, runs: dict[str, Run], place: Place, absent: list[str]) -> None:
        """The first run is the chosen model's. `absent` says why an overlay has none."""
        self._runs, self._run, self._place, self._absent = runs, next(iter(runs.values())), place, absent
        is_sabr = isinstance(self._run.result, Sabr)
        self.check.setVisible(is_sabr)
        self.witness.setVisible(not is_sabr)
        self.check.show_place(self._run, place)
        self.witness.show_run(None if is_sabr else self._run)
        self._ask()

    def show_found(self, found: Picture) -> None:
        scale, used = 1 / BP if found.shift is None else 100, np.array([row.used for row in found.rows], dtype=bool)
        points = [
            ("Quotes", Line(*(each[used] for each in found.quotes)), _QUOTES),
            ("Not fitted", Line(*(each[~used] for each in found.quotes)), _LEFT_OUT),
            ("Simulated", found.simulated, _SIMULATED),
        ]
        series = [_series(title, line, scale, _COLOURS[title]) for title, line in found.smiles.items()]
        series += [_series(name, line, scale, colour, "points") for name, line, colour in points if len(line.strikes)]
        black = f"Black volatility{f', shifted {found.shift:.2%}' if found.shift else ''} (%)"
        is_cap, rate = found.place.kind == "cap", found.rate
        self.smile.title = f"{found.place}: flat volatility" if is_cap else f"{found.place}, forward {rate.forward:.3%}"
        self.smile.show_series(series, "Normal volatility (bp)" if found.shift is None else black)

        negative = [each for density in found.densities.values() for each in density.negative]
        self.density.title = f"Density of {f'its last caplet, {rate.expiry}' if is_cap else 'the rate'}"
        self.density.title += "; shaded where negative" if negative else ""
        self.density.show_series(
            [_series(name, each.line, 0.01, _COLOURS[name]) for name, each in found.densities.items()]
        )
        self.density.shade(negative)
        remarks = [
            f"{title} admits arbitrage {_span(each.negative[0][0], each.negative[-1][1])}"
            for title, each in found.densities.items()
            if each.negative
        ]
        remarks += found.remarks + self._absent
        self.remark.say(" ".join(map(sentence, remarks)))

    def _ask(self) -> None:
        runs, place, as_quoted = self._runs, self._place, not self.terms.currentIndex()
        witnessed = {row: each.simulated for row, each in self.witness.repriced.items()}
        checked = None if place.kind == "cap" else self.check.found
        subject = [run.result for run in runs.values()], self._absent, place, as_quoted, witnessed, checked is None
        self.compute(lambda _: picture(runs, place, as_quoted, witnessed, checked), *subject)
