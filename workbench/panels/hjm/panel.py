"""The HJM model: volatilities and drift, simulated curves and bonds, the fit, and options."""

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QSlider

from engine.fitting.result import FitRow
from engine.market.quote import UNITS
from engine.models.hjm.calibration import Hjm
from engine.models.hjm.scenarios import Scenarios
from engine.models.hjm.volatility import TwoFactor
from engine.numerics.arrays import BP, Floats
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.state import HJM, View
from workbench.panels.base import ResultPanel
from workbench.panels.fit_table import FitTable
from workbench.panels.hjm.calculator import Calculator
from workbench.panels.hjm.fan import FanChart
from workbench.panels.pages import Tabs
from workbench.panels.parameters import Parameters
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import boxed, column, label, row
from workbench.widgets.table import Column, RecordTable

_SETTINGS = ("form", "basket", "tolerance", "history", "factors", "horizon", "paths", "seed")
_FIRST_TIME_SHOWN = 1.0
_LINES_SHOWN = 4


class HjmPanel(ResultPanel):
    title = "HJM"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._scenarios: Scenarios | None = None
        self.volatilities = Chart("Forward-rate volatilities", "Time to maturity (years)", "Volatility (bp a year)")
        self.drift = Chart("No-arbitrage drift", "Time to maturity (years)", "Drift (bp a year)")
        self.fan, self.time, self.time_shown = FanChart(), QSlider(Qt.Orientation.Horizontal), label()
        self.time.setToolTip("How far ahead the simulated curves are shown.")
        self.time.setPageStep(1)
        self.time.valueChanged.connect(self._show_fan)
        self.bonds = Chart("Zero bonds", "Maturity (years)", "Price (per 100)")
        self.bond_misses = Chart(
            "Simulated less market (dashed: 3 standard errors)", "Maturity (years)", "Difference (standard errors)"
        )
        self.bond_table, self.fit_table = RecordTable(), FitTable(document)
        self.fit = Chart("Market (points) and model (lines)", "Expiry, or a cap's length (years)")
        self.misses = Chart("Model less market", "Expiry, or a cap's length (years)", "Miss (bp normal)")
        self.calculator = Calculator(document)

        curves = column(
            (row((self.volatilities, 1), (self.drift, 1)), 4),
            (self.fan, 5),
            row(label("Time", "muted"), (self.time, 1), self.time_shown),
        )
        bonds = column((row((self.bonds, 1), (self.bond_misses, 1)), 1), (self.bond_table, 1))
        fit = column((row((self.fit, 1), (self.misses, 1)), 1), (self.fit_table, 1))
        self.tabs = Tabs({"Curves": curves, "Bonds": bonds, "Fit": fit, "Options": self.calculator})
        self.parameters = Parameters(document, HJM)
        self._two_factor = boxed(column(label("Parameters", "heading"), self.parameters))
        window_hint = label("A file's own history is read with the settings of the History panel.", "muted", True)
        self.arrange(
            column(self.tabs, (self.tabs.stack, 1)),
            column(label("Settings", "heading"), self.form(HJM, _SETTINGS), window_hint, self._two_factor, None),
        )

    @property
    def views(self) -> tuple[View, ...]:
        return (HJM,)

    def refresh(self, force: bool = False) -> None:
        """With no result, any setting may be the remedy."""
        outcome = self.document.outcomes.get(HJM)
        found = (
            outcome.run.result.volatility if outcome and outcome.run and isinstance(outcome.run.result, Hjm) else None
        )
        two_factor = isinstance(found, TwoFactor)
        self.parameters.refresh(**{name: getattr(found, name) for name in self.parameters.rows if two_factor})
        self._two_factor.setVisible(two_factor or (found is None and self.document.state.settings(HJM).applies("a")))
        self.forms[HJM].editors["factors"].setDisabled(two_factor)
        super().refresh(force)

    def show_run(self, run: Run) -> None:
        result = run.result
        assert isinstance(result, Hjm)
        to_go = np.linspace(0, result.scenarios.maturities[-1], 361)
        factors = result.volatility.at(to_go) / BP
        lines = [Series(f"Factor {at + 1}", to_go, each, colour=at) for at, each in enumerate(factors.T)]
        self.volatilities.show_series([*lines, Series("Total", to_go, np.linalg.norm(factors, axis=1), "dashed", -1)])
        self.drift.show_series([Series("", to_go, result.volatility.drift(to_go) / BP)])

        shown = self._scenarios.fans[self.time.value()].time if self._scenarios else _FIRST_TIME_SHOWN
        self._scenarios = scenarios = result.scenarios
        with QSignalBlocker(self.time):
            self.time.setMaximum(len(scenarios.fans) - 1)
            self.time.setValue(int(np.argmin([abs(fan.time - shown) for fan in scenarios.fans])))
        self._show_fan(self.time.value())
        self._show_bonds(scenarios)
        self._show_fit(sorted((each for each in result.rows if each.model is not None), key=FitRow.order), result)
        self.calculator.show_run(run)

    def _show_fan(self, at: int) -> None:
        assert self._scenarios
        fan = self._scenarios.fans[at]
        self.fan.show_fan(fan)
        self.time_shown.setText(f"{12 * fan.time:g}M" if fan.time < 1 else f"{fan.time:g}Y")

    def _show_bonds(self, scenarios: Scenarios) -> None:
        years, misses = scenarios.maturities, scenarios.misses
        market, simulated, stderr = (100 * each for each in (scenarios.market, scenarios.simulated, scenarios.stderr))
        self.bonds.show_series([Series("Market", years, market), Series("Simulated", years, simulated, "points", 1)])
        limits = [Series("", years[[0, -1]], np.full(2, side), "dashed", -1) for side in (-3.0, 3.0)]
        self.bond_misses.show_series([Series("", years, misses, "points", 1), *limits])
        columns = [
            Column("Maturity (years)", lambda at: years[at], 2),
            Column("Market (per 100)", lambda at: market[at], 8),
            Column("Simulated (per 100)", lambda at: simulated[at], 8),
            Column("Standard error (per 100)", lambda at: stderr[at], 8),
            Column("Difference (standard errors)", lambda at: misses[at], 2),
        ]
        self.bond_table.show_records(columns, range(len(years)))

    def _show_fit(self, priced: list[FitRow], result: Hjm) -> None:
        self.tabs.offer("Fit", bool(result.rows))
        self.fit_table.show_rows(
            sorted(result.rows, key=lambda each: (not each.used, each.model is None, each.order())), "bp normal"
        )
        if not priced:
            for chart in (self.fit, self.misses):
                chart.show_series([], note="The model prices none of the quotes; the table says why.")
            return
        priced = [each for each in priced if each.used] or priced
        # One axis holds one kind of volatility: that of most of the quotes.
        vol = max(("normal", "black"), key=[each.quote.vol for each in priced].count)
        groups: dict[str, list[FitRow]] = {}
        for each in sorted(priced, key=lambda each: (each.quote.kind, each.quote.tenor)):
            name = f"{each.quote.tenor} swaps" if each.quote.kind == "swaption" else f"{each.quote.kind.title()}s"
            groups.setdefault(name, []).append(each)
        names = [name for name, rows in groups.items() if any(each.quote.vol == vol for each in rows)]
        drawn = [names[at] for at in np.unique(np.linspace(0, len(names) - 1, _LINES_SHOWN).round().astype(int))]
        lines, points = [], []
        others = [each for name, rows in groups.items() if name not in drawn for each in rows]
        if others:
            points.append(Series("Others", _expiries(others), np.array([each.miss for each in others]), "points", -1))
        for colour, name in enumerate(drawn):
            rows = [each for each in groups[name] if each.quote.vol == vol]
            market, model, miss = np.array([(each.quote.value, each.model, each.miss) for each in rows]).T
            years, unit = _expiries(rows), UNITS[rows[0].quote.usual_unit]
            lines += [
                Series(name, years, model / unit, colour=colour),
                Series("", years, market / unit, "points", colour),
            ]
            points.append(Series(name, years, miss, "points", colour))
        self.fit.show_series(lines, "Normal volatility (bp)" if vol == "normal" else "Black volatility (%)")
        self.misses.show_series(points)


def _expiries(rows: list[FitRow]) -> Floats:
    return np.array([(each.quote.expiry or each.quote.maturity).years for each in rows])
