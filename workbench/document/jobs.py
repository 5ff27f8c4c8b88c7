"""Engine work on a worker thread. A newer job supersedes an older one, whose results never land."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from engine.errors import Cancelled, InputError
from engine.progress import Progress
from workbench.document.garbage import COLLECTOR

T = TypeVar("T")
Work = Callable[[Progress], Iterator[Any]]
_REPORT_SECONDS, _HEAD_START_SECONDS = 0.08, 0.1
_log = logging.getLogger(__name__)


class Jobs(QObject):
    """Each value that the work yields arrives through `produced`, on the window's thread.

    Jobs that are `saving` wait their turn instead: none is superseded, and each is finished before closing.
    """

    produced = Signal(object)
    status = Signal(str)
    busy_changed = Signal(bool)
    failed = Signal(str)
    """Why the work ended early: the text of an `InputError`, an internal error, or an interruption."""
    _posted = Signal(object, str, object)

    def __init__(self, parent: QObject | None = None, saving: bool = False) -> None:
        super().__init__(parent)
        self.saving = saving
        self._latest: Work | None = None
        self._pool = ThreadPoolExecutor(1, "ratebench")
        self._current: Progress | None = None
        self._unfinished = 0
        self._closed = False
        self._drawn = threading.Event()
        # With no delay it would come before the paint.
        self._after_drawing = QTimer(self, singleShot=True, interval=1)
        self._after_drawing.timeout.connect(self._let_go)
        self._posted.connect(self._receive, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._current is not None

    def start(self, work: Work) -> None:
        if self._closed:
            return
        last_report = 0.0

        def report(text: str) -> None:
            nonlocal last_report
            if time.monotonic() - last_report > _REPORT_SECONDS:
                last_report = time.monotonic()
                self._posted.emit(progress, "status", text)

        progress = Progress(report)
        self._count(+1)
        self._latest = work
        self._make_current(progress)
        # The window first draws what started the job: beside a worker, each of its calls waits for the interpreter.
        self._drawn.clear()
        self._after_drawing.start()
        self._pool.submit(self._drawn.wait, _HEAD_START_SECONDS)
        self._pool.submit(self._work, work, progress)

    def cancel(self) -> None:
        self._latest = None
        self._make_current(None)

    def interrupt(self) -> None:
        """Cancels behind its owner's back. The owner hears of it as of a failure, and so shows no stale answer."""
        if self.busy:
            self._make_current(None)
            self.failed.emit("cancelled; press F5 to run it again")

    def resume(self) -> None:
        """Starts again what was interrupted, unless its owner has moved on."""
        if self._latest and not self.busy:
            self.start(self._latest)

    def close(self) -> None:
        """Returns once the worker has stopped, so that nothing signals into a window that is gone."""
        self._closed = True
        self.cancel()
        self._let_go()
        self._pool.shutdown(wait=True)
        self._count(-self._unfinished)

    def _let_go(self) -> None:
        """Not the event's own `set`: PySide would disconnect that on whichever thread freed the event, and crash."""
        self._drawn.set()

    def _make_current(self, progress: Progress | None) -> None:
        earlier, self._current = self._current, progress
        if earlier and not self.saving:
            earlier.cancel()
        if bool(earlier) != bool(progress):
            self.busy_changed.emit(self.busy)

    def _count(self, change: int) -> None:
        self._unfinished += change
        COLLECTOR.count_jobs(change)

    def _work(self, work: Work, progress: Progress) -> None:
        try:
            progress.check()
            for value in work(progress):
                self._posted.emit(progress, "produced", value)
                progress.check()
        except Cancelled:
            pass
        except InputError as error:
            self._posted.emit(progress, "failed", str(error))
        except Exception as error:
            _log.exception("a job failed")
            cause = f"{error!r:.300}"
            self._posted.emit(progress, "failed", f"an internal error stopped the work ({cause}); please report it")
        finally:
            self._posted.emit(progress, "finished", None)

    def _receive(self, progress: Progress, event: str, value: object) -> None:
        if self._closed:
            return
        if event == "finished":
            self._count(-1)
            if progress is self._current:
                self.cancel()
        elif progress is self._current or self.saving:
            {"status": self.status, "produced": self.produced, "failed": self.failed}[event].emit(value)


class Errands(Jobs):
    """Jobs of one result each, with what to do about it."""

    def __init__(self, parent: QObject, saving: bool = False) -> None:
        super().__init__(parent, saving)
        self.produced.connect(lambda finish: finish())

    def run(self, task: Callable[[Progress], T], then: Callable[[T], object]) -> None:
        """`task` on the worker, and `then` with its result on the window's thread."""

        def work(progress: Progress) -> Iterator[Callable[[], object]]:
            yield partial(then, task(progress))

        self.start(work)
