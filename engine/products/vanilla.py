"""Bonds, money-market contracts, swaps, and the options on them."""

from typing import Annotated, Literal

from engine.market.quote import ATM
from engine.market.tenor import Tenor
from engine.products.terms import (
    LOWER,
    BondStrike,
    CallOrPut,
    Days,
    Decimal,
    Frequency,
    Length,
    PayerOrReceiver,
    PriceStrike,
    Rate,
    RateContract,
    RateStrike,
    Term,
    Terms,
    term,
)

Reference = Annotated[Literal["index", "swap", "par_yield"], LOWER]

SIDE = term("Side", "A payer pays the fixed rate and receives the floating one.")
EXPIRY = term("Expiry", "A tenor from today, or a date.", example="2Y")
STRIKE = term("Strike", "A rate, as 4%; or ATM, the forward rate, with any offset in bp, as ATM+50.", ATM, "ATM")
SPREAD = term("Spread", "Added to the floating rate, as 25bp.", 0.0)
FIXED_FREQUENCY = term("Fixed frequency", "Payments a year: 1, 2, 4 or 12.", None, blank="the index's")
FIXED_DAYS = term("Fixed day count", "Of the fixed rate.", None, blank="the index's")
FIRST_CALL = term(
    "First call",
    "It may be ended on each coupon date from this one on. A tenor counts from the start.",
    None,
    blank="not callable",
)
CALL_PRICE = term("Call price", "What the issuer pays to redeem, per unit of face.", 1.0, gt=0, le=10)
_QUANTO = term("Quanto", "The rate is the foreign currency's, and is paid in the model's own.", False)
_RIGHT = term("Side", "A call is the right to buy, a put the right to sell.")
_MATURITY = term("Maturity", "A tenor from today, or a date.", example="10Y")
_COUPON = term("Coupon", "A year, as 4%.", example="4%", ge=0, le=0.5)
COUPONS_A_YEAR = term("Coupons a year", "1, 2, 4 or 12.", 2)


class Dated(RateContract):
    """It runs for a while, on the conventions of the model's index."""

    start: Term = term(
        "Start", "A tenor from the spot date, or a date, which may be in the past.", Tenor(), blank="spot"
    )
    tenor: Term = term("Tenor", "Its length from the start, or its last date.", example="5Y")


class Floating(Dated):
    """It has coupons that follow a rate."""

    floating_frequency: Frequency | None = term(
        "Floating frequency", "Payments a year: 1, 2, 4 or 12.", None, blank="the index's"
    )


class Observes(Floating):
    """The rate may be another than the index's for the coupon's own period."""

    reference: Reference = term(
        "Rate", "The index; a swap rate (CMS); or the par yield of a semiannual bond (CMT).", "index"
    )
    rate_tenor: Length | None = term("Rate's tenor", "The term of that rate, as 10Y.", None, blank="the index's")
    quanto: bool = _QUANTO
    in_arrears: bool = term("In arrears", "Each fixing is at the end of the time it stands for, not the start.", False)


class Indexed(Observes):
    """Each coupon has one fixing."""

    payment_delay: Length | None = term("Payment delay", "From the usual payment date, as 1Y.", None, blank="none")


class ZeroBond(RateContract):
    """Pays the notional at maturity."""

    type = "zero_bond"
    title = "Zero bond"
    maturity: Term = _MATURITY


class FixedBond(RateContract):
    """Fixed coupons, on dates that run back from maturity. The price includes accrued interest."""

    type = "bond"
    title = "Bond"
    maturity: Term = _MATURITY
    coupon: Decimal = _COUPON
    frequency: Frequency = COUPONS_A_YEAR


class CallableBond(FixedBond):
    """A bond that its issuer may redeem early (a call), or its holder may hand back (a put)."""

    type = "callable_bond"
    title = "Callable bond"
    side: CallOrPut = term("Right", "A call is the issuer's right, a put the holder's.", "call")
    first_call: Term | None = term(
        "First call",
        "It may be redeemed on each coupon date from this one on. A tenor counts from today.",
        None,
        "2Y",
        "the next coupon",
    )
    exercise_dates: Terms = term("Exercise dates", "The only dates, as 2Y 5Y 2032-06-15.", (), blank="each coupon")
    call_price: Decimal = CALL_PRICE


class Floater(Indexed):
    """A floating-rate note, which may be geared, capped, floored and callable."""

    type = "floater"
    title = "Floating-rate note"
    spread: Rate = SPREAD
    gearing: float = term("Gearing", "The coupon is gearing × rate + spread.", 1.0, ge=-100, le=100)
    cap: Rate | None = term("Cap", "The highest coupon rate.", None, blank="none")
    floor: Rate | None = term("Floor", "The lowest coupon rate.", None, blank="none")
    first_call: Term | None = FIRST_CALL
    call_price: Decimal = CALL_PRICE


class Repo(Dated):
    """Cash lent against a security and repaid with interest. A negative notional borrows."""

    type = "repo"
    title = "Repo"
    tenor: Term = term("Tenor", "Its length from the start, or its last date.", example="3M")
    strike: RateStrike = STRIKE


class Fra(Dated):
    """One period of the index against a fixed rate."""

    type = "fra"
    title = "FRA"
    start: Term = term("Start", "A tenor from the spot date, or a date.", example="1Y")
    tenor: Term = term("Tenor", "The period's length, or its last date.", example="6M")
    side: PayerOrReceiver = SIDE
    strike: RateStrike = STRIKE


class Future(RateContract):
    """A long rate future, margined daily: notional × accrual × (futures price − strike) / 100."""

    type = "future"
    title = "Rate future"
    start: Term = term("Start", "The period's first day. Whole months mean that month's contract.", example="2Y")
    tenor: Length = term("Tenor", "The period's length.", Tenor(3))
    strike: PriceStrike = term("Traded price", "As 96.25. ATM is 100 less the forward rate.", None, "ATM")
    quanto: bool = _QUANTO


class Swap(Indexed):
    """A fixed rate against a floating one."""

    type = "swap"
    title = "Swap"
    side: PayerOrReceiver = SIDE
    strike: RateStrike = STRIKE
    frequency: Frequency | None = FIXED_FREQUENCY
    day_count: Days | None = FIXED_DAYS
    spread: Rate = SPREAD


class Cap(Indexed):
    """Pays the rate's excess over the strike. From spot, a cap on a term rate omits its first period."""

    type = "cap"
    title = "Cap"
    strike: RateStrike = STRIKE


class Floor(Cap):
    """Pays the strike's excess over the rate. From spot, a floor on a term rate omits its first period."""

    type = "floor"
    title = "Floor"


class Swaption(RateContract):
    """The right to enter a swap on the conventions of the model's index. It is physically settled."""

    type = "swaption"
    title = "Swaption"
    side: PayerOrReceiver = SIDE
    expiry: Term = EXPIRY
    tenor: Term = term("Tenor", "The swap's length, or its last date.", example="5Y")
    strike: RateStrike = STRIKE
    frequency: Frequency | None = FIXED_FREQUENCY
    day_count: Days | None = FIXED_DAYS


class BermudanSwaption(Swaption):
    """The right to enter what is left of a swap, at the expiry or before any later fixed period."""

    type = "bermudan_swaption"
    title = "Bermudan swaption"
    exercise_dates: Terms = term(
        "Exercise dates",
        "The only dates, as 1Y 3Y 2031-01-15. Each enters the swap from its next fixed period.",
        (),
        blank="each fixed period",
    )


class ZeroBondOption(RateContract):
    """On the bond that matures a tenor after the expiry."""

    type = "zero_bond_option"
    title = "Zero-bond option"
    side: CallOrPut = _RIGHT
    expiry: Term = EXPIRY
    tenor: Term = term("Tenor", "The bond's life after the expiry, or its maturity date.", example="5Y")
    strike: BondStrike = term("Strike", "A clean price per unit of face, as 98%. ATM is the forward.", example="ATM")


class BondOption(ZeroBondOption):
    """On a coupon bond. The strike is a clean price."""

    type = "bond_option"
    title = "Bond option"
    coupon: Decimal = _COUPON
    frequency: Frequency = COUPONS_A_YEAR


class StockOption(RateContract):
    """On a lognormal stock, with stochastic interest rates (Wu §4.9.1). The notional is the number of shares."""

    type = "stock_option"
    title = "Stock option"
    side: CallOrPut = _RIGHT
    expiry: Term = EXPIRY
    strike: PriceStrike = term("Strike", "A price. ATM is the forward.", example="ATM")
    spot: float = term("Spot", "The stock's price today.", example="1", gt=0, le=1e12)
    volatility: Decimal = term("Volatility", "The stock's lognormal volatility.", example="30%", ge=0, le=5)
    correlation: Decimal = term(
        "Correlation", "Of the stock with the zero bond that matures at the expiry.", 0.0, ge=-1, le=1
    )
    dividend_yield: Decimal = term("Dividend yield", "Continuously compounded.", 0.0, ge=-0.5, le=0.5)
