import logging

import pytest
from PySide6.QtCore import QCoreApplication, QEvent, QSettings
from PySide6.QtWidgets import QFileDialog

from workbench.document.jobs import Jobs
from workbench.window.main_window import MainWindow


class Driver:
    """The window, and the things that every test does with it."""

    def __init__(self, window, qtbot):
        self.window, self.document, self.qtbot = window, window.document, qtbot

    def settle(self):
        self.qtbot.waitUntil(lambda: not any(each.busy for each in self.window.findChildren(Jobs)), timeout=120_000)

    def open(self, sample):
        self.window.files.open_sample(sample)
        self.settle()

    def panel(self, kind):
        panel = self.window.show_panel(kind)
        self.settle()
        return panel

    def result(self):
        """The current result of the panel on show."""
        self.settle()
        return self.document.current(self.window.panel.views[0]).run.result


@pytest.fixture
def app(qtbot, tmp_path, caplog):
    # Earlier tests' windows would all be restyled with this one.
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    window = MainWindow(QSettings(str(tmp_path / "preferences.ini"), QSettings.Format.IniFormat))
    # With nobody to answer a prompt.
    qtbot.addWidget(window, before_close_func=lambda each: each.workspaces.abandon())
    window.resize(1366, 740)
    with qtbot.waitActive(window):
        window.show()
        window.activateWindow()
    yield Driver(window, qtbot)
    assert [record.getMessage() for record in caplog.get_records("call") if record.levelno >= logging.ERROR] == []


@pytest.fixture
def choose_file(monkeypatch):
    """Answers the next file dialogs with these paths."""

    def choose(*paths):
        names = [str(path) for path in paths]
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (names, ""))
        for dialog in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, dialog, lambda *_: (names[0], ""))

    return choose
