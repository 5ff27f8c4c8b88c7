"""`ratebench hedge`: trades' deltas, vegas and scenarios, in the quotes of a saved calibration."""

import argparse

from workbench.cli.arguments import add_out, add_parameters, add_settings, add_trades, settings_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Print CSV: each trade's price, its delta to each curve quote, and its vega to each\n"
        "volatility quote with the notional of that option which hedges it."
    )
    add_parameters(parser)
    add_trades(parser)
    add_settings(parser, "scenarios (sizes in bp, as 25,100), pathwise, recalibrate, method, paths, seed or steps")
    add_out(parser)


def run(arguments: argparse.Namespace) -> int:
    from engine.files.fixings import read_fixings
    from engine.files.parameter_set import read_parameter_set
    from engine.files.trades import read_trades
    from engine.market.quote import Message
    from engine.study.hedging import COLUMNS, HedgeSettings, hedge_trades
    from workbench.cli.commands import check_destination, csv_of, deliver, progress_shown, tell

    settings = HedgeSettings.parse(settings_of(arguments))
    check_destination(arguments, ".csv")
    held, trades = read_parameter_set(arguments.parameters), read_trades(arguments.trades)
    with progress_shown() as progress:
        results = hedge_trades(held, trades, settings, progress, read_fixings(arguments.fixings))
    rows = [(trade, each) for trade, ratios in results for each in ratios]
    deliver(csv_of(COLUMNS, ({"id": trade.id} | each.row() for trade, each in rows)), arguments.out)
    return tell(
        Message("problem" if each.value is None else "warning", f"{trade.place} ({trade.id}): {each.note}")
        for trade, each in rows
        if each.note
    )
