"""`ratebench density`: the density that a saved smile model gives one rate."""

import argparse
import sys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Print a rate's implied density and smile as CSV, in decimals. A negative one is an arbitrage."
    parser.add_argument("parameters", metavar="PARAMETERS", help="a parameter set of sabr, wu-zhang, levy or sabr-lmm")
    parser.add_argument("expiry", metavar="EXPIRY", help="such as 5Y")
    parser.add_argument("tenor", metavar="TENOR", help="such as 10Y")
    parser.add_argument("--kind", default="swaption", metavar="KIND", help="swaption, the default, or caplet")


def run(arguments: argparse.Namespace) -> int:
    import engine

    table = engine.density(engine.load(arguments.parameters), arguments.expiry, arguments.tenor, arguments.kind)
    table.to_csv(sys.stdout, index=False, lineterminator="\n")
    return 0
