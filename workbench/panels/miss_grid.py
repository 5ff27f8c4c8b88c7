"""A figure for each quote, on the grid of expiries and tenors."""

from collections.abc import Callable, Sequence

import numpy as np
from PySide6.QtCore import Qt, Signal

from engine.fitting.result import FitRow
from engine.market.quote import ATM, OPTION_KINDS, UNITS
from engine.market.tenor import Tenor
from engine.study.study import Run
from workbench.widgets.heat_map import Axis, Cells, HeatMap
from workbench.widgets.theme import ColourScale

MEASURES = ("Miss", "Market", "Model")


def describe(row: FitRow) -> str:
    figures = f"market {row.quote.show()}"
    if row.model is not None:
        figures += f", model {row.quote.show(row.model)}, miss {row.miss:+.2f} bp"
    return f"{row.quote.label}: {figures}{'; ' + row.note if row.note else ''}"


def options_on_grid(run: Run) -> list[FitRow]:
    """Those of the day's own index. Another currency's would fall in the same cells."""
    return [row for row in run.result.rows if row.quote.kind in OPTION_KINDS and row.quote.index == run.day.index.index]


def priced_rows(rows: Sequence[FitRow]) -> list[FitRow]:
    """Those that belong on the grid. Caps that are only priced do not earn a column of their own."""
    tenors = {row.quote.tenor for row in rows if row.model is not None and (row.used or row.quote.kind != "cap")}
    return [row for row in rows if row.model is not None and row.quote.tenor in tenors]


class MissGrid(HeatMap):
    """A quote that is not fitted is bracketed, and has no colour. Of several strikes, a cell has ATM or the worst."""

    row_clicked = Signal(object)

    def __init__(self) -> None:
        super().__init__("")
        self.placed: dict[tuple[int, int], FitRow] = {}
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.clicked.connect(lambda *cell: self.row_clicked.emit(self.placed[cell]))

    def show_measure(self, rows: Sequence[FitRow], measure: str) -> None:
        """`measure` is one of `MEASURES`."""
        if measure == "Miss":
            self.show_figures(rows, lambda row: row.miss, "Model less market (bp normal)", signed=True)
            return

        def volatility(row: FitRow) -> float | None:
            value = row.quote.value if measure == "Market" else row.model
            return None if value is None else value / UNITS[row.quote.usual_unit]

        units = " or ".join(sorted({"bp normal" if row.quote.vol == "normal" else "% Black" for row in rows}))
        self.show_figures(rows, volatility, f"{measure} volatility ({units})", decimals=2 if "%" in units else 1)

    def show_figures(
        self,
        rows: Sequence[FitRow],
        figure: Callable[[FitRow], float | None],
        title: str,
        signed: bool = False,
        decimals: int = 2,
        read_out: Callable[[FitRow], str] = describe,
        scale: ColourScale | None = None,
    ) -> None:
        lines = sorted(set(map(_line, rows)))
        tenors = sorted({row.quote.tenor or Tenor() for row in rows})
        placed = self.placed = {
            (lines.index(_line(row)), tenors.index(row.quote.tenor or Tenor())): row
            for row in sorted(rows, key=lambda row: (row.used, row.quote.strike == ATM, abs(row.miss or 0.0)))
        }
        values = np.full((len(lines), len(tenors)), np.nan)
        unused = np.zeros(values.shape, dtype=bool)
        for cell, row in placed.items():
            values[cell], unused[cell] = figure(row), not row.used
        cells = Cells(
            values,
            Axis.named("Expiry", [name for _, _, name in lines]),
            Axis.named("Tenor", [str(tenor) for tenor in tenors]),
            scale or ColourScale.spanning(values[~unused], signed, least=0.5),
            lambda *cell: read_out(placed[cell[0], cell[1]]),
            decimals,
            unused,
        )
        self.show_cells(cells, title + ("; bracketed quotes are not fitted" if unused.any() else ""))


def _line(row: FitRow) -> tuple[bool, float, str]:
    expiry = row.quote.expiry or Tenor()
    if row.quote.kind == "cap":
        return True, expiry.years, f"{expiry} cap" if expiry else "Cap"
    return False, expiry.years, str(expiry)
