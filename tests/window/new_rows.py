"""Adds two rows to the catalog, and then uses them in the Models panel. It exports them to the folder that is given."""

import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import Field
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication, QFileDialog

from engine.catalog import MODELS, Model
from engine.fitting.result import FitRow, Result
from engine.fitting.settings import Settings
from tests.support import toy


class MeanSettings(Settings):
    """With no basket and no named parameter."""

    every: Literal["quote", "other quote"] = Field(default="quote", title="Every")


@dataclass(frozen=True, kw_only=True, eq=False)
class Mean(Result):
    level: float

    def parameters(self):
        return {"level": self.level}


def mean_discount(settings, day, progress):
    quotes = day.of_kind({"discount"})[:: 1 if settings.every == "quote" else 2]
    level = sum(quote.value for quote in quotes) / len(quotes)
    return Mean(rows=tuple(FitRow(each, level, True, miss=1e4 * (level - each.value)) for each in quotes), level=level)


def main(folder):
    MODELS["toy"] = toy.ROW
    MODELS["mean"] = Model("mean", "Mean", "the mean discount", MeanSettings, mean_discount, frozenset({"discount"}))
    from workbench.document.jobs import Jobs
    from workbench.panels.short_rate.panel import ShortRatePanel
    from workbench.window.main_window import MainWindow

    application = QApplication([])
    window = MainWindow(QSettings(str(folder / "preferences.ini"), QSettings.Format.IniFormat))
    window.show()
    panel = window.show_panel(ShortRatePanel)

    def settle():
        while any(each.busy for each in window.findChildren(Jobs)):
            time.sleep(0.01)
            application.processEvents()

    def choose(title):
        panel.model_choice.activated.emit(panel.model_choice.findText(title))
        settle()
        assert (panel.view.title, panel.content.isVisible()) == (title, True), panel.notice.text()

    def exported():
        settle()
        path = folder / f"{panel.view.model.name}.json"
        QFileDialog.getSaveFileName = lambda *_: (str(path), "")
        window.export_action.trigger()
        settle()
        return json.loads(path.read_text(encoding="utf-8"))

    try:
        window.files.open_sample("gbp-1995")
        settle()
        choose("Toy")
        sigma = panel.parameters[panel.view].rows["sigma"]
        assert panel.grid.isVisible()
        assert sigma.number.text() == f"{1e4 * exported()['parameters']['sigma']:.1f} bp".replace(".0 ", " ")
        sigma.number.setText("95")
        sigma.number.editingFinished.emit()
        assert abs(exported()["parameters"]["sigma"] - 0.0095) < 1e-12

        panel.pick.setChecked(True)
        choose("Mean")
        assert not (panel.grid.isVisible() or panel.pick.isVisible() or panel.chart.isVisible())
        before = panel.table.rows.rowCount()
        panel.forms[panel.view].editors["every"].textActivated.emit("other quote")
        assert len(exported()["fit"]) == panel.table.rows.rowCount() == (before + 1) // 2
        panel.page.setCurrentIndex(panel.page.count() - 1)
        settle()
        assert "Mean" in [view.title for view, _ in panel.comparison.table.rows.records]
    finally:
        window.workspaces.abandon()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
