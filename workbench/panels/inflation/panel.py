"""The inflation model: its curves, volatilities, year-on-year basis, fit and trades."""

from PySide6.QtWidgets import QStackedWidget

from engine.catalog import MODELS
from engine.models.inflation.indices import plain_name
from engine.models.inflation.result import Inflation
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.state import View
from workbench.panels.base import ResultPanel
from workbench.panels.fit_table import FitTable
from workbench.panels.inflation.pages import BasisPage, CurvesPage, VolatilityPage
from workbench.panels.inflation.trades import TradesPage
from workbench.widgets.layout import chooser, column, label, set_choices, tab_bar

INFLATION = View("Inflation", MODELS["inflation"])
_SETTINGS = (
    "price_index", "lag", "index_interpolation", "index_frequency", "breakeven_interpolation", "seasonality",
    "yoy_basis", "form", "basket", "horizon", "smile", "volatility", "inflation_volatility", "decorrelation",
    "inflation_reversion", "correlation", "nominal_volatility", "mean_reversion", "real_volatility", "real_reversion",
    "nominal_real_correlation", "nominal_index_correlation", "real_index_correlation", "tolerance",
)  # fmt: skip


class InflationPanel(ResultPanel):
    title = "Inflation"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.index = chooser("The price index.")
        self.index.textActivated.connect(lambda name: document.change_settings(INFLATION, {"price_index": name}))
        self.curves, self.volatility, self.basis = CurvesPage(), VolatilityPage(), BasisPage()
        self.fit_table, self.trades = FitTable(document), TradesPage()
        self.tabs, pages = tab_bar("Curves", "Volatility", "YoY basis", "Fit", "Trades"), QStackedWidget()
        for page in (self.curves, self.volatility, self.basis, self.fit_table, self.trades):
            pages.addWidget(page)
        self.tabs.currentChanged.connect(pages.setCurrentIndex)
        side = column(label("Settings", "heading"), self.form(INFLATION, _SETTINGS), None)
        self.arrange(column(self.tabs, (pages, 1)), side, self.index)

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
        for page in (self.curves, self.volatility, self.basis, self.trades):
            page.show_result(result)
        rows = [row for row in result.rows if plain_name(row.quote.index) == name and row.quote.kind != "cpi_fixing"]
        # Swaps are repriced, so the options' misses come first.
        self.fit_table.show_rows(
            sorted(rows, key=lambda row: (not row.used, row.miss is None, -round(abs(row.miss or 0.0), 3))),
            "bp, normal for options",
            decimals=4,
        )
