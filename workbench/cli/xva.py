"""`ratebench xva`: a netting set's exposure and valuation adjustments."""

import argparse
import csv
import sys

from workbench.cli.arguments import add_settings, settings_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Simulate a netting set under Hull-White, and print its valuation adjustments as CSV: name,value,stderr.\n"
        "Costs are negative. A netting set is a JSON object:\n\n"
        '  {"trades": [{"type": "swap", "side": "payer", "tenor": "10Y", "notional": 1e7}],\n'
        '   "counterparty": {"name": "CLIENT"},\n'
        '   "collateral": {"threshold": 100000, "margin_period": 10},\n'
        '   "funding": {"name": "BANK", "borrowing_spread": "80bp"}}'
    )
    parser.add_argument("parameters", metavar="PARAMETERS", help="a parameter set of hull-white")
    parser.add_argument("netting_set", metavar="NETTING_SET", help="trades, counterparty, collateral and funding")
    parser.add_argument("--credit", metavar="PARAMETERS", help="a parameter set of credit; flat spreads need none")
    parser.add_argument("--fixings", metavar="FILE", help="past fixings, as CSV with the columns date,value")
    parser.add_argument(
        "--out", metavar="FILE", help="also write the exposure, the hedges and the rest to this .json file"
    )
    add_settings(parser, "paths, seed, step or quantile")


def run(arguments: argparse.Namespace) -> int:
    from engine.risk.xva.terms import XvaSettings
    from engine.study.calibration import load
    from engine.study.xva import check_destination, xva

    settings = XvaSettings.parse(settings_of(arguments))
    if arguments.out:
        check_destination(arguments.out)
    rates, credit = load(arguments.parameters), load(arguments.credit) if arguments.credit else None
    result = xva(rates, arguments.netting_set, credit, arguments.fixings, **dict(settings))
    if arguments.out:
        result.save(arguments.out)
    for message in result.messages:
        print(message, file=sys.stderr)
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(("name", "value", "stderr"))
    table.writerows((name, *figure) for name, figure in result.report.figures.items())
    return 0
