"""Zero and forward rates, with each quote repriced, and a third chart for what lies between the curves."""

from dataclasses import replace

from engine.curves.bootstrap import Curves
from engine.curves.curve import Curve
from engine.fitting.result import FitRow
from engine.market.quote import Quote
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.state import CURVE, View
from workbench.panels.base import ResultPanel
from workbench.panels.curves import plots
from workbench.panels.curves.comparison import Comparison
from workbench.panels.curves.conventions import ConventionsEditor
from workbench.panels.fit_table import FitTable
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import button, column, label, row, tab_bar

DISCOUNT, BASIS, MISSES, RESPONSE, DIFFERENCE = _TABS = "Discount", "Basis", "Misses", "Response", "Difference"
_NOTES = {
    BASIS: "A basis takes a second index. Add its quotes, or compare with the other indices at the side.",
    DIFFERENCE: "Choose a date or an interpolation to compare with, at the side.",
}


class CurvesPanel(ResultPanel):
    title = "Curves"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.zero = Chart("Zero rate, continuous", "Maturity (years)", "Rate (%)")
        self.forward = Chart("Instantaneous forward rate", "Time (years)", "Rate (%)")
        self.third, self.third_choice = Chart("", "Maturity (years)"), tab_bar(*_TABS)
        self.third_choice.currentChanged.connect(self._show_third)
        self.table = FitTable(document)
        self.table.setSelectionBehavior(FitTable.SelectionBehavior.SelectRows)
        self.table.selectionModel().currentRowChanged.connect(self._select)
        self.swap_button = button(
            "Use this quote instead", "Excludes the quote that holds the selected one's pillar.", self._use_instead
        )
        self.comparison, self.conventions = Comparison(document), ConventionsEditor(document)
        self.comparison.changed.connect(self.redraw)
        self._selected: Quote | None = None
        self._result: Curves | None = None
        self._colours: dict[str, int] = {}
        lower = row((column(self.third_choice, (self.third, 1)), 4), (column((self.table, 1), self.swap_button), 5))
        settings = self.form(CURVE, ["interpolation", "futures_volatility"])
        self.arrange(
            column((row((self.zero, 1), (self.forward, 1)), 1), (lower, 1)),
            column(label("Settings", "heading"), settings, self.comparison, self.conventions, None),
        )

    @property
    def views(self) -> tuple[View, ...]:
        return (CURVE,)

    def refresh(self, force: bool = False) -> None:
        self.conventions.refresh()
        self.comparison.refresh()
        super().refresh(force)

    def show_run(self, run: Run) -> None:
        assert isinstance(run.result, Curves)
        self._result, own = run.result, run.result.by_index
        compared = self.comparison.current
        others = self._others()
        names = dict.fromkeys([*own, *others, *(row.quote.index for row in run.result.rows)])
        self._colours = colours = {name: at for at, name in enumerate(names)}
        for chart, measure in ((self.zero, plots.zero_rate), (self.forward, plots.forward_rate)):
            dashed = plots.compared(others, measure, colours, compared.label if compared else "")
            chart.show_series(plots.overlaid(own, measure, colours, pillars=chart is self.zero) + dashed)
        decimals = 6 if any(row.quote.kind == "discount" for row in run.result.rows) else 4
        self.table.show_rows(sorted(run.result.rows, key=FitRow.order), "bp", decimals=decimals)
        self._show_third()

    def _others(self) -> dict[str, Curve]:
        compared, own = self.comparison.current, self._result.by_index if self._result else {}
        if compared is None:
            return {}
        return {name: curve for name, curve in compared.curves.items() if compared.label or name not in own}

    def _rival(self) -> Quote | None:
        overlaps = self._result.overlaps if self._result else ()
        return next((each.used for each in overlaps if each.unused == self._selected), None)

    def _select(self) -> None:
        index = self.table.currentIndex()
        if index.isValid():
            self._selected = self.table.rows.records[index.row()].quote
            self._show_third()

    def _use_instead(self) -> None:
        if (rival := self._rival()) and self.document.current(CURVE):
            held = [quote for quote in self.document.state.chosen.quotes if quote == rival]
            self.document.edit_quotes(
                f"exclude {rival.label}", [(quote, replace(quote, excluded=True)) for quote in held]
            )

    def _show_third(self) -> None:
        self.swap_button.setVisible(self._rival() is not None)
        if self._result:
            tab = _TABS[self.third_choice.currentIndex()]
            self.third.title, measure, series = self._third(self._result, tab)
            self.third.show_series(series, measure, note=_NOTES.get(tab, ""))

    def _third(self, result: Curves, tab: str) -> tuple[str, str, list[Series]]:
        own, colours, compared = result.by_index, self._colours, self.comparison.current
        if tab == DISCOUNT:
            return "Discount factor", "Price of 1 paid then", plots.overlaid(own, Curve.discount, colours, pillars=True)
        if tab == MISSES:
            return "Repricing: curve less quote", "Miss (bp)", plots.misses(result, colours)
        if tab == BASIS:
            curves = own | (self._others() if compared and not compared.label else {})
            base = next(name for name, curve in own.items() if curve is result.discount)
            pairs = {name: (curve, result.discount) for name, curve in curves.items() if name != base}
            title = f"Spread over {base} (dashed: zero rates)" if pairs else BASIS
            return title, "Spread (bp)", plots.gaps(pairs, colours, yearly=True)
        if tab == DIFFERENCE:
            if not (compared and compared.label):
                return DIFFERENCE, "", []
            pairs = {name: (curve, compared.curves[name]) for name, curve in own.items() if name in compared.curves}
            return f"Less {compared.label} (dashed: zero rates)", "Difference (bp)", plots.gaps(pairs, colours)
        instrument = self._selected and self._selected.instrument
        at = next(
            (at for at, quote in enumerate(result.used) if quote.instrument == instrument), len(result.used) * 2 // 3
        )
        bumped, quote = result.bumped(at), result.used[at]
        pairs = {name: (bumped[name], curve) for name, curve in own.items()}
        title = f"{quote.index} {quote.label} up 1 bp (select a row for another)"
        return title, "Change (bp)", plots.gaps(pairs, colours)
