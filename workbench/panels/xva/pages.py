"""A netting set's results as charts and tables."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any

import numpy as np

from engine.numerics.arrays import BP
from engine.risk.xva.funding import ADJUSTMENTS
from engine.study.xva import Xva, rows_of
from workbench.document.document import Document
from workbench.panels.amounts import Unit, decimals_for
from workbench.panels.pages import Page, Tabs
from workbench.panels.xva.breakdown import Breakdown
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import column, row
from workbench.widgets.table import Column, RecordTable

_FIGURES = {
    "value": ("Default-free value", "With no default, and no cost of funding"),
    "cva": ("CVA", "Our expected loss at the counterparty's default"),
    "dva": ("DVA", "The counterparty's expected loss at our default"),
    "fair_value": ("Fair value", "The default-free value, with CVA and DVA"),
    "fca": ("FCA", "The cost of funding the position"),
    "mva": ("MVA", "The cost of funding initial margin"),
    "colva": ("ColVA", "The cost of the variation margin that we post"),
    "kva": ("KVA", "The cost of the capital"),
    "fva": ("FVA", "FCA, MVA, ColVA and KVA together"),
    "bid": ("Bid", "The price that equals the fair value plus our FVA at that price"),
    "ask": ("Ask", "The same for the counterparty, with its own credit and borrowing spread"),
    "simple_fva": ("Simple FVA", "Our borrowing spread on the expected value: Wu (15.1)"),
    "funding_var": ("Funding VaR", "The realised funding cost at the quantile"),
    "funding_cvar": ("Funding CVaR", "The mean realised funding cost beyond the quantile"),
}
_PROFILE = {
    "ee": ("EE", "Expected exposure: our claim at a default, beyond all margin."),
    "ene": ("ENE", "Expected negative exposure: the counterparty's claim on us."),
    "pfe": ("PFE", "Potential exposure: the quantile of our claim."),
    "discounted_ee": ("Discounted EE", "In today's money."),
    "discounted_ee_stderr": ("±", "Its standard error."),
    "discounted_ene": ("Discounted ENE", "In today's money."),
    "value": ("Value", "The netting set's expected value."),
    "margin": ("Margin", "Expected variation margin that we hold."),
    "var": ("VaR", "The expected 99% ten-day VaR, which is the capital and any initial margin."),
}
_TIME = "Time (years)"
_BINS = 60
# The histogram leaves out this share of the paths at each end.
_TAIL = 1e-3


def decimals_of(result: Xva) -> int:
    return decimals_for(max(abs(each.deal.notional) for each in result.priced if each.deal))


class Results(Page):
    """Its `tabs` are for the panel to place."""

    waiting = "Simulating…"

    def __init__(self, document: Document) -> None:
        self.exposure, self.margins = Chart("Exposure at a default", _TIME), Chart("What is funded", _TIME)
        self.by_spread = Chart("Adjustments against our funding spread", "Our CDS and borrowing spread (bp)")
        self.costs, self.protection = Chart("", ""), Chart("Expected CDS notional (Wu 15.12)", _TIME)
        self.breakdown = Breakdown("Adjustments")
        self.figures = RecordTable(remark=lambda line, _: ("", line[-1]))
        self.hedges, self.dates, self.trades = RecordTable(), RecordTable(), RecordTable()
        self.figures.setSortingEnabled(False)
        self.figures.verticalHeader().setDefaultSectionSize(self.figures.fontMetrics().height() + 5)
        charts = column((self.exposure, 1), (self.by_spread, 1))
        self.tabs = Tabs(
            {
                "Overview": row((charts, 5), (column((self.breakdown, 2), (self.figures, 3)), 3)),
                "Funding cost": column((self.costs, 1), (self.margins, 1)),
                "CDS hedges": column((self.protection, 1), (self.hedges, 1)),
                "Dates": self.dates,
                "Trades": self.trades,
            }
        )
        super().__init__(document, column(self.tabs.stack))

    def show_found(self, result: Xva) -> None:
        report, currency, decimals = result.report, result.currency, decimals_of(result)
        profile, level = report.profile, f"{100 * result.settings.quantile:g}%"
        lines = {"Expected": "ee", f"Potential ({level})": "pfe", "Expected negative": "ene"}
        _plot(self.exposure, profile["time"], {name: profile[each] for name, each in lines.items()}, currency)
        lines = {"Expected value": "value", "Variation margin held": "margin", "VaR: capital, initial margin": "var"}
        _plot(self.margins, profile["time"], {name: profile[each] for name, each in lines.items()}, currency)
        swept = {_FIGURES[name][0]: report.by_spread[name] for name in ADJUSTMENTS}
        _plot(self.by_spread, report.by_spread["spread"] / BP, swept, currency)
        amounts = {_FIGURES[name][0]: result[name] for name in ADJUSTMENTS}
        self.breakdown.show_amounts(f"Adjustments ({currency})", amounts, decimals)
        self._show_costs(result, level)
        self._show_hedges(result, decimals)

        columns = [Column("Figure", itemgetter(0)), Column(currency, itemgetter(1), decimals)]
        columns.append(Column("±", itemgetter(2), decimals, "The simulation's standard error."))
        self.figures.show_records(
            columns, [(title, *report.figures[name], tip) for name, (title, tip) in _FIGURES.items()]
        )
        columns = [Column("Date", itemgetter("date")), Column("Years", itemgetter("time"), 3)]
        columns += [
            Column(title, itemgetter(name), decimals, f"{tip} In {currency}.")
            for name, (title, tip) in _PROFILE.items()
        ]
        self.dates.show_records(columns, rows_of(profile))
        columns = [
            Column("Trade", lambda each: each.trade.id),
            Column("Type", lambda each: each.trade.contract.title),
            Column(f"Notional ({currency})", lambda each: each.deal.notional, 0),
            Column(f"Default-free value ({currency})", lambda each: each.valuation.value, decimals),
            Column("Last payment", lambda each: max(coupon.period.payment for coupon in each.deal.coupons())),
        ]
        self.trades.show_records(columns, result.priced)

    def _show_costs(self, result: Xva, level: str) -> None:
        costs = result.report.funding_costs
        unit = Unit.fitting(result.currency, costs)
        counts, edges = np.histogram(
            costs / unit.size, _BINS, tuple(np.quantile(costs / unit.size, (_TAIL, 1 - _TAIL)))
        )
        heights = 100 * counts / len(costs)
        series = [Series("Paths", np.pad(edges, 1, "edge"), np.pad(heights, 1), "steps")]
        marks = {"Mean (FVA)": "fva", f"VaR ({level})": "funding_var", "CVaR": "funding_cvar"}
        series += [
            Series(title, np.full(2, result[name] / unit.size), np.array([0, heights.max()]), "dashed", at)
            for at, (title, name) in enumerate(marks.items(), 1)
        ]
        self.costs.title = "Realised funding cost, until the first default (Wu 15.18)"
        self.costs.show_series(series, "Share of paths (%)", f"Present value, negative if a cost ({unit.name})")

    def _show_hedges(self, result: Xva, decimals: int) -> None:
        profile, currency = result.report.profile, result.currency
        lines = {"We buy, on the counterparty": profile["ee"], "The counterparty buys, on us": -profile["ene"]}
        _plot(self.protection, profile["time"], lines, currency)
        columns = [Column("From", itemgetter("start")), Column("To", itemgetter("end"))]
        for prefix, title, total in (("", "On them", "minus the CVA"), ("own_", "On us", "the DVA")):
            columns += [
                Column(f"{title} ({currency})", itemgetter(f"{prefix}notional"), decimals, "The mean CDS notional."),
                Column("Spread (bp)", _in_bp(f"{prefix}spread"), 1, "The forward hazard rate times the loss."),
                Column(f"Premiums ({currency})", itemgetter(f"{prefix}premiums"), decimals, f"They add up to {total}."),
            ]
        self.hedges.show_records(columns, rows_of(result.report.hedges))


def _in_bp(name: str) -> Callable[[Any], float]:
    return lambda record: record[name] / BP


def _plot(chart: Chart, x: Any, lines: dict[str, Any], currency: str) -> None:
    unit = Unit.fitting(currency, *lines.values())
    series = [Series(name, x, y / unit.size, colour=at) for at, (name, y) in enumerate(lines.items())]
    # Lines that are zero throughout would only hide each other.
    chart.show_series([each for each in series if each.y.any()] or series, f"Amount ({unit.name})")
