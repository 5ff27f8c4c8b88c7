"""A netting set's deals, pooled and taken apart into the three things that can happen on a path.

As in a `Plan`, a deal is the coupons that are held as if no right were used, plus those that an exercise switches.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from engine.errors import InputError
from engine.pricing.coupons import Coupon
from engine.pricing.deal import Deal, Right
from engine.pricing.model import Today
from engine.pricing.plan import as_flows, entries_of


class Condition(NamedTuple):
    """Met once the right of this number has been used, at the exercise `last` or before it."""

    right: int
    last: int


class Flow(NamedTuple):
    """An amount at `time`, which changes hands at `paid`.

    Where that is later, it is a floating coupon's principal. For a term rate it buys, at the fixing, the bond that
    matures at `paid`. If it `compounds`, it earns the overnight rate until then.
    """

    time: float
    paid: float
    compounds: bool
    condition: Condition | None


class Observation(NamedTuple):
    """A fixing of a coupon that is no set of flows, such as a caplet."""

    coupon: Coupon
    at: int
    size: float
    condition: Condition | None


def instant(time: float) -> float:
    """Times that differ by rounding alone become one."""
    return round(float(time), 10)


def check_supported(deal: Deal) -> None:
    if deal.margined:
        raise InputError("a future is settled daily with a clearing house, and leaves no exposure")
    if kinds := {each.kind for each in deal.coupons() if each.remembers}:
        raise InputError(f"its {kinds.pop()} coupons depend on the whole path, so no grid gives their future value")


class Claims:
    """Each mapping is by the time at which its items become known."""

    def __init__(self, deals: Sequence[Deal], today: Today) -> None:
        self.today = today
        self.flows: dict[float, dict[Flow, float]] = defaultdict(lambda: defaultdict(float))
        self.observations: dict[float, list[Observation]] = defaultdict(list)
        self.exercises: dict[float, list[tuple[int, int]]] = defaultdict(list)
        """The numbers of a right and of one of its exercises."""
        self.rights: list[tuple[Right, float]] = []
        """With their notionals."""
        for deal in deals:
            check_supported(deal)
            self._add(deal)

    def _add(self, deal: Deal) -> None:
        number = len(self.rights)
        if deal.right:
            self.rights.append((deal.right, deal.notional))
        for at, exercise in enumerate(deal.exercises):
            self.exercises[instant(exercise.time)].append((number, at))
        parts: list[tuple[Coupon, float, Condition | None]] = []
        for entry in entries_of(deal):
            if entry.leg >= 0 and entry.coupon.period.paid >= 0:
                if entry.held:
                    parts.append((entry.coupon, deal.notional, None))
                if entry.switch:
                    parts.append((entry.coupon, entry.switch * deal.notional, Condition(number, entry.last_exercise)))
        self._add_plain([each for each in parts if each[0].plain])
        for coupon, size, condition in parts:
            for at, rate in enumerate(() if coupon.plain else coupon.rates):
                self.observations[instant(rate.time)].append(Observation(coupon, at, size, condition))

    def _add_plain(self, parts: Sequence[tuple[Coupon, float, Condition | None]]) -> None:
        owners, times, amounts = as_flows([each[0] for each in parts], self.today, foreign=False)
        for owner, exact, amount in zip(owners.tolist(), times.tolist(), amounts.tolist(), strict=True):
            coupon, size, condition = parts[owner]
            time, paid = instant(exact), instant(coupon.period.paid)
            compounds = time < paid and self.today.convention.overnight
            known = instant(coupon.rates[0].time) if time < paid and not compounds else time
            self.flows[known][Flow(time, paid, compounds, condition)] += size * amount
