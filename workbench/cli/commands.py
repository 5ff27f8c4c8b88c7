"""What the subcommands share once they run: the market, the output, the messages and the exit code."""

import argparse
import csv
import io
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from engine import InputError, Market, read_quotes, sample
from engine.files.saving import check_suffix, write_atomically
from engine.market.quote import Message
from engine.progress import Progress
from workbench.cli.arguments import hints_of, module_of

if TYPE_CHECKING:
    import pandas as pd

# The arguments that name files to read.
_INPUTS = ("parameters", "first", "second", "credit", "trades", "trade", "netting_set", "fixings", "bonds", "reading")


def run_command(arguments: argparse.Namespace) -> int:
    try:
        return int(module_of(arguments.command).run(arguments))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        raise
    except Exception as error:
        print(f"error: an internal error stopped the work ({error!r}); please report it", file=sys.stderr)
        return 2


def market_of(arguments: argparse.Namespace) -> Market:
    hints = hints_of(arguments)
    return sample(arguments.sample, **hints) if arguments.sample else read_quotes(*arguments.files, **hints)


@contextmanager
def progress_shown() -> Iterator[Progress]:
    """On a terminal, in one line that is wiped at the end."""

    def show(status: str) -> None:
        if sys.stderr.isatty():
            print(f"\r{status:<70.70}\r", end="", file=sys.stderr, flush=True)

    try:
        yield Progress(show)
    finally:
        show("")


def tell(messages: Iterable[Message]) -> int:
    """Prints the messages, and returns the exit code that they call for."""
    code = 0
    for message in messages:
        print(message, file=sys.stderr)
        code |= message.level == "problem"
    return code


def check_destination(arguments: argparse.Namespace, *suffixes: str, option: str = "out") -> None:
    """Before the work, so that none is wasted. With no suffixes, any will do."""
    if (name := getattr(arguments, option)) in (None, "-"):
        return
    if suffixes:
        check_suffix(name, *suffixes)
    given = vars(arguments)
    inputs = [*given.get("files", ()), *filter(None, map(given.get, _INPUTS))]
    if Path(name).resolve() in [Path(each).resolve() for each in inputs]:
        raise InputError(f"{name} is one of the files to read, and would be lost; give --{option} another name")
    if not Path(name).resolve().parent.is_dir():
        raise InputError(f"{name}: cannot be written, as its folder does not exist; make it, or choose another place")


def deliver(text: str, name: str | None = None) -> None:
    """To the named file, or else to standard output."""
    if name in (None, "-"):
        sys.stdout.write(text)
        sys.stdout.flush()
    else:
        write_atomically(Path(name), text.encode(errors="backslashreplace"))


def csv_of(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    text = io.StringIO()
    table = csv.DictWriter(text, columns, lineterminator="\n")
    table.writeheader()
    table.writerows(rows)
    return text.getvalue()


def csv_of_frame(table: "pd.DataFrame") -> str:
    return str(table.to_csv(index=False, lineterminator="\n"))
