"""The status bar's view of the jobs: reading, calibrating, and those of the panel on show."""

from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QProgressBar, QStatusBar, QToolButton

from workbench.document.document import Document
from workbench.document.jobs import Jobs
from workbench.panels.base import Panel
from workbench.widgets.layout import label


class JobBar(QObject):
    def __init__(self, bar: QStatusBar, document: Document, reader: Jobs) -> None:
        super().__init__(bar)
        self._document, self._reader = document, reader
        self._panel: Panel | None = None
        self._of_panel: list[Jobs] = []
        self.status = label("", "muted")
        self._spinner = QProgressBar(maximum=0, textVisible=False)
        self._spinner.setFixedSize(110, 10)
        self.cancel_button = QToolButton()
        self.cancel_button.setText("Cancel")
        self.cancel_button.setToolTip("Stop the running job (Esc)")
        self.cancel_button.clicked.connect(self.cancel)
        for widget in (self.status, self._spinner, self.cancel_button):
            bar.addPermanentWidget(widget)
        bar.setFixedHeight(self.cancel_button.sizeHint().height() + 6)
        bar.setSizeGripEnabled(False)
        for jobs in (document.jobs, reader):
            self._listen(jobs)
        self._show()

    def watch(self, panel: Panel) -> None:
        """Once for each panel."""
        for jobs in _stoppable(panel):
            self._listen(jobs)

    def follow(self, panel: Panel) -> None:
        self._panel, self._of_panel = panel, _stoppable(panel)
        self._show()

    def cancel(self) -> None:
        running = [jobs for jobs in self._of_panel if jobs.busy]
        if self._panel and (running or self._document.jobs.busy):
            self._panel.stop_jobs(running)
        self._reader.cancel()
        self._document.jobs.cancel()

    def resume(self) -> None:
        self._document.refit()
        if self._panel and self._of_panel:
            self._panel.resume_jobs([jobs for jobs in self._of_panel if not jobs.busy])

    @property
    def _foremost(self) -> Jobs | None:
        return next((jobs for jobs in (self._reader, self._document.jobs, *self._of_panel) if jobs.busy), None)

    def _listen(self, jobs: Jobs) -> None:
        jobs.busy_changed.connect(self._show)
        jobs.status.connect(partial(self._say, jobs))

    def _say(self, jobs: Jobs, text: str) -> None:
        if jobs is self._foremost:
            self.status.setText(text)

    def _show(self) -> None:
        jobs = self._foremost
        doing = {None: "", self._reader: "Reading…", self._document.jobs: "Calibrating…"}
        self.status.setText(doing.get(jobs, "Working…"))
        self._spinner.setVisible(jobs is not None)
        self.cancel_button.setVisible(jobs is not None)


def _stoppable(panel: Panel) -> list[Jobs]:
    """Not those that write a file."""
    return [jobs for jobs in panel.findChildren(Jobs) if not jobs.saving]
