"""What a valuation gives."""

import datetime as dt
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from engine.errors import InputError

if TYPE_CHECKING:
    from engine.pricing.regression import Rule

# Leap days, the spot lag and a payment lag may carry a trade so far past the quote of its tenor.
_SLACK_DAYS = 36

Figures = dict[str, float | dt.date]


class Unsupported(InputError):
    """The model cannot price the contract. `need` says what another model must have."""

    def __init__(self, text: str, need: str) -> None:
        super().__init__(text)
        self.need = need


class CashFlow(NamedTuple):
    """`expected` is in the currency paid: the present value over the discount factor, and so net of any exercise."""

    leg: str
    start: dt.date
    end: dt.date
    payment: dt.date
    currency: str
    expected: float
    present_value: float


class Chance(NamedTuple):
    """That the right is used on this date, under the forward measure of the last date on which it can be."""

    date: dt.date
    probability: float


class Sample(NamedTuple):
    """The price at this many paths or steps."""

    size: int
    value: float
    stderr: float = 0.0


@dataclass(frozen=True, eq=False)
class Valuation:
    """Today's value of the whole notional. Only a simulation has a standard error."""

    value: float
    method: str
    stderr: float = 0.0
    bound: float | None = None
    """A rule fitted by regression undervalues a right. This dual bound overvalues it, so the true price lies between:
    it is above `value` where the right is ours, and below where it is the counterparty's."""
    bound_stderr: float = 0.0
    cash_flows: tuple[CashFlow, ...] = ()
    exercises: tuple[Chance, ...] = ()
    convergence: tuple[Sample, ...] = ()
    rule: "Rule | None" = None
    """The fitted exercise rule, to value the deal again with."""
    samples: tuple[float, ...] = ()
    """Independent estimates of a simulated value. Their changes under a bump give a hedge ratio's error."""
    warnings: tuple[str, ...] = ()
    """From a market that prices its own contracts. Those of a rate contract are its deal's notes."""
    figures: Figures = field(default_factory=dict)
    """What such a market's desk reads beside the price, each under its name and unit."""


def past_the_end(last: dt.date, end: dt.date, what: str, quotes: str = "quotes") -> tuple[str, ...]:
    """The warning for a trade that outlasts `what`, if it does."""
    return (f"it runs past {what} on {end}; add longer {quotes}",) if (last - end).days > _SLACK_DAYS else ()
