"""The command line's grammar."""

import argparse
from importlib import import_module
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
# Commands with a module of their own, which has `add_arguments(parser)` and `run(arguments)`.
OWN_MODULES = ("price", "hedge", "witness", "lattice", "density", "xva", "history", "compare", "bond")
COMMANDS = ("quotes", "calibrate", "models", *OWN_MODULES)

_OVERVIEW = """commands:
  ratebench [FILE...]                open the window, on a workspace, quote files or a sample
  ratebench quotes FILE...           print the quotes as a quote file, in decimals
  ratebench calibrate MODEL FILE...  calibrate, and with --out write the parameter set
  ratebench price PARAMETERS TRADES  price trades under a calibrated model
  ratebench hedge PARAMETERS TRADES  their deltas, vegas and scenarios
  ratebench witness PARAMETERS       reprice a fit's quotes by simulation
  ratebench lattice PARAMETERS       print the nodes of a model's tree
  ratebench density PARAMETERS ...   print the density of a rate under a smile model
  ratebench xva PARAMETERS SET ...   exposure and valuation adjustments of a netting set
  ratebench history MODEL FILE...    calibrate on every date of the files
  ratebench compare FIRST SECOND     the differences between two parameter sets
  ratebench bond ...                 yield, duration and convexity of bonds, and their hedge
  ratebench models [MODEL]           list the models, or one model's settings

Each command has its own --help. Exit codes: 0 done; 1 done, but a row was skipped or
a target missed; 2 nothing usable."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}; see {self.prog} --help\n")


def parse_arguments(words: list[str]) -> argparse.Namespace:
    command = words[0] if words and words[0] in COMMANDS else "window"
    parser = _Parser(
        prog="ratebench" if command == "window" else f"ratebench {command}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(command=command)
    if command in OWN_MODULES:
        import_module(f"workbench.cli.{command}").add_arguments(parser)
        return parser.parse_intermixed_args(words[1:])
    if command == "window":
        parser.usage = "ratebench [COMMAND] [FILE...] [--sample NAME] [HINTS]"
        parser.description = f"Calibrate interest-rate models to market quotes.\n\n{_OVERVIEW}"
        parser.add_argument("--version", action="version", version=f"ratebench {resources.__version__}")
    elif command == "quotes":
        parser.description = "Print the quotes as a quote file, in decimals."
    elif command == "models":
        parser.description = "List the models, or one model's settings with their defaults."
        parser.add_argument("model", nargs="?", metavar="MODEL")
    else:
        parser.description = "Calibrate a model. `ratebench models` lists the models and their settings."
        parser.add_argument("model", metavar="MODEL", help="such as lmm, curve or caplets")
        add_settings(parser, "a setting")
        parser.add_argument(
            "--out",
            metavar="FILE",
            help="export to this .json, .xlsx, .csv, .html, .py or .quantlib.py file; - prints JSON",
        )
    if command != "models":
        parser.add_argument("files", nargs="*", metavar="FILE", help="quote files, workbooks, text or a workspace")
        parser.add_argument(
            "--sample", metavar="NAME", help="in place of files: such as gbp-1995, or the synthetic sofr"
        )
        add_hints(parser)
    arguments = parser.parse_intermixed_args(words if command == "window" else words[1:])
    if command != "models" and arguments.files and arguments.sample:
        parser.error("give files or --sample, not both")
    if command in ("quotes", "calibrate") and not (arguments.files or arguments.sample):
        parser.error("give one or more quote files, or --sample sofr")
    return arguments


def add_hints(parser: argparse.ArgumentParser) -> None:
    hints = parser.add_argument_group("hints, which supply what a file does not say or pick from what it holds")
    for name, (placeholder, meaning) in HINTS.items():
        hints.add_argument(f"--{name.replace('_', '-')}", metavar=placeholder, help=meaning)


def add_settings(parser: argparse.ArgumentParser, which: str) -> None:
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=f"{which}; repeatable")


def settings_of(arguments: argparse.Namespace) -> dict[str, str]:
    from engine.errors import InputError

    if bare := [pair for pair in arguments.set if "=" not in pair]:
        raise InputError(f"--set {bare[0]} has no value; write --set KEY=VALUE")
    return {key.strip(): value.strip() for key, _, value in (pair.partition("=") for pair in arguments.set)}


def hints_of(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in HINTS if (value := getattr(arguments, name)) is not None}
