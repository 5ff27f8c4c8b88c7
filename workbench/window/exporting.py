"""Asking where, and in which format, to export a calibration."""

import re
from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from engine import InputError
from engine.files.exports import FORMATS, Format, export, format_of
from engine.study.calibration import parameter_set
from workbench.document.document import Outcome

_FILTERS = {f"{each.title} (*{each.suffix})": each for each in FORMATS}


def ask_to_export(parent: QWidget, folder: Path, outcome: Outcome) -> tuple[Path, Callable[[], list[str]]] | None:
    """The path, and the task that writes it and returns its notes, for a worker thread. None if cancelled."""
    run, market = outcome.run, outcome.state.chosen
    assert run
    # With no suffix, so that the chosen filter supplies it.
    name = re.sub(r"[^\w-]", "_", f"{run.model.name}-{run.day.index.index}-{run.day.date}".lower())
    typed, chosen = QFileDialog.getSaveFileName(parent, "Export", str(folder / name), ";;".join(_FILTERS))
    if not typed:
        return None
    path = _with_suffix(Path(typed), _FILTERS.get(chosen, FORMATS[0]))
    # The dialog has asked only about the name as it was typed.
    if path != Path(typed) and path.exists() and not _may_replace(parent, path):
        return None
    return path, lambda: export(parameter_set(run, market), path, run.history)


def _with_suffix(path: Path, chosen: Format) -> Path:
    """A typed suffix wins over the filter. But some dialogs add only `.py` for the QuantLib script."""
    try:
        typed = format_of(path)
    except InputError:
        return path.with_name(path.name + chosen.suffix)
    return path.with_suffix(chosen.suffix) if typed != chosen and chosen.suffix.endswith(typed.suffix) else path


def _may_replace(parent: QWidget, path: Path) -> bool:
    text = f"There is already a {format_of(path).suffix} file of that name. Replace it?"
    return QMessageBox.question(parent, "Export", text) == QMessageBox.StandardButton.Yes
