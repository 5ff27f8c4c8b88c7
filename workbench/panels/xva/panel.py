"""A netting set under the calibrated Hull-White model: its exposure, its adjustments, and what they depend on."""

from engine.errors import InputError
from engine.files.netting_set import read_netting_set
from engine.market.market import Market
from engine.market.quote import Message
from engine.models.credit.calibration import Credit
from engine.progress import Progress
from engine.risk.xva.terms import XvaSettings
from engine.study.calibration import parameter_set
from engine.study.study import Run
from engine.study.xva import Xva, adjust
from workbench.document.document import Document
from workbench.document.state import SHORT_RATE, State, View
from workbench.panels.amounts import money
from workbench.panels.base import ResultPanel
from workbench.panels.views import CREDIT
from workbench.panels.xva.choices import netting_set_of, part_of
from workbench.panels.xva.pages import Results, decimals_of
from workbench.panels.xva.side import Side
from workbench.widgets.layout import button, column, row
from workbench.widgets.saving import ask_where_to_save

RATES = SHORT_RATE["hull-white"]


class XvaPanel(ResultPanel):
    title, sample = "xVA", "eur-2016"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.side, self.page = Side(document), Results(document)
        self.export = button("Export results…", "Write every figure and table as JSON", self._export)
        self.arrange(column(row(self.page.tabs, None, self.export), (self.page, 1)), column(self.side))
        self.page.changed.connect(self._show_heading)

    @property
    def views(self) -> tuple[View, ...]:
        return RATES, CREDIT

    @property
    def result(self) -> Xva | None:
        return self.page.found

    def refresh(self, force: bool = False) -> None:
        super().refresh(force)
        rates, credit = (self.document.current(view) for view in self.views)
        known, state = self.document.outcomes.get(CREDIT), self.document.state
        result = known and known.run and known.run.result
        self.side.show_state(list(result.curves) if isinstance(result, Credit) else [])
        theirs, ours = part_of(state, "counterparty"), part_of(state, "funding")
        named = "spread" not in theirs or ("name" in ours and "spread" not in ours)
        if rates and rates.run and (credit or not named):
            self._ask(state, rates.run, credit.run if credit and named else None)
        else:
            self.page.outdate()
        self._show_heading()

    def show_run(self, run: Run) -> None:
        """The rate model is only an input."""

    def _ask(self, state: State, rates: Run, credit: Run | None) -> None:
        given, settings, fixings = netting_set_of(state), part_of(state, "settings"), state.blotter.fixings

        def work(progress: Progress) -> Xva:
            held, names = parameter_set(rates, Market(())), parameter_set(credit, Market(())) if credit else None
            return adjust(held, read_netting_set(given), names, XvaSettings.parse(settings), progress, fixings)

        self.page.compute(work, rates.result, credit and credit.result, given, settings, fixings)

    def _show_heading(self) -> None:
        result, current = self.result, self.page.current
        self.export.setEnabled(current and result is not None)
        if not self.content.isVisibleTo(self):
            return
        self.headline.setEnabled(current)
        runs = [each.run for view in self.views if (each := self.document.outcomes.get(view)) and each.run]
        missed = [each for run in runs for each in run.messages if each.level == "problem"]
        credit = self.document.current(CREDIT)
        if result is None and credit and credit.error and "credit" in self.page.notice.text():
            missed.append(Message("note", str(credit.error)))
        self.messages.show_messages([*(result.messages if result else ()), *missed])
        self.details.setText(f"Hull-White, as set under Models: {runs[0].result.headline()}" if runs else "")
        if result is None:
            self.headline.clear()
            return
        decimals, count = decimals_of(result), len(result.priced)
        figures = (f"{name.upper()} {money(result[name], decimals)}" for name in ("cva", "dva", "fva"))
        self.headline.setText(f"{count} {'trade' if count == 1 else 'trades'}, {result.currency}: {', '.join(figures)}")

    def _export(self) -> None:
        if (result := self.result) and (path := ask_where_to_save(self, "Export results", "xva.json", "JSON (*.json)")):
            try:
                result.save(path)
            except InputError as error:
                self.side.show_error(error)
