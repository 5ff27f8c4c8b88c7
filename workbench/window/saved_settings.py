"""Settings to and from a workspace, which another release may have written."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pydantic_core import to_jsonable_python

from engine.errors import InputError
from engine.market.tenor import Tenor
from workbench.document.state import State
from workbench.panels.views import VIEWS

K = TypeVar("K")
Values = dict[tuple[str, str], Any]

RENAMED: dict[tuple[str, str], tuple[str, str]] = {}
"""A setting that changes its name or its model is entered here, old to new, so that older files keep its value."""


def settings_records(values: Mapping[tuple[str, str], Any]) -> dict[str, dict[str, Any]]:
    records: dict[str, dict[str, Any]] = {}
    for (model, name), value in values.items():
        records.setdefault(model, {})[name] = str(value) if isinstance(value, Tenor) else to_jsonable_python(value)
    return records


def settings_from(records: Mapping[str, Mapping[str, Any]], said: list[str]) -> Values:
    """One that this release does not know is carried along unused, for the release that does."""
    given = {(model, name): value for model, each in records.items() for name, value in each.items()}
    given = {RENAMED.get(key, key): value for key, value in given.items()}
    known = {(view.owner(name), name) for view in VIEWS.values() for name in view.model.settings.model_fields}
    said += [f"{model} has no setting '{name}' here, so it is not used" for model, name in given.keys() - known]

    def parse(values: Values) -> Values:
        state, parsed = State(values=values), dict(values)
        for view in VIEWS.values():
            own = {(view.owner(name), name): each for name, each in state.typed(view) if name not in view.fixed}
            parsed |= {key: each for key, each in own.items() if key in values}
        return parsed

    return parse(usable(given, parse, said, "the models' settings"))


def usable(given: Mapping[K, Any], parse: Callable[[dict[K, Any]], object], said: list[str], part: str) -> dict[K, Any]:
    """As many of the values as `parse` takes together. `said` gets the reason for each of the others."""

    def fault(values: dict[K, Any]) -> str:
        try:
            parse(values)
        except InputError as error:
            return str(error).partition(";")[0]
        return ""

    if not fault(dict(given)):
        return dict(given)
    kept: dict[K, Any] = {}
    # Twice, since one value may be allowed only beside a later one.
    for key in (*given, *given):
        if not fault(kept | {key: given[key]}):
            kept[key] = given[key]
    said += [f"in {part}, {fault(kept | {key: given[key]})}; it is left out" for key in given if key not in kept]
    return kept
