"""`ratebench price`: trades under a saved calibration."""

import argparse
import csv
import json
import sys
from pathlib import Path

from workbench.cli.arguments import add_settings, settings_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Price trades under a calibrated model, and print CSV: id,type,price,stderr."
    parser.add_argument("parameters", metavar="PARAMETERS", help="a parameter set that calibrate --out wrote")
    parser.add_argument("trades", metavar="TRADES", help="a JSON list of trades, or CSV with the same columns")
    parser.add_argument("--fixings", metavar="FILE", help="past fixings, as CSV with the columns date,value")
    parser.add_argument(
        "--details",
        metavar="FILE",
        help="write each trade's method, cash flows, exercise probabilities and adjustments, as JSON",
    )
    add_settings(parser, "method (auto, formula, grid, simulation, or a model's own), paths, seed, steps or bound")


def run(arguments: argparse.Namespace) -> int:
    from engine.files.fixings import read_fixings
    from engine.files.parameter_set import read_parameter_set
    from engine.files.saving import write_atomically
    from engine.files.trades import read_trades
    from engine.pricing.valuation import PricingSettings
    from engine.progress import Progress
    from engine.study.pricing import price_trades

    values = settings_of(arguments)
    settings = PricingSettings.parse(values)
    held, trades = read_parameter_set(arguments.parameters), read_trades(arguments.trades)
    results = price_trades(held, trades, settings, Progress(), read_fixings(arguments.fixings), bool(arguments.details))
    if arguments.details:
        records = [each.row(settings) | each.details() for each in results]
        write_atomically(Path(arguments.details), json.dumps(records, indent=1, default=str).encode())
    table = csv.DictWriter(sys.stdout, list(results[0].row(settings)), lineterminator="\n")
    table.writeheader()
    for each in results:
        table.writerow(each.row(settings))
        for message in each.messages:
            print(message, file=sys.stderr)
    if values.keys() & {"paths", "seed"} and not any(each.valuation and each.valuation.samples for each in results):
        print("note: no price needed a simulation; --set method=simulation forces one", file=sys.stderr)
    return int(any(each.valuation is None for each in results))
