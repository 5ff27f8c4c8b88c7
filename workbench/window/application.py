"""Starts Qt and runs the window."""

import gc
import signal
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings, QStandardPaths, QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

import resources
from workbench.window.main_window import MainWindow


def prepare_interpreter() -> None:
    # A worker that holds the interpreter for the default 5 ms at a time makes every repaint stutter.
    sys.setswitchinterval(0.0005)
    # The libraries' objects live for good; skipping them keeps each collection short.
    gc.freeze()


def run_application(files: Sequence[str], sample: str | None, hints: Mapping[str, Any]) -> int:
    application = QApplication(["ratebench"])
    application.setApplicationName("Ratebench")
    application.setWindowIcon(QIcon(str(resources.FOLDER / "icons" / "ratebench.svg")))
    window = MainWindow(QSettings("Ratebench", "Ratebench"))
    if sample:
        window.files.open_sample(sample, hints)
    else:
        window.files.open_paths([Path(name) for name in files], hints)
    window.show()
    data = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.AppLocalDataLocation)
    window.workspaces.protect(Path(data) / "autosave")
    prepare_interpreter()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: QTimer.singleShot(0, window.workspaces.abandon))
    # Python handles signals only while it runs, so let it run now and then.
    pulse = QTimer(interval=250)
    pulse.timeout.connect(lambda: None)
    pulse.start()
    try:
        return application.exec()
    finally:
        window.workspaces.abandon()
