"""The inflation model: its curves, volatilities, year-on-year basis, fit and a trade."""

from dataclasses import replace
from functools import partial

from engine.models.inflation.indices import plain_name
from engine.models.inflation.model import InflationModel
from engine.models.inflation.pricing import appraise
from engine.models.inflation.result import Inflation
from engine.pricing.outcome import Valuation
from engine.products.contracts import Contract
from engine.products.inflation import CONTRACTS
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.state import View
from workbench.panels.base import ResultPanel
from workbench.panels.calculator import Calculator
from workbench.panels.fit_table import FitTable
from workbench.panels.inflation.pages import BasisPage, CurvesPage, VolatilityPage
from workbench.panels.pages import Tabs
from workbench.panels.views import INFLATION, own_settings
from workbench.widgets.layout import chooser, column, label, set_choices


class InflationPanel(ResultPanel):
    title = "Inflation"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.index = chooser("The price index.")
        self.index.textActivated.connect(lambda name: document.change_settings(INFLATION, {"price_index": name}))
        self.curves, self.volatility, self.basis = CurvesPage(document), VolatilityPage(document), BasisPage(document)
        self.fit_table, self.calculator = FitTable(document), Calculator(document, CONTRACTS)
        pictures = {"Curves": self.curves, "Volatility": self.volatility, "YoY basis": self.basis}
        self.tabs = Tabs({**pictures, "Fit": self.fit_table, "Trade": self.calculator})
        side = column(label("Settings", "heading"), self.form(INFLATION, own_settings(INFLATION)), None)
        self.arrange(column(self.tabs, (self.tabs.stack, 1)), side, self.index)

    @property
    def views(self) -> tuple[View, ...]:
        return (INFLATION,)

    def show_run(self, run: Run) -> None:
        result = run.result
        assert isinstance(result, Inflation)
        name = result.model.outlook.curve.index.name
        names = sorted({plain_name(row.quote.index) for row in result.rows if row.quote.kind == "inflation_swap"})
        set_choices(self.index, names, name)
        self.index.setVisible(len(names) > 1)
        for page in (self.curves, self.volatility, self.basis):
            page.show_result(result)
        self.calculator.show_run(run, partial(_price, result.model))
        rows = [row for row in result.rows if plain_name(row.quote.index) == name and row.quote.kind != "cpi_fixing"]
        # Swaps are repriced, so the options' misses come first.
        self.fit_table.show_rows(
            sorted(rows, key=lambda row: (not row.used, row.miss is None, -round(abs(row.miss or 0.0), 3))),
            "bp, normal for options",
            decimals=4,
        )


def _price(model: InflationModel, contract: Contract, *_: object) -> Valuation:
    valuation, par_rate = appraise(contract, model)
    return valuation if par_rate is None else replace(valuation, figures={"ATM strike (%)": 100 * par_rate})
