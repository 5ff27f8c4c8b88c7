"""`ratebench density`: the density that a saved smile model gives one rate."""

import argparse

from workbench.cli.arguments import add_out, add_parameters


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Print a rate's density and smile as CSV, in decimals.\nA negative density is an arbitrage."
    add_parameters(parser, "sabr, wu-zhang, levy or sabr-lmm")
    parser.add_argument("expiry", metavar="EXPIRY", help="such as 5Y")
    parser.add_argument("tenor", metavar="TENOR", help="such as 10Y; a caplet's is its period, such as 3M")
    parser.add_argument("--kind", default="swaption", metavar="KIND", help="swaption, the default, or caplet")
    add_out(parser)


def run(arguments: argparse.Namespace) -> int:
    import engine
    from workbench.cli.commands import check_destination, csv_of_frame, deliver

    check_destination(arguments, ".csv")
    table = engine.density(arguments.parameters, arguments.expiry, arguments.tenor, kind=arguments.kind)
    deliver(csv_of_frame(table), arguments.out)
    return 0
