"""`ratebench lattice`: the nodes of a saved calibration's tree."""

import argparse

from workbench.cli.arguments import add_fixings, add_out, add_parameters


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Print the nodes of a model's tree as CSV: rates, Arrow-Debreu prices and branches."
    add_parameters(parser, "hull-white, ho-lee, black-karasinski or bdt")
    parser.add_argument("--steps", type=int, default=20, metavar="N", help="20 by default")
    span = parser.add_mutually_exclusive_group()
    span.add_argument("--years", type=float, default=10.0, metavar="T", help="how far the tree runs; 10 by default")
    span.add_argument("--trade", metavar="FILE", help="one trade: the tree lands on its dates, and has its values")
    add_fixings(parser)
    add_out(parser)


def run(arguments: argparse.Namespace) -> int:
    import engine
    from workbench.cli.commands import check_destination, csv_of_frame, deliver

    check_destination(arguments, ".csv")
    options = {name: getattr(arguments, name) for name in ("steps", "years", "trade", "fixings")}
    deliver(csv_of_frame(engine.lattice(arguments.parameters, **options)), arguments.out)
    return 0
