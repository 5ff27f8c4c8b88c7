"""Dupire's surface for one rate, as the local volatility panel sets it beside the LMM's."""

import numpy as np
from PySide6.QtWidgets import QStackedWidget, QWidget

from engine.market.quote import Message
from engine.models.sabr.local import Dupire
from engine.numerics.arrays import BP
from workbench.document.document import Outcome
from workbench.widgets.heat_map import Axis, Cells, HeatMap
from workbench.widgets.layout import column, label, restate
from workbench.widgets.surface import Heights, Surface
from workbench.widgets.theme import ColourScale

_TIME, _STRIKE = "Time (years)", "Strike (%)"


class DupireBox(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.surface, self.heat_map, self.pictures = Surface(""), HeatMap(""), QStackedWidget()
        self.pictures.addWidget(self.surface)
        self.pictures.addWidget(self.heat_map)
        self.remark = label(role="muted", wrap=True)
        self.setLayout(column((self.pictures, 1), self.remark))

    def show_outcome(self, outcome: Outcome | None) -> list[Message]:
        """Returns what there is to say of it. With no outcome yet, it is being calibrated."""
        result = outcome.run.result if outcome and outcome.run else None
        self.pictures.setVisible(isinstance(result, Dupire))
        if not isinstance(result, Dupire):
            text = f"Dupire: {outcome.error}." if outcome else "Fitting the arbitrage-free smiles…"
            restate(self.remark, text, "problem" if outcome else "muted")
            return []
        times, strikes, table = result.table
        strikes, table = 100 * strikes, table / BP

        def describe(time: int, strike: int) -> str:
            return f"{table[time, strike]:.1f} bp at {times[time]:.2f} years and a strike of {strikes[strike]:.2f}%"

        title = f"Dupire, {result.rate}: local normal volatility (bp)"
        scale = ColourScale.spanning(table, least=0.02 * float(np.nanmax(table)))
        self.surface.show_heights(
            Heights(times, strikes, table, (_TIME, _STRIKE, "Volatility (bp)"), scale, describe), title
        )
        axes = (
            Axis.numeric(name, np.append(each, 2 * each[-1] - each[-2]) - (each[1] - each[0]) / 2)
            for name, each in ((_TIME, times), (_STRIKE, strikes))
        )
        self.heat_map.show_cells(Cells(table, next(axes), next(axes), scale, describe), title)
        restate(self.remark, f"{'. '.join(result.details())}. {result.surface.assumption}", "muted")
        assert outcome and outcome.run
        return [message for run in outcome.run.chain[-2:] for message in run.result.messages]
