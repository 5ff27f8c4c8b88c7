"""A benchmark's quotes are given as a command's are."""

import argparse

from workbench.cli.arguments import add_market


def parser_of(module, description):
    parser = argparse.ArgumentParser(f"python -m {module}", description=description)
    add_market(parser)
    return parser


def parsed(parser):
    arguments = parser.parse_args()
    arguments.sample = arguments.sample or (None if arguments.files else "sofr")
    return arguments
