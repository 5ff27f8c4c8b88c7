"""The public surface binds: surface.txt lists it, and the docs name all of it."""

import inspect
import re
from pathlib import Path

import pytest

import engine
from engine.catalog import MODELS
from tests.support import surface
from workbench.cli.arguments import COMMANDS, HINTS, parser_for

KEPT = surface.read_kept()
ROOT = Path(__file__).parents[2]
BY_MODEL = [f"{part} {name}" for name in MODELS for part in ("parameters", "diagnostics")]


def assert_kept(found, names):
    kept, found = ({f"[{name}] {line}" for name in names for line in each.get(name, ())} for each in (KEPT, found))
    assert not sorted(kept - found), "users' scripts depend on these; restore them"
    assert not sorted(found - kept), "these are new; add them with `python -m tests.support.surface`"


def test_names_flags_settings_fields_and_columns_stand(tmp_path):
    found = surface.declared() | surface.of_results(tmp_path)
    assert_kept(found, (found.keys() | KEPT.keys()) - set(BY_MODEL))


@pytest.mark.parametrize("model", MODELS)
def test_a_models_parameters_stand(model):
    found = surface.of_model(model)
    assert_kept(found, found.keys())


def test_the_docs_name_all_of_it():
    text = "\n".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    code = " ".join(block or span for block, span in re.findall(r"```(.*?)```|`([^`]+)`", text, re.DOTALL))
    named = {word for pattern in (r"\w+", r"[\w-]+", r"[\w.]+", r"[^\s,=|]+") for word in re.findall(pattern, code)}
    missing = set()
    for section, lines in KEPT.items():
        kind, _, subject = section.partition(" ")
        words = [subject] * (kind in ("settings", "trade") or subject in COMMANDS)
        for line in lines:
            if ": " in line:
                words.append(line.partition(": ")[2])
            elif kind == "exports":
                words.append(line)
            elif not line.isupper():
                words.append(re.split(r"[ (]", line)[0].rpartition(".")[2])
        # The docs give these by rule.
        words = [word.removesuffix("_stderr").removeprefix("own_") if word not in named else word for word in words]
        missing |= {f"[{section}] {word}" for word in words if word and word not in named}
    assert not missing, f"the docs do not name {', '.join(sorted(missing))}"


@pytest.mark.parametrize("command", [name for name in COMMANDS if name not in ("models", "samples")])
def test_a_command_and_its_function_agree(command):
    """What is a flag on the command line is a keyword in Python, under the same name."""
    function = getattr(engine, "read_quotes" if command == "quotes" else command.replace("-", "_"))
    parameters = inspect.signature(function).parameters
    keywords = {name for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY}
    flags = {action.dest for action in parser_for(command)._actions if action.option_strings}
    assert ("set" in flags) == ("settings" in parameters)
    assert "out" in flags
    # In Python these are a market's hints, or a method of the result. `yield` is a reserved word.
    flags -= {"help", "set", "hedge", *(["sample", *HINTS] if "sample" in flags else [])}
    flags = {"yield_to_maturity" if name == "yield" else name for name in flags}
    assert flags - {"out"} == keywords - {"out"}
    assert all(each.default is each.empty for name, each in parameters.items() if name not in keywords)


@pytest.mark.parametrize("command", surface.SETTINGS)
def test_a_commands_help_names_its_settings(command):
    (meaning,) = [action.help for action in parser_for(command)._actions if action.dest == "set"]
    refused = {"bound"} if command == "hedge" else set()
    assert set(surface.SETTINGS[command].model_fields) - set(re.findall(r"\w+", meaning)) == refused
