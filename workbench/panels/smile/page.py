"""What the panel's pages share: each computes in a job of its own, and only while it is on show."""

from collections.abc import Callable, Iterator
from typing import Any

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from engine.errors import InputError
from engine.progress import Progress
from workbench.document.jobs import Jobs
from workbench.widgets.layout import label, restate


class Page(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.remark = label(role="muted", wrap=True)
        self.jobs = Jobs(self)
        self.jobs.produced.connect(self._receive)
        self.jobs.crashed.connect(self._receive)
        self._waiting: Callable[[Progress], Any] | None = None

    def compute(self, work: Callable[[Progress], Any]) -> None:
        """`show_found` gets what it returns."""
        self._waiting = work
        if self.isVisible():
            self._start()

    def show_found(self, found: Any) -> None:
        raise NotImplementedError

    def showEvent(self, event: QShowEvent) -> None:
        self._start()

    def _start(self) -> None:
        work, self._waiting = self._waiting, None

        def attempt(progress: Progress) -> Iterator[Any]:
            assert work
            try:
                yield work(progress)
            except InputError as error:
                yield str(error)

        if work:
            self.jobs.start(attempt)

    def _receive(self, found: Any) -> None:
        if isinstance(found, str):
            restate(self.remark, f"{found[:1].upper()}{found[1:]}.", "problem")
        else:
            self.show_found(found)
