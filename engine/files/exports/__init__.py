"""A parameter set in each form that it leaves the workbench in. The file's suffix picks the form."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from engine.errors import InputError
from engine.files.parameter_set import ParameterSet, to_json, undamaged
from engine.files.saving import remove_stale_drafts, write_atomically
from engine.market.quote import Quote

__all__ = ["FORMATS", "Format", "export", "format_of"]


class Format(NamedTuple):
    title: str
    suffix: str


FORMATS = (
    Format("Parameter set", ".json"),
    Format("Workbook", ".xlsx"),
    Format("Table", ".csv"),
    Format("Report", ".html"),
    Format("Python script", ".py"),
    Format("QuantLib script", ".quantlib.py"),
)


def format_of(path: str | Path) -> Format:
    """The one with the longest suffix that fits."""
    name = f".{Path(path).name.lower()}"
    if fitting := [each for each in FORMATS if name.endswith(each.suffix) and Path(path).suffix]:
        return max(fitting, key=lambda each: len(each.suffix))
    *others, last = (each.suffix for each in FORMATS)
    raise InputError(f"{path}: the suffix picks the format; give a name that ends in {', '.join(others)} or {last}")


def export(parameter_set: ParameterSet, path: str | Path, history: Sequence[Quote] = ()) -> list[str]:
    """Writes the file whole or not at all, and returns notes on what it could not hold.

    `history` is a run's quotes of many dates. The set keeps only their hash, and a Python script needs them.
    """
    with undamaged(parameter_set):
        content, notes = _render(parameter_set, format_of(path).suffix, history)
    # A file's name may hold bytes that are no text.
    write_atomically(Path(path), content if isinstance(content, bytes) else content.encode(errors="backslashreplace"))
    remove_stale_drafts(Path(path))
    return notes


def _render(held: ParameterSet, suffix: str, history: Sequence[Quote]) -> tuple[str | bytes, list[str]]:
    if suffix == ".json":
        return to_json(held), []
    # Late, so that the program starts without them.
    from engine.files.exports import quantlib, report, script, sheets

    if suffix == ".py":
        return script.python_script(held, history)
    if suffix == ".quantlib.py":
        return quantlib.quantlib_script(held)
    if suffix == ".xlsx":
        return sheets.workbook(held), []
    return sheets.long_table(held) if suffix == ".csv" else report.report(held), []
