"""One model on every date: its parameters and errors through time."""

import datetime as dt
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QModelIndex, QSignalBlocker, QTemporaryDir
from PySide6.QtWidgets import QWidget

from engine.market.quote import Message
from engine.study.runs.folder import DayRecord
from engine.study.runs.summary import ERRORS, Summary
from workbench.document.document import Document
from workbench.document.jobs import Jobs
from workbench.document.state import View
from workbench.panels.base import Panel
from workbench.panels.fit_table import FitTable
from workbench.panels.pages import Tabs, Veil
from workbench.panels.runs.side import RunSide
from workbench.panels.runs.track import Track
from workbench.panels.runs.work import Order
from workbench.panels.views import VIEWS, own_settings
from workbench.widgets.layout import boxed, chooser, column, label, row, sentence, set_choices
from workbench.widgets.one_of import OneOf
from workbench.widgets.table import Column, RecordTable
from workbench.widgets.theme import theme

# A longer history, or any other model, waits to be asked for.
_MOST_DATES_UNASKED = 300
_MOST_COLUMNS = 40
# Smaller misses would plot as noise.
_ROUNDING = 1e-6


def _ink(record: tuple[DayRecord, list[str]], column: int) -> str | None:
    look = theme()
    by_status = {"failed": look.problem, "missed": look.warning, "pending": look.muted}
    return look.accent if column == 0 else by_status.get(record[0].status)


def _remark(record: tuple[DayRecord, list[str]], _column: int) -> tuple[str, str]:
    day, jumped = record
    return "", sentence(day.note) + (f" A jump in {', '.join(jumped)}." if jumped else "")


def _figure(name: str, record: tuple[DayRecord, list[str]]) -> float | None:
    return record[0].figures.get(name)


class RunsPanel(Panel):
    title, sample = "Runs", "daily-caps"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.jobs, self.side = Jobs(self), RunSide()
        self.summary: Summary | None = None
        self._order: Order | None = None
        self._scratch = QTemporaryDir()
        self._failure, self._model_chosen = "", False
        self._greeted: object = None
        self._drawn: object = None
        self._picked: dict[int, str] = {}
        self.choices = [chooser(f"The parameter on the {which} chart", narrow=True) for which in ("left", "right")]
        self.tracks, self.errors = [Track(""), Track("")], Track("Errors")
        self.days, self.parameters, self.fit = (
            RecordTable(_ink, _remark),
            RecordTable(_ink, _remark),
            FitTable(document),
        )
        self.tabs = Tabs({"Days": self.days, "Parameters": self.parameters, "Open day": self.fit})
        self._settings = OneOf(self._settings_of)
        pairs = [(column(each, (track, 1)), 1) for each, track in zip(self.choices, self.tracks, strict=True)]
        tables = column(self.tabs, (self.tabs.stack, 1))
        tables.setSpacing(2)
        lower = row((self.errors, 2), (boxed(tables), 3))
        self.arrange(
            column((row(*pairs), 1), (lower, 1)), column(self.side, label("Settings", "heading"), self._settings, None)
        )
        self.veil = Veil(self.content)

        self.side.model.activated.connect(self._keep_model)
        for at, each in enumerate(self.choices):
            each.currentTextChanged.connect(partial(self._pick, at))
        for track in (*self.tracks, self.errors):
            track.picked.connect(self.open_date)
        for table in (self.days, self.parameters):
            table.clicked.connect(lambda index: self._open_row(index) if index.column() == 0 else None)
            table.activated.connect(self._open_row)
        self.side.changed.connect(self._follow_side)
        self.side.button.clicked.connect(lambda: self.jobs.cancel() if self.jobs.busy else self.start())
        self.jobs.produced.connect(self._receive)
        self.jobs.failed.connect(self._fail)
        self.jobs.status.connect(self.side.status.setText)
        self.jobs.busy_changed.connect(self.catch_up)
        document.changed.connect(self._drop_if_outdated)

    @property
    def views(self) -> tuple[View, ...]:
        return (self.side.view,) if self.summary and self.summary.fitted else ()

    def start(self) -> None:
        """Also resumes, since the folder knows which days are done."""
        if order := self._wanted():
            if self._outdated:
                self.summary = None
                self._tell_views()
            self._order, self._failure = order, ""
            self.jobs.start(partial(order.work, Path(self._scratch.path()), self.side.pool()))

    def stop_jobs(self, running: Sequence[Jobs]) -> None:
        self.jobs.cancel()

    def resume_jobs(self, idle: Sequence[Jobs]) -> None:
        if idle and self._order and (self._outdated or not self.summary or self.summary.counts["pending"]):
            self.start()

    @property
    def chosen(self) -> View | None:
        """None while the panel picks the model by itself."""
        return self.side.view if self._model_chosen else None

    def choose(self, model: str, folder: str) -> None:
        """As a workspace had them. Nothing is written to the folder until Run is pressed."""
        self._model_chosen = model in VIEWS
        self.side.folder.setText(folder)
        if self._model_chosen:
            self.side.choose(model)
        self._follow_side()

    def open_date(self, date: dt.date) -> None:
        state = self.document.state
        if state.choice and date != state.choice.date:
            self.document.apply(f"open {date}", state.choosing(date, state.choice.currency, state.choice.index))
        self.tabs.open("Open day")

    def refresh(self, force: bool = False) -> None:
        state, side, choice = self.document.state, self.side, self.document.state.choice
        dates = {each.date for each in state.choices if choice and each.currency == choice.currency}
        if choice and dates and self._greeted != (market := (state.name, choice.currency, choice.index)):
            self._greeted = market
            self._greet(len(dates))
        self._settings.show_only(side.view)
        side.button.setEnabled(len(dates) > 1)
        self._show_progress()
        self.messages.show_messages(self._said())
        if choice is None:
            self.show_no_quotes()
        elif len(dates) < 2:
            self.show_notice(
                "A history run needs quotes of several dates, and these are of one. Add more days, or open a sample.",
                True,
            )
        elif self.summary and self.summary.fitted:
            self.show_content()
            self._show_summary(self.summary, force)
            self._show_day(choice.date)
        elif self._failure:
            self.show_notice(sentence(self._failure))
        else:
            what = f"{side.view.model.title} on {len(dates)} dates, {min(dates)} to {max(dates)}"
            self.show_notice(f"Calibrating {what}…" if self.jobs.busy else f"Press Run to calibrate {what}.")

    def _settings_of(self, view: View) -> QWidget:
        """They are the document's, and so those of the model's own panel."""
        return self.form(view, list(dict.fromkeys([*own_settings(view), *view.model.settings.model_fields])))

    def _greet(self, dates: int) -> None:
        """Until a model is chosen, offers one that suits the market. A chosen folder is written only on request."""
        state = self.document.state
        if dates > 1 and state.choice and not self._model_chosen:
            with QSignalBlocker(self.side.model):
                self.side.choose("hull-white" if state.choices[state.choice] else "curve")
            if dates <= _MOST_DATES_UNASKED and not (self.side.chosen_folder or self.side.scheduler.text()):
                self.start()

    def _pick(self, chart: int, name: str) -> None:
        self._picked[chart] = name
        self.refresh(force=True)

    def _keep_model(self) -> None:
        self._model_chosen = True

    def _wanted(self) -> Order | None:
        state, view, choice = self.document.state, self.side.view, self.document.state.choice
        if choice is None:
            return None
        folder = self.side.chosen_folder
        return Order(state.name, view, choice.currency, choice.index, state.market, state.settings(view), folder)

    @property
    def _outdated(self) -> bool:
        wanted = self._wanted()
        return self._order is not None and not (wanted and wanted.same_as(self._order))

    def _follow_side(self) -> None:
        self._drop_if_outdated()
        self.catch_up()

    def _drop_if_outdated(self) -> None:
        """An edit stops the run and greys it. That of another model or market must not be seen at all."""
        if self._order and self._outdated:
            wanted, self._failure = self._wanted(), ""
            if wanted is None or wanted.subject != self._order.subject:
                self._order = self.summary = None
                self._tell_views()
            self.jobs.cancel()
            self.catch_up()

    def _receive(self, summary: Summary) -> None:
        views, self.summary = self.views, summary
        if views != self.views:
            self._tell_views()
        self.catch_up()

    def _fail(self, why: str) -> None:
        self._failure = why
        self.catch_up()

    def _tell_views(self) -> None:
        if self.isVisible():
            self.views_changed.emit()

    def _said(self) -> list[Message]:
        if not (self.summary and self.summary.fitted):
            return []
        said = [each for each in self.summary.messages if each.level != "note"]
        return [Message("problem", self._failure)] * bool(self._failure) + said

    def _show_progress(self) -> None:
        side, summary, busy = self.side, None if self._outdated else self.summary, self.jobs.busy
        left = summary.counts["pending"] if summary else 0
        side.button.setText("Cancel" if busy else "Resume" if left else "Run")
        side.bar.setVisible(busy or left > 0)
        side.bar.setRange(0, len(summary.days) if summary else 0)
        side.bar.setValue(len(summary.days) - left if summary else 0)
        if not busy:
            kept = f"Kept in {side.chosen_folder}." if side.chosen_folder else "Choose a folder to keep the files."
            side.status.setText("Outdated: run again." if self._outdated else kept if summary else "")

    def _show_summary(self, summary: Summary, force: bool) -> None:
        self.veil.cover(self._outdated)
        self.headline.setEnabled(not self._outdated)
        self.headline.setText(("Outdated: " if self._outdated else "") + summary.headline())
        if not force and self._drawn == (summary, theme()):
            return
        self._drawn, names = (summary, theme()), summary.parameters
        # A parameter that is held fixed makes a dull first picture.
        first = sorted(names, key=lambda name: np.nanmin(summary.series[name]) == np.nanmax(summary.series[name]))
        for at, (box, track) in enumerate(zip(self.choices, self.tracks, strict=True)):
            picked = self._picked.get(at)
            set_choices(box, names, picked if picked in names else "".join(first[at : at + 1]))
            track.title = box.currentText()
            track.show_figures(
                summary, [track.title] * bool(names), "Value (decimals)", 2 * at, "It has no parameter to follow."
            )
        unit = next(day.miss_unit for day in summary.days if day.status in ("ok", "missed"))
        exact = np.nanmax(summary.series["worst"]) < _ROUNDING
        self.errors.show_figures(summary, () if exact else ERRORS, f"Miss ({unit})", note="Every day fits exactly.")
        date = Column("Date", lambda each: str(each[0].date), tooltip="A click opens that day")
        columns = [
            Column("Status", lambda each: each[0].status, tooltip="Missed: it is fitted, but misses a target"),
            Column("Jumps", lambda each: len(each[1]) or None, 0, "The figures that move far beyond their usual day"),
            Column(f"RMS ({unit})", partial(_figure, "rms"), 2, "The weighted root mean square of the day's misses"),
            Column(f"Worst ({unit})", partial(_figure, "worst"), 2, "The day's largest miss"),
            Column("Note", lambda each: each[0].note),
        ]
        days = list(zip(summary.days, summary.jumped, strict=True))
        self.days.show_records([date, *columns], days)
        columns = [Column(name, partial(_figure, name), 5, "In decimals") for name in names[:_MOST_COLUMNS]]
        self.parameters.show_records([date, *columns], days)

    def _show_day(self, date: dt.date) -> None:
        for track in (*self.tracks, self.errors):
            track.mark_date(date)
        outcome = self.document.current(self.side.view)
        result = outcome.run.result if outcome and outcome.run else None
        waiting = "calibrating…" if self.document.jobs.busy else "press F5 to calibrate it"
        text = result.headline() if result else "it cannot be fitted" if outcome else waiting
        self.details.setText(f"A click opens a day. {date} is open: {text}")
        self.fit.show_rows(result.rows if result else (), result.miss_unit if result else "bp")
        if outcome and outcome.error:
            self.messages.show_messages([*self._said(), Message("problem", f"{date}: {outcome.error}")])

    def _open_row(self, index: QModelIndex) -> None:
        self.open_date(dt.date.fromisoformat(index.siblingAtColumn(0).data()))
