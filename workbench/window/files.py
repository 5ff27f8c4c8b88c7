"""Opening quotes, and writing quotes and parameter sets. All of it runs off the window's thread."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from engine import InputError, Market, read_quotes, sample
from engine.files.parameter_set import write_parameter_set
from engine.files.quote_file import write_quotes
from engine.files.samples import SAMPLES
from engine.files.saving import write_atomically
from engine.progress import Progress
from engine.study.calibration import parameter_set
from workbench.document.document import Document, Outcome
from workbench.document.jobs import Jobs


class Files(QObject):
    failed = Signal(str)
    done = Signal(str)

    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._window, self._document = window, document
        self.folder = Path()
        # Apart, so that opening a file never supersedes a save.
        self.reader, self.writer = Jobs(self), Jobs(self)
        for jobs in (self.reader, self.writer):
            jobs.produced.connect(lambda finish: finish())
            jobs.crashed.connect(self.failed)

    def open_sample(self, name: str, hints: Mapping[str, Any] | None = None) -> None:
        self._open(SAMPLES.get(name, name), lambda: sample(name, **hints or {}))

    def open_paths(self, paths: Sequence[Path], hints: Mapping[str, Any] | None = None) -> None:
        self.folder = paths[0].parent
        self._open(", ".join(path.name for path in paths), lambda: read_quotes(*paths, **hints or {}))

    def ask_to_open(self) -> None:
        names, _ = QFileDialog.getOpenFileNames(self._window, "Open quotes", str(self.folder))
        if names:
            self.open_paths([Path(name) for name in names])

    def ask_to_add(self) -> None:
        self.ask_to_open()

    def ask_to_save_quotes(self) -> None:
        quotes = self._document.state.market.quotes
        if path := self._ask_where("Save quotes", "quotes.csv", "Quote files (*.csv)"):
            self._write(path, lambda: write_atomically(path, write_quotes(quotes).encode()))

    def ask_to_export(self, outcome: Outcome) -> None:
        run, market = outcome.run, outcome.state.chosen
        assert run
        name = f"{run.model.name}-{run.day.index.index}-{run.day.date}.json".lower()
        if path := self._ask_where("Export parameter set", name, "Parameter sets (*.json)"):
            self._write(path, lambda: write_parameter_set(parameter_set(run, market), path))

    def close(self) -> None:
        self.reader.close()
        self.writer.close(finish=True)

    def _open(self, name: str, read: Callable[[], Market]) -> None:
        def opened(market: Market) -> None:
            self._document.open(name, market)
            self.done.emit(f"Opened {name}")

        self._run(self.reader, read, opened)

    def _write(self, path: Path, write: Callable[[], None]) -> None:
        self._run(self.writer, write, lambda _: self.done.emit(f"Written to {path}"))

    def _run(self, jobs: Jobs, task: Callable[[], Any], then: Callable[[Any], None]) -> None:
        def work(progress: Progress) -> Iterator[Callable[[], None]]:
            try:
                result = task()
                yield lambda: then(result)
            except InputError as error:
                text = str(error)
                yield lambda: self.failed.emit(text)

        jobs.start(work)

    def _ask_where(self, title: str, name: str, kinds: str) -> Path | None:
        chosen, _ = QFileDialog.getSaveFileName(self._window, title, str(self.folder / name), kinds)
        if not chosen:
            return None
        path = Path(chosen)
        self.folder = path.parent
        return path if path.suffix else path.with_suffix(Path(name).suffix)
