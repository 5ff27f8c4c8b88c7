"""`ratebench samples`: the markets that ship with Ratebench."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "List the names that --sample takes. `ratebench quotes --sample NAME` prints one."


def run(arguments: argparse.Namespace) -> int:
    from engine.files.samples import SAMPLES

    for name, title in SAMPLES.items():
        print(f"{name:<12} {title}")
    return 0
