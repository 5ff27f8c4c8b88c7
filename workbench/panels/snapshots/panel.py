"""Pinned results, and the differences between two of them, or between one and the live result."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QComboBox, QFileDialog, QListWidget, QListWidgetItem, QPushButton, QStackedWidget

from engine.errors import InputError
from engine.files.parameter_set import read_parameter_set, write_parameter_set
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
from workbench.panels.snapshots.pages import DifferenceTable, SurfacePage
from workbench.panels.snapshots.pinning import add_snapshot, free_name, snapshot_of
from workbench.widgets.layout import Item, chooser, column, label, row, set_choices, tab_bar
from workbench.widgets.saving import ask_where_to_save

_PAGES = ("Surfaces", "Parameters", "Misses", "Prices", "Settings")
_KINDS = "Parameter sets (*.json)"
_HOW = (
    "Nothing is pinned yet. Press Pin result (Ctrl+P) in any panel, then change its settings, or swap in another "
    "day's quotes (Ctrl+T), and come back here to see what moved."
)


class SnapshotsPanel(Panel):
    title = "Snapshots"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.found: Differences | None = None
        self._asked: tuple[object, ...] = ()
        self._listed: tuple[Snapshot, ...] | None = None
        self._offered: list[list[Snapshot | View]] = [[], []]
        self.jobs, self._files = Jobs(self), Jobs(self, saving=True)
        for jobs, receive in ((self.jobs, self._receive), (self._files, self._filed)):
            jobs.produced.connect(receive)
            jobs.crashed.connect(receive)
        self.jobs.status.connect(self.details.setText)
        self.jobs.busy_changed.connect(self._show_job)

        self.tabs, self.surfaces, pages = tab_bar(*_PAGES), SurfacePage(), QStackedWidget()
        self.parameters, self.misses = DifferenceTable("Parameter", 6), DifferenceTable("Quote", 3)
        self.prices, self.settings = DifferenceTable("Trade", 2), DifferenceTable("Setting", 4)
        for page in (self.surfaces, self.parameters, self.misses, self.prices, self.settings):
            pages.addWidget(page)
        self.tabs.currentChanged.connect(pages.setCurrentIndex)
        self.tabs.currentChanged.connect(self.catch_up)
        self.stop = QPushButton("Cancel")
        self.stop.clicked.connect(self._stop_or_start)
        self.arrange(column(self.tabs, (pages, 1)), column(*self._build_side()), self.stop)
        self.stop.hide()

    @property
    def views(self) -> tuple[View, ...]:
        return tuple(side for side in self._sides if isinstance(side, View))

    def refresh(self, force: bool = False) -> None:
        self._show_choices()
        sides = [self.document.current(side) if isinstance(side, View) else side for side in self._sides]
        errors = [side.error for side in sides if isinstance(side, Outcome) and side.error]
        ready = [side for side in sides if side is not None]
        if len(ready) < 2 or errors:
            if self.found:
                self.messages.show_messages([])
            self.found, self._asked = None, ()
            self.jobs.cancel()
            waiting = "Calibrating…" if self.document.jobs.busy else "The live result is outdated; press F5."
            if self.document.state.choice is None:
                self.show_no_quotes()
            else:
                self.show_notice(f"There is no live result: {errors[0]}." if errors else waiting if sides else _HOW)
            return
        blotter = self.document.state.blotter if _PAGES[self.tabs.currentIndex()] == "Prices" else None
        asked = (*ready, blotter)
        if len(asked) != len(self._asked) or any(a is not b for a, b in zip(asked, self._asked, strict=True)):
            self._asked = asked
            self.prices.show_differences([])
            self.content.setEnabled(False)
            if self.found is None:
                self.show_notice("Comparing…")
            self.jobs.start(partial(_compare, ready, blotter))
        elif force and self.found:
            self._receive(self.found)

    def stop_jobs(self, running: Sequence[Jobs]) -> None:
        if running:
            self._stop_or_start()

    def resume_jobs(self, idle: Sequence[Jobs]) -> None:
        if idle:
            self._stop_or_start()

    def hideEvent(self, event: QHideEvent) -> None:
        if self.jobs.busy:
            self._asked = ()
            self.jobs.cancel()

    def _build_side(self) -> list[Item]:
        self.first = chooser("The result to start from: a snapshot, or one that the workspace was saved with")
        self.second = chooser("The result to compare it with. A live one follows the open quotes and settings.")
        for box in (self.first, self.second):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.activated.connect(self._choose)
        self.pinned = QListWidget()
        self.pinned.setToolTip("Double-click a snapshot to rename it")
        self.pinned.itemChanged.connect(self._rename)
        self.pinned.currentRowChanged.connect(self._describe)
        self.about = label(role="muted", wrap=True)
        self.add_button, self.save_button, self.remove_button = buttons = [
            QPushButton(text) for text in ("Add…", "Save…", "Remove")
        ]
        tips = ("Pin a parameter set from a file", "Write this snapshot as a parameter set", "Unpin this snapshot")
        for button, tip, do in zip(buttons, tips, (self._add, self._save, self._remove), strict=True):
            button.setToolTip(tip)
            button.setMinimumWidth(1)
            button.clicked.connect(do)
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
        if self.views != before:
            self.views_changed.emit()

    def _describe(self) -> None:
        held = (chosen := self._selected) and chosen.held
        self.about.setText(f"{held.model}, {held.currency} {held.index}, {held.date}" if held else "")
        for button in (self.save_button, self.remove_button):
            button.setEnabled(bool(held))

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
            self._files.start(partial(_attempt, lambda: Snapshot(Path(name).stem, read_parameter_set(name))))

    def _save(self) -> None:
        if (chosen := self._selected) and (path := ask_where_to_save(self, "Save snapshot", "snapshot.json", _KINDS)):
            self._files.start(partial(_attempt, partial(write_parameter_set, chosen.held, path)))

    def _stop_or_start(self) -> None:
        if self.jobs.busy:
            self.jobs.cancel()
            if self.content.isEnabled():
                self.details.setText("Cancelled.")
            else:
                # The tables are still those of the pair before.
                self.found = None
                self.show_notice("The comparison was cancelled; press F5 to run it again.")
            self.stop.setText("Compare again")
            self.stop.show()
        else:
            self._asked = ()
            self.refresh()

    def _show_job(self, busy: bool) -> None:
        self.stop.setText("Cancel")
        self.stop.setVisible(busy)
        self.details.setText(_changes(self.found) if self.found else "")

    def _filed(self, found: Snapshot | str | None) -> None:
        self.messages.show_messages([Message("problem", found)] if isinstance(found, str) else [])
        if isinstance(found, Snapshot):
            add_snapshot(self.document, found)

    def _receive(self, found: Differences | list[Difference] | str) -> None:
        if isinstance(found, str):
            self.found = None
            self.show_notice(f"{found}.")
        elif isinstance(found, list):
            self.prices.show_differences(found)
        else:
            self.found = found
            self.show_content()
            self.content.setEnabled(True)
            self.headline.setText(f"{self.first.currentText()}  →  {self.second.currentText()}")
            self.details.setText(_changes(found))
            self.messages.show_messages(found.messages)
            self.surfaces.show_surfaces(found.surfaces)
            self.parameters.show_differences(found.parameters)
            self.misses.show_differences(found.misses)
            self.settings.show_differences(found.settings)


def _changes(found: Differences) -> str:
    listed = [f"{each.name} from {each.first} to {each.second}" for each in found.settings[:3]]
    rest = f", and {len(found.settings) - 3} more under Settings" if found.settings[3:] else ""
    return f"Changed: {', '.join(listed)}{rest}" if listed else "Both have the same date and settings"


def _attempt(task: Callable[[], Snapshot | None], _: Progress) -> Iterator[Snapshot | str | None]:
    try:
        yield task()
    except InputError as error:
        yield str(error)


def _compare(
    sides: list[Snapshot | Outcome], blotter: Blotter | None, progress: Progress
) -> Iterator[Differences | list[Difference] | str]:
    """The prices take longest, so they come last and only when asked for."""
    try:
        held = [(each if isinstance(each, Snapshot) else snapshot_of(each, "")).held for each in sides]
        yield differences(*held)
        if blotter and blotter.trades:
            settings = blotter.settings.model_copy(update={"bound": False})
            yield price_differences(held, read_trades(blotter.trades), settings, progress, blotter.fixings)
    except InputError as error:
        yield str(error)
