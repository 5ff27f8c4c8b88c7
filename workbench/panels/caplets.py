"""Caps' flat volatilities against the caplet volatilities stripped from them."""

import numpy as np

from engine.market.quote import UNITS
from engine.numerics.arrays import BP
from engine.study.study import Run
from engine.volatility.caplets import Caplets, Strip
from workbench.document.document import Document
from workbench.document.state import CAPLETS, View
from workbench.panels.base import ResultPanel
from workbench.panels.fit_table import FitTable
from workbench.widgets.chart import Chart, Series
from workbench.widgets.heat_map import Axis, Cells, HeatMap
from workbench.widgets.layout import chooser, column, label, row, set_choices
from workbench.widgets.table import Column
from workbench.widgets.theme import ColourScale

_HELP = (
    "The exact fit is the bootstrap of Wu §7.1. A fit to a tolerance gives the smoothest caplet volatilities within it."
)


class CapletsPanel(ResultPanel):
    title = "Caplets"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.strike = chooser("The strike whose caps are shown")
        self.strike.currentIndexChanged.connect(self.redraw)
        self.chart = Chart("Flat against stripped", "Cap maturity, or caplet end (years)")
        self.heat_map = HeatMap("Stripped volatility")
        self.heat_map.clicked.connect(lambda at, _: self.strike.setCurrentText(self._mapped[at].name))
        self._mapped: list[Strip] = []
        self.table = FitTable(document)
        self.arrange(
            column((row((self.chart, 3), (self.heat_map, 2)), 3), (self.table, 2)),
            column(
                label("Settings", "heading"),
                self.form(CAPLETS, ["fit", "tolerance"]),
                label(_HELP, "muted", wrap=True),
                None,
            ),
            label("Strike"),
            self.strike,
        )

    @property
    def views(self) -> tuple[View, ...]:
        return (CAPLETS,)

    def show_run(self, run: Run) -> None:
        result = run.result
        assert isinstance(result, Caplets)
        set_choices(self.strike, [strip.name for strip in result.strips])
        strip = result.strips[self.strike.currentIndex()]
        unit = strip.caps[0].usual_unit
        measure = f"{'Normal' if strip.vol == 'normal' else 'Black'} volatility ({unit})"

        caps = [cap for cap in strip.caps if cap.active]
        edges = np.append(strip.expiries[0], strip.ends)
        maturities, flat = np.array([(cap.maturity.years, cap.value / UNITS[unit]) for cap in caps]).T
        series = [
            Series("Stripped caplets", edges, strip.volatility / UNITS[unit], "steps"),
            Series("Flat cap quotes", maturities, flat, "points", 1),
            Series("", maturities, flat, "dashed", 1),
        ]
        terms = strip.strike, strip.vol, strip.shift
        if quoted := [q for q in run.day.of_kind({"caplet"}) if (q.strike, q.vol, q.shift) == terms]:
            points = np.array([(quote.maturity.years, quote.value / UNITS[unit]) for quote in quoted]).T
            series.append(Series("Quoted caplets", points[0], points[1], "points", 2))
        self.chart.show_series(series, measure)
        self._show_strikes([s for s in result.strips if (s.vol, s.shift) == (strip.vol, strip.shift)], unit)

        prices = {cap.instrument: float(price) / BP for cap, price in zip(strip.caps, strip.prices, strict=True)}
        price = Column("Price (bp)", lambda row: prices[row.quote.instrument], 2, "Of the notional, at the quote")
        self.table.show_rows([row for row in result.rows if row.quote.instrument in prices], "bp normal", price)

    def _show_strikes(self, strips: list[Strip], unit: str) -> None:
        self._mapped = strips
        self.heat_map.setVisible(len(strips) > 1)
        ends = np.unique(np.concatenate([strip.ends for strip in strips]))
        values = np.full((len(strips), len(ends)), np.nan)
        for at, strip in enumerate(strips):
            values[at, np.searchsorted(ends, strip.ends)] = strip.volatility / UNITS[unit]
        cells = Cells(
            values,
            Axis.named("Strike", [str(strip.strike) for strip in strips]),
            Axis.numeric("Caplet end (years)", np.append(strips[0].expiries[0], ends)),
            ColourScale.spanning(values, least=0.1),
            lambda at, end: f"{strips[at].strike}, {ends[end]:.2f} years: {values[at, end]:.2f} {unit}",
        )
        self.heat_map.show_cells(cells, f"Stripped, all strikes ({unit})")
