"""Zero rates, forward rates and discount factors, with each quote repriced."""

import numpy as np

from engine.curves.bootstrap import Curves
from engine.fitting.result import FitRow
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.state import CURVE, View
from workbench.panels.base import ResultPanel
from workbench.panels.fit_table import FitTable
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import column, label, row


class CurvesPanel(ResultPanel):
    title = "Curves"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.zero = Chart("Zero rate, continuous", "Maturity (years)", "Rate (%)")
        self.forward = Chart("Instantaneous forward rate", "Time (years)", "Rate (%)")
        self.discount = Chart("Discount factor", "Maturity (years)", "Price of 1")
        self.table = FitTable(document)
        self.conventions = label(role="muted", wrap=True)
        self.arrange(
            column((row((self.zero, 1), (self.forward, 1)), 1), (row((self.discount, 2), (self.table, 3)), 1)),
            column(
                label("Settings", "heading"),
                self.form(CURVE, ["interpolation"]),
                label("Conventions", "heading"),
                self.conventions,
                None,
            ),
        )

    @property
    def views(self) -> tuple[View, ...]:
        return (CURVE,)

    def show_run(self, run: Run) -> None:
        assert isinstance(run.result, Curves)
        zero, forward, discount = [], [], []
        for colour, (name, curve) in enumerate(run.result.by_index.items()):
            pillars = curve.times[1:]
            times = np.union1d(np.linspace(0, pillars[-1], 300)[1:], pillars)
            zero.append(Series(name, times, 100 * curve.zero_rate(times), colour=colour))
            zero.append(Series("", pillars, 100 * curve.zero_rate(pillars), "points", colour))
            forward.append(Series(name, curve.times, 100 * curve.step_forwards, "steps", colour))
            discount.append(Series(name, times, curve.discount(times), colour=colour))
            discount.append(Series("", pillars, curve.discount(pillars), "points", colour))
        self.zero.show_series(zero)
        self.forward.show_series(forward)
        self.discount.show_series(discount)
        self.table.show_rows(sorted(run.result.rows, key=FitRow.order), "bp", decimals=4)
        self.conventions.setText(
            "\n\n".join(
                f"{each.index}\nCalendar: {each.calendar}\nRoll: {each.roll}\nSpot lag: {each.spot_lag} days\n"
                f"Payment lag: {each.payment_lag} days\nFixed leg: {each.fixed_frequency}, {each.fixed_day_count}\n"
                f"Floating leg: {each.floating_frequency}, {each.day_count}"
                for each in dict.fromkeys((run.day.discount_index, run.day.index))
            )
        )
