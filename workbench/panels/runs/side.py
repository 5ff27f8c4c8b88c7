"""The side of the runs panel: which model, where it runs, where it is kept, and its settings."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QFormLayout, QLineEdit, QProgressBar, QPushButton, QSpinBox, QWidget

from engine.catalog import MODELS
from engine.errors import InputError
from engine.study.runs.processes import cores, in_processes
from engine.study.runs.run import MOST_WORKERS, choose_pool
from engine.study.runs.task import Pool
from workbench.document.document import Document
from workbench.document.state import CAPLETS, CORRELATION, CURVE, HISTORY, View
from workbench.panels.pricing.side import VIEWS as PRICING_VIEWS
from workbench.widgets.layout import chooser, column, label, row
from workbench.widgets.settings_form import SettingsForm

_KNOWN = PRICING_VIEWS | {view.model.name: view for view in (CURVE, CAPLETS, CORRELATION, HISTORY)}
VIEWS = {name: _KNOWN.get(name) or View(model.title, model) for name, model in MODELS.items()}


class RunSide(QWidget):
    changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.model = chooser("The model that is calibrated on every date", VIEWS)
        self.workers = QSpinBox(minimum=1, maximum=MOST_WORKERS, value=cores())
        self.workers.setToolTip("The local processes that share the days")
        self.scheduler = QLineEdit(placeholderText="none")
        self.scheduler.setToolTip("A Dask cluster to run on in their place, such as tcp://HOST:8786")
        self.folder = QLineEdit(placeholderText="temporary")
        self.folder.setToolTip(
            "Where the parameter sets and the summary are kept, so that the run can be resumed later"
        )
        self.browse = QPushButton("…")
        self.browse.setToolTip("Choose the folder")
        self.browse.setFixedWidth(2 * self.fontMetrics().height())
        self.button = QPushButton("Run")
        self.bar = QProgressBar(textVisible=False)
        self.bar.setFixedHeight(10)
        self.status = label(role="muted", wrap=True)
        self.forms: dict[View, SettingsForm] = {}
        self._shown: object = None
        where = QFormLayout()
        where.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        where.addRow("Model", self.model)
        where.addRow("Processes", self.workers)
        where.addRow("Scheduler", self.scheduler)
        where.addRow("Folder", row((self.folder, 1), self.browse))
        self._forms = column()
        self.setLayout(column(where, self.button, self.bar, self.status, label("Settings", "heading"), self._forms))
        self.scheduler.textChanged.connect(lambda text: self.workers.setEnabled(not text.strip()))
        self.browse.clicked.connect(self._choose_folder)
        self.folder.editingFinished.connect(self.changed)
        self.model.currentIndexChanged.connect(self.changed)

    @property
    def view(self) -> View:
        return VIEWS[self.model.currentText()]

    @property
    def chosen_folder(self) -> Path | None:
        text = self.folder.text().strip()
        return Path.home() / text[2:] if text.startswith("~/") else Path(text) if text else None

    def pool(self) -> Pool:
        """Even one worker is a process of its own, which leaves the interpreter to the window."""
        address = self.scheduler.text().strip()
        return choose_pool(None, address) if address else partial(in_processes, self.workers.value())

    def show_settings(self) -> None:
        """They are the document's, and so those of the model's own panel."""
        view, state = self.view, self._document.state
        if view not in self.forms:
            form = self.forms[view] = SettingsForm(view.model.settings, reversed(view.model.settings.model_fields))
            form.edited.connect(partial(self._edit, view))
            self._forms.addWidget(form)
        if self._shown != (view, state):
            self._shown = view, state
            self.forms[view].show_values(state.settings(view))
            for each, form in self.forms.items():
                form.setVisible(each is view)

    def _edit(self, view: View, name: str, value: object) -> None:
        try:
            self._document.change_settings(view, {name: value})
        except InputError as error:
            self.forms[view].show_error(str(error))
        else:
            self.forms[view].show_values(self._document.state.settings(view))

    def _choose_folder(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, "A folder for the run", self.folder.text()):
            self.folder.setText(path)
            self.changed.emit()
