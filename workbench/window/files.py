"""Opening quotes, and writing quotes and parameter sets. All of it runs off the window's thread."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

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
from engine.market.conventions import Conventions
from engine.market.quote import Quote
from engine.progress import Progress
from workbench.document.document import Document, Outcome
from workbench.document.jobs import Jobs
from workbench.widgets.saving import ask_where_to_save
from workbench.window import exporting
from workbench.window.importing.dialog import Attempt, ImportDialog

Use = Literal["open", "add", "swap"]
_TITLES = {"open": "Open a workspace or quotes", "add": "Add quotes", "swap": "Swap in another day's quotes"}
_DONE = {"open": "Opened", "add": "Added", "swap": "Swapped in"}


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
        self.reader, self.writer = Jobs(self), Jobs(self, saving=True)
        for jobs in (self.reader, self.writer):
            jobs.produced.connect(lambda finish: finish())
            jobs.failed.connect(self.failed)

    def open_sample(self, name: str, hints: Mapping[str, Any] | None = None) -> None:
        take = partial(self._take, SAMPLES[name], use="open", paths=())
        self.run(self.reader, lambda: sample(name, **hints or {}), take)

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
            self.run(self.reader, lambda: read_quotes(*paths, **hints or {}), partial(self._take, name, use=use))

    def open_text(self, text: str) -> None:
        if not text.strip():
            self.failed.emit("The clipboard holds no text; copy a block of quotes, with its headings, first.")
            return
        # Real quotes must not slip in among a sample's unasked.
        use: Use = "open" if self._document.state.name in SAMPLES.values() else "add"
        self._import("pasted cells", partial(scan_text, text), {}, use, review=True)

    def ask_to_open(self, use: Use = "open", review: bool = False) -> None:
        names, _ = QFileDialog.getOpenFileNames(self._window, _TITLES[use], str(self.folder))
        if names:
            self.open_paths([Path(name) for name in names], use=use, review=review)

    def ask_to_add(self) -> None:
        self.ask_to_open("add")

    def ask_to_save_quotes(self) -> None:
        quotes = self._document.state.market.quotes
        if path := self.ask_where("Save quotes", "quotes.csv", "Quote files (*.csv)"):
            self._write(path, lambda: write_atomically(path, write_quotes(quotes).encode()))

    def ask_to_export(self, outcome: Outcome) -> None:
        if asked := exporting.ask_to_export(self._window, self.folder, outcome):
            path, write = asked
            self.folder = path.parent
            self.run(self.writer, write, lambda notes: self.done.emit("; ".join([f"Written to {path}", *notes])))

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

        def parsed() -> Hints:
            given = Hints.parse(**hints)
            # Quotes that join the open work may name an index that only its conventions know.
            return given if use == "open" else replace(given, conventions=laid_over(given.conventions, own.indices))

        def rescan(beside: Sequence[Quote]) -> Scan:
            return scan(hints=parsed(), beside=beside)

        def read() -> tuple[Attempt, Conventions]:
            return Attempt.of(rescan(held if adding else ())), parsed().conventions

        def imported(market: Market, added: bool) -> None:
            self._take(name, market, "add" if added else "swap" if use == "swap" else "open", paths, reviewed=True)

        def arrived(result: tuple[Attempt, Conventions]) -> None:
            attempt, conventions = result
            blocks = attempt.scan.blocks
            plain = all(block.layout in (QUOTE_FILE, ORE_FILE) and not block.questions for block in blocks)
            if not blocks or (plain and not review and attempt.market is None):
                self.failed.emit(attempt.obstacle)
            elif plain and not review and attempt.market:
                self._take(name, attempt.market, use, paths)
            else:
                self._close_dialog()
                self.dialog = ImportDialog(self._window, name, attempt, rescan, held, adding, conventions)
                self.dialog.imported.connect(imported)
                self.dialog.finished.connect(self._close_dialog)
                self.dialog.open()

        self.run(self.reader, read, arrived)

    def _take(
        self, name: str, market: Market, use: Use, paths: Sequence[Path] | None = None, reviewed: bool = False
    ) -> None:
        document, before = self._document, self._document.state
        {"open": document.open, "add": document.add, "swap": document.swap}[use](name, market)
        if use == "open" and paths is not None:
            self.opened.emit(None if reviewed else before, paths)
        doubts = sum(message.level != "note" for message in self._document.state.findings)
        self.done.emit(f"{_DONE[use]} {name}: {len(market.quotes):,} quotes")
        if doubts:
            findings = "1 finding needs" if doubts == 1 else f"{doubts} findings need"
            self.doubted.emit(f"{name}: {findings} a look; see the Quotes panel.")

    def _close_dialog(self) -> None:
        dialog, self.dialog = self.dialog, None
        if dialog:
            dialog.close()
            dialog.jobs.close()
            dialog.deleteLater()

    def _write(self, path: Path, write: Callable[[], None]) -> None:
        self.run(self.writer, write, lambda _: self.done.emit(f"Written to {path}"))

    def run(self, jobs: Jobs, task: Callable[[], Any], then: Callable[[Any], None]) -> None:
        """`task` on the worker, and `then` with its result on the window's thread. An `InputError` is shown."""

        def work(progress: Progress) -> Iterator[Callable[[], None]]:
            yield partial(then, task())

        jobs.start(work)

    def ask_where(self, title: str, name: str, kinds: str) -> Path | None:
        if path := ask_where_to_save(self._window, title, self.folder / file_name(name), kinds):
            self.folder = path.parent
        return path
