"""`ratebench xva`: a netting set's exposure and valuation adjustments."""

import argparse

from workbench.cli.arguments import add_fixings, add_out, add_parameters, add_settings, settings_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Simulate a netting set under Hull-White, and print its valuation adjustments as CSV:\n"
        "name,value,stderr. Costs are negative. A netting set is a JSON object:\n\n"
        '  {"trades": [{"type": "swap", "side": "payer", "tenor": "10Y", "notional": 1e7}],\n'
        '   "counterparty": {"name": "CLIENT"},\n'
        '   "collateral": {"threshold": 100000, "margin_period": 10},\n'
        '   "funding": {"name": "BANK", "borrowing_spread": "80bp"}}'
    )
    add_parameters(parser, "hull-white")
    parser.add_argument("netting_set", metavar="NETTING_SET", help="trades, counterparty, collateral and funding")
    parser.add_argument("--credit", metavar="PARAMETERS", help="a parameter set of credit; flat spreads need none")
    add_fixings(parser)
    add_settings(parser, "paths, seed, step or quantile")
    add_out(parser, "a .json file also gets the exposure and the hedges, a .csv file the table; - prints the JSON")


def run(arguments: argparse.Namespace) -> int:
    from engine.files.fixings import read_fixings
    from engine.files.netting_set import read_netting_set
    from engine.files.parameter_set import read_parameter_set
    from engine.risk.xva.terms import XvaSettings
    from engine.study.xva import adjust
    from workbench.cli.commands import check_destination, csv_of, deliver, progress_shown, tell

    settings, out = XvaSettings.parse(settings_of(arguments)), arguments.out
    check_destination(arguments, ".json", ".csv")
    rates = read_parameter_set(arguments.parameters)
    credit = read_parameter_set(arguments.credit) if arguments.credit else None
    netting_set, fixings = read_netting_set(arguments.netting_set), read_fixings(arguments.fixings)
    with progress_shown() as progress:
        result = adjust(rates, netting_set, credit, settings, progress, fixings)
    rows = ({"name": name} | each._asdict() for name, each in result.report.figures.items())
    table = csv_of(("name", "value", "stderr"), rows)
    if out:
        deliver(table if out.lower().endswith(".csv") else result._json(), out)
    if out != "-":
        deliver(table)
    return tell(result.messages)
