"""The netting set that is worked on. The document holds it as plain JSON, so undo covers it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from engine.files.netting_set import read_collateral
from engine.risk.xva.terms import Counterparty, Funding, Terms, XvaSettings
from workbench.document.state import State

BLOTTER = "The Pricing panel's trades"
_PARTS: dict[str, type[Terms]] = {"counterparty": Counterparty, "funding": Funding, "settings": XvaSettings}

EXAMPLES: dict[str, dict[str, Any]] = {
    "Example: an unsecured book": {
        "trades": [
            {"id": "payer", "type": "swap", "side": "payer", "tenor": "10Y", "notional": 2e7},
            {"id": "receiver", "type": "swap", "side": "receiver", "tenor": "5Y", "notional": 1e7},
            {"id": "sold cap", "type": "cap", "tenor": "7Y", "strike": "ATM+100", "notional": -1e7},
            {
                "id": "option",
                "type": "bermudan_swaption",
                "side": "receiver",
                "expiry": "2Y",
                "tenor": "8Y",
                "notional": 5e6,
            },
        ],
        "counterparty": {"spread": "150bp"},
        "collateral": None,
        "funding": {"spread": "80bp"},
    },
    "Example: Wu's swap (§15.3)": {
        "trades": [{"id": "swap", "type": "swap", "side": "receiver", "tenor": "20Y", "notional": 1e7}],
        "counterparty": {"spread": "60bp"},
        "collateral": {"threshold": 1e5, "initial_margin": "both", "margin_period": 0, "reuse": False},
        "funding": {"spread": "150bp"},
    },
}
_FIRST = next(iter(EXAMPLES))
_DEFAULTS = EXAMPLES[_FIRST] | {"source": _FIRST, "settings": {}}


def part_of(state: State, name: str) -> Any:
    """A part of a netting set's file, the `source` of its trades, or the simulation's `settings`."""
    return state.netting.get(name, _DEFAULTS[name])


def choosing(state: State, **parts: Any) -> State:
    return replace(state, netting={**state.netting, **parts})


def terms_of(state: State, part: str) -> Terms:
    given = part_of(state, part)
    return read_collateral(given) if part == "collateral" else _PARTS[part].parse(given)


def editing(state: State, part: str, changes: Mapping[str, Any]) -> State:
    """A blank goes back to the default. Raises `InputError` for a value that is refused."""
    terms = terms_of(state, part)
    values = {name: each for name, each in {**dict(terms), **changes}.items() if each is not None}
    return choosing(state, **{part: terms.parse(values).model_dump(mode="json", exclude_none=True)})


def netting_set_of(state: State) -> dict[str, Any]:
    """As its file would be."""
    trades = state.blotter.trades if part_of(state, "source") == BLOTTER else part_of(state, "trades")
    return {"trades": list(trades)} | {each: part_of(state, each) for each in ("counterparty", "collateral", "funding")}
