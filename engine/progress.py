"""The token through which long work reports, and is told to stop."""

import threading
from collections.abc import Callable

from engine.errors import Cancelled


class Progress:
    """Safe to cancel from any thread; `listener` runs on the working one."""

    def __init__(self, listener: Callable[[str], None] | None = None) -> None:
        self._listener = listener
        self._cancelled = threading.Event()

    def within(self, stage: str) -> "Progress":
        """The same token, with `stage` put before each report."""
        inner = Progress(lambda status: self.report(f"{stage}: {status}"))
        inner._cancelled = self._cancelled
        return inner

    def cancel(self) -> None:
        self._cancelled.set()

    def check(self) -> None:
        if self._cancelled.is_set():
            raise Cancelled

    def report(self, status: str) -> None:
        """Say what is being done, and stop here if cancelled."""
        self.check()
        if self._listener:
            self._listener(status)
