"""`ratebench models`: the catalog."""

import argparse
import textwrap

_WIDTH = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "List the models, each with a sample that suits it, or one model's settings."
    parser.add_argument("model", nargs="?", metavar="MODEL", help="such as lmm")


def run(arguments: argparse.Namespace) -> int:
    from engine.catalog import MODELS, find_model

    if arguments.model is None:
        print(f"{'MODEL':<18}{'SAMPLE':<13}WHAT IT IS")
        for model in MODELS.values():
            print(f"{model.name:<17} {model.sample:<12} {model.description}")
        return 0
    model = find_model(arguments.model)
    print(f"{model.name}: {model.description}\n\n  ratebench calibrate {model.name} --sample {model.sample}\n")
    print("Settings for --set, with their defaults:\n")
    defaults = model.settings()
    # Its own come last among the fields, after those that it inherits.
    for name, field in reversed(model.settings.model_fields.items()):
        print(f"{name}={defaults.spelling(name)}")
        print(textwrap.fill(field.description or "", _WIDTH, initial_indent="    ", subsequent_indent="    "))
    return 0
