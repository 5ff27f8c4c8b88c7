"""`ratebench quotes`: any readable files as one quote file."""

import argparse

from workbench.cli.arguments import add_market, add_out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Print the quotes as a quote file, in decimals."
    add_market(parser)
    add_out(parser)


def run(arguments: argparse.Namespace) -> int:
    from engine.files.quote_file import write_quotes
    from workbench.cli.commands import check_destination, deliver, market_of, tell

    check_destination(arguments, ".csv")
    market = market_of(arguments)
    code = tell(market.messages)
    deliver(write_quotes(market.quotes), arguments.out)
    return code
