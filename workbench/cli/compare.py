"""`ratebench compare`: the differences between two saved calibrations."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from workbench.cli.arguments import add_fixings, add_out, add_settings, settings_of

if TYPE_CHECKING:
    from engine.study.comparison import Difference, Differences

_MOST_ROWS = 15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Print the changes from one parameter set to another:\nsettings, parameters, surfaces, misses."
    parser.add_argument("first", metavar="FIRST", help="a parameter set that calibrate --out wrote")
    parser.add_argument("second", metavar="SECOND", help="another; a change is this one less the first")
    parser.add_argument("--trades", metavar="FILE", help="price these trades under both")
    add_fixings(parser)
    add_settings(parser, "for the prices: method, paths, seed or steps")
    add_out(parser, "write every row of every table to this .json file; - prints it")


def run(arguments: argparse.Namespace) -> int:
    from engine.errors import InputError
    from engine.files.fixings import read_fixings
    from engine.files.parameter_set import read_parameter_set
    from engine.files.trades import read_trades
    from engine.pricing.valuation import PricingSettings
    from engine.study.comparison import Comparison, differences, price_differences
    from engine.study.pricing import refuse_bound
    from workbench.cli.commands import check_destination, deliver, progress_shown, tell

    settings = PricingSettings.parse(settings_of(arguments))
    refuse_bound(settings)
    if (arguments.set or arguments.fixings) and not arguments.trades:
        raise InputError("--set and --fixings are for the prices; add --trades FILE")
    check_destination(arguments, ".json")
    sides = [read_parameter_set(path) for path in (arguments.first, arguments.second)]
    trades = read_trades(arguments.trades) if arguments.trades else []
    found = differences(*sides)
    with progress_shown() as progress:
        prices = price_differences(sides, trades, settings, progress, read_fixings(arguments.fixings))
    if arguments.out:
        deliver(Comparison(found, prices)._json(), arguments.out)
    if arguments.out != "-":
        _summarise(found, prices)
    return tell(found.messages) or int(any(each.change is None for each in prices))


def _summarise(found: "Differences", prices: Sequence["Difference"]) -> None:
    surfaces = [list(each.cells()) for each in found.surfaces]
    changed = [each for each in found.parameters if each.first != each.second]
    _print(f"Settings: {len(found.settings)} differ", found.settings)
    _print(f"Parameters: {len(changed)} of {len(found.parameters)} differ", changed, _MOST_ROWS)
    # Each by its largest change.
    moved = [largest for each in surfaces if (largest := max(each, key=_size)).change]
    _print(f"Surfaces: {len(moved)} of {len(surfaces)} differ", moved)
    _print("Misses", [*found.misses[:2], *sorted(found.misses[2:], key=_size, reverse=True)], _MOST_ROWS)
    if prices:
        _print("Prices", prices)


def _size(row: "Difference") -> float:
    return abs(row.change or 0.0)


def _print(title: str, rows: Sequence["Difference"], most: int | None = None) -> None:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.2f}" if abs(value) >= 1e4 else f"{value:.6g}"
        return "" if value is None else str(value)

    if shown := rows[:most]:
        lines = [(title, "first", "second", "change", "")]
        lines += [(f"  {e.name}", cell(e.first), cell(e.second), cell(e.change), f"{e.unit}  {e.note}") for e in shown]
        width = max(len(line[0]) for line in lines)
        for name, first, second, change, rest in lines:
            print(f"{name:<{width}}  {first:>12}  {second:>12}  {change:>12}  {rest}".rstrip())
        print(f"  and {len(rows) - len(shown)} more; --out writes them all\n" if len(shown) < len(rows) else "")
    else:
        print(f"{title}\n")
