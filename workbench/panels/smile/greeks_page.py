"""SABR's delta, vega, vanna and volga across the strikes of one rate (Wu §10.1)."""

import numpy as np

from engine.numerics.arrays import BP, Floats
from engine.study.study import Run
from engine.volatility.sabr_smiles import Greeks
from engine.volatility.smile import Underlying
from workbench.document.document import Document
from workbench.panels.pages import Page
from workbench.panels.smile.views import Place
from workbench.panels.smile.work import greeks
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import column, label, row
from workbench.widgets.table import Column, RecordTable

_NOTIONAL = 1e6
# The move that each is shown for.
_MOVES = {
    "delta": ("1 bp of the forward", BP),
    "vega": ("1 bp of ATM normal volatility", BP),
    "vanna": ("0.01 of ρ", 0.01),
    "volga": ("0.01 of ν", 0.01),
}


class GreeksPage(Page):
    def __init__(self, document: Document) -> None:
        self.charts = {name: Chart(f"{name.title()}, for {move}", "Strike (%)") for name, (move, _) in _MOVES.items()}
        self.table, self.remark = RecordTable(), label(role="muted", wrap=True)
        charts = [(chart, 1) for chart in self.charts.values()]
        super().__init__(document, column((row(*charts[:2]), 3), (row(*charts[2:]), 3), (self.table, 2), self.remark))

    def show_place(self, run: Run, place: Place) -> None:
        self.compute(lambda _: greeks(run, place), run.result, place)

    def show_found(self, found: tuple[Underlying, Floats, Greeks]) -> None:
        rate, strikes, figures = found
        currency = rate.convention.currency
        known, size = np.isfinite(np.sum(figures, axis=0)), _NOTIONAL * rate.annuity
        shown = {name: size * move * getattr(figures, name) for name, (_, move) in _MOVES.items()}
        for name, chart in self.charts.items():
            chart.show_series([Series("", 100 * strikes[known], shown[name][known])], currency)
        columns = [
            Column("Strike (%)", (100 * strikes).__getitem__, 3),
            Column("From ATM (bp)", ((strikes - rate.forward).round(10) / BP).__getitem__, 0),
            Column(f"Price ({currency})", (size * figures.value).__getitem__, 2),
            *(
                Column(f"{name.title()} ({currency})", shown[name].__getitem__, 2, f"For {move}.")
                for name, (move, _) in _MOVES.items()
            ),
        ]
        self.table.show_records(columns, np.flatnonzero(known).tolist())
        option = f"{rate.expiry}x{rate.tenor} {'caplet' if rate.is_caplet else 'payer swaption'}"
        self.remark.setText(f"A {option} on a notional of a million, with the annuity held.")
