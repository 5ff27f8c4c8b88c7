"""The `ratebench` command."""

import argparse
import io
import os
import sys

from workbench.cli.arguments import hints_of, parse_arguments

DEFAULT_SAMPLE = "sofr"


def main(words: list[str] | None = None) -> int:
    # The matrices here are too small to gain from BLAS threads, which would also starve the window.
    for library in ("OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    arguments = parse_arguments(sys.argv[1:] if words is None else words)
    try:
        return _open_window(arguments) if arguments.command == "window" else _run(arguments)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. This keeps the flush at exit quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _run(arguments: argparse.Namespace) -> int:
    from workbench.cli.commands import run_command

    return run_command(arguments)


def _open_window(arguments: argparse.Namespace) -> int:
    from workbench.cli.display import why_no_window

    if not arguments.files:
        arguments.sample = arguments.sample or DEFAULT_SAMPLE
    if obstacle := why_no_window():
        subject = "the files" if arguments.files else f"the {arguments.sample} sample"
        print(f"The window cannot open: {obstacle}\nCalibrating lmm to {subject} here instead.", file=sys.stderr)
        return _run(
            argparse.Namespace(**vars(arguments) | {"command": "calibrate", "model": "lmm", "set": [], "out": None})
        )

    from workbench.window.application import run_application

    return run_application(arguments.files, arguments.sample, hints_of(arguments))
