"""The main window: a sidebar of panels in the order of the work, menus, and jobs in the status bar."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QMimeData, QSettings, QSize, Qt
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QKeyEvent
from PySide6.QtWidgets import (
    QMainWindow,
    QMessageBox,
    QSizePolicy,
    QStackedWidget,
    QToolButton,
    QWidget,
)

import resources
from engine.files.samples import SAMPLES
from engine.files.workspace_records import WindowRecord
from engine.market.quote import Quote
from workbench.document.document import Document, Outcome
from workbench.document.jobs import Jobs
from workbench.panels.base import Panel
from workbench.panels.focus import give_focus, step_focus, stops_in
from workbench.panels.local_volatility import LocalVolatilityPanel
from workbench.panels.quotes.panel import QuotesPanel
from workbench.panels.snapshots.pinning import Pinner
from workbench.widgets.figure import Figure
from workbench.widgets.layout import boxed, column, row
from workbench.widgets.theme import DARK, LIGHT, apply_theme
from workbench.window.banner import Banner
from workbench.window.chosen_models import ChosenModels
from workbench.window.contents import PANELS, SURFACES
from workbench.window.files import Files
from workbench.window.job_bar import JobBar
from workbench.window.keys import KeyList, Keys, UndoPastFields, command, spelling, with_mnemonics
from workbench.window.market_picker import MarketPicker
from workbench.window.placement import geometry_of, place
from workbench.window.plain_text import UndoAction
from workbench.window.sidebar import Sidebar
from workbench.window.workspaces import Workspaces


class MainWindow(QMainWindow):
    def __init__(self, preferences: QSettings) -> None:
        super().__init__()
        self._preferences = preferences
        system_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        dark = bool(preferences.value("dark", system_dark, bool))
        apply_theme(DARK if dark else LIGHT, self)
        self.document = Document(self)
        self.files = Files(self, self.document)
        self.workspaces = Workspaces(self, self.document, self.files, preferences, self._placement)
        self.pinner = Pinner(self.document, self)
        self.picker = MarketPicker(self.document)
        self._panels: dict[type[Panel], Panel] = {}
        self._chosen = ChosenModels()
        self._build_middle()
        self.job_bar = JobBar(self.statusBar(), self.document, self.files.reader)
        self.job_status, self.cancel_button = self.job_bar.status, self.job_bar.cancel_button
        self._build_commands(dark)

        self.files.failed.connect(self.banner.say)
        self.files.doubted.connect(lambda text: self.banner.say(text, "warning", findings=True))
        self.workspaces.doubted.connect(lambda text: self.banner.say(text, "warning"))
        self.files.done.connect(self._report)
        self.workspaces.changed.connect(self._show_state)
        self.workspaces.opened.connect(self._place)
        self.pinner.done.connect(self._report)
        self.pinner.jobs.failed.connect(self.banner.say)
        self.document.jobs.failed.connect(self.banner.say)
        self.document.quote_wanted.connect(self.reveal)
        self.document.changed.connect(self._show_state)
        self.document.outcome_arrived.connect(self._show_state)
        self.setAcceptDrops(True)
        self.resize(self.screen().availableSize().boundedTo(QSize(1440, 900)))
        self.show_panel(LocalVolatilityPanel)

    @property
    def panel(self) -> Panel:
        current = self._stack.currentWidget()
        assert isinstance(current, Panel)
        return current

    def show_panel(self, kind: type[Panel]) -> Panel:
        """Panels are built when first shown, so that the first picture comes sooner."""
        if kind not in self._panels:
            panel = self._panels[kind] = kind(self.document)
            panel.views_changed.connect(self._follow_panel)
            panel.quotes_wanted.connect(self.files.ask_to_add)
            panel.sample_wanted.connect(self.files.open_sample)
            panel.export_wanted.connect(self.files.ask_to_export)
            for figure in panel.findChildren(Figure):
                figure.failed.connect(self.banner.say)
            self._chosen.meet(panel)
            self.job_bar.watch(panel)
            self._stack.addWidget(panel)
        self.sidebar.mark(kind)
        self._stack.setCurrentWidget(self._panels[kind])
        if kind is QuotesPanel and self.banner.findings.isVisible():
            self.banner.hide()
        self.job_bar.follow(self._panels[kind])
        self._follow_panel()
        return self._panels[kind]

    def reveal(self, quote: Quote) -> None:
        panel = self.show_panel(QuotesPanel)
        assert isinstance(panel, QuotesPanel)
        panel.reveal(quote)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """A paste that no grid or field has taken is an import."""
        if event.matches(Keys.Paste):
            self._paste()
        else:
            super().keyPressEvent(event)

    def focusNextPrevChild(self, forward: bool) -> bool:
        return step_focus(self, forward)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.workspaces.may_close():
            event.ignore()
            return
        self.workspaces.close()
        self.files.close()
        for jobs in self.findChildren(Jobs):
            jobs.close()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if event.mimeData().hasUrls() or event.mimeData().hasText():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self._receive(event.mimeData())

    def _paste(self) -> None:
        self._receive(QGuiApplication.clipboard().mimeData() or QMimeData())

    def _receive(self, data: QMimeData) -> None:
        if paths := [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]:
            self.files.open_paths(paths)
        else:
            self.files.open_text(data.text())

    def _build_middle(self) -> None:
        self.sidebar = Sidebar()
        self.sidebar.chosen.connect(self.show_panel)
        self._stack = QStackedWidget()
        self.banner = Banner()
        self.banner.findings_wanted.connect(partial(self.show_panel, QuotesPanel))
        self.error = self.banner.text
        middle = row(self.sidebar, (column(self.banner, (self._stack, 1)), 1))
        middle.setSpacing(0)
        self.setCentralWidget(boxed(middle))

    def _build_commands(self, dark: bool) -> None:
        files, work, stack = self.files, self.workspaces, self.document.undo_stack
        menus = [self.menuBar().addMenu(name) for name in ("&File", "&Edit", "&View", "&Go", "&Help")]
        file, edit, view, go, help_menu = menus
        command(file, "&New workspace", work.new, Keys.New)
        opening = command(file, "&Open…", files.ask_to_open, Keys.Open)
        file.addMenu(work.recent)
        self.recover_action = command(file, "Reco&ver unsaved work…", partial(work.offer_recovery, asked=True))
        file.addSeparator()
        self.save_workspace_action = command(file, "&Save workspace", work.save, Keys.Save)
        self.save_workspace_action.setIconText("Save")
        command(file, "Save wor&kspace as…", work.save_as, "Ctrl+Shift+S")
        file.addSeparator()
        adding = command(file, "&Add quotes…", files.ask_to_add, "Ctrl+Shift+O")
        self.swap_action = command(file, "S&wap in another day's quotes…", partial(files.ask_to_open, "swap"), "Ctrl+T")
        command(file, "Open and &review…", partial(files.ask_to_open, review=True))
        self.paste_action = command(file, "&Paste quotes…", self._paste, "Ctrl+Shift+V")
        samples = file.addMenu("Open sa&mple")
        for name, title in SAMPLES.items():
            command(samples, title, partial(files.open_sample, name))
        file.addSeparator()
        self.save_action = command(file, "Save q&uotes as…", files.ask_to_save_quotes)
        self.export_action = command(file, "&Export…", self._export, "Ctrl+E")
        self.pin_action = command(file, "P&in result", self._pin, "Ctrl+P")
        file.addSeparator()
        command(file, "C&lose window", self.close, "Ctrl+W")
        command(file, "&Quit", self.close, "Ctrl+Q")

        self.undo_action, self.redo_action = UndoAction(stack, self), UndoAction(stack, self, redo=True)
        edit.addActions([self.undo_action, self.redo_action])
        edit.addSeparator()
        command(edit, "&Calibrate again", self.job_bar.resume, "F5", "Ctrl+R")
        command(edit, "Cancel &job", self.job_bar.cancel, "Esc")

        command(view, "&Next panel", partial(self.sidebar.step, 1), "Ctrl+PgDown", Keys.NextChild)
        command(view, "&Previous panel", partial(self.sidebar.step, -1), "Ctrl+PgUp", Keys.PreviousChild)
        command(view, "&Type a panel's name", partial(give_focus, self.sidebar), "Ctrl+L")
        command(view, "Sidebar, panel, &settings in turn", partial(self._step_region, 1), "F6")
        command(view, "The same, &backwards", partial(self._step_region, -1), "Shift+F6")
        view.addSeparator()
        self.dark_action = QAction("&Dark theme", self, checkable=True, checked=dark)
        self.dark_action.toggled.connect(self._set_dark)
        view.addAction(self.dark_action)
        kinds = list(self.sidebar.entries)
        for number, (kind, title) in enumerate(zip(kinds, with_mnemonics([k.title for k in kinds]), strict=True), 1):
            command(go, title, partial(self.show_panel, kind), f"Ctrl+{number}" if number < 10 else "")
        command(help_menu, "&Keyboard shortcuts", lambda: KeyList(self, menus).open(), "F1", Keys.HelpContents)
        about = f"Ratebench {resources.__version__}\n\nCalibrates interest-rate models to market quotes."
        command(help_menu, "&About", lambda: QMessageBox.about(self, "Ratebench", about))
        UndoPastFields(self)

        bar = self.addToolBar("Commands")
        bar.setMovable(False)
        bar.toggleViewAction().setVisible(False)
        bar.addActions([opening, self.save_workspace_action, adding, self.paste_action])
        sample_button = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        sample_button.setText("Samples")
        sample_button.setToolTip("Markets that ship with Ratebench")
        sample_button.setStyleSheet("padding-right: 10px")
        sample_button.setMenu(samples)
        bar.addWidget(sample_button)
        bar.addSeparator()
        bar.addActions([self.undo_action, self.redo_action])
        bar.addSeparator()
        bar.addWidget(self.picker)
        space = QWidget()
        space.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        bar.addWidget(space)
        bar.addActions([self.pin_action, self.export_action])
        for action, tip in (
            (opening, "Open a workspace, or quotes from a workbook or a text file"),
            (self.save_workspace_action, "Save all of the open work in one file"),
            (adding, "Add a file's quotes to those that are open"),
            (self.paste_action, "Import cells that were copied from a spreadsheet"),
            (self.pin_action, "Keep this panel's result as a snapshot, to compare it later"),
            (self.export_action, "Write this panel's result as a parameter set, a workbook, a report or a script"),
        ):
            action.setToolTip(f"{tip} ({spelling(action.shortcuts())})")

    def _step_region(self, step: int) -> None:
        regions = [stops for each in (self.sidebar, *self.panel.regions) if (stops := list(stops_in(each)))]
        at = next((at for at, stops in enumerate(regions) if self.focusWidget() in stops), -step)
        give_focus(regions[(at + step) % len(regions)][0])

    def _follow_panel(self) -> None:
        self.document.want(self.panel.views)
        self._show_state()

    def _show_state(self) -> None:
        state, outcome = self.document.state, self._exportable()
        name = " – ".join(filter(None, dict.fromkeys([self.workspaces.name, state.name])))
        # Qt reads [*] as its mark for unsaved changes, and two of them as the text itself.
        self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}[*] – Ratebench" if name else "Ratebench[*]")
        self.setWindowModified(self.workspaces.unsaved)
        self.swap_action.setEnabled(state.choice is not None)
        self.pin_action.setEnabled(outcome is not None)
        self.save_action.setEnabled(state.choice is not None)
        self.export_action.setEnabled(outcome is not None)

    def _report(self, text: str) -> None:
        self.banner.hide()
        self.statusBar().showMessage(text, 8000)

    def _exportable(self) -> Outcome | None:
        """An outdated result must never leave as if it fitted the quotes on screen."""
        views = self.panel.views
        outcome = self.document.current(views[0]) if views else None
        return outcome if outcome and outcome.run else None

    def _export(self) -> None:
        if outcome := self._exportable():
            self.files.ask_to_export(outcome)

    def _pin(self) -> None:
        if outcome := self._exportable():
            self.pinner.pin(outcome)

    def _placement(self) -> WindowRecord:
        return WindowRecord(
            panel=next((name for name, kind in PANELS.items() if kind is type(self.panel)), ""),
            surface=next(name for name, view in SURFACES.items() if view is self.document.surface),
            geometry=geometry_of(self),
            maximised=self.isMaximized(),
            models=self._chosen.models,
            run_folder=self._chosen.run_folder,
        )

    def _place(self, saved: WindowRecord) -> None:
        self.document.show_surface(SURFACES.get(saved.surface, self.document.surface))
        self._chosen.restore(saved)
        self.show_panel(PANELS.get(saved.panel, type(self.panel)))
        place(self, saved)

    def _set_dark(self, dark: bool) -> None:
        self._preferences.setValue("dark", dark)
        apply_theme(DARK if dark else LIGHT, self)
        self.panel.refresh(force=True)
