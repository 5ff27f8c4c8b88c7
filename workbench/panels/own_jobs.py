"""Work that a panel runs for itself, beside the document's calibrations."""

from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QWidget

from workbench.document.jobs import Jobs, Work


class OwnJobs(Jobs):
    """Stops, and waits for its worker, when the widget's window closes."""

    def __init__(self, widget: QWidget) -> None:
        super().__init__(widget)
        self._widget = widget

    def start(self, work: Work) -> None:
        # Not sooner: a panel is built before it has a window.
        self._widget.window().installEventFilter(self)
        super().start(work)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Close:
            self.close()
        return False
