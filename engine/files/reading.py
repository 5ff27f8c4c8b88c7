"""From files to a market."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.files.hints import Hints
from engine.files.importer.scan import scan_files
from engine.files.importer.selection import make_market
from engine.files.workspace import is_workspace, read_workspace
from engine.files.workspace_market import laid_over
from engine.market.conventions import Conventions
from engine.market.duplicates import merge_markets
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
    """Read workbooks, CSV and text files into one market. A workspace gives its quotes and conventions, as edited.

    The hints `date`, `currency`, `index`, `kind`, `unit`, `vol`, `shift`, `sheet`, `date_order`, `rows`,
    `strikes` and `smile` supply what a file does not say, or pick from one that holds several. `reading`
    names a reading saved from the import dialog, and `conventions` a TOML file of overrides.
    Cells that cannot be read are listed in the market's `warnings`. `InputError` means that nothing was
    usable, or that a hint is needed.
    """
    if unlike := [each for each in paths if not isinstance(each, str | PathLike)]:
        raise InputError(
            f"a {type(unlike[0]).__name__} cannot be opened; give the path of each file as an argument of its own, "
            "and save a table as CSV first"
        )
    with _without_collection():
        parsed = Hints.parse(**hints)
        workspaces = [path for path in paths if is_workspace(path)]
        if not workspaces:
            return scan_files(*paths, hints=parsed).market()
        markets = [_of_workspace(path, parsed) for path in workspaces]
        if others := [path for path in paths if path not in workspaces]:
            beside = markets[0]
            scan = scan_files(*others, hints=replace(parsed, conventions=beside.conventions), beside=beside.quotes)
            markets.append(scan.market())
        return reduce(merge_markets, markets)


def _of_workspace(path: str | Path, hints: Hints) -> Market:
    market = read_workspace(path).market
    if not market.quotes:
        raise InputError(f"{Path(path).name}: the workspace holds no quotes; open some in the window, and save it")
    overrides = [each for each in hints.conventions.indices if each not in Conventions.standard().indices]
    hints = replace(hints, conventions=laid_over(market.conventions, overrides))
    picked = make_market(list(market.quotes), list(market.messages), hints, ())
    # The checks were run once already, when the quotes were first read.
    return replace(picked, messages=tuple(dict.fromkeys(picked.messages)))
