"""A copy of unsaved work that outlives a crash.

Each window writes a file of its own and holds a lock beside it. A lock whose process has died can be taken, and that
alone marks a file as left behind.
"""

import contextlib
import os
import uuid
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from engine.errors import InputError
from engine.files.workspace import SUFFIX, Workspace, write_workspace
from workbench.document.jobs import Errands

Gather = Callable[[], Workspace]
_AFTER_MS = 3000


class Slot:
    """An autosave's place. It is this window's from `hold` to `release`."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, QLockFile(str(path.with_suffix(".lock")))
        # By default a lock also goes stale with age.
        self._lock.setStaleLockTime(0)

    def hold(self) -> bool:
        return self._lock.isLocked() or self._lock.tryLock(0)

    def empty(self) -> None:
        with contextlib.suppress(OSError):
            for path in (self.path, *self.path.parent.glob(f".{self.path.name}.*.part")):
                path.unlink(missing_ok=True)

    def release(self) -> None:
        self._lock.unlock()


class Autosave(QObject):
    """`unsaved` is called on the window's thread. It gives None, or what the worker calls to gather the work."""

    failed = Signal(str)

    def __init__(self, folder: Path, unsaved: Callable[[], Gather | None], parent: QObject) -> None:
        super().__init__(parent)
        self._folder, self._unsaved, self._fault = folder, unsaved, ""
        self.slot = Slot(folder / f"{uuid.uuid4().hex}{SUFFIX}")
        self.jobs = self._new_jobs()
        self.timer = QTimer(self, singleShot=True, interval=_AFTER_MS)
        self.timer.timeout.connect(self.write)

    def schedule(self) -> None:
        """Later edits do not put it off, so steady typing is saved too."""
        if not self.timer.isActive():
            self.timer.start()

    def write(self) -> None:
        self.timer.stop()
        gather, slot = self._unsaved(), self.slot
        self.jobs.run(lambda _: self._store(slot, gather), self._report)

    def left_behind(self) -> Slot | None:
        """The newest autosave that no running window holds. The caller adopts or releases it."""
        written = {}
        for path in self._folder.glob(f"*{SUFFIX}") if os.access(self._folder, os.R_OK) else ():
            with contextlib.suppress(OSError):
                written[path] = path.stat().st_mtime
        for slot in map(Slot, sorted(written, key=written.__getitem__, reverse=True)):
            if slot.path != self.slot.path and slot.hold():
                return slot
        return None

    def adopt(self, slot: Slot) -> None:
        """Recovered work goes on in its old file, so that there is no moment without a copy."""
        old, self.slot = self.slot, slot
        # Closing waits for a write to the old place that is under way.
        self.jobs.close()
        self.jobs = self._new_jobs()
        old.empty()
        old.release()

    def close(self, keep: bool) -> None:
        self.timer.stop()
        self.jobs.close()
        self._store(self.slot, self._unsaved() if keep else None)
        self.slot.release()

    def _new_jobs(self) -> Errands:
        jobs = Errands(self)
        jobs.failed.connect(self._report)
        return jobs

    def _store(self, slot: Slot, gather: Gather | None) -> str:
        """Returns what went wrong, if anything did."""
        if gather is None:
            slot.empty()
            return ""
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not slot.hold():
                return f"{self._folder}: cannot be written"
            write_workspace(gather(), slot.path)
        except OSError as error:
            return f"{self._folder}: cannot be written ({error.strerror})"
        except InputError as error:
            return str(error).rpartition(";")[0]
        return ""

    def _report(self, fault: str) -> None:
        """Once, and not after every edit."""
        if fault and fault != self._fault:
            self.failed.emit(f"Autosave failed: {fault}. Save the workspace yourself, so that a crash loses nothing.")
        self._fault = fault
