import pytest
from PySide6.QtWidgets import QFileDialog, QMessageBox

from engine.files.exports import FORMATS
from workbench.panels.curves.panel import CurvesPanel
from workbench.window.exporting import ask_to_export


@pytest.fixture
def answer(app, monkeypatch, tmp_path):
    """Exports the curves, with this name typed and the filter of this suffix chosen."""
    app.open("gbp-1995")
    outcome = app.document.current(app.panel(CurvesPanel).views[0])

    def ask(name, suffix):
        def dialog(_parent, _title, _suggestion, filters):
            return name and str(tmp_path / name), next(f for f in filters.split(";;") if f.endswith(f"(*{suffix})"))

        monkeypatch.setattr(QFileDialog, "getSaveFileName", dialog)
        return ask_to_export(app.window, tmp_path, outcome)

    return ask


def test_the_filter_supplies_the_suffix_unless_one_is_typed(answer, tmp_path):
    for each in FORMATS:
        path, write = answer("curve.v2", each.suffix)
        assert write() == []
        assert path == tmp_path / f"curve.v2{each.suffix}"
        assert path.stat().st_size > 1000
    assert answer("a.html", ".json")[0].name == "a.html"
    assert answer("a.py", ".quantlib.py")[0].name == "a.quantlib.py"
    assert answer("", ".json") is None


def test_a_name_that_the_dialog_did_not_see_is_not_replaced_unasked(answer, tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.No)
    assert answer("a", ".csv") is None
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Yes)
    assert answer("a", ".csv")[0] == tmp_path / "a.csv"
