"""Turning a panel's result into a snapshot."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import count

from PySide6.QtCore import QObject, Signal

from engine.files.workspace import Snapshot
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
        self._document, self.jobs = document, Jobs(self, saving=True)
        self.jobs.produced.connect(self._add)

    def pin(self, outcome: Outcome) -> None:
        assert outcome.run
        name = f"{outcome.view.title}, {outcome.run.day.date}"
        self.jobs.start(lambda _: iter([snapshot_of(outcome, name)]))

    def _add(self, snapshot: Snapshot) -> None:
        self.done.emit(f"Pinned {add_snapshot(self._document, snapshot)}; compare it in the Snapshots panel")
