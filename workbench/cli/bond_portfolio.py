"""`ratebench bond-portfolio`: the measures of a file of bonds, their totals and their hedge."""

import argparse

from workbench.cli.bond import add_shared, table_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Print the price, yield, durations, DV01 and convexity of bonds and bills, and their\n"
        "totals, as CSV with rates in decimals.\n\n"
        "  ratebench bond-portfolio book.csv --settlement 2008-03-07 --hedge 2Y --hedge 30Y"
    )
    parser.add_argument("bonds", metavar="FILE", help="with the columns name, coupon, maturity, price (or yield), face")
    parser.add_argument("--settlement", metavar="DATE", help="the day that prices are for, unless the file has it")
    parser.add_argument(
        "--hedge",
        action="append",
        default=[],
        metavar="NAME",
        help="a bond of the file to cancel the DV01 with; give two to cancel the convexity too",
    )
    parser.add_argument("--date-order", choices=("dmy", "mdy", "ymd"), help="of dates such as 01/02/2026")
    add_shared(parser)


def run(arguments: argparse.Namespace) -> int:
    from engine.files.portfolio import read_portfolio
    from workbench.cli.commands import check_destination, deliver, tell

    check_destination(arguments, ".csv")
    book, messages = read_portfolio(arguments.bonds, arguments.settlement, arguments.last_period, arguments.date_order)
    records = [*(each.record() for each in book.positions), book.record() | {"name": "total"}]
    if arguments.hedge:
        hedge = book.hedge(*arguments.hedge)
        records += [each.record() | {"name": f"hedge: {each.name}"} for each in hedge.positions]
        records.append((book + hedge).record() | {"name": "hedged"})
    deliver(table_of(records), arguments.out)
    return tell(messages)
