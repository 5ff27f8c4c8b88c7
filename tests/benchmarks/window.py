"""Times the main job: `python -m tests.benchmarks.lmm [FILE... HINTS]`, on the SOFR sample by default."""

import random
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import engine
from engine.catalog import MODELS
from engine.models.lmm.grid import surface_roughness
from engine.progress import Progress
from engine.study.study import Study
from workbench.cli.arguments import hints_of, parse_arguments


def timed(work):
    start = time.perf_counter()
    work()
    return 1e3 * (time.perf_counter() - start)


def show(name, times):
    print(f"{name:<52}median {np.median(times):6.1f} ms, worst {max(times):6.1f} ms ({len(times)})")


def show_memory(name):
    if sys.platform != "win32":
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        print(f"{name:<52}{peak:.0f} MB")


def moved(quote, choice, size):
    """The quote, moved by about `size` of itself."""
    return replace(quote, value=quote.value * (1 + size * choice.choice([-1, 1])))


def engine_times(market):
    model, choice = MODELS["lmm"], random.Random(0)

    def fit(study, quotes):
        return study.calibrate(model, model.settings(), quotes, Progress())

    def cold():
        surface_roughness.cache_clear()
        fit(Study(), market)

    show("First fit of the process, calendars included", [timed(cold)])
    show("Cold fit: curve, correlation and surface", [timed(cold) for _ in range(15)])
    study = Study()
    run = fit(study, market)
    print(f"  {run.result.headline()}; {len(run.result.volatility):,} unknowns")
    for name, rows, size in (
        ("swaption, by 1%", run.result.fitted, 0.01),
        ("curve quote, by 0.1%", run.upstream[0].result.fitted, 0.001),
    ):
        edits = [market.replacing([(row.quote, moved(row.quote, choice, size))]) for row in choice.choices(rows, k=40)]
        show(f"Refit after moving one {name}", [timed(lambda quotes=quotes: fit(study, quotes)) for quotes in edits])
    show_memory("Peak memory, engine alone")


def window_times(market):
    from PySide6.QtCore import QEventLoop, QSettings, Qt, QTimer
    from PySide6.QtWidgets import QApplication

    from workbench.document.state import LMM
    from workbench.window.application import prepare_interpreter
    from workbench.window.main_window import MainWindow

    _application = QApplication([])
    window = MainWindow(QSettings(str(Path(tempfile.mkdtemp()) / "unused.ini"), QSettings.Format.IniFormat))
    window.resize(1366, 740)
    window.show()
    prepare_interpreter()
    document, surface, choice = window.document, window.panel.surface, random.Random(1)

    def settle():
        loop = QEventLoop()
        document.jobs.busy_changed.connect(loop.quit)
        while document.jobs.busy:
            loop.exec()
        surface.repaint()

    def edit():
        quote = choice.choice(document.current(LMM).run.result.fitted).quote
        document.edit_quotes("edit", [(quote, moved(quote, choice, 0.005))])
        settle()

    def turn():
        surface.look_from(surface.camera.turned(0.03, 0))
        surface.repaint()

    document.open("benchmark", market)
    settle()
    show("From an edit to the new surface on screen", [timed(edit) for _ in range(20)])
    show("One frame of the turning surface", [timed(turn) for _ in range(60)])

    frames = []
    timer = QTimer(interval=16, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: (turn(), frames.append(time.perf_counter())))
    timer.start()
    for factors in (1, 2, 4, 5, 6, 8, 10, 3):
        document.change_settings(LMM, {"factors": factors, "shift": f"{factors + 2}%"})
        settle()
    show("Between frames, turning during eight cold fits", 1e3 * np.diff(frames))
    show_memory("Peak memory, with the window")
    window.close()


if __name__ == "__main__":
    arguments = parse_arguments(sys.argv[1:])
    hints = hints_of(arguments)
    quotes = (
        engine.read_quotes(*arguments.files, **hints) if arguments.files else engine.sample(arguments.sample or "sofr")
    )
    engine_times(quotes)
    window_times(quotes)
