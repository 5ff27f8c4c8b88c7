"""Asian contracts (Zeng §1.8), the exotics of Wu §6.1.10, and contracts in two currencies."""

from typing import Annotated, Literal

from engine.market.quote import ATM
from engine.market.tenor import OVERNIGHT, Tenor
from engine.products.terms import (
    LOWER,
    Days,
    Decimal,
    Frequency,
    LegStrike,
    Length,
    Party,
    PayerOrReceiver,
    PriceStrike,
    Rate,
    RateContract,
    RateStrike,
    Term,
    term,
)
from engine.products.vanilla import (
    CALL_PRICE,
    EXPIRY,
    FIRST_CALL,
    FIXED_DAYS,
    FIXED_FREQUENCY,
    SIDE,
    SPREAD,
    STRIKE,
    Dated,
    Floating,
    Indexed,
    Observes,
    Reference,
    Swap,
)

_HOLDER = term("Holder", "Who has the right.", "us")
_FX_RATE = term(
    "Exchange rate", "Units of the model's currency for one foreign unit. ATM is the forward.", None, blank="ATM"
)
_FOREIGN_CURRENCY = term("Foreign currency", "If given, it is checked against the model's.", "", blank="the model's")


class Averaged(Observes):
    """Each coupon follows the plain average of a rate's fixings within its period."""

    observation: Length = term("Fixing every", "The time between fixings, as 1D, 1W or 3M.", Tenor(1))


class AsianFloater(Averaged):
    """A note whose coupons are averages of a rate's fixings."""

    type = "asian_floater"
    title = "Asian floater"
    spread: Rate = SPREAD


class AsianCap(Averaged):
    """Pays, for each period, the excess of the average fixing over the strike."""

    type = "asian_cap"
    title = "Asian cap"
    strike: RateStrike = STRIKE


class AsianFloor(AsianCap):
    """Pays, for each period, the excess of the strike over the average fixing."""

    type = "asian_floor"
    title = "Asian floor"


class FlexibleCap(Floating):
    """A cap of which only the first few caplets that end in the money pay."""

    type = "flexible_cap"
    title = "Flexible cap"
    side: Annotated[Literal["cap", "floor"], LOWER] = term("Side", "Caplets or floorlets.", "cap")
    strike: RateStrike = STRIKE
    exercises: int = term("Exercises", "How many of the caplets may pay.", example="4", ge=1, le=1200)


class ChooserCap(FlexibleCap):
    """A cap of which the holder picks, as each caplet fixes, the few that pay."""

    type = "chooser_cap"
    title = "Chooser cap"


class CancellableSwap(Swap):
    """A swap that one party may end at no cost, before a fixed period."""

    type = "cancellable_swap"
    title = "Cancellable swap"
    first_call: Term | None = term(
        "First call",
        "It may be ended before each fixed period from this date on. A tenor counts from the start.",
        None,
        "1Y",
        "the second period",
    )
    last_call: Term | None = term("Last call", "And up to this date.", None, blank="the last period")
    holder: Party = _HOLDER


class ResettableSwap(Floating):
    """The fixed rate is reset, once, to the market's for the remaining term, when that passes the barrier."""

    type = "resettable_swap"
    title = "Resettable swap"
    side: PayerOrReceiver = SIDE
    strike: RateStrike = STRIKE
    frequency: Frequency | None = FIXED_FREQUENCY
    day_count: Days | None = FIXED_DAYS
    barrier: RateStrike = term(
        "Barrier", "Tested before each fixed period after the first. As 3%, or ATM-100.", example="ATM-100"
    )
    direction: Annotated[Literal["down", "up"], LOWER] = term(
        "Direction", "Whether a swap rate below the barrier resets it, or one above.", "down"
    )


class RatchetSwap(Swap):
    """A swap whose floating coupon is the lesser of this fixing plus the spread, and the last plus the step."""

    type = "ratchet_swap"
    title = "Ratchet swap"
    step: Rate = term("Step", "Added to the previous fixing, to cap the coupon.", example="25bp")


class CmsSwap(Indexed):
    """A swap rate (CMS) or a par yield (CMT), against a fixed rate or the index."""

    type = "cms_swap"
    title = "CMS swap"
    reference: Reference = term("Rate", "A swap rate (CMS), or the par yield of a semiannual bond (CMT).", "swap")
    rate_tenor: Length = term("Rate's tenor", "The term of that rate.", example="10Y")
    side: PayerOrReceiver = term("Side", "A payer pays the fixed rate or the index, and receives the long rate.")
    strike: LegStrike = term("Against", "A fixed rate, as 4% or ATM; or float, for the index.", ATM, "ATM")
    frequency: Frequency | None = FIXED_FREQUENCY
    day_count: Days | None = FIXED_DAYS
    spread: Rate = term("Spread", "Added to the long rate, as -25bp.", 0.0)


class Ranged(Observes):
    """Each coupon is a fixed rate times the share of observations on which a rate lies in a range."""

    coupon: Rate = term("Coupon", "The rate paid if every observation is in the range.", example="5%")
    lower: Rate | None = term("Lower bound", "Of the range.", None, "2%", "none")
    upper: Rate | None = term("Upper bound", "Of the range.", None, "4.5%", "none")
    observation: Length = term("Fixing every", "The time between observations, as 1D, 1W or 1M.", OVERNIGHT)
    frequency: Frequency | None = term("Coupons a year", "1, 2, 4 or 12.", None, blank="the fixed leg's")
    day_count: Days | None = FIXED_DAYS
    first_call: Term | None = FIRST_CALL


class RangeAccrual(Ranged):
    """A note that accrues its coupon only while a rate is in a range. The issuer may have the right to redeem it."""

    type = "range_accrual"
    title = "Range accrual note"
    call_price: Decimal = CALL_PRICE


class RangeAccrualSwap(Ranged):
    """Range-accrual coupons against the index. Their payer may have the right to cancel."""

    type = "range_accrual_swap"
    title = "Range accrual swap"
    side: PayerOrReceiver = term("Side", "A payer pays the range coupons and receives the index.")
    spread: Rate = SPREAD


class TargetRedemptionNote(Indexed):
    """Pays max(strike − gearing × rate, floor), and is redeemed once its coupons add up to the target."""

    type = "target_redemption_note"
    title = "Target redemption note"
    strike: Rate = term("Strike", "The coupon is the strike less gearing × rate.", example="10%")
    gearing: float = term("Gearing", "The multiple of the rate.", 1.0, "2", ge=-100, le=100)
    floor: Rate = term("Floor", "The lowest coupon rate.", 0.0)
    target: Decimal = term(
        "Target", "The sum of coupons that redeems it, per unit of notional.", example="8%", gt=0, le=3
    )
    last_coupon: Annotated[Literal["full", "capped", "exact"], LOWER] = term(
        "Last coupon",
        "full is paid whole; capped is cut to meet the target; exact is also made up to it at maturity.",
        "full",
    )


class Exchanges(RateContract):
    """A leg in each currency, with their principals."""

    side: PayerOrReceiver = term("Side", "A payer pays the coupons and the final principal in the model's currency.")
    strike: LegStrike = term("Rate", "A fixed rate; ATM, which makes the swap worth nothing; or float.", ATM, "ATM")
    spread: Rate = term("Spread", "Added to that rate if it floats.", 0.0)
    foreign_strike: LegStrike = term("Foreign rate", "A fixed rate; ATM, the leg's par rate; or float.", ATM, "ATM")
    foreign_spread: Rate = term("Foreign spread", "Added to the foreign rate if it floats.", 0.0)
    fx_rate: PriceStrike = _FX_RATE
    frequency: Frequency | None = term("Payments a year", "Of both legs.", None, blank="each index's")
    initial_exchange: bool = term("Initial exchange", "The principals also change hands at the start.", True)
    foreign_currency: str = _FOREIGN_CURRENCY


class CrossCurrencySwap(Exchanges, Dated):
    """Coupons and principal in one currency against those in another."""

    type = "cross_currency_swap"
    title = "Cross-currency swap"


class CrossCurrencySwaption(Exchanges):
    """The right to enter a cross-currency swap at an exchange rate agreed today (Zeng §1.9)."""

    type = "cross_currency_swaption"
    title = "Cross-currency swaption"
    expiry: Term = EXPIRY
    tenor: Term = term("Tenor", "The swap's length, or its last date.", example="5Y")


class DualCurrencySwap(Floating):
    """A swap whose fixed leg one party may switch to the foreign currency, on one date and at an agreed rate."""

    type = "dual_currency_swap"
    title = "Dual-currency swap"
    side: PayerOrReceiver = SIDE
    strike: LegStrike = term("Rate", "Of the leg that may switch: fixed, as 4% or ATM; or float.", ATM, "ATM")
    spread: Rate = term("Spread", "Added to the other leg's floating rate.", 0.0)
    foreign_strike: LegStrike = term(
        "Foreign rate", "After the switch: a fixed rate; ATM, the same rate as before; or float.", ATM, "ATM"
    )
    switch: Term = term("Switch", "The periods from this date on. A tenor counts from the start.", example="2Y")
    fx_rate: PriceStrike = _FX_RATE
    holder: Party = _HOLDER
    frequency: Frequency | None = term("Payments a year", "Of the leg that may switch.", None, blank="the index's")
    foreign_currency: str = _FOREIGN_CURRENCY
