"""What every panel has: a heading, its content or the reason there is none, messages, and a side."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QLayout, QScrollArea, QStackedWidget, QWidget

from engine.errors import InputError, MissingQuotes
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.jobs import Jobs
from workbench.document.state import View
from workbench.panels.messages import MessageList
from workbench.panels.pages import Veil
from workbench.widgets.layout import boxed, button, column, label, row, sentence
from workbench.widgets.settings_form import SettingsForm
from workbench.widgets.theme import theme


class Panel(QWidget):
    """A hidden panel does no work: it catches up when it is shown."""

    title = ""
    sample = ""
    """The one that it offers when it lacks quotes, if not that of its first view's model."""
    views_changed = Signal()
    quotes_wanted = Signal()
    sample_wanted = Signal(str)
    export_wanted = Signal(object)
    """With a current outcome other than its first view's."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.forms: dict[View, SettingsForm] = {}
        self._state_in_forms: object = None
        self.headline = label()
        self.details = label(role="muted", wrap=True)
        self.messages = MessageList()
        self.messages.quote_clicked.connect(document.quote_wanted)
        self.notice = label(wrap=True)
        self.notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.notice.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.load_button = button("Add quotes…", "From your own files", self.quotes_wanted.emit)
        self.sample_button = button(
            "Open a sample", "One that suits this panel. Undo brings your quotes back.", self._want_sample
        )
        offers = row(None, self.load_button, self.sample_button, None)
        self._pages = QStackedWidget()
        self._pages.addWidget(boxed(column(None, row(None, (self.notice, 4), None), offers, None)))
        document.changed.connect(self.catch_up)
        document.outcome_arrived.connect(self.catch_up)
        document.jobs.busy_changed.connect(self.catch_up)

    @property
    def views(self) -> tuple[View, ...]:
        """The calibrations that it shows. The first is the one it exports."""
        raise NotImplementedError

    def refresh(self, force: bool = False) -> None:
        raise NotImplementedError

    def stop_jobs(self, running: Sequence[Jobs]) -> None:
        """On Esc, with those of its jobs that may be stopped. A panel with a Cancel of its own does as that does."""
        for jobs in running:
            jobs.interrupt()

    def resume_jobs(self, idle: Sequence[Jobs]) -> None:
        """On F5."""
        self.refresh(force=True)
        for jobs in idle:
            jobs.resume()

    def form(self, view: View, names: Sequence[str]) -> SettingsForm:
        """A form for these of the view's settings, which edits the document and follows it."""
        form = self.forms[view] = SettingsForm(view.model.settings, [n for n in names if n not in view.fixed])

        def change(name: str, value: object) -> None:
            try:
                self.document.change_settings(view, {name: value})
                form.show_values(self.document.state.typed(view))
            except InputError as error:
                form.show_error(str(error))

        form.edited.connect(change)
        form.show_values(self.document.state.typed(view))
        return form

    def arrange(self, content: QLayout, side: QLayout, *controls: QWidget) -> None:
        self.content = boxed(content)
        self._pages.addWidget(self.content)
        self.headline.setMinimumWidth(1)
        self._controls = boxed(row(*controls))
        heading = row(label(self.title, "title"), (self.headline, 1), self._controls)
        heading.setSpacing(12)
        middle = column(heading, self.details, (self._pages, 1), self.messages)
        middle.setSpacing(6)
        middle.setContentsMargins(12, 8, 4, 10)
        side.setContentsMargins(12, 12, 12, 12)
        scroller = QScrollArea(widgetResizable=True)
        scroller.setObjectName("side")
        scroller.setWidget(boxed(side))
        scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroller.setFixedWidth(max(272, 38 * self.fontMetrics().averageCharWidth()))
        scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.regions = boxed(middle), scroller
        self.setLayout(row((self.regions[0], 1), scroller))

    def catch_up(self) -> None:
        if self.isVisible():
            self._show_settings()
            self.refresh()

    def show_notice(self, text: str, offer_quotes: bool = False) -> None:
        self.notice.setText(sentence(text))
        self.load_button.setVisible(offer_quotes)
        self.sample_button.setVisible(offer_quotes)
        self.headline.clear()
        self.details.clear()
        self._controls.hide()
        self._pages.setCurrentIndex(0)

    def show_no_quotes(self) -> None:
        self.show_notice("No quotes are loaded. Open a file or a sample, or drop or paste quotes here.", True)

    def show_content(self) -> None:
        self._controls.show()
        self._pages.setCurrentWidget(self.content)

    def showEvent(self, event: QShowEvent) -> None:
        self.catch_up()

    def _want_sample(self) -> None:
        self.sample_wanted.emit(self.sample or next((view.model.sample for view in self.views), "sofr"))

    def _show_settings(self) -> None:
        """Only after a change of state, so that a result's arrival never wipes what is being typed."""
        state = self.document.state
        if state is not self._state_in_forms:
            self._state_in_forms = state
            for view, form in self.forms.items():
                form.show_values(state.typed(view))


class ResultPanel(Panel):
    """Shows the run of its first view, greyed while that is outdated."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.veil = Veil(self._pages)
        self.again = button("Outdated: calibrate again", "F5", document.refit)
        self.again.setParent(self._pages)
        self.again.hide()
        self._shown: object = None

    def show_run(self, run: Run) -> None:
        raise NotImplementedError

    def redraw(self) -> None:
        self.refresh(force=True)

    def refresh(self, force: bool = False) -> None:
        document = self.document
        outcome = document.outcomes.get(self.views[0])
        if outcome is None or outcome.run is None:
            self._shown = None
            self.messages.show_messages([])
            if document.state.choice is None:
                self.show_no_quotes()
            elif outcome is None:
                self.show_notice("Calibrating…" if document.jobs.busy else "")
            else:
                self.show_notice(str(outcome.error), isinstance(outcome.error, MissingQuotes))
        else:
            others = [document.current(view) for view in self.views[1:]]
            found = [each and (each.run.result if each.run else each.error) for each in (outcome, *others)]
            # A panel may also show quotes that its result does not rest on.
            showing = theme(), found, outcome.run.day
            if force or showing != self._shown:
                self._shown = showing
                self.headline.setText(outcome.run.result.headline())
                self.details.setText(". ".join(outcome.run.result.details()))
                self.messages.show_messages(outcome.run.messages)
                self.show_content()
                self.show_run(outcome.run)
        self._grey_if_outdated()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._centre_button()

    def _grey_if_outdated(self) -> None:
        """The headline at once, but the plots only if the refit takes long enough to be seen."""
        document = self.document
        outdated = document.state.choice is not None and not document.current(self.views[0])
        stopped = outdated and not document.jobs.busy
        self.headline.setEnabled(not outdated)
        if outdated and not stopped and self._shown is not None:
            self.veil.cover_soon()
        else:
            self.veil.cover(stopped)
        self.again.setVisible(stopped)
        self._centre_button()

    def _centre_button(self) -> None:
        self.again.adjustSize()
        self.again.move(self._pages.rect().center() - self.again.rect().center())
        self.again.raise_()
