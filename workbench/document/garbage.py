"""Collects garbage on the window's thread, in short steps, while jobs run.

The interpreter's own collector is off meanwhile: on a worker, it would destroy Qt objects from the wrong thread.
"""

import gc
import time

from PySide6.QtCore import QTimer

_EVERY_MS = 40
_FEWEST_YOUNG = 2_000
# All of the heap is gone through after so many new objects, or so many steps.
_MOST_NEW, _MOST_STEPS = 30_000, 25
_LONGEST_SECONDS = 0.02


class Collector:
    def __init__(self) -> None:
        self._jobs = self._new = 0
        self._timer: QTimer | None = None

    def count_jobs(self, change: int) -> None:
        """A job counts from when it is queued until its worker has finished."""
        self._jobs += change
        if self._jobs and not self._timer:
            gc.disable()
            self._timer = QTimer(interval=_EVERY_MS)
            self._timer.timeout.connect(self._step)
            self._timer.start()
        elif self._timer and not self._jobs:
            self._timer.stop()
            self._timer = None
            self._step()
            gc.enable()

    def _step(self) -> None:
        young, _, steps = gc.get_count()
        self._new += young if young >= _FEWEST_YOUNG else 0
        if self._new >= _MOST_NEW or steps >= _MOST_STEPS:
            self._new, started = 0, time.thread_time()
            gc.collect()
            if time.thread_time() - started > _LONGEST_SECONDS:
                # So many survivors are a big file's quotes or a library. Their last reference still frees them.
                gc.freeze()
        elif young >= _FEWEST_YOUNG:
            gc.collect(1)


COLLECTOR = Collector()
