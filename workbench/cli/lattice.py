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
    from engine.errors import InputError
    from engine.files.parameter_set import read_parameter_set
    from engine.files.trades import read_trades
    from engine.models.lattice.nodes import tree_nodes
    from engine.pricing.compiler import compile_deal
    from engine.study.pricing import fixings_of, model_of

    held = read_parameter_set(arguments.parameters)
    model, deal = model_of(held), None
    if arguments.trade:
        trade, *others = read_trades(arguments.trade)
        if others:
            raise InputError(f"{arguments.trade} holds {len(others) + 1} trades, and a tree shows one; keep only that")
        if trade.contract is None:
            raise InputError(f"{trade.place}: {trade.fault}")
        deal = compile_deal(trade.contract, model.today, fixings_of(held))
    sys.stdout.writelines(tree_nodes(model, arguments.steps, arguments.years, deal).csv())
    return 0
