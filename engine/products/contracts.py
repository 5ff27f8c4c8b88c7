"""Every type of trade, and the reading of its fields. docs/trades.md lists them."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from engine.errors import InputError
from engine.products import exotics, vanilla
from engine.products.terms import Contract, choices_of, hint_of

__all__ = ["CONTRACTS", "Contract", "example_of", "fields_of", "parse_contract"]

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
_FIRST = ("side", "expiry", "start", "tenor", "maturity", "strike", "coupon", "lower", "upper")
_CALLS = ("first_call", "last_call", "exercise_dates", "call_price", "holder")


def fields_of(contract: type[Contract]) -> list[str]:
    """In the order in which a person would give them: the main terms, the notional, and then the optional ones."""
    fields = contract.model_fields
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


def parse_contract(name: str, fields: Mapping[str, Any], types: Mapping[str, type[Contract]] = CONTRACTS) -> Contract:
    if name not in types:
        cause = f"'{name}' is not a type of trade" if name else "it has no type"
        near = get_close_matches(name, types, n=1)
        raise InputError(f"{cause}; did you mean {near[0]}?" if near else f"{cause}; use {', '.join(types)}")
    known, given = types[name].model_fields, dict(fields)
    for field in fields:
        if field in known:
            continue
        if (meant := _STANDS_FOR.get(field)) in known and meant not in given:
            given[meant] = given.pop(field)
            continue
        near = get_close_matches(field, known, n=1)
        remedy = f"did you mean {near[0]}?" if near else f"its fields are {', '.join(fields_of(types[name]))}"
        raise InputError(f"the type {name} has no '{field}'; {remedy}")
    try:
        return types[name].model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        if first["type"] == "missing":
            raise InputError(f"this {name} needs its {first['loc'][0]}; fill it in") from None
        reason = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        raise InputError(f"{first['loc'][0]}={first['input']} cannot be used: {reason}") from None
