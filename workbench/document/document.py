"""The open work: its state, the undo history, and the latest result of each calibration."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from engine.errors import InputError
from engine.files.workspace import Snapshot
from engine.market.market import Market
from engine.market.quote import Quote
from engine.progress import Progress
from engine.study.study import Run, Study
from workbench.document.jobs import Jobs
from workbench.document.state import LMM, State, View

_UNDO_STEPS = 500


@dataclass(frozen=True, eq=False)
class Outcome:
    """A run, or the reason that there is none."""

    view: View
    state: State
    run: Run | None = None
    error: InputError | None = None


class Document(QObject):
    changed = Signal()
    outcome_arrived = Signal(object)
    surface_changed = Signal()
    quote_wanted = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.state = State()
        self.surface = LMM
        self.outcomes: dict[View, Outcome] = {}
        self.saved_results: tuple[Snapshot, ...] = ()
        """Those that the workspace held when it was opened."""
        self.undo_stack = QUndoStack(self)
        self.undo_stack.setUndoLimit(_UNDO_STEPS)
        self.jobs = Jobs(self)
        self.jobs.produced.connect(self._store)
        self._study = Study()
        self._wanted: tuple[View, ...] = ()

    def current(self, view: View) -> Outcome | None:
        """The view's outcome, unless something has changed since."""
        outcome = self.outcomes.get(view)
        return outcome if outcome and outcome.state.calibrates_as(self.state) else None

    def want(self, views: Iterable[View]) -> None:
        """Keep these up to date, the first one first. The others wait until they are looked at."""
        views = tuple(views)
        if views != self._wanted or not self.jobs.busy:
            self._wanted = views
            self.refit()

    def refit(self) -> None:
        state, study = self.state, self._study
        views = [view for view in self._wanted if not self.current(view)]
        if not views or state.choice is None:
            self.jobs.cancel()
            return

        def work(progress: Progress) -> Iterator[Outcome]:
            for view in views:
                try:
                    yield Outcome(view, state, study.calibrate(view.model, state.settings(view), market, progress))
                except InputError as error:
                    yield Outcome(view, state, error=error.with_traceback(None))

        market = state.chosen
        self.jobs.start(work)

    def open(self, name: str, market: Market) -> None:
        self.load(f"open {name}", self.state.opening(name, market))

    def load(self, text: str, state: State) -> None:
        """New quotes can be undone like every change, but for the first of an empty workspace."""
        if self.state.choice is None and not self.undo_stack.count():
            self.restore(state)
        else:
            self.apply(text, state)

    def begin(self, state: State, saved_results: tuple[Snapshot, ...] = ()) -> None:
        """Other work altogether, with nothing to undo."""
        self.outcomes.clear()
        self.undo_stack.clear()
        self.saved_results = saved_results
        self.restore(state)

    def edit_quotes(self, text: str, edits: Iterable[tuple[Quote, Quote]], added: Iterable[Quote] = ()) -> None:
        self.apply(text, self.state.editing(edits, tuple(added)))

    def change_settings(self, view: View, changes: Mapping[str, Any], gesture: int = -1) -> None:
        """Changes with the same `gesture`, such as one drag of a slider, undo together."""
        state = self.state.setting(view, changes)
        if state.typed(view) != self.state.typed(view):
            title = view.model.settings.model_fields[list(changes)[-1]].title or ""
            self.apply(f"change {title.lower()}", state, gesture)

    def edit_blotter(self, text: str, **changes: Any) -> None:
        blotter = replace(self.state.blotter, **changes)
        if blotter != self.state.blotter:
            self.apply(text, replace(self.state, blotter=blotter))

    def show_surface(self, view: View) -> None:
        if view is not self.surface:
            self.surface = view
            self.surface_changed.emit()

    def apply(self, text: str, state: State, gesture: int = -1) -> None:
        self.undo_stack.push(_Change(self, text, state, gesture))

    def restore(self, state: State) -> None:
        if (state.name, state.choice) != (self.state.name, self.state.choice):
            # Another market's result is not merely outdated: it must not be seen at all.
            self.outcomes.clear()
        earlier, self.state = self.state, state
        if not state.calibrates_as(earlier):
            self.refit()
        self.changed.emit()

    def _store(self, outcome: Outcome) -> None:
        self.outcomes[outcome.view] = outcome
        self.outcome_arrived.emit(outcome.view)


class _Change(QUndoCommand):
    def __init__(self, document: Document, text: str, after: State, gesture: int) -> None:
        super().__init__(text)
        self._document, self._before, self.after, self._gesture = document, document.state, after, gesture

    def redo(self) -> None:
        self._document.restore(self.after)

    def undo(self) -> None:
        self._document.restore(self._before)

    def id(self) -> int:
        return self._gesture

    def mergeWith(self, other: QUndoCommand) -> bool:
        assert isinstance(other, _Change)
        self.after = other.after
        return True
