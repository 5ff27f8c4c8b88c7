"""The main window: a sidebar of panels in the order of the work, menus, and jobs in the status bar."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QMimeData, QSettings, QSize, Qt
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QMainWindow,
    QMenu,
    QMessageBox,
    QProgressBar,
    QPushButton,
    QSizePolicy,
    QStackedWidget,
    QToolButton,
    QWidget,
)

import resources
from engine.files.samples import SAMPLES
from engine.market.quote import Quote
from workbench.document.document import Document, Outcome
from workbench.document.jobs import Jobs
from workbench.panels.base import Panel
from workbench.panels.local_volatility import LocalVolatilityPanel
from workbench.panels.quotes.panel import QuotesPanel
from workbench.panels.sections import SECTIONS
from workbench.widgets.figure import Figure
from workbench.widgets.layout import boxed, column, label, restate, row
from workbench.widgets.theme import DARK, LIGHT, apply_theme
from workbench.window.files import Files
from workbench.window.market_picker import MarketPicker

Keys = QKeySequence.StandardKey


class MainWindow(QMainWindow):
    def __init__(self, preferences: QSettings) -> None:
        super().__init__()
        self._preferences = preferences
        system_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        dark = bool(preferences.value("dark", system_dark, bool))
        apply_theme(DARK if dark else LIGHT)
        self.document = Document(self)
        self.files = Files(self, self.document)
        self.picker = MarketPicker(self.document)
        self._panels: dict[type[Panel], Panel] = {}
        self._build_middle()
        self._build_status_bar()
        self._build_commands(dark)

        self.files.failed.connect(self.show_error)
        self.files.doubted.connect(lambda text: self.show_error(text, "warning"))
        self.files.done.connect(self._report)
        self.document.jobs.crashed.connect(self.show_error)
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
            for figure in panel.findChildren(Figure):
                figure.failed.connect(self.show_error)
            self._stack.addWidget(panel)
        if self.sidebar.currentItem() is not self._entries[kind]:
            self.sidebar.setCurrentItem(self._entries[kind])
        self._stack.setCurrentWidget(self._panels[kind])
        if kind is QuotesPanel and self.error.property("role") == "warning":
            self._banner.hide()
        self._follow_panel()
        return self._panels[kind]

    def reveal(self, quote: Quote) -> None:
        panel = self.show_panel(QuotesPanel)
        assert isinstance(panel, QuotesPanel)
        panel.reveal(quote)

    def show_error(self, text: str, role: str = "problem") -> None:
        restate(self.error, text, role)
        self._banner.show()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """A paste that no grid or field has taken is an import."""
        if event.matches(Keys.Paste):
            self._paste()
        else:
            super().keyPressEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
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
        self.sidebar = QListWidget()
        self.sidebar.setObjectName("sidebar")
        self._entries: dict[type[Panel], QListWidgetItem] = {}
        small = self.font()
        small.setPointSizeF(0.8 * small.pointSizeF())
        for section, kinds in SECTIONS.items():
            heading = QListWidgetItem(section, self.sidebar)
            heading.setFlags(Qt.ItemFlag.NoItemFlags)
            heading.setFont(small)
            self._entries |= {kind: QListWidgetItem(kind.title, self.sidebar) for kind in kinds}
        for at in range(self.sidebar.count()):
            self.sidebar.item(at).setSizeHint(QSize(0, round(1.9 * self.fontMetrics().height())))
        self.sidebar.setFixedWidth(self.fontMetrics().horizontalAdvance("LIBOR MARKET MODEL") + 16)
        self.sidebar.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.sidebar.currentItemChanged.connect(
            lambda item: self.show_panel(next(kind for kind, entry in self._entries.items() if entry is item))
        )
        self._stack = QStackedWidget()
        self.error = label(role="problem", wrap=True)
        self.error.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        dismiss = QPushButton("Dismiss")
        banner = row((self.error, 1), dismiss)
        banner.setContentsMargins(12, 8, 12, 0)
        self._banner = boxed(banner)
        self._banner.hide()
        dismiss.clicked.connect(self._banner.hide)
        middle = row(self.sidebar, (column(self._banner, (self._stack, 1)), 1))
        middle.setSpacing(0)
        self.setCentralWidget(boxed(middle))

    def _build_status_bar(self) -> None:
        self.job_status = label("", "muted")
        self._spinner = QProgressBar(maximum=0, textVisible=False)
        self._spinner.setFixedSize(110, 10)
        self.cancel_button = QToolButton()
        self.cancel_button.setText("Cancel")
        self.cancel_button.setToolTip("Stop the running job (Esc)")
        self.cancel_button.clicked.connect(self._cancel)
        for widget in (self.job_status, self._spinner, self.cancel_button):
            self.statusBar().addPermanentWidget(widget)
        self.statusBar().setFixedHeight(self.cancel_button.sizeHint().height() + 6)
        self.statusBar().setSizeGripEnabled(False)
        self.document.jobs.status.connect(self.job_status.setText)
        for jobs in (self.document.jobs, self.files.reader):
            jobs.busy_changed.connect(self._show_jobs)
        self._show_jobs()

    def _build_commands(self, dark: bool) -> None:
        def command(menu: QMenu, text: str, keys: str | Keys, do: Callable[[], object]) -> QAction:
            action = menu.addAction(text)
            action.setShortcut(QKeySequence(keys))
            action.triggered.connect(lambda: do())
            return action

        files, stack = self.files, self.document.undo_stack
        file, edit, view, help_menu = (self.menuBar().addMenu(name) for name in ("&File", "&Edit", "&View", "&Help"))
        opening = command(file, "&Open quotes…", Keys.Open, files.ask_to_open)
        adding = command(file, "&Add quotes…", "Ctrl+Shift+O", files.ask_to_add)
        command(file, "Open and &review…", "", partial(files.ask_to_open, review=True))
        self.paste_action = command(file, "&Paste quotes…", "Ctrl+Shift+V", self._paste)
        samples = file.addMenu("Open sa&mple")
        for name, title in SAMPLES.items():
            command(samples, title, "", partial(files.open_sample, name))
        file.addSeparator()
        self.save_action = command(file, "&Save quotes as…", Keys.Save, files.ask_to_save_quotes)
        self.export_action = command(file, "&Export parameter set…", "Ctrl+E", self._export)
        file.addSeparator()
        command(file, "&Quit", "Ctrl+Q", self.close)

        self.undo_action, self.redo_action = stack.createUndoAction(self), stack.createRedoAction(self)
        for action, text, keys in ((self.undo_action, "Undo", Keys.Undo), (self.redo_action, "Redo", Keys.Redo)):
            action.setShortcuts(keys)
            action.setIconText(text)
            edit.addAction(action)
        edit.addSeparator()
        command(edit, "&Calibrate again", "F5", self.document.refit)
        command(edit, "Cancel &job", "Esc", self._cancel)

        for number, kind in enumerate(self._entries, 1):
            command(view, kind.title, f"Ctrl+{number}" if number < 10 else "", partial(self.show_panel, kind))
        view.addSeparator()
        self.dark_action = QAction("&Dark theme", self, checkable=True, checked=dark)
        self.dark_action.toggled.connect(self._set_dark)
        view.addAction(self.dark_action)
        about = f"Ratebench {resources.__version__}\n\nCalibrates interest-rate models to market quotes."
        command(help_menu, "&About", "", lambda: QMessageBox.about(self, "Ratebench", about))

        bar = self.addToolBar("Commands")
        bar.setMovable(False)
        bar.toggleViewAction().setVisible(False)
        bar.addActions([opening, adding, self.paste_action])
        sample_button = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        sample_button.setText("Samples")
        sample_button.setMenu(samples)
        bar.addWidget(sample_button)
        bar.addSeparator()
        bar.addActions([self.undo_action, self.redo_action])
        bar.addSeparator()
        bar.addWidget(self.picker)
        space = QWidget()
        space.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        bar.addWidget(space)
        bar.addAction(self.export_action)

    def _follow_panel(self) -> None:
        self.document.want(self.panel.views)
        self._show_state()

    def _show_state(self) -> None:
        state, outcome = self.document.state, self._exportable()
        self.setWindowTitle(f"{state.name} – Ratebench" if state.name else "Ratebench")
        self.save_action.setEnabled(state.choice is not None)
        self.export_action.setEnabled(outcome is not None)
        self.export_action.setToolTip(f"Write the {outcome.view.model.name} parameter set as JSON" if outcome else "")

    def _show_jobs(self) -> None:
        reading, busy = self.files.reader.busy, self.files.reader.busy or self.document.jobs.busy
        self.job_status.setText("Reading…" if reading else "Calibrating…" if busy else "")
        self._spinner.setVisible(busy)
        self.cancel_button.setVisible(busy)

    def _report(self, text: str) -> None:
        self._banner.hide()
        self.statusBar().showMessage(text, 8000)

    def _cancel(self) -> None:
        self.files.reader.cancel()
        self.document.jobs.cancel()

    def _exportable(self) -> Outcome | None:
        """An outdated result must never leave as if it fitted the quotes on screen."""
        views = self.panel.views
        outcome = self.document.current(views[0]) if views else None
        return outcome if outcome and outcome.run else None

    def _export(self) -> None:
        if outcome := self._exportable():
            self.files.ask_to_export(outcome)

    def _set_dark(self, dark: bool) -> None:
        self._preferences.setValue("dark", dark)
        apply_theme(DARK if dark else LIGHT)
        self.panel.refresh(force=True)
