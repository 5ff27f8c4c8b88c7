"""`ratebench bond`: yield, duration and convexity of one bond or bill."""

import argparse
from collections.abc import Iterable, Mapping

from workbench.cli.arguments import add_out, flag_of

_TERMS = {
    "settlement": ("DATE", "the day that the price is for"),
    "coupon": ("RATE", "a year, as 3.5%% or 0.035; leave it out for a bill"),
    "maturity": ("DATE", "as 2036-02-15"),
    "price": ("PRICE", "clean, per 100, as 99.73 or 99-23+"),
    "yield": ("RATE", "in place of the price; a negative one as --yield=-0.2%%"),
    "discount": ("RATE", "a bill's discount rate, in place of the price"),
    "face": ("AMOUNT", "100 by default; negative if short"),
    "name": ("NAME", "for the table; by default the coupon and the maturity"),
    "frequency": ("N", "coupons a year; 2 by default"),
    "day_count": ("RULE", "ACT/ACT (the default), 30/360, 30E/360, ACT/365F or ACT/360"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Print the price, yield, durations, DV01 and convexity of a bond or a bill, as CSV with\n"
        "rates in decimals. For a file of bonds, use `ratebench bond-portfolio`.\n\n"
        "  ratebench bond --settlement 2008-03-07 --coupon 3.5% --maturity 2018-02-15 --price 99-23+"
    )
    quote = parser.add_mutually_exclusive_group(required=True)
    for name, (placeholder, meaning) in _TERMS.items():
        group = quote if name in ("price", "yield", "discount") else parser
        group.add_argument(flag_of(name), required=placeholder == "DATE", metavar=placeholder, help=meaning)
    add_shared(parser)


def add_shared(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--last-period",
        choices=("compound", "simple"),
        default="compound",
        help="the yield of a bond with one payment left; US dealers use simple",
    )
    add_out(parser)


def run(arguments: argparse.Namespace) -> int:
    from engine.files.portfolio import read_position, with_units
    from engine.market.quote import Message
    from workbench.cli.commands import check_destination, deliver, tell

    check_destination(arguments, ".csv")
    terms, messages = {name: text for name in _TERMS if (text := getattr(arguments, name)) is not None}, []
    for name in sorted(terms.keys() & {"coupon", "yield", "discount"}):
        (terms[name],), notes = with_units(name, [terms[name]])
        messages += notes
    position = read_position(terms, arguments.last_period)
    if position.discount is not None and "discount" not in terms:
        messages.append(Message("note", "without --coupon this is a bill"))
    deliver(table_of([position.record()]), arguments.out)
    return tell(messages)


def table_of(records: Iterable[Mapping[str, object]]) -> str:
    from engine.curves.bonds.portfolio import COLUMNS
    from workbench.cli.commands import csv_of

    return csv_of(COLUMNS, ({name: _figure(value) for name, value in record.items()} for record in records))


def _figure(value: object) -> object:
    """Without the rounding error that a hedge leaves."""
    return f"{round(value, 10) + 0.0:.12g}" if isinstance(value, float) else value
