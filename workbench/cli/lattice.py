"""`ratebench lattice`: the nodes of a saved calibration's tree."""

import argparse
import sys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Print the nodes of a model's tree as CSV: rates, Arrow-Debreu prices and branches."
    parser.add_argument(
        "parameters", metavar="PARAMETERS", help="a parameter set of hull-white, ho-lee, black-karasinski or bdt"
    )
    parser.add_argument("--steps", type=int, default=20, metavar="N", help="20 by default")
    span = parser.add_mutually_exclusive_group()
    span.add_argument("--years", type=float, default=10.0, metavar="T", help="how far the tree runs; 10 by default")
    span.add_argument("--trade", metavar="FILE", help="one trade: the tree lands on its dates, and has its values")


def run(arguments: argparse.Namespace) -> int:
    from engine.files.parameter_set import read_parameter_set
    from engine.study.inspection import nodes_of

    held = read_parameter_set(arguments.parameters)
    sys.stdout.writelines(nodes_of(held, arguments.steps, arguments.years, arguments.trade or None).csv())
    return 0
