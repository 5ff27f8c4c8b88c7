"""The button that reprices a fit's quotes by simulation, and a line that says what came of it."""

from collections.abc import Iterator

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QWidget

from engine.fitting.result import FitRow, Result
from engine.market.market import Market
from engine.progress import Progress
from engine.study.calibration import parameter_set
from engine.study.study import Run
from engine.study.witness import Repriced, Witness, WitnessSettings, simulate_quotes
from workbench.document.jobs import Jobs
from workbench.widgets.layout import chooser, label, restate, row, sentence

_PATHS = [2**power for power in (14, 16, 18, 20)]
_START = "Reprice by simulation"


class WitnessBar(QWidget):
    """Its figures belong to one result, and are withheld while the panel shows another."""

    arrived = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._run: Run | None = None
        self._found: tuple[Result, Witness] | None = None
        self.jobs = Jobs(self)
        self.button = QPushButton(_START)
        self.button.setToolTip("Simulates the model, to show how far the formula that it was fitted with is from it.")
        self.button.setMinimumWidth(self.button.sizeHint().width())
        self.paths = chooser("More paths give a smaller standard error.", [f"{count:,} paths" for count in _PATHS])
        self.paths.setCurrentIndex(_PATHS.index(WitnessSettings().paths))
        self.status = label(wrap=True)
        self.setLayout(row(self.button, self.paths, (self.status, 1)))
        self.button.clicked.connect(self._toggle)
        self.jobs.busy_changed.connect(lambda busy: self.button.setText("Cancel" if busy else _START))
        self.jobs.status.connect(lambda text: restate(self.status, f"Simulating: {text}", "muted"))
        self.jobs.produced.connect(self._receive)
        self.jobs.failed.connect(lambda why: restate(self.status, sentence(why), "problem"))

    @property
    def repriced(self) -> dict[FitRow, Repriced]:
        """Empty unless the result on show has been simulated."""
        if self._run is None or self._found is None or self._found[0] is not self._run.result:
            return {}
        result, witness = self._found
        return {result.rows[at]: figures for at, figures in witness.rows.items()}

    def show_run(self, run: Run | None) -> None:
        earlier, self._run = self._run, run
        if (run and run.result) is not (earlier and earlier.result):
            self.jobs.cancel()
            self._show_status()

    def _toggle(self) -> None:
        run, settings = self._run, WitnessSettings(paths=_PATHS[self.paths.currentIndex()])
        if self.jobs.busy or run is None:
            self.jobs.cancel()
            self._show_status()
        else:
            restate(self.status, "Simulating…", "muted")
            self.jobs.start(lambda progress: _simulate(run, settings, progress))

    def _receive(self, found: Witness) -> None:
        if self._run:
            self._found = self._run.result, found
            self._show_status()
            self.arrived.emit()

    def _show_status(self) -> None:
        if self._found is None:
            restate(self.status, "The misses are those of the model's formula, which is an approximation.", "muted")
        elif self.repriced:
            restate(self.status, self._found[1].headline(), "")
        else:
            restate(self.status, "Outdated: the fit has changed since it was simulated.", "warning")


def _simulate(run: Run, settings: WitnessSettings, progress: Progress) -> Iterator[Witness]:
    yield simulate_quotes(parameter_set(run, Market(())), settings, progress)
