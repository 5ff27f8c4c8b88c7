"""A Python script that calibrates again, through the public API and from the quotes that it carries."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.files.parameter_set import ParameterSet, conventions_in, market_of
from engine.files.quote_file import write_quotes
from engine.market.market import Market, quote_record
from engine.market.quote import Quote

_NEEDS_HISTORY = (
    "a parameter set holds only a hash of the quotes of earlier dates, so this script needs their files as arguments; "
    "one that is exported straight from the calibration carries them itself"
)


def assemble(templates: Sequence[str], constants: Mapping[str, Any]) -> str:
    """Joins the templates, with the constants at the mark. They go in as literals, so no text can become code."""
    folder = Path(__file__).with_name("templates")
    code = "\n\n".join((folder / f"{name}.txt").read_text(encoding="utf-8") for name in templates)
    head, tail = code.split("# CONSTANTS\n")
    return head + "".join(f"{name} = {_literal(each)}\n" for name, each in constants.items()) + tail


def _literal(value: Any) -> str:
    """A line for each entry of a long list or table."""
    plain = json.loads(json.dumps(value, allow_nan=False))
    if len(repr(plain)) < 100 or not isinstance(plain, list | dict):
        return repr(plain)
    if isinstance(plain, dict):
        return "{\n" + "".join(f"    {name!r}: {each!r},\n" for name, each in plain.items()) + "}"
    return "[\n" + "".join(f"    {each!r},\n" for each in plain) + "]"


def python_script(held: ParameterSet, history: Sequence[Quote]) -> tuple[str, list[str]]:
    market = market_of(held)
    quotes = [*market.quotes, *market.abroad]
    if held.history and history:
        own = {tuple(quote_record(quote).values()) for quote in quotes}
        quotes += [quote for quote in history if tuple(quote_record(quote).values()) not in own]
    lacking = held.history is not None and not history
    constants = {
        "MODEL": held.model,
        "SETTINGS": held.settings,
        "SELECTION": {"currency": held.currency} | ({} if _finds_its_index(market) else {"index": held.index}),
        "HISTORY_TO_SUPPLY": held.history if lacking else None,
        "CONVENTIONS": _conventions(held).splitlines(),
        "QUOTES": write_quotes(quotes).split("\n")[:-1],
        "EXPORTED_BY": held.program_version,
        "EXPORTED": held.parameters,
    }
    return assemble(["calibrate"], constants), [_NEEDS_HISTORY] * lacking


def _finds_its_index(market: Market) -> bool:
    """Naming the index would drop the curves that it does not rest on, so that is done only where it must be."""
    try:
        return replace(market, index=None).day().index.index == market.index
    except InputError:
        return False


def _conventions(held: ParameterSet) -> str:
    """In full, so that a later release's defaults change nothing."""
    lines = []
    for rules in conventions_in(held):
        lines.append(f"[{_toml(rules['currency'])}.{_toml(rules['index'])}]")
        lines += [f"{name} = {_toml(each)}" for name, each in rules.items() if name not in ("currency", "index")]
    return "\n".join(lines)


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
