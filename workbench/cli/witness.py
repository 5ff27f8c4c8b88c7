"""`ratebench witness`: a saved calibration's quotes, repriced by simulation."""

import argparse
import sys

from workbench.cli.arguments import add_settings, settings_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Reprice a calibration's option quotes by simulation, and print CSV. Gaps are in bp normal."
    parser.add_argument("parameters", metavar="PARAMETERS", help="a parameter set that calibrate --out wrote")
    add_settings(parser, "method, paths or seed")


def run(arguments: argparse.Namespace) -> int:
    import engine

    table = engine.witness(engine.load(arguments.parameters), **settings_of(arguments))
    table.to_csv(sys.stdout, index=False, lineterminator="\n")
    return 0
