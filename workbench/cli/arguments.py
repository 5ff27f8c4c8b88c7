"""The command line's grammar. It imports no engine, so that every --help is quick."""

import argparse
import re
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

import resources

HINTS = {
    "date": ("DATE", "the quotes' date, as 2026-01-15"),
    "currency": ("CCY", "such as USD"),
    "index": ("INDEX", "such as SOFR or EURIBOR6M"),
    "kind": ("KIND", "such as ois, swap, cap or swaption"),
    "unit": ("UNIT", "%%, bp or decimal"),
    "vol": ("TYPE", "normal or black"),
    "shift": ("SHIFT", "of shifted Black quotes, as 3%% or 0.03"),
    "sheet": ("NAME", "one sheet of a workbook"),
    "date_order": ("ORDER", "dmy, mdy or ymd, where dates such as 01/02/2026 leave it open"),
    "rows": ("WHAT", "expiries or tenors: what runs down a swaption matrix"),
    "strikes": ("WHAT", "absolute or offsets"),
    "smile": ("WHAT", "full volatilities, or spreads to the ATM volatility"),
    "reading": ("FILE", "corrections saved from the import dialog"),
    "conventions": ("FILE", "a TOML file that overrides or adds index conventions"),
}
# Each has a module of its name, with `add_arguments(parser)` and `run(arguments)`.
COMMANDS = {
    "quotes": ("FILE...", "print the quotes as a quote file, in decimals"),
    "calibrate": ("MODEL FILE...", "calibrate, and with --out export the result"),
    "history": ("MODEL FILE...", "calibrate on every date of the files"),
    "price": ("PARAMETERS TRADES", "price trades under a calibrated model"),
    "hedge": ("PARAMETERS TRADES", "their deltas, vegas and scenarios"),
    "xva": ("PARAMETERS NETTING_SET", "exposure and valuation adjustments"),
    "witness": ("PARAMETERS", "reprice a fit's quotes by simulation"),
    "lattice": ("PARAMETERS", "the nodes of a model's tree"),
    "density": ("PARAMETERS 5Y 10Y", "a rate's density under a smile model"),
    "compare": ("FIRST SECOND", "the differences between two parameter sets"),
    "bond": ("--maturity DATE ...", "a bond's yield, duration and convexity"),
    "bond-portfolio": ("FILE", "the same for many, with totals and a hedge"),
    "models": ("[MODEL]", "list the models, or one model's settings"),
    "samples": ("", "list the samples"),
}
_OVERVIEW = """Calibrate interest-rate models to market quotes. With no command, open the window
on a workspace, quote files or a sample.

commands:
{commands}

For a start: ratebench calibrate lmm --sample sofr --out lmm.json

Each command has its own --help. Exit codes: 0 done; 1 done, but a row was skipped or
a target missed; 2 nothing usable."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}; see {self.prog} --help\n")


def module_of(command: str) -> ModuleType:
    return import_module(f"workbench.cli.{command.replace('-', '_')}")


def parser_for(command: str) -> argparse.ArgumentParser:
    """Of one of `COMMANDS`, or of `window`."""
    parser = _Parser(
        prog="ratebench" if command == "window" else f"ratebench {command}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(command=command)
    if command != "window":
        module_of(command).add_arguments(parser)
        return parser
    lines = (f"  {f'{name} {takes}':<29}{does}" for name, (takes, does) in COMMANDS.items())
    parser.usage = "ratebench COMMAND ...\n       ratebench [FILE... | --sample NAME] [HINTS]"
    parser.description = _OVERVIEW.format(commands="\n".join(lines))
    parser.add_argument("--version", action="version", version=f"ratebench {resources.__version__}")
    add_market(parser)
    return parser


def parse_arguments(words: list[str]) -> argparse.Namespace:
    if words[:1] == ["help"]:
        words = [*words[1:], "--help"]
    first = words[0] if words else ""
    parser = parser_for(first if first in COMMANDS else "window")
    # A bare word that names no file was meant for a command, and must not open the window.
    if first not in COMMANDS and re.fullmatch(r"[A-Za-z][A-Za-z_-]*", first) and not Path(first).exists():
        near = get_close_matches(first.lower(), COMMANDS, n=1)
        parser.error(f"'{first}' is neither a command nor a file" + (f" (did you mean {near[0]}?)" if near else ""))
    arguments = parser.parse_intermixed_args(words[first in COMMANDS :])
    if "sample" in arguments and arguments.files and arguments.sample:
        parser.error("give files or --sample, not both")
    if "sample" in arguments and first in COMMANDS and not (arguments.files or arguments.sample):
        model = "a model and then " if "model" in arguments else ""
        parser.error(f"give {model}one or more quote files, or --sample and a name that `ratebench samples` lists")
    return arguments


def add_market(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", default=[], metavar="FILE", help="quotes as CSV, workbooks or text, or a workspace"
    )
    parser.add_argument("--sample", metavar="NAME", help="in place of files; `ratebench samples` lists them")
    hints = parser.add_argument_group("hints, which supply what a file does not say or pick from what it holds")
    for name, (placeholder, meaning) in HINTS.items():
        hints.add_argument(flag_of(name), metavar=placeholder, help=meaning)


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="such as lmm or hull-white; `ratebench models` lists them")
    add_settings(parser, "one of those that `ratebench models MODEL` lists")


def add_parameters(parser: argparse.ArgumentParser, of: str = "") -> None:
    meaning = f"a parameter set that calibrate --out wrote{of and f', of {of}'}"
    parser.add_argument("parameters", metavar="PARAMETERS", help=meaning)


def add_trades(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trades", metavar="TRADES", help="a JSON list of trades, or CSV with the same columns")
    add_fixings(parser)


def add_fixings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fixings", metavar="FILE", help="past fixings, as CSV with the columns date,value")


def add_settings(parser: argparse.ArgumentParser, which: str) -> None:
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=f"{which}; repeatable")


def add_out(parser: argparse.ArgumentParser, meaning: str = "write the table to this .csv file instead") -> None:
    parser.add_argument("--out", metavar="FILE", help=meaning)


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def settings_of(arguments: argparse.Namespace) -> dict[str, str]:
    from engine.errors import InputError

    if bare := [pair for pair in arguments.set if "=" not in pair]:
        raise InputError(f"--set {bare[0]} has no value; write --set KEY=VALUE")
    return {key.strip(): value.strip() for key, _, value in (pair.partition("=") for pair in arguments.set)}


def hints_of(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in HINTS if (value := getattr(arguments, name)) is not None}
