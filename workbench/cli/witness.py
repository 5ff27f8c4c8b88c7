"""`ratebench witness`: a saved calibration's quotes, repriced by simulation."""

import argparse

from workbench.cli.arguments import add_out, add_parameters, add_settings, settings_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Reprice a calibration's option quotes by simulation, and print CSV.\n"
        "A gap is the fit's formula less the simulation, in bp of normal volatility."
    )
    add_parameters(parser)
    add_settings(parser, "method, paths or seed")
    add_out(parser)


def run(arguments: argparse.Namespace) -> int:
    import engine
    from workbench.cli.commands import check_destination, csv_of_frame, deliver

    check_destination(arguments, ".csv")
    deliver(csv_of_frame(engine.witness(arguments.parameters, **settings_of(arguments))), arguments.out)
    return 0
