"""The miss of each quote, on the expiry by tenor grid and ranked by suspicion, with a simulation as witness."""

import math
from collections.abc import Mapping, Sequence

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QSplitter

from engine.fitting.result import FitRow
from engine.market.quote import UNITS
from engine.study.study import Run
from engine.study.witness import Repriced
from workbench.document.document import Document
from workbench.panels.fit_table import FitTable
from workbench.panels.lmm_panel import LmmPanel
from workbench.panels.miss_grid import MEASURES, MissGrid, priced_rows
from workbench.panels.witness_bar import WitnessBar
from workbench.widgets.layout import column, tab_bar
from workbench.widgets.table import Column
from workbench.widgets.theme import ColourScale

_SUSPICION = Column(
    "Suspicion",
    lambda row: row.suspicion,
    1,
    "How far the quote stands from what the others imply, against the usual such distance. About 1 is ordinary.",
)
_GAP, _ERROR = len(MEASURES), len(MEASURES) + 1


class FitPanel(LmmPanel):
    title = "Fit"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.measure = tab_bar(*MEASURES, "Gap", "Std error")
        self.measure.currentChanged.connect(self.redraw)
        self.grid = MissGrid()
        self.grid.row_clicked.connect(lambda row: document.quote_wanted.emit(row.quote))
        self.table = FitTable(document)
        self.witness = WitnessBar()
        self.witness.arrived.connect(self._show_witness)
        halves = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        halves.addWidget(self.grid)
        halves.addWidget(self.table)
        halves.setSizes([720, 280])
        self.arrange(column(self.witness, (halves, 1)), self.side(), self.measure)

    def show_notice(self, text: str, offer_quotes: bool = False) -> None:
        self.witness.show_run(None)
        super().show_notice(text, offer_quotes)

    def show_run(self, run: Run) -> None:
        self.witness.show_run(run)
        repriced = self.witness.repriced
        with QSignalBlocker(self.measure):
            if not repriced and self.measure.currentIndex() >= _GAP:
                self.measure.setCurrentIndex(0)
            for tab in (_GAP, _ERROR):
                self.measure.setTabVisible(tab, bool(repriced))
        rows = sorted(run.result.rows, key=lambda row: (-(row.suspicion or 0), row.model is None, not row.used))
        self.table.show_rows(rows, "bp normal", *_witness_columns(repriced), _SUSPICION)
        if (tab := self.measure.currentIndex()) < _GAP:
            self.grid.show_measure(priced_rows(rows), MEASURES[tab])
        else:
            self._show_gaps(priced_rows(rows), repriced, tab == _GAP)

    def _show_witness(self) -> None:
        with QSignalBlocker(self.measure):
            self.measure.setTabVisible(_GAP, True)
            self.measure.setCurrentIndex(_GAP)
        self.redraw()

    def _show_gaps(self, rows: Sequence[FitRow], repriced: Mapping[FitRow, Repriced], gaps: bool) -> None:
        def read_out(row: FitRow) -> str:
            quote, (simulated, gap, stderr) = row.quote, repriced[row]
            figures = f"formula {quote.show(row.model)}, simulation {quote.show(simulated)}"
            return f"{quote.label}: {figures}, gap {gap:+.2f} ± {stderr:.2f} bp"

        largest = max((each.stderr for each in repriced.values() if each.stderr > 0), default=1.0)
        self.grid.show_figures(
            rows,
            lambda row: repriced[row].gap if gaps else repriced[row].stderr,
            "Formula less simulation (bp normal)" if gaps else "Standard error of the simulation (bp normal)",
            signed=gaps,
            read_out=read_out,
            scale=None if gaps else ColourScale(0.0, largest),
        )


def _witness_columns(repriced: Mapping[FitRow, Repriced]) -> list[Column]:
    def figure(title: str, name: str, tooltip: str) -> Column:
        def value(row: FitRow) -> float | None:
            found = getattr(repriced[row], name) if row in repriced else math.nan
            return None if math.isnan(found) else found / (UNITS[row.quote.usual_unit] if name == "simulated" else 1)

        return Column(title, value, 2, tooltip)

    if not repriced:
        return []
    return [
        figure("Simulated", "simulated", "The model's volatility by simulation, in the quote's unit"),
        figure("Gap (bp)", "gap", "The formula less the simulation, in normal volatility"),
        figure("Std error (bp)", "stderr", "Of the simulation, in normal volatility"),
    ]
