"""The side of the runs panel: which model, where it runs, and where it is kept."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QLineEdit, QProgressBar, QPushButton, QWidget

from engine.pricing.batches import cores
from engine.study.runs.processes import in_processes
from engine.study.runs.run import MOST_WORKERS, choose_pool
from engine.study.runs.task import Pool
from workbench.document.state import View
from workbench.panels.views import VIEWS
from workbench.widgets.layout import Counter, boxed, button, chooser, column, form, label, row


class RunSide(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.model = chooser(
            "The model that is calibrated on every date", [view.model.title for view in VIEWS.values()], narrow=True
        )
        self.workers = Counter(1, MOST_WORKERS)
        self.workers.setValue(cores())
        self.workers.setToolTip("The local processes that share the days")
        self.scheduler = QLineEdit(placeholderText="none")
        self.scheduler.setToolTip("A Dask cluster to run on in their place, such as tcp://HOST:8786")
        self.folder = QLineEdit(placeholderText="temporary")
        self.folder.setToolTip(
            "Where the parameter sets and the summary are kept, so that the run can be resumed later"
        )
        self.browse = button("…", "Choose the folder", self._choose_folder)
        self.browse.setFixedWidth(2 * self.fontMetrics().height())
        self.button = QPushButton("Run")
        self.button.setToolTip("Calibrate every date. A run that was cancelled goes on where it stopped.")
        self.bar = QProgressBar(textVisible=False)
        self.bar.setFixedHeight(10)
        self.status = label(role="muted", wrap=True)
        folder = boxed(row((self.folder, 1), self.browse))
        where = form({"Model": self.model, "Processes": self.workers, "Scheduler": self.scheduler, "Folder": folder})
        self.setLayout(column(label("Run", "heading"), where, self.button, self.bar, self.status))
        self.scheduler.textChanged.connect(lambda text: self.workers.setEnabled(not text.strip()))
        self.folder.editingFinished.connect(self.changed)
        self.model.currentIndexChanged.connect(self.changed)

    @property
    def view(self) -> View:
        return list(VIEWS.values())[self.model.currentIndex()]

    def choose(self, model: str) -> None:
        self.model.setCurrentIndex(list(VIEWS).index(model))

    @property
    def chosen_folder(self) -> Path | None:
        text = self.folder.text().strip()
        return Path.home() / text[2:] if text.startswith("~/") else Path(text) if text else None

    def pool(self) -> Pool:
        """Even one worker is a process of its own, which leaves the interpreter to the window."""
        address = self.scheduler.text().strip()
        return choose_pool(None, address) if address else partial(in_processes, self.workers.value())

    def _choose_folder(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, "A folder for the run", self.folder.text()):
            self.folder.setText(path)
            self.changed.emit()
