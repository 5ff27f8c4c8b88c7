"""`ratebench calibrate`: one model on one day."""

import argparse

from workbench.cli.arguments import add_market, add_model, add_out, settings_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Calibrate a model, and print market against model. With --out, export it and print a summary.\n\n"
        "  ratebench calibrate hull-white --sample sofr --set mean_reversion=0.03 --out hw.json"
    )
    add_model(parser)
    add_market(parser)
    add_out(parser, "a .json parameter set, or an .xlsx, .csv, .html, .py or .quantlib.py file; - prints the JSON")


def run(arguments: argparse.Namespace) -> int:
    from engine.catalog import find_model
    from engine.errors import InputError
    from engine.files.exports import export, format_of
    from engine.files.parameter_set import to_json
    from engine.market.quote import Message
    from engine.study.calibration import all_messages, parameter_set, parse_settings, with_suited_sample
    from engine.study.study import Study
    from workbench.cli.commands import check_destination, deliver, market_of, progress_shown, tell
    from workbench.cli.report import fit_table, summary

    model = find_model(arguments.model)
    settings = parse_settings(model, settings_of(arguments))
    if arguments.out not in (None, "-"):
        format_of(arguments.out)
    check_destination(arguments)
    market = market_of(arguments)
    try:
        with progress_shown() as progress:
            fitted = Study().calibrate(model, settings, market, progress)
    except InputError as error:
        if arguments.sample in (None, model.sample):
            raise
        raise InputError(with_suited_sample(error, model)) from None
    if arguments.out == "-":
        deliver(to_json(parameter_set(fitted, market)))
    elif arguments.out:
        notes = export(parameter_set(fitted, market), arguments.out, fitted.history)
        deliver(f"{summary(fitted)}\nWritten to {arguments.out}\n")
        tell(Message("note", text) for text in notes)
    else:
        deliver(f"{fit_table(fitted.result)}{summary(fitted)}\n")
    return tell(all_messages(fitted, market))
