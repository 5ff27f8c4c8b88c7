"""The pictures of one name, and all the names side by side."""

from functools import partial

import numpy as np
from PySide6.QtCore import QModelIndex, Signal

from engine.models.credit.calibration import Credit
from engine.models.credit.profile import Overview, Profile, overviews_of, profile_of
from engine.numerics.arrays import BP
from workbench.document.document import Document
from workbench.panels.fit_table import FitTable
from workbench.panels.pages import Page
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import column, row
from workbench.widgets.table import Column, RecordTable
from workbench.widgets.theme import theme

_YEARS, _MATURITY = "Time (years)", "Maturity (years)"


class _NamePage(Page):
    def show_name(self, result: Credit, name: str) -> None:
        self.compute(lambda _: profile_of(result, name), result, name)


class CurvesPage(_NamePage):
    def __init__(self, document: Document) -> None:
        self.survival = Chart("Survival", _YEARS, "Probability (%)")
        self.hazards = Chart("Hazard rate", _YEARS, "Rate (bp a year)")
        self.spreads = Chart("Spreads", _MATURITY, "Spread (bp)")
        self.recovery = Chart("Recovery", "Time of default (years)", "Recovery rate (%)")
        upper, lower = row((self.survival, 1), (self.hazards, 1)), row((self.spreads, 1), (self.recovery, 1))
        super().__init__(document, column((upper, 1), (lower, 1)))
        self.recovery.hide()

    def show_found(self, found: Profile) -> None:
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


class BondsPage(_NamePage):
    def __init__(self, document: Document) -> None:
        self.z_spreads = Chart("Z-spreads", _MATURITY, "Spread (bp)")
        self.basis = Chart("Basis: the curve's z-spread less the bond's", _MATURITY, "Basis (bp)")
        self.table = FitTable(document)
        super().__init__(document, column((row((self.z_spreads, 1), (self.basis, 1)), 5), (self.table, 4)))

    def show_found(self, found: Profile) -> None:
        times, market, model = np.reshape([(each.time, each.market, each.model) for each in found.bonds], (-1, 3)).T
        self.z_spreads.show_series(
            [Series("Market", times, market / BP, "points"), Series("On the curve", times, model / BP, "points", 1)]
        )
        zero = Series("", np.array([0.0, times.max(initial=1.0)]), np.zeros(2), "dashed", -1)
        self.basis.show_series([Series("", times, (model - market) / BP, "points"), zero])
        by_row = {id(each.row): each for each in found.bonds}
        riskless = "The clean price if the issuer could not default, per 100"
        self.table.show_rows(
            [each.row for each in found.bonds],
            "bp",
            Column("Z-spread (bp)", lambda row: by_row[id(row)].market / BP, 1, "Of the market price"),
            Column("Default-free price", lambda row: by_row[id(row)].default_free_price, 3, riskless),
            decimals=3,
        )


class ForwardsPage(_NamePage):
    def __init__(self, document: Document) -> None:
        self.forwards = Chart("Three-month forward rates", _YEARS, "Rate (%)")
        self.spreads, self.table = Chart("Par spreads of bonds", _MATURITY, "Spread (bp)"), RecordTable()
        super().__init__(document, column((row((self.forwards, 1), (self.spreads, 1)), 5), (self.table, 4)))

    def show_found(self, found: Profile) -> None:
        each, ends = found.forwards, found.forwards.times[1:]
        self.forwards.show_series(
            [
                Series("Default-free", each.times, 100 * each.riskless, "steps", -1),
                Series("Risky", each.times, 100 * (each.riskless + each.spreads), "steps"),
            ]
        )
        self.spreads.show_series(
            [
                Series("Floating", ends, each.floating_par_spreads / BP),
                Series("Fixed", ends, each.fixed_par_spreads / BP, "dashed", 1),
            ]
        )
        figures = (
            ("End (years)", ends, 2, "Of the quarter"),
            ("Survival (%)", 100 * found.curve.survival(ends), 4, "The chance of no default until then"),
            ("Risky zero (per 100)", 100 * each.risky_zeros, 4, "The price of the name's zero-coupon bond: Wu (13.2)"),
            ("Loss rate (bp)", each.loss_rates / BP, 2, "The quarter's expected loss, a year: H, of Wu (13.35)"),
            ("Forward spread (bp)", each.spreads / BP, 2, "The risky forward rate less the other: S, of Wu (13.8)"),
            ("Floating par (bp)", each.floating_par_spreads / BP, 2, "The margin of a floater at par: Wu §13.4"),
            ("Fixed par (bp)", each.fixed_par_spreads / BP, 2, "A par bond's coupon less the swap rate: Wu §13.4"),
        )
        columns = [Column(title, values.item, decimals, tip) for title, values, decimals, tip in figures]
        self.table.show_records(columns, range(len(ends)))


class NamesPage(Page):
    picked = Signal(str)

    def __init__(self, document: Document) -> None:
        self.table = RecordTable(lambda _, at: theme().accent if at == 0 else None)
        super().__init__(document, column(self.table))
        self.table.clicked.connect(lambda index: self._pick(index) if index.column() == 0 else None)
        self.table.activated.connect(self._pick)

    def show_result(self, result: Credit) -> None:
        self.compute(partial(overviews_of, result), result)

    def show_found(self, found: list[Overview]) -> None:
        columns = [
            Column("Name", lambda each: each.name, tooltip="A click opens its curves"),
            *(
                Column(f"{years}Y spread (bp)", partial(lambda at, each: each.spreads[at] / BP, at), 1, "Par CDS")
                for at, years in enumerate(Overview.YEARS)
            ),
            Column("5Y survival (%)", lambda each: 100 * each.survival, 2),
            Column("Recovery (%)", lambda each: 100 * each.recovery, 1, "At five years"),
            Column("Quotes fitted", lambda each: each.fitted, 0, "Its swaps, bonds and hazard rates in the fit"),
            Column("Left out", lambda each: each.left_out, 0, "The Fit tab says why"),
        ]
        self.table.show_records(columns, found)

    def _pick(self, index: QModelIndex) -> None:
        self.picked.emit(self.table.rows.records[index.row()].name)
