"""Somebody at the window: the files to hand, the answers to the system's dialogs, and an ear for complaints."""

import logging
import os
import random
import socket
import sys
import threading
import time
import traceback
import warnings
from collections import Counter, deque
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from unittest import mock

from PySide6.QtCore import QCoreApplication, QEvent, QSettings, qInstallMessageHandler
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox

from tests.support.random_actions.files import make_files
from workbench.document.jobs import Jobs
from workbench.window.main_window import MainWindow

# What Qt's off-screen platform says of itself.
_PLATFORM = "This plugin does not support"


def wait_for(owner, seconds):
    """True if its jobs end within so much processor time, which a busy machine does not eat into."""
    end, found = time.process_time() + seconds, owner.findChildren(Jobs)
    spin(6 * seconds, lambda: time.process_time() > end or not any(jobs.busy for jobs in found))
    return not busy(owner)


def busy(owner):
    return any(jobs.busy for jobs in owner.findChildren(Jobs))


def spin(seconds=0.0, until=lambda: False):
    """Runs the event loop at least once. True if `until` came to hold."""
    end = time.monotonic() + seconds
    while True:
        QCoreApplication.processEvents()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        if (met := until()) or time.monotonic() >= end:
            return met
        time.sleep(0.008)


class User:
    def __init__(self, folder, note):
        self.folder, self.note, self.files = folder, note, make_files(folder)
        self.random = random.Random()
        self.done, self.checked, self.complaints = Counter(), Counter(), []
        self.answer = None
        """What the next file dialog gets; with None, something at random."""
        self.window = None

    @property
    def document(self):
        return self.window.document

    def open_window(self):
        self.window = MainWindow(QSettings(str(self.folder / "preferences.ini"), QSettings.Format.IniFormat))
        self.window.resize(1366, 740)
        self.window.show()
        self.window.activateWindow()
        self.window.workspaces.protect(self.folder / "autosave")
        document, self._first_states = self.document, deque([self.document.state], maxlen=2)
        document.changed.connect(lambda: document.undo_stack.count() or self._first_states.append(document.state))

    @property
    def start(self):
        """The state before the first step that can be undone. That step is made before it is counted."""
        return self._first_states[-2 if self.document.undo_stack.count() else -1]

    def drop_window(self):
        window, self.window = self.window, None
        window.workspaces.abandon()
        window.deleteLater()
        spin()

    def command(self, name):
        """By its text in the menus. False if it is disabled."""
        menus = [each.menu() for each in self.window.menuBar().actions()]
        action = next(
            each for menu in menus for each in menu.actions() if each.text().replace("&", "").startswith(name)
        )
        enabled = action.isEnabled()
        action.trigger()
        return enabled

    def finish(self, *jobs):
        assert spin(120, lambda: not any(each.busy for each in jobs)), "a job never ended"

    @contextmanager
    def at_work(self):
        def complain(*said):
            self.complaints.append("".join(map(str, said)))

        def raised(error):
            complain(*traceback.format_exception(error))

        def qt_said(_kind, _context, text):
            if not text.startswith(_PLATFORM):
                complain("Qt: ", text, "\n", *traceback.format_stack(limit=6))

        def refuse(*place, **_):
            raise AssertionError(f"the window reached for the network: {place}")

        handler = logging.Handler(logging.WARNING)
        handler.emit = lambda record: complain(handler.format(record))
        with ExitStack() as stack:
            for owner, name, stand_in in (
                (sys, "excepthook", lambda _kind, error, _trace: raised(error)),
                (sys, "unraisablehook", lambda failure: raised(failure.exc_value)),
                (threading, "excepthook", lambda failure: raised(failure.exc_value)),
                (warnings, "showwarning", lambda *said: complain(warnings.formatwarning(*said[:4]))),
                (socket, "getaddrinfo", refuse),
                (socket.socket, "connect", refuse),
                (QFileDialog, "getOpenFileName", lambda _, title, *__: (self._to_open(title), "")),
                (
                    QFileDialog,
                    "getOpenFileNames",
                    lambda _, title, *__: (list(filter(None, [self._to_open(title)])), ""),
                ),
                (QFileDialog, "getSaveFileName", self._to_save),
                (QFileDialog, "getExistingDirectory", lambda *_: str(self.folder / f"run {self.random.randrange(3)}")),
                (QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Yes),
            ):
                stack.enter_context(mock.patch.object(owner, name, stand_in))
            logging.root.addHandler(handler)
            stack.callback(logging.root.removeHandler, handler)
            stack.callback(qInstallMessageHandler, qInstallMessageHandler(qt_said))
            # A name typed as a run's folder stays in here. Worker processes still need to find the project.
            stack.enter_context(mock.patch.object(sys, "path", [os.path.abspath(each) for each in sys.path]))  # noqa: PTH100
            stack.enter_context(chdir(self.folder))
            self.open_window()
            try:
                yield
            finally:
                self.drop_window()

    @property
    def dialog(self):
        return QApplication.activePopupWidget() or QApplication.activeModalWidget()

    def _to_open(self, title):
        path, self.answer = self.answer, None
        if path is None:
            fitting = [each for word, paths in self.files.items() if word in title.lower() for each in paths]
            anything = [each for paths in self.files.values() for each in paths]
            path = self.random.choice(fitting if fitting and self.random.random() < 0.7 else ["", *anything])
        self.note(f"  {title}: {Path(path).name}")
        return str(path)

    def _to_save(self, _parent, title, suggestion, kinds):
        path, self.answer = self.answer, None
        if path is None:
            name = f"saved {Path(suggestion).name}"
            path = self.random.choices([self.folder / name, self.folder / "no folder" / name, ""], [8, 1, 1])[0]
        self.note(f"  {title}: {Path(path).name}")
        return str(path), self.random.choice(kinds.split(";;"))
