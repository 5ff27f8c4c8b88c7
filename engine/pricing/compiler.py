"""From a contract to the deal that every model values."""

from collections.abc import Callable
from typing import Any

from engine.errors import InputError
from engine.pricing import compile_exotics, compile_vanilla
from engine.pricing.builder import Builder
from engine.pricing.dating import Fixings
from engine.pricing.deal import Deal
from engine.pricing.model import Today
from engine.products import exotics, vanilla
from engine.products.terms import Contract, RateContract

# A contract is compiled as the nearest of its classes that is listed.
_COMPILERS: dict[type, Callable[[Any, Builder], Deal]] = {
    vanilla.ZeroBond: compile_vanilla.zero_bond,
    vanilla.FixedBond: compile_vanilla.bond,
    vanilla.Floater: compile_vanilla.floater,
    vanilla.Repo: compile_vanilla.repo,
    vanilla.Fra: compile_vanilla.fra,
    vanilla.Future: compile_vanilla.future,
    vanilla.Swap: compile_vanilla.swap,
    vanilla.Cap: compile_vanilla.cap,
    vanilla.Swaption: compile_vanilla.swaption,
    vanilla.ZeroBondOption: compile_vanilla.bond_option,
    vanilla.StockOption: compile_vanilla.stock_option,
    exotics.Averaged: compile_exotics.asian,
    exotics.FlexibleCap: compile_exotics.flexible_cap,
    exotics.CancellableSwap: compile_exotics.cancellable_swap,
    exotics.ResettableSwap: compile_exotics.resettable_swap,
    exotics.RatchetSwap: compile_exotics.ratchet_swap,
    exotics.CmsSwap: compile_exotics.cms_swap,
    exotics.Ranged: compile_exotics.range_accrual,
    exotics.TargetRedemptionNote: compile_exotics.target_redemption_note,
    exotics.Exchanges: compile_exotics.cross_currency,
    exotics.DualCurrencySwap: compile_exotics.dual_currency_swap,
}


def compile_deal(contract: Contract, today: Today, fixings: Fixings | None = None) -> Deal:
    """Dates it, and resolves strikes such as ATM on today's curves. Raises `InputError` on terms that make no sense."""
    own = today.convention.currency
    if isinstance(contract, RateContract) and contract.currency.strip().upper() not in ("", own):
        raise InputError(f"its currency is {contract.currency} and the model's is {own}; calibrate to that market")
    compiler = next(_COMPILERS[each] for each in type(contract).__mro__ if each in _COMPILERS)
    return compiler(contract, Builder(contract, today, fixings or {}))
