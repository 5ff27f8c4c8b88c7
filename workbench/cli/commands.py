"""What each subcommand does."""

import argparse
import sys
import textwrap
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from engine import InputError, Market, read_quotes, sample
from engine.catalog import MODELS, find_model
from engine.files.exports import export, format_of
from engine.files.parameter_set import to_json
from engine.files.quote_file import write_quotes
from engine.market.quote import Message
from engine.progress import Progress
from engine.study.calibration import all_messages, parameter_set, parse_settings
from engine.study.study import Study
from workbench.cli.arguments import OWN_MODULES, hints_of, settings_of
from workbench.cli.report import fit_table, summary


def run_command(arguments: argparse.Namespace) -> int:
    try:
        if arguments.command in OWN_MODULES:
            return int(import_module(f"workbench.cli.{arguments.command}").run(arguments))
        return {"quotes": _quotes, "calibrate": _calibrate, "models": _models}[arguments.command](arguments)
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


def tell(messages: Iterable[Message]) -> int:
    """Prints the messages, and returns the exit code that they call for."""
    code = 0
    for message in messages:
        print(message, file=sys.stderr)
        code |= message.level == "problem"
    return code


def _quotes(arguments: argparse.Namespace) -> int:
    market = market_of(arguments)
    code = tell(market.messages)
    sys.stdout.write(write_quotes(market.quotes))
    return code


def _calibrate(arguments: argparse.Namespace) -> int:
    model = find_model(arguments.model)
    settings = parse_settings(model, settings_of(arguments))
    if arguments.out not in (None, "-"):
        _check_destination(arguments)
    market = market_of(arguments)
    try:
        run = Study().calibrate(model, settings, market, Progress(show_status))
    finally:
        show_status("")
    if arguments.out == "-":
        sys.stdout.write(to_json(parameter_set(run, market)))
    elif arguments.out:
        notes = export(parameter_set(run, market), arguments.out, run.history)
        print(f"{summary(run)}\nWritten to {arguments.out}", flush=True)
        tell(Message("note", text) for text in notes)
    else:
        print(f"{fit_table(run.result)}{summary(run)}", flush=True)
    return tell(all_messages(run, market))


def _check_destination(arguments: argparse.Namespace) -> None:
    format_of(arguments.out)
    if Path(arguments.out).resolve() in [Path(name).resolve() for name in arguments.files]:
        raise InputError(f"{arguments.out} is one of the quote files and would be lost; give --out another name")


def show_status(status: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{status:<70.70}\r", end="", file=sys.stderr, flush=True)


def _models(arguments: argparse.Namespace) -> int:
    if arguments.model is None:
        for model in MODELS.values():
            print(f"{model.name:<18}{model.description}")
        return 0
    model = find_model(arguments.model)
    print(f"{model.name}: {model.description}\n")
    defaults = model.settings()
    for name, field in reversed(model.settings.model_fields.items()):
        print(f"{name}={defaults.spelling(name)}")
        print(textwrap.fill(field.description or "", 100, initial_indent="    ", subsequent_indent="    "))
    return 0
