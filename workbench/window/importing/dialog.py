"""The import dialog. Each correction is read again on a worker thread."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QFileDialog,
    QFrame,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QScrollArea,
    QWidget,
)

from engine import InputError, Market
from engine.files.importer.reading import Block, Reading
from engine.files.importer.scan import Preview, Scan
from engine.market.conventions import Conventions
from engine.market.quote import Quote
from engine.progress import Progress
from workbench.document.jobs import Errands
from workbench.panels.focus import step_focus
from workbench.panels.messages import MessageList
from workbench.widgets.chart import Chart
from workbench.widgets.layout import column, label, row, set_tabs, tab_bar
from workbench.widgets.saving import ask_where_to_save
from workbench.window.importing.preview import show_preview, to_plot
from workbench.window.importing.reading_form import ReadingForm, asked_for
from workbench.window.importing.sheet_view import SheetView, block_colour
from workbench.window.plain_text import tooltip

_READINGS = "Saved readings (*.json)"


@dataclass(frozen=True)
class Attempt:
    """A scan, read through: its market, or what stands in the way."""

    scan: Scan
    previews: Sequence[Preview]
    plotted: Sequence[Sequence[Quote]]
    market: Market | None = None
    obstacle: str = ""

    @staticmethod
    def of(scan: Scan) -> "Attempt":
        previews = scan.previews
        plotted = [to_plot(each.quotes) for each in previews]
        try:
            return Attempt(scan, previews, plotted, scan.market())
        except InputError as error:
            return Attempt(scan, previews, plotted, obstacle=str(error))


class ImportDialog(QDialog):
    imported = Signal(object, bool)
    """The market, and whether to add it to the open one."""

    def __init__(
        self,
        parent: QWidget,
        name: str,
        attempt: Attempt,
        rescan: Callable[[Sequence[Quote], Progress], Scan],
        held: Sequence[Quote],
        adding: bool,
        conventions: Conventions,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Import {name}")
        self.attempt, self._rescan, self._held = attempt, rescan, held
        self._corrections = dict(attempt.scan.corrections)
        self.jobs = Errands(self)

        self.sheets, self.view = tab_bar(), SheetView()
        self.blocks, self.form, self.messages = QListWidget(), ReadingForm(conventions), MessageList()
        self.include = QCheckBox("Read this block")
        self.chart = Chart("", "")
        self.status, self.error = label(wrap=True), label(role="problem", wrap=True)
        self.adding = QCheckBox("Add to the open quotes")
        self.adding.setToolTip(
            "A block with no date or currency borrows theirs. Where both have a quote, the new one stands."
        )
        self.adding.setChecked(adding)
        self.adding.setVisible(bool(held))
        self.reset_button, self.reuse_button, self.save_button, cancel, self.import_button = buttons = [
            QPushButton(text)
            for text in ("Undo corrections", "Use saved reading…", "Save reading…", "Cancel", "Import")
        ]
        self.save_button.setToolTip("Keep the corrections for tomorrow's file, here or with --reading")
        for button in buttons:
            button.setAutoDefault(False)
        self.import_button.setDefault(True)
        self._arrange(cancel)

        self.jobs.failed.connect(self._refuse)
        self.jobs.busy_changed.connect(self._show_buttons)
        self.sheets.currentChanged.connect(self._show_sheet)
        self.blocks.currentRowChanged.connect(self._show_block)
        self.view.block_clicked.connect(self.blocks.setCurrentRow)
        self.form.corrected.connect(lambda field, text: self.correct(field, text or None))
        self.include.clicked.connect(lambda read: self.correct("skip", not read))
        self.adding.toggled.connect(self._change_company)
        self.reset_button.clicked.connect(lambda: self._apply({}))
        self.reuse_button.clicked.connect(self._reuse)
        self.save_button.clicked.connect(self._save)
        cancel.clicked.connect(self.reject)
        self.import_button.clicked.connect(self.accept)
        self._arrived(attempt)
        blocks = attempt.scan.blocks
        pressing = min(
            range(len(blocks)), key=lambda at: (not blocks[at].questions, bool(blocks[at].reading.skip)), default=-1
        )
        self.blocks.setCurrentRow(pressing)

    def correct(self, field: str, value: object) -> None:
        at = self.blocks.currentRow()
        reading = replace(self._corrections.get(at, Reading()), **{field: value})  # type: ignore[arg-type]
        self._apply({**self._corrections, at: reading})

    def done(self, result: int) -> None:
        accepted = result == QDialog.DialogCode.Accepted
        if accepted and not self.import_button.isEnabled():
            return
        self.jobs.close()
        if accepted:
            self.imported.emit(self.attempt.market, self.adding.isChecked())
        super().done(result)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        # Enter in a field answers that field; it must not import as well.
        typing = self.focusWidget() in self.form.editors.values() or isinstance(self.focusWidget(), QLineEdit)
        if not (typing and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)):
            super().keyPressEvent(event)

    def focusNextPrevChild(self, forward: bool) -> bool:
        return step_focus(self, forward)

    def _arrange(self, cancel: QPushButton) -> None:
        line = self.fontMetrics().height()
        self.blocks.setFixedHeight((min(max(len(self.attempt.scan.blocks), 1), 5) * (line + 2)) + 6)
        self.blocks.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroller = QScrollArea(widgetResizable=True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setWidget(self.form)
        self.error.hide()
        left = column(self.sheets, (self.view, 1), self.messages)
        right = column(
            label("Blocks found", "heading"), self.blocks, self.include, (scroller, 6), self.error, (self.chart, 5)
        )
        buttons = row(
            self.reuse_button,
            self.save_button,
            self.reset_button,
            (self.status, 1),
            self.adding,
            cancel,
            self.import_button,
        )
        whole = column((row((left, 3), (right, 2)), 1), buttons)
        whole.setContentsMargins(12, 10, 12, 12)
        self.setLayout(whole)
        if window := self.parentWidget():
            self.resize(window.size() * 0.94)

    def _read(self, make: Callable[[Progress], Scan]) -> None:
        self.jobs.run(lambda progress: Attempt.of(make(progress)), self._arrived)

    def _apply(self, corrections: Mapping[int, Reading]) -> None:
        # Kept at once, so that a second correction builds on a first that is still being read.
        self._corrections = wanted = dict(corrections)
        scan = self.attempt.scan
        self._read(partial(scan.corrected, wanted))

    def _change_company(self, adding: bool) -> None:
        corrections, beside = self._corrections, self._held if adding else ()
        self._read(lambda progress: self._rescan(beside, progress).corrected(corrections, progress))

    def _reuse(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Use saved reading", "", _READINGS)[0]:
            scan = self.attempt.scan
            self._read(partial(scan.with_reading, path))

    def _save(self) -> None:
        if path := ask_where_to_save(self, "Save reading", "reading.json", _READINGS):
            try:
                self.attempt.scan.save_reading(path)
                self.status.setText(f"Saved as {path.name}")
            except InputError as error:
                self._refuse(str(error))

    def _refuse(self, text: str) -> None:
        self._corrections = dict(self.attempt.scan.corrections)
        self._show_block()
        self.error.setText(text)
        self.error.show()

    def _arrived(self, attempt: Attempt) -> None:
        self.attempt, scan = attempt, attempt.scan
        self._corrections = dict(scan.corrections)
        self.error.hide()
        several = len({sheet.file for sheet in scan.sheets}) > 1
        names = [
            ": ".join(filter(None, (sheet.file * (several or not sheet.name), sheet.name))) for sheet in scan.sheets
        ]
        set_tabs(self.sheets, names)
        with QSignalBlocker(self.blocks):
            current = self.blocks.currentRow()
            self.blocks.clear()
            for block, preview in zip(scan.blocks, attempt.previews, strict=True):
                item = QListWidgetItem(_describe(block, preview), self.blocks)
                item.setForeground(QColor(block_colour(block)))
            self.blocks.setCurrentRow(current)
        said = attempt.market.messages if attempt.market else [m for each in attempt.previews for m in each.messages]
        self.messages.show_messages([message for message in said if message.level != "note"])
        waiting = sum(bool(block.questions) for block in scan.blocks)
        if attempt.market:
            self.status.setText(f"{len(attempt.market.quotes):,} quotes are ready.")
        else:
            needs = "1 block needs" if waiting == 1 else f"{waiting} blocks need"
            self.status.setText(f"{needs} an answer." if waiting else attempt.obstacle)
        self._show_block()
        self._show_buttons()

    def _show_buttons(self) -> None:
        self.import_button.setEnabled(self.attempt.market is not None and not self.jobs.busy)
        for button in (self.save_button, self.reset_button):
            button.setEnabled(bool(self._corrections) and not self.jobs.busy)

    def _show_block(self) -> None:
        scan, at = self.attempt.scan, self.blocks.currentRow()
        for widget in (self.include, self.form):
            widget.setVisible(at >= 0)
        show_preview(self.chart, self.attempt.plotted[at] if at >= 0 else ())
        if at >= 0:
            block = scan.blocks[at]
            self.include.setChecked(not block.reading.skip)
            why = block.reasons.get("skip", "") if block.reading.skip else ""
            self.include.setToolTip(tooltip(why))
            self.form.show_block(block)
            self.form.setEnabled(not block.reading.skip)
            if why:
                self.chart.title = f"Not read: {why}"
            with QSignalBlocker(self.sheets):
                self.sheets.setCurrentIndex(scan.sheets.index(block.sheet))
        self._show_sheet()

    def _show_sheet(self) -> None:
        scan, current = self.attempt.scan, self.blocks.currentRow()
        sheet = scan.sheets[self.sheets.currentIndex()]
        here = {at: block for at, block in enumerate(scan.blocks) if block.sheet is sheet}
        if here and current not in here and current >= 0:
            self.blocks.setCurrentRow(min(here))
        else:
            self.view.show_sheet(sheet, here, current)


def _describe(block: Block, preview: Preview) -> str:
    place = f"{block.sheet.name or block.sheet.file} {block.area}"
    if block.reading.skip:
        return f"Not read: {place}"
    if block.questions:
        return f"Needs its {asked_for(block)}: {place}"
    return f"{len(preview.quotes):,} {block.reading.kind + ' ' if block.reading.kind else ''}quotes: {place}"
