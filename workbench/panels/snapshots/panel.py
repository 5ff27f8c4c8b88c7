"""Pinned results, and the differences between two of them, or between one and the live result."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QFileDialog, QListWidget, QListWidgetItem

from engine.errors import InputError
from engine.files.parameter_set import ParameterSet, read_parameter_set, write_parameter_set
from engine.files.trades import read_trades
from engine.files.workspace import Snapshot
from engine.market.quote import Message
from engine.progress import Progress
from engine.study.comparison import Difference, Differences, differences, price_differences
from workbench.document.document import Document, Outcome
from workbench.document.jobs import Jobs
from workbench.document.state import Blotter, View
from workbench.panels.base import Panel
from workbench.panels.snapshots.live import live_views
from workbench.panels.snapshots.pages import Comparison
from workbench.panels.snapshots.pinning import add_snapshot, free_name, snapshot_of
from workbench.widgets.layout import Item, button, chooser, column, label, row, set_choices
from workbench.widgets.saving import ask_where_to_save

_KINDS = "Parameter sets (*.json)"
_HOW = (
    "Nothing is pinned yet. Press Pin result (Ctrl+P) in any panel, then change its settings, or swap in another "
    "day's quotes (Ctrl+T), and come back here to see what moved."
)


class SnapshotsPanel(Panel):
    title = "Snapshots"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._listed: tuple[Snapshot, ...] | None = None
        self._offered: list[list[Snapshot | View]] = [[], []]
        self._said: list[Message] = []
        self._files = Jobs(self, saving=True)
        self._files.produced.connect(self._filed)
        self._files.failed.connect(lambda why: self._say([Message("problem", why)]))
        self.page = Comparison(document)
        self.page.changed.connect(self._show_heading)
        self.arrange(column(self.page), column(*self._build_side()))
        document.changed.connect(lambda: self._say([]))

    @property
    def views(self) -> tuple[View, ...]:
        return tuple(side for side in self._sides if isinstance(side, View))

    def refresh(self, force: bool = False) -> None:
        self._show_choices()
        sides = [self.document.current(side) if isinstance(side, View) else side for side in self._sides]
        errors = [side.error for side in sides if isinstance(side, Outcome) and side.error]
        ready = [side for side in sides if side is not None]
        if len(ready) == 2 and not errors:
            blotter = self.document.state.blotter
            self.show_content()
            self.page.compute(lambda _: differences(*map(_held, ready)), *ready)
            self.page.prices.compute(partial(_prices, ready, blotter), *ready, blotter)
        elif self.document.state.choice is None:
            self.show_no_quotes()
        elif errors:
            self.show_notice(f"There is no live result: {errors[0]}.")
        else:
            waiting = "Calibrating…" if self.document.jobs.busy else "The live result is outdated; press F5."
            self.show_notice(waiting if sides else _HOW)
        self._show_heading()

    def _build_side(self) -> list[Item]:
        self.first = chooser(
            "The result to start from: a snapshot, or one that the workspace was saved with", narrow=True
        )
        self.second = chooser(
            "The result to compare it with. A live one follows the open quotes and settings.", narrow=True
        )
        for box in (self.first, self.second):
            box.activated.connect(self._choose)
        self.pinned = QListWidget()
        self.pinned.setToolTip("Double-click a snapshot to rename it")
        self.pinned.itemChanged.connect(self._rename)
        self.pinned.currentRowChanged.connect(self._describe)
        self.about = label(role="muted", wrap=True)
        self.add_button = button("Add…", "Pin a parameter set from a file", self._add)
        self.save_button = button("Save…", "Write this snapshot as a parameter set", self._save)
        self.remove_button = button("Remove", "Unpin this snapshot", self._remove)
        buttons = self.add_button, self.save_button, self.remove_button
        for each in buttons:
            each.setMinimumWidth(1)
        return [
            label("Compare", "heading"), label("First"), self.first, label("Second"), self.second, label(),
            label("Pinned", "heading"), (self.pinned, 1), self.about, row(*buttons),
        ]  # fmt: skip

    @property
    def _sides(self) -> list[Snapshot | View]:
        boxes = (self.first, self.second)
        return [offered[box.currentIndex()] for offered, box in zip(self._offered, boxes, strict=True) if offered]

    def _choose(self) -> None:
        self._show_choices()
        self.views_changed.emit()
        self.refresh()

    def _show_choices(self) -> None:
        before, pinned = self.views, self.document.state.snapshots
        names = [each.name for each in pinned]
        fresh = len(pinned) > len(self._listed or ())
        if pinned is not self._listed:
            self._listed, at = pinned, len(pinned) if fresh else self.pinned.currentRow()
            with QSignalBlocker(self.pinned):
                while self.pinned.count() > len(pinned):
                    self.pinned.takeItem(self.pinned.count() - 1)
                for place, name in enumerate(names):
                    item = self.pinned.item(place) or QListWidgetItem(self.pinned)
                    item.setText(name)
                    item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
                self.pinned.setCurrentRow(min(max(at, 0), len(pinned) - 1))
            self._describe()
        held = [*pinned, *self.document.saved_results]
        names += [f"As saved: {each.name}" for each in self.document.saved_results]
        set_choices(self.first, names, pinned[-1].name if fresh else None)
        live = live_views(held[self.first.currentIndex()]) if held else []
        set_choices(self.second, [*(f"Live: {view.title}" for view in live), *names], "" if fresh else None)
        self._offered = [[*held], [*live, *held]]
        for box in (self.first, self.second):
            box.setEnabled(bool(held))
        if self.views != before:
            self.views_changed.emit()

    def _describe(self) -> None:
        held = (chosen := self._selected) and chosen.held
        self.about.setText(f"{held.model}, {held.currency} {held.index}, {held.date}" if held else "")
        for each in (self.save_button, self.remove_button):
            each.setEnabled(bool(held))

    @property
    def _selected(self) -> Snapshot | None:
        return self._listed[self.pinned.currentRow()] if self._listed else None

    def _rename(self, item: QListWidgetItem) -> None:
        state, at = self.document.state, self.pinned.row(item)
        old, pinned = state.snapshots[at], list(state.snapshots)
        pinned[at] = Snapshot(free_name(item.text().strip() or old.name, pinned[:at] + pinned[at + 1 :]), old.held)
        with QSignalBlocker(self.pinned):
            item.setText(pinned[at].name)
        for box in (self.first, self.second):
            box.setItemText(box.findText(old.name), pinned[at].name)
        if pinned[at].name != old.name:
            self.document.apply(f"rename {old.name}", replace(state, snapshots=tuple(pinned)))

    def _remove(self) -> None:
        if chosen := self._selected:
            state = self.document.state
            kept = tuple(each for each in state.snapshots if each is not chosen)
            self.document.apply(f"unpin {chosen.name}", replace(state, snapshots=kept))

    def _add(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Pin a parameter set", "", _KINDS)[0]:
            self._files.start(lambda _: iter([Snapshot(Path(name).stem, read_parameter_set(name))]))

    def _save(self) -> None:
        if (chosen := self._selected) and (path := ask_where_to_save(self, "Save snapshot", "snapshot.json", _KINDS)):

            def write(_: Progress) -> Iterator[Message]:
                write_parameter_set(chosen.held, path)
                yield Message("note", f"{chosen.name} is saved in {path}")

            self._files.start(write)

    def _filed(self, found: Snapshot | Message) -> None:
        if isinstance(found, Snapshot):
            add_snapshot(self.document, found)
        else:
            self._say([found])

    def _say(self, said: list[Message]) -> None:
        if said != self._said:
            self._said = said
            self._show_heading()

    def _show_heading(self) -> None:
        compared = self.content.isVisibleTo(self)
        found: Differences | None = self.page.found if compared and self.page.current else None
        self.headline.setText(f"{self.first.currentText()}  →  {self.second.currentText()}" if compared else "")
        self.details.setText(_changes(found) if found else "")
        self.messages.show_messages([*self._said, *(found.messages if found else ())])


def _changes(found: Differences) -> str:
    listed = [f"{each.name} from {each.first} to {each.second}" for each in found.settings[:3]]
    rest = f", and {len(found.settings) - 3} more under Settings" if found.settings[3:] else ""
    return f"Changed: {', '.join(listed)}{rest}" if listed else "Both have the same date and settings"


def _held(side: Snapshot | Outcome) -> ParameterSet:
    return (side if isinstance(side, Snapshot) else snapshot_of(side, "")).held


def _prices(sides: list[Snapshot | Outcome], blotter: Blotter, progress: Progress) -> list[Difference]:
    if not blotter.trades:
        raise InputError("there are no trades to price; add some in the Pricing panel")
    settings = blotter.settings.model_copy(update={"bound": False})
    return price_differences(list(map(_held, sides)), read_trades(blotter.trades), settings, progress, blotter.fixings)
