"""`ratebench bond`: yield, duration and convexity of one bond or a portfolio, and its hedge."""

import argparse
import csv
import sys

_TERMS = {
    "coupon": ("RATE", "a year, as 3.5%% or 0.035; leave it out for a bill"),
    "maturity": ("DATE", "as 2036-02-15"),
    "price": ("PRICE", "clean, per 100, as 99.73 or 99-23+"),
    "yield": ("RATE", "in place of the price; a negative one as --yield=-0.2%%"),
    "discount": ("RATE", "a bill's discount rate, in place of the price"),
    "face": ("AMOUNT", "100 by default; negative if short"),
    "frequency": ("N", "coupons a year; 2 by default"),
    "day_count": ("RULE", "ACT/ACT (the default), 30/360, 30E/360, ACT/365F or ACT/360"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Print the price, yield, durations, DV01 and convexity of bonds and bills, as CSV with rates in decimals.\n\n"
        "  ratebench bond --settlement 2008-03-07 --coupon 3.5% --maturity 2018-02-15 --price 99-23+\n"
        "  ratebench bond book.csv --settlement 2008-03-07 --hedge 2Y --hedge 30Y"
    )
    parser.add_argument("file", nargs="?", metavar="FILE", help="a portfolio, with the terms below as columns")
    parser.add_argument("--settlement", metavar="DATE", help="the day that prices are for; a file may have it instead")
    parser.add_argument(
        "--hedge",
        action="append",
        default=[],
        metavar="NAME",
        help="a bond of the file to cancel the DV01 with; give two to cancel the convexity too",
    )
    parser.add_argument(
        "--last-period",
        choices=("compound", "simple"),
        default="compound",
        help="the yield of a bond with one payment left; US dealers use simple",
    )
    parser.add_argument("--date-order", choices=("dmy", "mdy", "ymd"), help="of dates such as 01/02/2026")
    terms = parser.add_argument_group("one bond, in place of a file")
    for name, (placeholder, meaning) in _TERMS.items():
        terms.add_argument(f"--{name.replace('_', '-')}", metavar=placeholder, help=meaning)


def run(arguments: argparse.Namespace) -> int:
    from engine.curves.bonds.portfolio import COLUMNS
    from engine.errors import InputError
    from engine.files.portfolio import QUOTED, read_portfolio, read_position, with_units

    terms = {name: text for name in _TERMS if (text := getattr(arguments, name)) is not None}
    if arguments.file and terms:
        raise InputError(f"--{min(terms).replace('_', '-')} is for one bond; give a file or a bond's terms, not both")
    if arguments.file:
        book, messages = read_portfolio(
            arguments.file, arguments.settlement, arguments.last_period, arguments.date_order
        )
        records = [*(each.record() for each in book.positions), book.record() | {"name": "total"}]
        if arguments.hedge:
            hedge = book.hedge(*arguments.hedge)
            records += [each.record() | {"name": f"hedge: {each.name}"} for each in hedge.positions]
            records.append((book + hedge).record() | {"name": "hedged"})
    else:
        if arguments.hedge:
            raise InputError("--hedge names a bond of a portfolio; put the bonds in a file")
        if not arguments.settlement or "maturity" not in terms or len(terms.keys() & set(QUOTED)) != 1:
            raise InputError("give a file, or --settlement, --maturity and one of --price, --yield and --discount")
        messages = []
        for name in sorted(terms.keys() & {"coupon", "yield", "discount"}):
            (terms[name],), notes = with_units(name, [terms[name]])
            messages += notes
        terms["settlement"] = arguments.settlement
        position = read_position(terms, arguments.last_period, arguments.date_order)
        if position.discount is not None and "discount" not in terms:
            print("note: without --coupon this is a bill", file=sys.stderr)
        records = [position.record()]
    for message in messages:
        print(message, file=sys.stderr)
    table = csv.DictWriter(sys.stdout, COLUMNS, lineterminator="\n")
    table.writeheader()
    table.writerows({name: _figure(value) for name, value in record.items()} for record in records)
    return int(any(message.level == "problem" for message in messages))


def _figure(value: object) -> object:
    """Without the rounding error that a hedge leaves."""
    return f"{round(value, 10) + 0.0:.12g}" if isinstance(value, float) else value
