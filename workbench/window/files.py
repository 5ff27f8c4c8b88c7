"""Opening quotes, and writing quotes and parameter sets. All of it runs off the window's thread."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from engine import Market, read_quotes, sample
from engine.files.hints import Hints
from engine.files.importer.blocks import ORE_FILE, QUOTE_FILE
from engine.files.importer.scan import Scan, scan_files, scan_text
from engine.files.quote_file import write_quotes
from engine.files.samples import SAMPLES
from engine.files.saving import write_atomically
from engine.files.workspace import is_workspace
from engine.files.workspace_market import laid_over
from engine.market.quote import Quote
from engine.progress import Progress
from workbench.document.document import Document, Outcome
from workbench.document.jobs import Errands
from workbench.document.state import State
from workbench.widgets.saving import ask_where_to_save
from workbench.window import exporting
from workbench.window.importing.dialog import Attempt, ImportDialog

Use = Literal["open", "add", "swap"]


class _Using(NamedTuple):
    title: str
    step: str
    done: str
    join: Callable[[State, str, Market], State]


_USES = {
    "open": _Using("Open a workspace or quotes", "open", "Opened", State.opening),
    "add": _Using("Add quotes", "add", "Added", State.adding),
    "swap": _Using("Swap in another day's quotes", "swap in", "Swapped in", State.swapping),
}


def file_name(text: str) -> str:
    """Users' text as one name that every system takes, and that leads to no other folder."""
    return re.sub(r'[\\/:*?"<>|\x00-\x1f]+', "-", text).lstrip(". -")[-120:]


class Files(QObject):
    failed = Signal(str)
    doubted = Signal(str)
    done = Signal(str)
    workspace_wanted = Signal(object)
    opened = Signal(object, object)
    """Quotes have opened: the state before, or None if the user reviewed them, and their paths."""

    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._window, self._document = window, document
        self.folder = Path()
        self.dialog: ImportDialog | None = None
        self._standing_hints: dict[str, Any] = {}
        # Apart, so that opening a file never supersedes a save.
        self.reader, self.writer = Errands(self), Errands(self, saving=True)
        for jobs in (self.reader, self.writer):
            jobs.failed.connect(self.failed)

    def open_sample(self, name: str, hints: Mapping[str, Any] | None = None) -> None:
        self._take(SAMPLES[name], lambda: sample(name, **hints or {}), "open", paths=())

    def open_paths(
        self, paths: Sequence[Path], hints: Mapping[str, Any] | None = None, use: Use = "open", review: bool = False
    ) -> None:
        """A workspace opens whole if it is alone. With other files or hints, or added, it gives only its quotes."""
        self.folder = paths[0].parent
        name = ", ".join(path.name for path in paths) if len(paths) < 3 else f"{len(paths)} files"
        if not any(map(is_workspace, paths)):
            self._import(name, partial(scan_files, *paths), hints or {}, use, review, paths)
        elif len(paths) == 1 and use == "open" and not hints:
            self.workspace_wanted.emit(paths[0])
        else:
            self._take(name, lambda: read_quotes(*paths, **hints or {}), use)

    def open_text(self, text: str) -> None:
        if not text.strip():
            self.failed.emit("The clipboard holds no text; copy a block of quotes, with its headings, first.")
            return
        # Real quotes must not slip in among a sample's unasked.
        use: Use = "open" if self._document.state.name in SAMPLES.values() else "add"
        self._import("pasted cells", partial(scan_text, text), {}, use, review=True)

    def ask_to_open(self, use: Use = "open", review: bool = False) -> None:
        names, _ = QFileDialog.getOpenFileNames(self._window, _USES[use].title, str(self.folder))
        if names:
            self.open_paths([Path(name) for name in names], use=use, review=review)

    def ask_to_add(self) -> None:
        self.ask_to_open("add")

    def ask_to_save_quotes(self) -> None:
        quotes = self._document.state.market.quotes
        if path := self.ask_where("Save quotes", "quotes.csv", "Quote files (*.csv)"):
            self.writer.run(
                lambda _: write_atomically(path, write_quotes(quotes).encode()),
                lambda _: self.done.emit(f"Written to {path}"),
            )

    def ask_to_export(self, outcome: Outcome) -> None:
        if asked := exporting.ask_to_export(self._window, self.folder, outcome):
            path, write = asked
            self.folder = path.parent
            self.writer.run(lambda _: write(), lambda notes: self.done.emit("; ".join([f"Written to {path}", *notes])))

    def close(self) -> None:
        self._close_dialog()
        self.reader.close()
        self.writer.close()

    def _import(
        self,
        name: str,
        scan: Callable[..., Scan],
        hints: Mapping[str, Any],
        use: Use,
        review: bool,
        paths: Sequence[Path] | None = None,
    ) -> None:
        """A file that says all about itself opens at once. Anything inferred is shown first."""
        held = self._document.state.chosen.quotes
        adding, own = use == "add" and bool(held), self._document.state.market.conventions
        # Conventions given at start-up hold for the files opened later too.
        self._standing_hints |= {key: value for key, value in hints.items() if key == "conventions"}
        hints = {**self._standing_hints, **hints}

        @cache
        def parsed() -> Hints:
            given = Hints.parse(**hints)
            # Quotes that join the open work may name an index that only its conventions know.
            return given if use == "open" else replace(given, conventions=laid_over(given.conventions, own.indices))

        def rescan(beside: Sequence[Quote], progress: Progress) -> Scan:
            return scan(hints=parsed(), beside=beside, progress=progress)

        def imported(market: Market, added: bool) -> None:
            self._take(name, lambda: market, "add" if added else "swap" if use == "swap" else "open", paths, True)

        def arrived(attempt: Attempt) -> None:
            blocks, market = attempt.scan.blocks, attempt.market
            plain = all(block.layout in (QUOTE_FILE, ORE_FILE) and not block.questions for block in blocks)
            if not blocks or (plain and not review and market is None):
                self.failed.emit(attempt.obstacle)
            elif plain and not review and market:
                self._take(name, lambda: market, use, paths)
            else:
                self._close_dialog()
                self.dialog = ImportDialog(self._window, name, attempt, rescan, held, adding, parsed().conventions)
                self.dialog.imported.connect(imported)
                self.dialog.finished.connect(self._close_dialog)
                self.dialog.open()

        self.reader.run(lambda progress: Attempt.of(rescan(held if adding else (), progress)), arrived)

    def _take(
        self,
        name: str,
        read: Callable[[], Market],
        use: Use,
        paths: Sequence[Path] | None = None,
        reviewed: bool = False,
    ) -> None:
        """The worker makes the next state too, which takes a while for a long history."""
        document, before = self._document, self._document.state

        def prepare(_: Progress) -> tuple[Market, State, int]:
            after = _USES[use].join(before, name, market := read())
            return market, after, sum(message.level != "note" for message in after.findings)

        def arrived(prepared: tuple[Market, State, int]) -> None:
            market, after, doubts = prepared
            if document.state is not before:
                # An edit made meanwhile must not be lost.
                self._take(name, lambda: market, use, paths, reviewed)
                return
            document.load(f"{_USES[use].step} {name}", after)
            if use == "open" and paths is not None:
                self.opened.emit(None if reviewed else before, paths)
            self.done.emit(f"{_USES[use].done} {name}: {len(market.quotes):,} quotes")
            if doubts:
                findings = "1 finding needs" if doubts == 1 else f"{doubts} findings need"
                self.doubted.emit(f"{name}: {findings} a look; see the Quotes panel.")

        self.reader.run(prepare, arrived)

    def _close_dialog(self) -> None:
        dialog, self.dialog = self.dialog, None
        if dialog:
            dialog.close()
            dialog.jobs.close()
            dialog.deleteLater()

    def ask_where(self, title: str, name: str, kinds: str) -> Path | None:
        if path := ask_where_to_save(self._window, title, self.folder / file_name(name), kinds):
            self.folder = path.parent
        return path
