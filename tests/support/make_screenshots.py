"""Follows the tour in the window, and remakes docs/images: `python -m tests.support.make_screenshots`."""

import os
import sys
import tempfile
import time
from pathlib import Path

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from scipy.cluster.vq import kmeans2

from tests.support.manual import ROOT
from workbench.document.jobs import Jobs
from workbench.panels.sections import SECTIONS
from workbench.window.main_window import MainWindow

PANELS = {kind.title: kind for kinds in SECTIONS.values() for kind in kinds}


def settle(window):
    """Waits for half a second with no job, since one job's end can start another."""
    busy = time.monotonic()
    while time.monotonic() - busy < 0.5:
        QApplication.processEvents()
        time.sleep(0.01)
        if any(jobs.busy for jobs in window.findChildren(Jobs)):
            busy = time.monotonic()


def tour(window):
    """Yields the name of each picture while the window shows it."""

    def show(title):
        panel = window.show_panel(PANELS[title])
        settle(window)
        return panel

    window.files.open_sample("sofr")
    show("Local volatility")
    yield "local-volatility"

    quotes = window.document.state.chosen.quotes
    window.reveal(next(q for q in quotes if (q.kind, q.term, str(q.strike)) == ("swaption", "5Yx10Y", "ATM")))
    table = show("Quotes").table
    QTest.keyClick(table, "9")
    QTest.keyClick(table.focusWidget(), "5")
    QTest.keyClick(table.focusWidget(), Qt.Key.Key_Return)
    settle(window)
    show("Fit")
    yield "fit"

    window.undo_action.trigger()
    show("Pricing")
    yield "pricing"

    window.dark_action.setChecked(True)
    show("Smiles")
    yield "smiles"


def in_256_colours(image):
    """Less than half the size. The commonest colours stay exact, and the rest are clustered."""
    image = image.convertToFormat(QImage.Format.Format_ARGB32)
    colours, counts = np.unique(np.frombuffer(image.constBits(), np.uint32), return_counts=True)
    channels = colours.view(np.uint8).reshape(-1, 4).astype(float)
    weighted = np.repeat(channels, np.sqrt(counts).astype(int), axis=0)
    centres = np.rint(kmeans2(weighted, 224, minit="++", seed=1)[0]).astype(np.uint8).view(np.uint32)
    palette = [*colours[np.argsort(-counts)[:32]].tolist(), *centres.ravel().tolist()]
    return image.convertToFormat(QImage.Format.Format_Indexed8, palette)


def main(folder):
    QApplication(["ratebench"])
    with tempfile.TemporaryDirectory() as scratch:
        preferences = QSettings(str(Path(scratch) / "preferences.ini"), QSettings.Format.IniFormat)
        preferences.setValue("dark", False)
        window = MainWindow(preferences)
        window.resize(1366, 740)
        window.show()
        for name in tour(window):
            picture = in_256_colours(window.grab().toImage())
            # For a PNG the quality sets only the compression, and 0 is the strongest.
            if not picture.save(str(folder / f"{name}.png"), quality=0):
                sys.exit(f"cannot write to {folder}")
        window.workspaces.abandon()


if __name__ == "__main__":
    main(ROOT / "docs" / "images")
