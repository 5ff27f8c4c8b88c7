"""A netting set under the calibrated Hull-White model: its exposure, its adjustments, and what they depend on."""

from collections.abc import Iterator, Sequence

from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QGraphicsOpacityEffect, QPushButton

from engine.errors import InputError
from engine.files.netting_set import read_netting_set
from engine.market.market import Market
from engine.market.quote import Message
from engine.progress import Progress
from engine.risk.xva.terms import XvaSettings
from engine.study.calibration import parameter_set
from engine.study.study import Run
from engine.study.xva import Xva, adjust
from workbench.document.document import Document
from workbench.document.jobs import Jobs
from workbench.document.state import SHORT_RATE, State, View
from workbench.panels.base import ResultPanel
from workbench.panels.credit.curves import CREDIT
from workbench.panels.xva.choices import netting_set_of, part_of
from workbench.panels.xva.pages import TITLES, Pages, decimals_of
from workbench.panels.xva.side import Side
from workbench.widgets.layout import column, label, row, tab_bar
from workbench.widgets.saving import ask_where_to_save

RATES = SHORT_RATE["hull-white"]


class XvaPanel(ResultPanel):
    title = "xVA"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.result: Xva | None = None
        self._asked: object = None
        self._answered = False
        self.jobs, self.side, self.pages = Jobs(self), Side(document), Pages()
        self.tabs, self.status = tab_bar(*TITLES), label(role="muted")
        self.tabs.currentChanged.connect(self.pages.setCurrentIndex)
        self.remark = label(role="problem", wrap=True)
        self.remark.hide()
        self.stop, self.export = QPushButton("Cancel"), QPushButton("Export results…")
        self.export.setToolTip("Write every figure and table as JSON")
        self.stop.clicked.connect(self._stop_or_resume)
        self.export.clicked.connect(self._export)
        self._grey = QGraphicsOpacityEffect(self.pages, opacity=0.4)
        self.pages.setGraphicsEffect(self._grey)
        self.status.setMinimumWidth(1)
        heading = row(self.tabs, (self.status, 1), self.stop, self.export)
        self.arrange(column(heading, self.remark, (self.pages, 1000), None), column(self.side))
        self.jobs.produced.connect(self._receive)
        self.jobs.crashed.connect(self._receive)
        self.jobs.status.connect(self.status.setText)
        self.jobs.busy_changed.connect(self.catch_up)

    @property
    def views(self) -> tuple[View, ...]:
        return RATES, CREDIT

    def refresh(self, force: bool = False) -> None:
        super().refresh(force)
        rates, credit = (self.document.current(view) for view in self.views)
        if RATES not in self.document.outcomes:
            # Another market's result must not be seen at all.
            self._abandon()
            self._receive("")
        known = self.document.outcomes.get(CREDIT)
        self.side.show_state(list(known.run.result.parameters()["names"]) if known and known.run else [])
        state = self.document.state
        terms = part_of(state, "counterparty"), part_of(state, "funding")
        named = "spread" not in terms[0] or ("name" in terms[1] and "spread" not in terms[1])
        if rates and rates.run and (credit or not named):
            self._ask(state, rates.run, credit.run if credit and named else None)
        elif self.jobs.busy:
            self._abandon()
        if self.content.isVisibleTo(self):
            self._show_heading(bool(rates and (credit or not named)))

    def show_run(self, run: Run) -> None:
        if self.result:
            self.pages.show_result(self.result)

    def stop_jobs(self, running: Sequence[Jobs]) -> None:
        self.jobs.cancel()

    def resume_jobs(self, idle: Sequence[Jobs]) -> None:
        if idle and not self._answered:
            self._stop_or_resume()

    def hideEvent(self, event: QHideEvent) -> None:
        if self.jobs.busy:
            self._abandon()

    def _ask(self, state: State, rates: Run, credit: Run | None) -> None:
        given, settings, fixings = netting_set_of(state), part_of(state, "settings"), state.blotter.fixings

        def work(progress: Progress) -> Iterator[Xva | str]:
            try:
                held, names = parameter_set(rates, Market(())), parameter_set(credit, Market(())) if credit else None
                yield adjust(held, read_netting_set(given), names, XvaSettings.parse(settings), progress, fixings)
            except InputError as error:
                yield str(error)

        if self._asked != (asked := (rates.result, credit and credit.result, given, settings, fixings)):
            self._asked, self._answered = asked, False
            self.jobs.start(work)

    def _abandon(self) -> None:
        self._asked = None
        self.jobs.cancel()

    def _receive(self, found: Xva | str) -> None:
        self._answered, self.result = True, None if isinstance(found, str) else found
        self.remark.setText(found[:1].upper() + found[1:] if isinstance(found, str) else "")
        self.remark.setVisible(bool(self.remark.text()))
        self.pages.setVisible(self.result is not None)
        if self.result:
            self.pages.show_result(self.result)

    def _show_heading(self, calibrated: bool) -> None:
        result, busy, current = self.result, self.jobs.busy, calibrated and self._answered
        self._grey.setEnabled(not current)
        self.headline.setEnabled(current)
        self.export.setEnabled(current and result is not None)
        self.stop.setVisible(not current and (calibrated or not self.document.jobs.busy))
        self.stop.setText("Cancel" if busy else "Simulate again")
        self.status.setText("" if current or not calibrated else "Simulating…" if busy else "Cancelled")
        runs = [each.run for view in self.views if (each := self.document.outcomes.get(view)) and each.run]
        missed = [each for run in runs for each in run.messages if each.level == "problem"]
        credit = self.document.current(CREDIT)
        if result is None and credit and credit.error and "credit" in self.remark.text():
            missed.append(Message("note", str(credit.error)))
        self.messages.show_messages([*(result.messages if result else ()), *missed])
        self.details.setText(f"Hull-White, as set under Models: {runs[0].result.headline()}")
        if result is None:
            self.headline.clear()
            return
        decimals, count = decimals_of(result), len(result.priced)
        figures = (
            f"{name.upper()} {round(result[name], decimals) + 0.0:,.{decimals}f}" for name in ("cva", "dva", "fva")
        )
        self.headline.setText(f"{count} {'trade' if count == 1 else 'trades'}, {result.currency}: {', '.join(figures)}")

    def _stop_or_resume(self) -> None:
        if self.jobs.busy:
            self.jobs.cancel()
        else:
            self._asked = None
            self.document.refit()
            self.refresh()

    def _export(self) -> None:
        if (result := self.result) and (path := ask_where_to_save(self, "Export results", "xva.json", "JSON (*.json)")):
            try:
                result.save(path)
            except InputError as error:
                self.side.show_error(error)
