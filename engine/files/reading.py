"""From files to a market."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from engine.files.hints import Hints
from engine.files.importer.scan import scan_files
from engine.market.market import Market


@contextmanager
def _without_collection() -> Iterator[None]:
    """A long file makes many objects that all live on, and the collector would spend half the time on them."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def read_quotes(*paths: str | Path, **hints: Any) -> Market:
    """Read workbooks, CSV and text files into one market.

    The hints `date`, `currency`, `index`, `kind`, `unit`, `vol`, `shift`, `sheet`, `date_order`, `rows`,
    `strikes` and `smile` supply what a file does not say, or pick from one that holds several. `reading`
    names a reading saved from the import dialog, and `conventions` a TOML file of overrides.
    Cells that cannot be read are listed in the market's `warnings`. `InputError` means that nothing was
    usable, or that a hint is needed.
    """
    with _without_collection():
        return scan_files(*paths, hints=Hints.parse(**hints)).market()
