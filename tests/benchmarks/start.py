"""Starts the program as its command does, and leaves once the calibrated surface has been drawn."""

import os
import sys

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QMainWindow

from workbench.cli.main import main


def leave_when_drawn():
    (window,) = [each for each in QApplication.topLevelWidgets() if isinstance(each, QMainWindow)]
    outcome = window.document.current(window.panel.views[0])
    if outcome and outcome.run:
        window.repaint()
        os._exit(0)


def watched_loop(_application, loop=QApplication.exec):
    timer = QTimer(interval=5, timeout=leave_when_drawn)
    timer.start()
    return loop()


if __name__ == "__main__":
    QApplication.exec = watched_loop
    sys.exit(main([]))
