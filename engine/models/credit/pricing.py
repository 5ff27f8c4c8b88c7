"""Single-name trades, from a parameter set's `parameters`."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from engine.errors import InputError
from engine.market.dates import as_dates
from engine.models.credit import bonds
from engine.models.credit.legs import Legs
from engine.models.credit.measures import forwards_of
from engine.models.credit.options import Option
from engine.models.credit.survival import CreditCurve
from engine.models.credit.swaps import Style, default_swap, maturity_of, swap_values, wu_swap
from engine.numerics.arrays import BP, Floats
from engine.pricing.model import Today
from engine.pricing.outcome import Figures, Valuation, past_the_end
from engine.pricing.valuation import PricingSettings
from engine.products import credit
from engine.products.terms import Contract, date_of
from engine.progress import Progress

_LONGEST_YEARS = 100


def price(
    contract: Contract, parameters: Mapping[str, Any], today: Today, settings: PricingSettings, progress: Progress
) -> Valuation:
    assert isinstance(contract, credit.Cds | credit.RiskyBond | credit.RiskyFloater | credit.CdsOption)
    curve, style = CreditCurve.named(parameters, contract.name), parameters["contract"]
    if isinstance(contract, credit.CdsOption):
        found = _option(contract, curve, style, today, settings, progress)
    elif wants_simulation(settings):
        raise InputError(f"method=simulation cannot price it: a {contract.type} has a formula alone; set method=auto")
    elif isinstance(contract, credit.Cds):
        found = _swap(contract, curve, style, today)
    else:
        found = _bond(contract, curve, style, today)
    return with_warnings(found, curve, today)


def with_warnings(found: Valuation, curve: CreditCurve, today: Today) -> Valuation:
    maturity = found.figures["Maturity"]
    assert isinstance(maturity, dt.date)
    warnings = found.warnings + past_the_end(maturity, curve.dates[-1], "the credit curve's end")
    warnings += past_the_end(maturity, today.discount.dates[-1], "the discount curve's end")
    return replace(found, warnings=warnings)


def wants_simulation(settings: PricingSettings) -> bool:
    if (method := settings.method.strip().lower()) not in ("auto", "formula", "simulation"):
        raise InputError(f"credit trades have no method '{method}'; use auto, formula or simulation")
    return method == "simulation"


def mean_of(values: Floats) -> Valuation:
    return Valuation(float(values.mean()), "simulation", float(values.std(ddof=1)) / math.sqrt(len(values)))


def side_of(contract: credit.Protection) -> float:
    """The notional, as the buyer of protection has it."""
    return contract.notional if contract.side == "buyer" else -contract.notional


def within_reach(maturity: dt.date, today: Today) -> dt.date:
    if maturity.year > today.discount.today.year + _LONGEST_YEARS:
        raise InputError(f"{maturity} is over {_LONGEST_YEARS} years away; correct it")
    return maturity


def swap_figures(protection: float, annuity: float, coupon: float, settlement: float) -> Figures:
    return {
        "Par spread (bp)": protection / annuity / BP if annuity else math.nan,
        "Fair upfront (%)": 100 * (protection - coupon * annuity) / settlement,
        "Risky annuity (years)": annuity,
        "Protection leg (%)": 100 * protection,
    }


def _swap(contract: credit.Cds, curve: CreditCurve, style: Style, today: Today) -> Valuation:
    discount, start = today.discount, date_of(contract.start, today.discount.today)
    if isinstance(contract, credit.ProtectionSwap):
        if contract.bond == "floating" and contract.bond_coupon:
            raise InputError("a floating bond has no fixed coupon; clear bond_coupon")
        maturity = within_reach(maturity_of(contract.tenor, start, "wu"), today)
        swap = wu_swap(
            discount, start, maturity, contract.bond_coupon if contract.bond == "fixed" else today.projection
        )
    else:
        maturity = within_reach(maturity_of(contract.tenor, start, style), today)
        swap = default_swap(style, discount, start, maturity)
    protection, annuity = (float(each[0]) for each in swap_values([swap], curve, discount))
    # A swap that starts later pays its upfront only if the name lives until then.
    cash = swap.settlement * float(curve.survival(discount.time(as_dates([start])))[0])
    value = side_of(contract) * (protection - contract.coupon * annuity - contract.upfront * cash)
    figures = swap_figures(protection, annuity, contract.coupon, cash or math.nan)
    return Valuation(value, "formula", figures={**figures, "Maturity": maturity})


def _bond(
    contract: credit.RiskyBond | credit.RiskyFloater, curve: CreditCurve, style: Style, today: Today
) -> Valuation:
    maturity = within_reach(date_of(contract.maturity, today.discount.today), today)
    if isinstance(contract, credit.RiskyBond):
        bond = bonds.fixed_bond(today, maturity, contract.coupon, contract.frequency)
    else:
        bond = bonds.floater(today, maturity, contract.spread, contract.frequency, style)
    value, forwards = (
        float(Legs([bond.leg], today.discount, curve.dates).on(curve)[0]),
        forwards_of(curve, today, maturity),
    )
    par = forwards.fixed_par_spreads if isinstance(contract, credit.RiskyBond) else forwards.floating_par_spreads
    figures: Figures = {
        "Clean price (per 100)": 100 * (value - bond.accrued),
        "Accrued (per 100)": 100 * bond.accrued,
        "If default-free (per 100)": bond.default_free_price,
        "Z-spread (bp)": bond.z_spread(value) / BP,
        "Par spread (bp)": float(par[-1]) / BP,
        "Maturity": maturity,
    }
    return Valuation(contract.notional * value, "formula", figures=figures)


def _option(
    contract: credit.CdsOption,
    curve: CreditCurve,
    style: Style,
    today: Today,
    settings: PricingSettings,
    progress: Progress,
) -> Valuation:
    expiry = date_of(contract.expiry, today.discount.today)
    maturity = within_reach(maturity_of(contract.tenor, expiry, style), today)
    option = Option(curve, today.discount, style, expiry, maturity, contract.volatility)
    strike, sign = contract.strike.rate(option.forward), 1 if contract.side == "payer" else -1
    if strike < 0:
        raise InputError(f"its strike comes to {strike / BP:.4g} bp, below zero; raise it")
    if wants_simulation(settings):
        found = mean_of(contract.notional * option.simulated(strike, sign, settings.paths, settings.seed, progress))
    else:
        found = Valuation(contract.notional * option.by_black(strike, sign), "formula")
    figures: Figures = {
        "Forward spread (bp)": option.forward / BP,
        "Strike (bp)": strike / BP,
        "Black volatility (%)": 100 * option.volatility,
        "Risky annuity (years)": option.annuity,
        "Maturity": maturity,
    }
    return replace(found, figures=figures)
