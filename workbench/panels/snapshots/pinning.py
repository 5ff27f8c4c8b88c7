"""Turning a panel's result into a snapshot."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count

from PySide6.QtCore import QObject, Signal

from engine.files.workspace import Snapshot
from engine.progress import Progress
from engine.study.calibration import parameter_set
from workbench.document.document import Document, Outcome
from workbench.document.jobs import Jobs


def snapshot_of(outcome: Outcome, name: str) -> Snapshot:
    assert outcome.run
    return Snapshot(name, parameter_set(outcome.run, outcome.state.chosen))


def free_name(wish: str, others: Iterable[Snapshot]) -> str:
    taken = {each.name for each in others}
    return wish if wish not in taken else next(name for n in count(2) if (name := f"{wish} ({n})") not in taken)


def add_snapshot(document: Document, snapshot: Snapshot) -> str:
    """Returns the name that it gets."""
    state = document.state
    name = free_name(snapshot.name, state.snapshots)
    document.apply(f"pin {name}", replace(state, snapshots=(*state.snapshots, Snapshot(name, snapshot.held))))
    return name


class Pinner(QObject):
    done = Signal(str)

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document, self.jobs = document, Jobs(self)
        self._waiting: list[Outcome] = []
        self.jobs.produced.connect(self._add)
        self.jobs.failed.connect(lambda _: self._waiting.clear())

    def pin(self, outcome: Outcome) -> None:
        """A new job supersedes the last, so it takes over the pins that have not landed."""
        self._waiting.append(outcome)
        waiting = tuple(self._waiting)

        def work(_: Progress) -> Iterator[Snapshot]:
            for each in waiting:
                assert each.run
                yield snapshot_of(each, f"{each.view.title}, {each.run.day.date}")

        self.jobs.start(work)

    def _add(self, snapshot: Snapshot) -> None:
        del self._waiting[0]
        self.done.emit(f"Pinned {add_snapshot(self._document, snapshot)}; compare it in the Snapshots panel")
