"""Times the trees' fits, and the panning and export of a 1,000-step lattice: `python -m tests.benchmarks.lattice`."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication

import engine
from workbench.document.jobs import Jobs
from workbench.panels.lattice.panel import LatticePanel
from workbench.panels.lattice.work import export
from workbench.window.main_window import MainWindow

FITS = {
    "constant, all swaptions": {},
    "every parameter fixed": {"sigma": 0.01},
    "piecewise, all swaptions": {"volatility": "piecewise"},
    "piecewise, coterminal:10Y": {"volatility": "piecewise", "basket": "coterminal:10Y"},
    "piecewise, caps": {"volatility": "piecewise", "basket": "caps"},
}


def milliseconds(job, times):
    taken = []
    for _ in range(times):
        start = time.perf_counter()
        job()
        taken.append(1e3 * (time.perf_counter() - start))
    return np.array(taken)


def time_fits():
    market = engine.sample("sofr")
    for model in ("ho-lee", "black-karasinski", "bdt"):
        for name, settings in FITS.items():
            fixed = {"mean_reversion": 0.03} if "sigma" in settings and model == "black-karasinski" else {}
            taken = milliseconds(lambda model=model, all=settings | fixed: engine.calibrate(model, market, **all), 3)
            print(f"{model:<18}{name:<28}{np.median(taken):7.0f} ms")


def time_window(folder):
    application = QApplication([])
    window = MainWindow(QSettings(str(folder / "preferences.ini"), QSettings.Format.IniFormat))
    window.resize(1366, 740)
    window.show()

    def settle():
        application.processEvents()
        while any(each.busy for each in window.findChildren(Jobs)):
            time.sleep(0.002)
            application.processEvents()

    def pan():
        shown = view.window_shown
        move = 0.002 * (shown.right - shown.left)
        view.window_shown = replace(shown, left=shown.left + move, right=shown.right + move)
        view.repaint()

    def report(name, frames):
        print(f"{name:<46}{np.median(frames):7.1f} ms a frame, worst {frames.max():.1f}")

    window.files.open_sample("sofr")
    panel = window.show_panel(LatticePanel)
    settle()
    view, built = panel.lattice, milliseconds(lambda: (panel.steps.setValue(1000), settle()), 1)[0]
    print(f"1,000 steps, {len(panel.picture.nodes.rates):,} nodes, with a Bermudan: {built:.0f} ms")
    for zoom in (1, 4, 16, 24, 32, 48, 64, 128):
        view.reset()
        view.zoom(view.area.center(), zoom, zoom**0.7)
        nodes = view.drawn_nodes()
        report(f"Pan at {zoom} x, {'an image' if nodes is None else f'{len(nodes)} nodes'}", milliseconds(pan, 40))
    view.reset()
    panel.nodes.jobs.start(lambda progress: export(panel.picture.nodes, folder / "nodes.csv", progress))
    frames, start = [], time.perf_counter()
    while panel.nodes.jobs.busy:
        frames.extend(milliseconds(lambda: (pan(), application.processEvents()), 1))
        time.sleep(0.015)
    report(f"Pan during an export of {time.perf_counter() - start:.1f} s", np.array(frames))
    window.close()


if __name__ == "__main__":
    time_fits()
    with tempfile.TemporaryDirectory() as scratch:
        time_window(Path(scratch))
