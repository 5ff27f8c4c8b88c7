"""Asking where to write a file."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget


def ask_where_to_save(parent: QWidget, title: str, suggestion: str | Path, kinds: str) -> Path | None:
    """A name typed without a suffix takes the suggestion's."""
    chosen, _ = QFileDialog.getSaveFileName(parent, title, str(suggestion), kinds)
    if not chosen:
        return None
    return Path(chosen if Path(chosen).suffix else chosen + Path(suggestion).suffix)
