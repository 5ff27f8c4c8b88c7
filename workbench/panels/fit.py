"""The miss of each quote, on the expiry by tenor grid and ranked by suspicion."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter

from engine.fitting.result import FitRow
from engine.market.quote import UNITS
from engine.market.tenor import Tenor
from engine.study.study import Run
from workbench.document.document import Document
from workbench.panels.fit_table import FitTable
from workbench.panels.lmm_panel import LmmPanel
from workbench.widgets.heat_map import Axis, Cells, HeatMap
from workbench.widgets.layout import column, tab_bar
from workbench.widgets.table import Column
from workbench.widgets.theme import ColourScale

_SUSPICION = Column(
    "Suspicion",
    lambda row: row.suspicion,
    1,
    "How far the quote stands from what the others imply, against the usual such distance. About 1 is ordinary.",
)


class FitPanel(LmmPanel):
    title = "Fit"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.measure = tab_bar("Miss", "Market", "Model")
        self.measure.currentChanged.connect(self.redraw)
        self.grid = HeatMap("")
        self.grid.setCursor(Qt.CursorShape.PointingHandCursor)
        self.grid.clicked.connect(lambda *cell: document.quote_wanted.emit(self.placed[cell].quote))
        self.placed: dict[tuple[int, int], FitRow] = {}
        self.table = FitTable(document)
        halves = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        halves.addWidget(self.grid)
        halves.addWidget(self.table)
        halves.setSizes([720, 280])
        self.arrange(column(halves), self.side(), self.measure)

    def show_run(self, run: Run) -> None:
        rows = sorted(run.result.rows, key=lambda row: (-(row.suspicion or 0), row.model is None, not row.used))
        self.table.show_rows(rows, "bp normal", _SUSPICION)
        # Caps that are only priced do not earn a column of their own.
        tenors = {row.quote.tenor for row in rows if row.model is not None and (row.used or row.quote.kind != "cap")}
        self._show_grid([row for row in rows if row.model is not None and row.quote.tenor in tenors])

    def _show_grid(self, rows: list[FitRow]) -> None:
        def line(row: FitRow) -> tuple[bool, float, str]:
            expiry = row.quote.expiry or Tenor()
            if row.quote.kind == "cap":
                return True, expiry.years, f"{expiry} cap" if expiry else "Cap"
            return False, expiry.years, str(expiry)

        lines = sorted(set(map(line, rows)))
        tenors = sorted({row.quote.tenor or Tenor() for row in rows})
        placed = self.placed = {(lines.index(line(r)), tenors.index(r.quote.tenor or Tenor())): r for r in rows}
        shown = self.measure.tabText(self.measure.currentIndex())
        values = np.full((len(lines), len(tenors)), np.nan)
        unused = np.zeros(values.shape, dtype=bool)
        for cell, row in placed.items():
            scale = UNITS[row.quote.usual_unit]
            values[cell] = {"Miss": row.miss, "Market": row.quote.value / scale, "Model": (row.model or 0) / scale}[
                shown
            ]
            unused[cell] = not row.used

        def describe(*cell: int) -> str:
            row = placed[cell[0], cell[1]]
            figures = f"market {row.quote.show()}, model {row.quote.show(row.model)}, miss {row.miss:+.2f} bp"
            return f"{row.quote.label}: {figures}{'; ' + row.note if row.note else ''}"

        units = " or ".join(sorted({"bp normal" if row.quote.vol == "normal" else "% Black" for row in rows}))
        title = "Model less market (bp normal)" if shown == "Miss" else f"{shown} volatility ({units})"
        cells = Cells(
            values,
            Axis.named("Expiry", [name for _, _, name in lines]),
            Axis.named("Tenor", [str(tenor) for tenor in tenors]),
            ColourScale.spanning(values[~unused], shown == "Miss", least=0.5),
            describe,
            2 if shown == "Miss" or "%" in units else 1,
            unused,
        )
        self.grid.show_cells(cells, title + ("; bracketed quotes are not fitted" if unused.any() else ""))
