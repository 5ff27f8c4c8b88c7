"""`ratebench price`: trades under a saved calibration."""

import argparse

from workbench.cli.arguments import add_out, add_parameters, add_settings, add_trades, settings_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Price trades under a calibrated model, and print CSV: id,type,price,stderr. A trades file:\n\n"
        "  id,type,side,expiry,tenor,strike,notional\n"
        "  a,bermudan_swaption,payer,1Y,9Y,4%,1e7"
    )
    add_parameters(parser)
    add_trades(parser)
    add_settings(parser, "method (auto, formula, grid, simulation, or a model's own), paths, seed, steps or bound")
    add_out(parser)
    parser.add_argument(
        "--details",
        metavar="FILE",
        help="write each trade's method, cash flows, exercise probabilities and adjustments to this .json file",
    )


def run(arguments: argparse.Namespace) -> int:
    from engine.files.fixings import read_fixings
    from engine.files.parameter_set import read_parameter_set
    from engine.files.trades import read_trades
    from engine.market.quote import Message
    from engine.pricing.valuation import PricingSettings
    from engine.study.pricing import details_json, price_trades
    from workbench.cli.commands import check_destination, csv_of, deliver, progress_shown, tell

    values = settings_of(arguments)
    settings = PricingSettings.parse(values)
    check_destination(arguments, ".csv")
    check_destination(arguments, ".json", option="details")
    held, trades = read_parameter_set(arguments.parameters), read_trades(arguments.trades)
    with progress_shown() as progress:
        fixings = read_fixings(arguments.fixings)
        results = price_trades(held, trades, settings, progress, fixings, bool(arguments.details))
    if arguments.details:
        deliver(details_json(held, settings, results), arguments.details)
    if arguments.out or arguments.details != "-":
        rows = [each.row(settings) for each in results]
        deliver(csv_of(list(rows[0]), rows), arguments.out)
    messages = [message for each in results for message in each.messages]
    if values.keys() & {"paths", "seed"} and not any(each.valuation and each.valuation.samples for each in results):
        messages.append(Message("note", "no price needed a simulation; --set method=simulation forces one"))
    return tell(messages)
