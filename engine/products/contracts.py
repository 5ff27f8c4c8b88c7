"""Every type of trade, and the reading of its fields. docs/trades.md lists them."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from engine.errors import InputError
from engine.products import exotics, vanilla
from engine.products.terms import Contract, choices_of, hint_of, remedy_for

__all__ = ["CONTRACTS", "Contract", "example_of", "fields_of", "own_terms", "parse_contract"]

CONTRACTS: dict[str, type[Contract]] = {
    each.type: each
    for each in (
        vanilla.ZeroBond,
        vanilla.FixedBond,
        vanilla.Floater,
        vanilla.Repo,
        vanilla.Fra,
        vanilla.Future,
        vanilla.Swap,
        vanilla.Cap,
        vanilla.Floor,
        vanilla.Swaption,
        vanilla.BermudanSwaption,
        vanilla.ZeroBondOption,
        vanilla.BondOption,
        vanilla.CallableBond,
        vanilla.StockOption,
        exotics.AsianFloater,
        exotics.AsianCap,
        exotics.AsianFloor,
        exotics.FlexibleCap,
        exotics.ChooserCap,
        exotics.CancellableSwap,
        exotics.ResettableSwap,
        exotics.RatchetSwap,
        exotics.CmsSwap,
        exotics.RangeAccrual,
        exotics.RangeAccrualSwap,
        exotics.TargetRedemptionNote,
        exotics.CrossCurrencySwap,
        exotics.CrossCurrencySwaption,
        exotics.DualCurrencySwap,
    )
}
# So that a table with the columns of swaptions also holds swaps, caps and bonds.
_STANDS_FOR = {"expiry": "start", "tenor": "maturity", "maturity": "tenor"}
_STANDS_FOR |= {"effective": "start", "fixed_rate": "strike", "direction": "side"}
# What a blotter says about a trade besides its terms. Any other unknown field may be a misspelt term, and is refused.
_LABELS = {"book", "comment", "comments", "counterparty", "description", "desk", "note", "notes", "portfolio"}
_LABELS |= {"remark", "remarks", "trade_date", "deal_date", "trader"}
_IN_PER_CENT = ("coupon", "call_price", "target", "volatility", "correlation", "dividend_yield")
_FIRST = ("side", "expiry", "start", "tenor", "maturity", "strike", "coupon", "lower", "upper")
_CALLS = ("first_call", "last_call", "exercise_dates", "call_price", "holder")


def fields_of(contract: type[Contract]) -> list[str]:
    """In the order in which a person would give them: the main terms, the notional, and then the optional ones."""
    # In a form the currency is the model's.
    fields = {name: field for name, field in contract.model_fields.items() if name != "currency"}
    inherited = {name: sum(name in getattr(base, "model_fields", ()) for base in contract.__mro__) for name in fields}
    rest = sorted((name for name in fields if name not in (*_FIRST, *_CALLS, "notional")), key=inherited.__getitem__)
    needed = [name for name in rest if fields[name].is_required()]
    main = [
        *(name for name in _FIRST if name in fields),
        *needed,
        "notional",
        *(name for name in _CALLS if name in fields),
    ]
    return main + [name for name in rest if name not in needed]


def example_of(contract: type[Contract]) -> dict[str, str]:
    """A whole trade of this type, to start from."""
    terms = {"type": contract.type}
    for name, field in contract.model_fields.items():
        if text := hint_of(field, "example") or (choices_of(field)[0] if field.is_required() else ""):
            terms[name] = text
    return terms


def own_terms(contract: type[Contract], fields: Mapping[str, Any]) -> dict[str, Any]:
    """Under the contract's own names, and without a blotter's labels. What it does not know is kept."""
    terms = {name: each for name, each in fields.items() if name in contract.model_fields or name not in _LABELS}
    for name in list(terms):
        if (meant := _meant(contract, name)) and meant not in terms:
            terms[meant] = terms.pop(name)
    return terms


def _meant(contract: type[Contract], name: str) -> str:
    known = contract.model_fields
    return _STANDS_FOR[name] if name not in known and _STANDS_FOR.get(name) in known else ""


def parse_contract(name: str, fields: Mapping[str, Any], types: Mapping[str, type[Contract]] = CONTRACTS) -> Contract:
    if name not in types:
        cause = f"'{name}' is not a type of trade" if name else "it has no type"
        raise InputError(f"{cause}; {remedy_for(name, list(types), cutoff=0.6)}")
    known, given = types[name].model_fields, own_terms(types[name], fields)
    for field in given:
        if meant := _meant(types[name], field):
            raise InputError(f"its {field} stands for its {meant}, which is given too; keep one")
        if field not in known:
            remedy = remedy_for(field, list(dict.fromkeys([*fields_of(types[name]), *known])))
            raise InputError(f"the type {name} has no '{field}'; {remedy}")
    try:
        return types[name].model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        if first["type"] == "missing":
            raise InputError(f"this {name} needs its {first['loc'][0]}; fill it in") from None
        reason = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        name, typed = str(first["loc"][0]), first["input"]
        if first["type"] == "less_than_equal" and name in _IN_PER_CENT and "%" not in str(typed):
            reason += f"; if it is in per cent, write {typed}%"
        raise InputError(f"{name}={typed} cannot be used: {reason}") from None
