"""How soon the program starts, and how the window keeps up. It is drawn off screen, at 1366x740."""

import os
import random
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from PySide6.QtCore import QEventLoop, QPoint, QSettings, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QTabBar

from engine.catalog import MODELS
from tests.benchmarks.timing import median_time, megabytes, timed
from tests.support.panels import go_to
from workbench.document.jobs import Jobs
from workbench.document.state import LMM
from workbench.panels.lattice.panel import LatticePanel
from workbench.panels.local_volatility import LocalVolatilityPanel
from workbench.window.application import prepare_interpreter
from workbench.window.main_window import MainWindow

REFITS, LEVEL_MEGABYTES = 500, 10


def verdict(title, figure, unit, most, remark=""):
    met = figure <= most
    print(
        f"{title:<53}{figure:9.1f} {unit:<3}{f'at most {most:g}':>21}  {'met' if met else 'MISSED':<8}{remark}",
        flush=True,
    )
    return met


def start_up(folder):
    """Warm: the first start of each, which may compile the bytecode, is not counted."""
    own = {name: str(folder) for name in ("XDG_CONFIG_HOME", "XDG_DATA_HOME")}
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"} | own

    def seconds(*words):
        def run():
            subprocess.run([sys.executable, "-m", *words], env=environment, capture_output=True, check=True)

        run()
        return median_time(run, 5)

    return [
        verdict("From the command to a calibrated picture", seconds("tests.benchmarks.start"), "ms", 3000),
        verdict("ratebench --help", seconds("workbench", "--help"), "ms", 300),
    ]


class Watched:
    """The window, with a timer whose lateness is what a user would feel as a pause."""

    def __init__(self, folder):
        self.window = MainWindow(QSettings(str(folder / "preferences.ini"), QSettings.Format.IniFormat))
        self.window.resize(1366, 740)
        self.window.show()
        prepare_interpreter()
        self.document, self.pauses, self._choice = self.window.document, {}, random.Random(1)

    def do(self, name, action):
        """Until every job that it starts has ended, and its result is drawn."""
        loop, beats, quiet, busy = QEventLoop(), [time.perf_counter()], 0, []

        def beat():
            nonlocal quiet, busy
            beats.append(time.perf_counter())
            # A search of the whole window at every beat would starve the workers.
            if not any(each.busy for each in busy):
                busy = [each for each in self.window.findChildren(Jobs) if each.busy]
            quiet = 0 if busy else quiet + 1
            if quiet > 4:
                loop.quit()

        timer = QTimer(interval=4, timerType=Qt.TimerType.PreciseTimer, timeout=beat)
        timer.start()
        QTimer.singleShot(0, action)
        loop.exec()
        timer.stop()
        self.pauses[name] = max(self.pauses.get(name, 0.0), 1e3 * np.diff(beats).max())

    def edit(self):
        quote = self._choice.choice(self.document.current(self.window.panel.views[0]).run.result.fitted).quote
        moved = replace(quote, value=quote.value * (1 + self._choice.uniform(-0.005, 0.005)))
        self.document.edit_quotes("edit", [(quote, moved)])

    def turn_pages(self, name):
        for tabs in self.window.panel.findChildren(QTabBar):
            for page in [*range(1, tabs.count()), 0] * tabs.isVisible():
                self.do(f"{name}, {tabs.tabText(page)}", lambda tabs=tabs, page=page: tabs.setCurrentIndex(page))

    def write(self, name, action, path):
        with patch.object(QFileDialog, "getSaveFileName", lambda *_: (str(path), "")):
            self.do(name, action)
        assert path.exists(), name


def turning(watched):
    """A drag with the mouse, each frame drawn before the next."""
    surface, left = watched.window.panel.surface, Qt.MouseButton.LeftButton
    QTest.mousePress(surface, left, pos=QPoint(100, 200))
    frames = [
        timed(lambda x=x: (QTest.mouseMove(surface, QPoint(x, 200)), surface.repaint())) for x in range(105, 500, 5)
    ]
    QTest.mouseRelease(surface, left, pos=QPoint(500, 200))
    return verdict("The slowest frame of the turning surface", max(frames), "ms", 33, f"median {np.median(frames):.1f}")


def refitting(watched):
    held = []
    for _ in range(REFITS):
        watched.do("a refit", watched.edit)
        held.append(megabytes("VmRSS"))
    early, late = np.median(held[50:100]), np.median(held[-50:])
    title = f"Growth in memory over {REFITS} refits, from the 50th"
    return verdict(title, late - early, "MB", LEVEL_MEGABYTES, f"{early:.0f} to {late:.0f} MB")


def every_job(watched, market, folder):
    """Each panel and each of its pages, each model and its exports, and saving and opening."""
    window = watched.window
    for kind in window.sidebar.entries:
        watched.do(kind.title, lambda kind=kind: window.show_panel(kind))
        watched.turn_pages(kind.title)
    lattice = window.show_panel(LatticePanel)
    watched.do("a lattice of 1,000 steps", lambda: lattice.steps.setValue(1000))
    watched.write("exporting its nodes", lattice.nodes.button.click, folder / "nodes.csv")
    watched.write("saving", window.workspaces.save_as, folder / "work.ratebench")
    watched.do("opening a workspace", lambda: window.workspaces.open(folder / "work.ratebench"))
    for model in MODELS.values():
        exports = []
        if model.sample in ("gbp-1995", "usd-2002") and model.name != "correlation":
            watched.do("opening quotes", lambda: watched.document.open("benchmark", market))
        else:
            watched.do("opening quotes", lambda model=model: window.files.open_sample(model.sample))
        watched.do(model.name, lambda model=model, exports=exports: exports.append(go_to(window, model)))
        (view,) = [each for each in window.panel.views if each.model is model]
        if not watched.document.current(view).run:
            continue
        watched.turn_pages(model.name)
        for suffix in (".xlsx", ".html"):
            watched.write(f"exporting {model.name}{suffix}", exports[0], folder / f"{model.name}{suffix}")
    worst = sorted(watched.pauses.items(), key=lambda each: -each[1])
    over = [f"{name} {pause:.0f}" for name, pause in worst if pause > 100]
    title = f"The longest pause, in {len(worst)} kinds of job"
    return verdict(title, worst[0][1], "ms", 100, "; ".join(over) or worst[0][0])


def main(market):
    print()
    with tempfile.TemporaryDirectory() as name:
        met = start_up(folder := Path(name))
        _application = QApplication([])
        watched = Watched(folder)
        watched.do("the first fit", lambda: watched.document.open("benchmark", market))
        assert isinstance(watched.window.panel, LocalVolatilityPanel) and watched.document.current(LMM).run
        met += [turning(watched), refitting(watched), every_job(watched, market, folder)]
        print(f"{'Peak memory, after all of these':<53}{megabytes():9.1f} MB")
        watched.window.workspaces.abandon()
    return met
