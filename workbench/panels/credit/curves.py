"""Credit curves: a name's survival, hazard rates, spreads and bond basis, all the names side by side, and trades."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from PySide6.QtCore import QModelIndex
from PySide6.QtWidgets import QStackedWidget

from engine.catalog import MODELS
from engine.models.credit.calibration import Credit
from engine.models.credit.profile import Basis, Overview, Profile, overviews_of, profile_of
from engine.numerics.arrays import BP
from engine.products import credit
from engine.progress import Progress
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.jobs import Jobs
from workbench.document.state import View
from workbench.panels.base import ResultPanel
from workbench.panels.credit.calculator import Calculator
from workbench.panels.fit_table import FitTable
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import boxed, chooser, column, label, row, set_choices, tab_bar
from workbench.widgets.table import Column, RecordTable
from workbench.widgets.theme import theme

CREDIT = View("Credit", MODELS["credit"])
_SETTINGS = ("contract", "recovery", "instruments", "fit", "tolerance", "bond_frequency", "hazard_volatility")
_TABS = ("Curves", "Bond basis", "Forwards", "Names", "Fit", "Trade")
_YEARS = "Time (years)"


class CreditPanel(ResultPanel):
    title = "Credit"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._credit: Credit | None = None
        self.name = chooser("The name on show. Type its first letters to find it.")
        self.name.setMaxVisibleItems(24)
        self.name.currentIndexChanged.connect(self._show_name)
        self.jobs = Jobs(self)
        self.jobs.produced.connect(self._receive)
        self.jobs.crashed.connect(self.details.setText)
        self.survival = Chart("Survival", _YEARS, "Probability (%)")
        self.hazards = Chart("Hazard rate", _YEARS, "Rate (bp a year)")
        self.spreads = Chart("Spreads", "Maturity (years)", "Spread (bp)")
        self.recovery = Chart("Recovery", "Time of default (years)", "Recovery rate (%)")
        self.z_spreads = Chart("Z-spreads", "Maturity (years)", "Spread (bp)")
        self.basis = Chart("Basis: the curve's z-spread less the bond's", "Maturity (years)", "Basis (bp)")
        self.forwards = Chart("Three-month forward rates", _YEARS, "Rate (%)")
        self.bond_spreads = Chart("Par spreads of bonds", "Maturity (years)", "Spread (bp)")
        self.bond_table, self.fit_table, self.forward_table = FitTable(document), FitTable(document), RecordTable()
        self.names = RecordTable(lambda each, at: theme().accent if at == 0 else None)
        self.names.clicked.connect(lambda index: self._pick(index) if index.column() == 0 else None)
        self.names.activated.connect(self._pick)
        self.calculator = Calculator(credit.SINGLE_NAME, credit.CdsOption, 100_000)

        self.tabs, pages = tab_bar(*_TABS), QStackedWidget()
        for layout in (
            column((row((self.survival, 1), (self.hazards, 1)), 1), (row((self.spreads, 1), (self.recovery, 1)), 1)),
            column((row((self.z_spreads, 1), (self.basis, 1)), 5), (self.bond_table, 4)),
            column((row((self.forwards, 1), (self.bond_spreads, 1)), 5), (self.forward_table, 4)),
            column(self.names),
            column(self.fit_table),
            column(self.calculator),
        ):
            pages.addWidget(boxed(layout))
        self.tabs.currentChanged.connect(pages.setCurrentIndex)
        side = column(label("Settings", "heading"), self.form(CREDIT, _SETTINGS), None)
        self.arrange(column(self.tabs, (pages, 1)), side, self.name)

    @property
    def views(self) -> tuple[View, ...]:
        return (CREDIT,)

    def show_run(self, run: Run) -> None:
        assert isinstance(run.result, Credit)
        self._credit = run.result
        set_choices(self.name, list(run.result.curves))
        self.fit_table.show_rows(run.result.rows, "bp")
        self._show_name()

    def _pick(self, index: QModelIndex) -> None:
        self.name.setCurrentText(self.names.rows.records[index.row()].name)
        self.tabs.setCurrentIndex(0)

    def _show_name(self) -> None:
        if self._credit:
            self.jobs.start(partial(_look_at, self._credit, self.name.currentText()))
            self.calculator.show_result(self._credit, self._credit.book.today, self.name.currentText())

    def _receive(self, found: Profile | list[Overview]) -> None:
        if isinstance(found, list):
            self._show_names(found)
            return
        curve, forwards = found.curve, found.forwards
        end = forwards.times[-1]
        times = np.linspace(0, end, 241)
        self.survival.show_series([Series("", times, 100 * curve.survival(times))])
        steps = np.append(curve.times[:-1], max(end, curve.times[-1]))
        self.hazards.show_series([Series("", steps, curve.hazards / BP, "steps")])
        self.recovery.show_series([Series("", times, 100 * curve.recovery(times))])
        self.recovery.setVisible(len(curve.recoveries) > 1)
        self.spreads.show_series(
            [
                Series("Forward, by quarter", forwards.times, forwards.spreads / BP, "steps", 1),
                Series("Par CDS", found.par_times, found.par_spreads / BP),
                Series("Quoted", found.quoted_times, found.quoted_spreads / BP, "points"),
            ]
        )
        self._show_forwards(found)
        self._show_bonds(found.bonds)

    def _show_forwards(self, found: Profile) -> None:
        each, ends = found.forwards, found.forwards.times[1:]
        self.forwards.show_series(
            [
                Series("Default-free", each.times, 100 * each.riskless, "steps", -1),
                Series("Risky", each.times, 100 * (each.riskless + each.spreads), "steps"),
            ]
        )
        self.bond_spreads.show_series(
            [
                Series("Floating", ends, each.floating_par_spreads / BP),
                Series("Fixed", ends, each.fixed_par_spreads / BP, "dashed", 1),
            ]
        )
        figures = (
            ("End (years)", ends, 2, "Of the quarter"),
            ("Survival (%)", 100 * found.curve.survival(ends), 4, ""),
            ("Risky zero (per 100)", 100 * each.risky_zeros, 4, "Wu (13.2)"),
            ("Loss rate (bp)", each.loss_rates / BP, 2, "H, of Wu (13.35)"),
            ("Forward spread (bp)", each.spreads / BP, 2, "S, of Wu (13.8)"),
            ("Floating par (bp)", each.floating_par_spreads / BP, 2, "The margin of a floater at par: Wu §13.4"),
            ("Fixed par (bp)", each.fixed_par_spreads / BP, 2, "A par bond's coupon less the swap rate: Wu §13.4"),
        )
        columns = [Column(title, values.item, decimals, tip) for title, values, decimals, tip in figures]
        self.forward_table.show_records(columns, range(len(ends)))

    def _show_bonds(self, bonds: list[Basis]) -> None:
        self.tabs.setTabVisible(_TABS.index("Bond basis"), bool(bonds))
        times, market, model = np.reshape([(each.time, each.market, each.model) for each in bonds], (-1, 3)).T
        self.z_spreads.show_series(
            [Series("Market", times, market / BP, "points"), Series("On the curve", times, model / BP, "points", 1)]
        )
        zero = Series("", np.array([0.0, times.max(initial=1.0)]), np.zeros(2), "dashed", -1)
        self.basis.show_series([Series("", times, (model - market) / BP, "points"), zero])
        by_row = {id(each.row): each for each in bonds}
        self.bond_table.show_rows(
            [each.row for each in bonds],
            "bp",
            Column("Z-spread (bp)", lambda row: by_row[id(row)].market / BP, 1, "Of the market price"),
            Column("Default-free", lambda row: by_row[id(row)].default_free_price, 3, "The clean price, per 100"),
            decimals=3,
        )

    def _show_names(self, overviews: list[Overview]) -> None:
        columns = [
            Column("Name", lambda each: each.name),
            *(
                Column(f"{years}Y spread (bp)", partial(lambda at, each: each.spreads[at] / BP, at), 1)
                for at, years in enumerate(Overview.YEARS)
            ),
            Column("5Y survival (%)", lambda each: 100 * each.survival, 2),
            Column("Recovery (%)", lambda each: 100 * each.recovery, 1, "At five years"),
            Column("Fitted", lambda each: each.fitted, 0, "The number of its swaps, bonds and hazard rates in the fit"),
            Column("Left out", lambda each: each.left_out, 0, "The Fit tab says why"),
        ]
        self.names.show_records(columns, overviews)


def _look_at(result: Credit, name: str, progress: Progress) -> Iterator[Profile | list[Overview]]:
    yield profile_of(result, name)
    yield overviews_of(result, progress)
