"""Opening, saving and recovering the workspace, and asking before unsaved work is let go."""

import contextlib
import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtWidgets import QAbstractSpinBox, QLineEdit, QMessageBox, QWidget
from shiboken6 import isValid

from engine.errors import InputError
from engine.files.workspace import SUFFIX, Workspace, is_workspace, read_workspace, write_workspace
from engine.files.workspace_records import Contents, WindowRecord
from engine.progress import Progress
from workbench.document.document import Document
from workbench.document.jobs import Errands
from workbench.document.state import State
from workbench.window.autosave import Autosave, Gather, Slot
from workbench.window.contents import state_of, workspace_of
from workbench.window.files import Files
from workbench.window.plain_text import ask
from workbench.window.recent import RecentMenu

Then = Callable[[], object]
Stamp = tuple[int, int] | None
Read = tuple[Workspace, State, list[str], Stamp]


class Workspaces(QObject):
    """Until `protect` is called, as in a script that drives the window, nothing autosaves and closing asks nothing."""

    changed = Signal()
    doubted = Signal(str)
    opened = Signal(object)
    """With the window's saved state."""

    def __init__(
        self,
        window: QWidget,
        document: Document,
        files: Files,
        preferences: QSettings,
        placement: Callable[[], WindowRecord],
    ) -> None:
        super().__init__(window)
        self._window, self._document, self._files, self._placement = window, document, files, placement
        self.path: Path | None = None
        self.autosave: Autosave | None = None
        self.prompt: QMessageBox | None = None
        # The state that needs no saving. Undo brings back the very object.
        self._safe: State | None = document.state
        self._as_opened, self._rest = document.state, Contents()
        self._stamp: Stamp = None
        self._leaving = self._keep_autosave = False
        # Apart from the exports, which must not keep a save waiting.
        self.saver = Errands(self, saving=True)
        self.saver.failed.connect(files.failed)
        self.recent = RecentMenu(preferences, window)
        self.recent.chosen.connect(lambda path: files.open_paths([path]))
        files.workspace_wanted.connect(self.open)
        files.opened.connect(self._quotes_opened)

    @property
    def name(self) -> str:
        return self.path.name if self.path else self._document.state.name

    @property
    def unsaved(self) -> bool:
        return self._document.state is not self._safe

    def protect(self, folder: Path) -> None:
        """Autosave to this folder, offer what a crash left there, and ask before closing on unsaved work."""
        self.autosave = Autosave(folder, self._unsaved_work, self)
        self.autosave.failed.connect(self._files.failed)
        self._document.changed.connect(self.autosave.schedule)
        self.offer_recovery()

    def new(self) -> None:
        empty = State()
        self._after_asking(partial(self._begin, None, (Workspace(empty.market), empty, [], None)))

    def open(self, path: Path) -> None:
        """The file is read whole before anything of the open work is touched."""

        def begin(read: Read) -> None:
            self._begin(path.absolute(), read)
            self.recent.remember(path)

        def arrived(read: Read) -> None:
            # Saving first may write this very file.
            self._after_asking(partial(begin, read), after_saving=partial(self.open, path))

        self._files.reader.run(lambda _: _read(path), arrived)

    def save(self, then: Then | None = None) -> None:
        self._finish_typing()
        if (path := self.path) is None:
            self.save_as(then)
        elif not self.saver.busy and _stamp(path) not in (None, self._stamp):
            answers = {"Save as…": partial(self.save_as, then), "Overwrite": partial(self._write, path, then)}
            self._ask(f"{path.name} may have changed since this work was opened, as in another window.", answers)
        else:
            self._write(path, then)

    def save_as(self, then: Then | None = None) -> None:
        self._finish_typing()
        choice = self._document.state.choice
        stem = self.path.stem if self.path else f"{choice.index}-{choice.date}".lower() if choice else "workspace"
        if path := self._files.ask_where("Save workspace", stem + SUFFIX, f"Ratebench workspaces (*{SUFFIX})"):
            named = path if path.suffix.lower() == SUFFIX or is_workspace(path) else path.with_name(path.name + SUFFIX)
            write = partial(self._write, named.absolute(), then)
            # The file dialog has asked only about the name that was typed.
            if named != path and _stamp(named):
                self._ask(f"{named.name} exists already.", {"Overwrite": write})
            else:
                write()

    def offer_recovery(self, asked: bool = False) -> None:
        if not self.autosave or not (slot := self.autosave.left_behind()):
            if asked:
                self._files.done.emit("There is no unsaved work to recover.")
            return

        def discard() -> None:
            if slot.hold():
                slot.empty()
                slot.release()
            self.offer_recovery()

        # It is locked only while it is in use, so that no answer leaves it out of reach.
        slot.release()
        when = dt.datetime.fromtimestamp((_stamp(slot.path) or (0, 0))[0] / 1e9)
        text = f"Ratebench stopped with unsaved work, which it last kept on {when:%Y-%m-%d at %H:%M}."
        recover = partial(self._after_asking, partial(self._recover, slot))
        self._ask(text, {"Recover": recover, "Discard": discard}, "Later")

    def may_close(self) -> bool:
        """If not yet, the user is asked, and the window is closed again on the answer."""
        self._finish_typing()
        if self._leaving or not (self.autosave and self.unsaved):
            return True
        self._after_asking(self._leave)
        return False

    def abandon(self) -> None:
        """Closes with nobody to ask, as on a signal. Unsaved work is offered at the next start."""
        if not self._leaving:
            self._keep_autosave = True
            self._leave()

    def close(self) -> None:
        self._leaving = True
        self._dismiss()
        self.saver.close()
        autosave, self.autosave = self.autosave, None
        if autosave:
            autosave.close(self._keep_autosave)

    def _finish_typing(self) -> None:
        """What stands in a field or a cell counts as entered."""
        if isinstance(editor := self._window.focusWidget(), QLineEdit | QAbstractSpinBox):
            editor.clearFocus()

    def _leave(self) -> None:
        self._leaving = True
        self._dismiss()
        self._window.close()

    def _after_asking(self, then: Then, after_saving: Then | None = None) -> None:
        self._finish_typing()
        if not self.unsaved:
            then()
            return
        # Asked again if more was typed while the save ran.
        saved = after_saving or partial(self._after_asking, then)
        # Never "the changes to" a file of quotes, which is not written to.
        unnamed = f"Save the work on {self.name} as a workspace?" if self.name else "Save this workspace?"
        text = f"Save the changes to {self.name}?" if self.path else unnamed
        self._ask(text, {"Save": partial(self.save, saved), "Discard": then})

    def _ask(self, text: str, answers: Mapping[str, Then], refusal: str = "Cancel") -> None:
        self._dismiss()
        self.prompt = ask(self._window, text, answers, refusal)

    def _dismiss(self) -> None:
        prompt, self.prompt = self.prompt, None
        # One that was answered has been deleted.
        if prompt and isValid(prompt) and prompt.isVisible():
            prompt.close()

    def _recover(self, slot: Slot) -> None:
        def recovered(read: Read) -> None:
            if not (self.autosave and slot.hold()):
                self._files.failed.emit("Another window has recovered that work.")
                return
            self.autosave.adopt(slot)
            origin = read[0].contents.autosave_of
            # With no stamp, a save asks before it overwrites a file that may have moved on since.
            self._begin(Path(origin) if origin else None, (*read[:3], None), recovered=True)

        self._files.reader.run(lambda _: _read(slot.path), recovered)

    def _begin(self, path: Path | None, read: Read, recovered: bool = False) -> None:
        workspace, state, said, self._stamp = read
        self.path, self._as_opened, self._rest = path, state, workspace.contents
        self._document.begin(state, workspace.results)
        self.opened.emit(workspace.contents.window)
        self._mark_safe(None if recovered else state)
        self._files.done.emit(f"{'Recovered' if recovered else 'Opened'} {self.name or 'a new workspace'}")
        if said:
            self.doubted.emit(f"{self.name}: {'. '.join(said)}.")

    def _quotes_opened(self, before: State | None, paths: Sequence[Path]) -> None:
        """Looking at a file or a sample is no work to lose."""
        if self.path is None and before is not None and before is self._safe:
            self._mark_safe(self._document.state)
        if len(paths) == 1:
            self.recent.remember(paths[0])

    def _write(self, path: Path, then: Then | None) -> None:
        state, opened, gather = self._document.state, self._as_opened, self._gather()

        def write(_: Progress) -> Stamp:
            try:
                write_workspace(gather(), path)
            except InputError as error:
                raise InputError(f"{error}. The work is still open, and not saved.") from None
            return _stamp(path)

        def written(stamp: Stamp) -> None:
            if opened is self._as_opened:
                self.path, self._stamp = path, stamp
                self._mark_safe(state)
            self.recent.remember(path)
            self._files.done.emit(f"Saved {path}")
            if then:
                then()

        self.saver.run(write, written)

    def _mark_safe(self, state: State | None) -> None:
        self._safe = state
        if self.autosave:
            self.autosave.write()
        self.changed.emit()

    def _gather(self, autosave_of: str = "") -> Gather:
        """All that it holds is immutable, so a worker may call it."""
        document = self._document
        outcomes = [each for view in document.outcomes if (each := document.current(view)) and each.run]
        earlier = document.saved_results if document.state.calibrates_as(self._as_opened) else ()
        rest = self._rest.model_copy(update={"window": self._placement(), "autosave_of": autosave_of})
        return partial(workspace_of, document.state, outcomes, earlier, rest)

    def _unsaved_work(self) -> Gather | None:
        return self._gather(str(self.path or "")) if self.unsaved else None


def _read(path: Path) -> Read:
    stamp, workspace = _stamp(path), read_workspace(path)
    state, said = state_of(workspace)
    # Here, so that the window's thread need not go through a long history.
    _ = state.findings
    return workspace, state, said, stamp


def _stamp(path: Path) -> Stamp:
    with contextlib.suppress(OSError):
        found = path.stat()
        return found.st_mtime_ns, found.st_size
    return None
