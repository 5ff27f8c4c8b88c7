"""Several models' misses, side by side on one colour scale."""

from collections.abc import Mapping

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QSplitter

from engine.fitting.result import FitRow, Result
from workbench.document.document import Document, Outcome
from workbench.document.state import View
from workbench.panels.miss_grid import MissGrid, options_on_grid
from workbench.widgets.layout import boxed
from workbench.widgets.table import Column, RecordTable
from workbench.widgets.theme import ColourScale, theme


def _result(entry: tuple[View, Outcome | None]) -> Result | None:
    return entry[1].run.result if entry[1] and entry[1].run else None


def _remark(entry: tuple[View, Outcome | None]) -> str:
    if result := _result(entry):
        return ". ".join(result.details())
    return str(entry[1].error) if entry[1] else "calibrating…"


_COLUMNS = (
    Column("Model", lambda entry: entry[0].title),
    Column("Fitted", lambda entry: (result := _result(entry)) and len(result.fitted), 0, "The number of quotes"),
    Column("RMS (bp)", lambda entry: (result := _result(entry)) and result.rms, 2, "Of normal volatility, weighted"),
    Column("Worst (bp)", lambda entry: (result := _result(entry)) and result.worst, 2, "The largest miss"),
    Column("Result", _remark),
)


class Comparison(QSplitter):
    def __init__(self, document: Document, views: list[View]) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.grids = {view: MissGrid() for view in views}
        self._tiles = QGridLayout()
        self._tiles.setContentsMargins(0, 0, 0, 0)
        for grid in self.grids.values():
            grid.row_clicked.connect(lambda row: document.quote_wanted.emit(row.quote))
            grid.setMinimumSize(120, 120)
            self._tiles.addWidget(grid, 0, 0)
        self.table = RecordTable(lambda entry, _: theme().problem if entry[1] and entry[1].error else None)
        self.addWidget(boxed(self._tiles))
        self.addWidget(self.table)
        self.setSizes([780, 220])

    def show_outcomes(self, outcomes: Mapping[View, Outcome | None]) -> None:
        self.table.show_records(_COLUMNS, list(outcomes.items()))
        shown: dict[View, list[FitRow]] = {}
        for view, outcome in outcomes.items():
            if outcome and outcome.run and (rows := [row for row in options_on_grid(outcome.run) if row.used]):
                shown[view] = rows
        misses = np.array([row.miss for rows in shown.values() for row in rows], dtype=float)
        scale, across = (
            ColourScale.spanning(misses, True, least=0.5),
            len(shown) if len(shown) < 4 else -(-len(shown) // 2),
        )
        for view, grid in self.grids.items():
            self._tiles.removeWidget(grid)
            grid.setVisible(view in shown)
        for at, (view, rows) in enumerate(shown.items()):
            self._tiles.addWidget(self.grids[view], *divmod(at, across))
            self.grids[view].show_figures(rows, lambda row: row.miss, f"{view.title}: miss (bp)", scale=scale)
