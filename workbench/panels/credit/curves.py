"""Credit curves: a name's survival, hazard rates, spreads and bond basis, all the names side by side, and a trade."""

from engine.models.credit.calibration import Credit
from engine.models.credit.instruments import BOND_KINDS
from engine.models.credit.pricing import price
from engine.products import credit
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.state import View
from workbench.panels.base import ResultPanel
from workbench.panels.calculator import Calculator
from workbench.panels.credit.pages import BondsPage, CurvesPage, ForwardsPage, NamesPage
from workbench.panels.fit_table import FitTable
from workbench.panels.pages import Tabs
from workbench.panels.views import CREDIT, own_settings
from workbench.widgets.layout import chooser, column, label, set_choices


class CreditPanel(ResultPanel):
    title = "Credit"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.name = chooser("The name on show. Type its first letters to find it.")
        self.name.setMaxVisibleItems(24)
        self.name.currentIndexChanged.connect(self._show_name)
        self.curves, self.bonds, self.forwards = CurvesPage(document), BondsPage(document), ForwardsPage(document)
        self.names, self.fit_table = NamesPage(document), FitTable(document)
        self.names.picked.connect(self._open)
        self.calculator = Calculator(document, credit.SINGLE_NAME, {credit.CdsOption: 100_000})
        of_one = {"Curves": self.curves, "Bond basis": self.bonds, "Forwards": self.forwards}
        self.tabs = Tabs({**of_one, "Names": self.names, "Fit": self.fit_table, "Trade": self.calculator})
        side = column(label("Settings", "heading"), self.form(CREDIT, own_settings(CREDIT)), None)
        self.arrange(column(self.tabs, (self.tabs.stack, 1)), side, label("Name", "muted"), self.name)

    @property
    def views(self) -> tuple[View, ...]:
        return (CREDIT,)

    def show_run(self, run: Run) -> None:
        assert isinstance(run.result, Credit)
        self._run, self._credit = run, run.result
        set_choices(self.name, list(run.result.curves))
        self.names.show_result(run.result)
        rows = sorted(run.result.rows, key=lambda row: (row.quote.index, row.quote.kind, row.quote.maturity.years))
        self.fit_table.show_rows(rows, "bp")
        self._show_name()

    def _open(self, name: str) -> None:
        self.name.setCurrentText(name)
        self.tabs.open("Curves")

    def _show_name(self) -> None:
        result, name = self._credit, self.name.currentText()
        kinds = {row.quote.kind for row in result.rows if row.quote.index == name and row.miss is not None}
        self.tabs.offer("Bond basis", not kinds.isdisjoint(BOND_KINDS))
        for page in (self.curves, self.bonds, self.forwards):
            page.show_name(result, name)
        self.calculator.show_run(
            self._run, lambda contract, *how: price(contract, result.parameters(), result.book.today, *how), name=name
        )
