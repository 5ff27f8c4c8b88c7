"""`ratebench price`: trades under a saved calibration."""

import argparse
import csv
import sys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Price trades under a calibrated model, and print CSV: id,type,price,stderr."
    parser.add_argument("parameters", metavar="PARAMETERS", help="a parameter set that calibrate --out wrote")
    parser.add_argument("trades", metavar="TRADES", help="a JSON list of trades, or CSV with the same columns")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="method (auto, black, simulation or markov), paths or seed; repeatable",
    )


def run(arguments: argparse.Namespace) -> int:
    from engine.errors import InputError
    from engine.files.parameter_set import read_parameter_set
    from engine.files.trades import read_trades
    from engine.progress import Progress
    from engine.study.pricing import PricingSettings, price_trades

    if bare := [pair for pair in arguments.set if "=" not in pair]:
        raise InputError(f"--set {bare[0]} has no value; write --set KEY=VALUE")
    values = {key.strip(): value.strip() for key, _, value in (pair.partition("=") for pair in arguments.set)}
    settings = PricingSettings.parse(values)
    results = price_trades(
        read_parameter_set(arguments.parameters), read_trades(arguments.trades), settings, Progress()
    )
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(("id", "type", "price", "stderr"))
    for trade, price, messages in results:
        table.writerow((trade.id, trade.type, *(price or ("", ""))))
        for message in messages:
            print(message, file=sys.stderr)
    if values.keys() & {"paths", "seed"} and not any(each.price and each.price.stderr for each in results):
        print("note: no price needed a simulation; --set method=simulation forces one", file=sys.stderr)
    return int(any(each.price is None for each in results))
