"""Contracts on a name's default, and on a pool's losses (Wu ch. 13)."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from engine.market.tenor import Tenor
from engine.products.terms import LOWER, Contract, Decimal, Frequency, PayerOrReceiver, RateStrike, Term, term
from engine.products.vanilla import COUPONS_A_YEAR, EXPIRY, STRIKE

_MATURITY = term("Maturity", "A tenor from today, or a date.", example="5Y")
_HIGHEST_BARE_COUPON = 0.5


def _with_its_unit(given: Any) -> Any:
    """A distressed name's coupon may be huge, but a bare 1 or 5 is meant in per cent."""
    try:
        bare = float(given)
    except (TypeError, ValueError):
        return given
    if bare > _HIGHEST_BARE_COUPON:
        raise ValueError(f"it reads as {bare:.0%}; give its unit, as in 5% or 100bp")
    return given


class CreditContract(Contract):
    """It is priced under `credit` or `cdo`."""

    name: Annotated[str, BeforeValidator(str)] = term(
        "Name", "The credit or the pool, as its quotes name it.", "", blank="the only one"
    )


class Protection(CreditContract):
    """One side pays a running coupon, and the other makes good the losses."""

    side: Annotated[Literal["buyer", "seller"], LOWER] = term("Side", "The buyer of protection pays for it.", "buyer")
    tenor: Term = term("Tenor", "Its length, as quotes count it, or its last date.", example="5Y")
    coupon: Annotated[Decimal, BeforeValidator(_with_its_unit)] = term(
        "Coupon", "A year, as 100bp or 1%.", example="100bp", ge=0, le=10
    )
    upfront: Decimal = term(
        "Upfront", "The share of the notional that the buyer has yet to pay, as 2.5%.", 0.0, ge=-1, le=1
    )


class Cds(Protection):
    """A credit default swap, standard or Wu's as the calibration's contract is. A default before its start ends it."""

    type = "cds"
    title = "CDS"
    start: Term = term(
        "Start",
        "A tenor from today, or a date. If that is past, the price includes the accrued coupon.",
        Tenor(),
        blank="today",
    )


class ProtectionSwap(Cds):
    """Wu's swaps (§13.3), which make good a bond's last coupon too: of the first kind if fixed, else the second."""

    type = "protection_swap"
    title = "Protection swap"
    bond: Annotated[Literal["fixed", "floating"], LOWER] = term("Bond", "The kind of bond that it protects.", "fixed")
    bond_coupon: Decimal = term("Bond's coupon", "Of a fixed-rate bond, as 5%.", 0.0, ge=0, le=0.5)


class RiskyBond(CreditContract):
    """A default recovers a share of the face and of one coupon (Wu 13.1). The price includes accrued interest."""

    type = "risky_bond"
    title = "Risky bond"
    maturity: Term = _MATURITY
    coupon: Decimal = term("Coupon", "A year, as 4%.", example="5%", ge=0, lt=0.5)
    frequency: Frequency = COUPONS_A_YEAR


class RiskyFloater(CreditContract):
    """As a risky bond, but it pays the index plus a spread. The running coupon is at today's rate."""

    type = "risky_floater"
    title = "Risky floater"
    maturity: Term = _MATURITY
    spread: Decimal = term("Spread", "Added to the floating rate, as 25bp.", 0.0, ge=-0.5, le=0.5)
    frequency: Frequency = term("Coupons a year", "1, 2, 4 or 12.", 4)


class CdsOption(CreditContract):
    """The right to enter a CDS at the strike. A default before the expiry ends it."""

    type = "cds_option"
    title = "CDS option"
    side: PayerOrReceiver = term("Side", "A payer may buy protection, a receiver sell it.")
    expiry: Term = EXPIRY
    tenor: Term = term("Tenor", "The swap's length from the expiry, or its last date.", example="5Y")
    strike: RateStrike = STRIKE
    volatility: Decimal | None = term(
        "Volatility", "Black's, of the CDS rate, as 50%.", None, blank="the model's", ge=0, le=5
    )


class Tranche(Protection):
    """Protection on the pool's losses between two points. The coupon is paid on what is left of the tranche."""

    type = "tranche"
    title = "CDO tranche"
    attachment: Decimal = term("Attachment", "The pool's loss at which it begins, as 3%.", example="3%", ge=0, lt=1)
    detachment: Decimal = term("Detachment", "The loss at which it is used up, as 7%.", example="7%", gt=0, le=1)
    correlation: Decimal | None = term(
        "Correlation", "One for both ends, as 25%.", None, blank="the base correlations", ge=0, le=1
    )
    copula: Annotated[Literal["static", "dynamic"], LOWER] | None = term(
        "Copula", "Another than the calibration's needs a correlation.", None, blank="the calibration's"
    )


SINGLE_NAME: tuple[type[Contract], ...] = (Cds, ProtectionSwap, RiskyBond, RiskyFloater, CdsOption)
CONTRACTS: tuple[type[Contract], ...] = (*SINGLE_NAME, Tranche)
