"""`ratebench hedge`: trades' deltas, vegas and scenarios, in the quotes of a saved calibration."""

import argparse
import csv
import sys

from workbench.cli.arguments import add_settings, settings_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Print CSV: each trade's price, its delta to each curve quote, and its vega to each volatility quote with the "
        "notional of that option which hedges it."
    )
    parser.add_argument("parameters", metavar="PARAMETERS", help="a parameter set that calibrate --out wrote")
    parser.add_argument("trades", metavar="TRADES", help="a JSON list of trades, or CSV with the same columns")
    parser.add_argument("--fixings", metavar="FILE", help="past fixings, as CSV with the columns date,value")
    add_settings(parser, "scenarios (sizes in bp, as 25,100), pathwise, recalibrate, method, paths, seed or steps")


def run(arguments: argparse.Namespace) -> int:
    from engine.files.fixings import read_fixings
    from engine.files.parameter_set import read_parameter_set
    from engine.files.trades import read_trades
    from engine.progress import Progress
    from engine.study.hedging import COLUMNS, HedgeSettings, hedge_trades

    settings = HedgeSettings.parse(settings_of(arguments))
    held, trades = read_parameter_set(arguments.parameters), read_trades(arguments.trades)
    results = hedge_trades(held, trades, settings, Progress(), read_fixings(arguments.fixings))
    table = csv.DictWriter(sys.stdout, COLUMNS, lineterminator="\n")
    table.writeheader()
    for trade, rows in results:
        table.writerows({"id": trade.id} | each.row() for each in rows)
        for each in rows:
            if each.note:
                level = "problem" if each.value is None else "warning"
                print(f"{level}: {trade.place} ({trade.id}): {each.note}", file=sys.stderr)
    return int(any(each.value is None for _, rows in results for each in rows))
