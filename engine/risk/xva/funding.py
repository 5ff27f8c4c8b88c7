"""One party's adjustments (Wu 15.9 and 15.20), from its cash account, and the price at which it breaks even."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.errors import InputError
from engine.numerics.arrays import Floats
from engine.numerics.brownian import SCRAMBLINGS
from engine.pricing.batches import by_scrambling
from engine.progress import Progress
from engine.risk.xva.exposure import Exposure
from engine.risk.xva.parties import Parties
from engine.risk.xva.terms import Funding, posts

ADJUSTMENTS = ("cva", "dva", "fca", "mva", "colva", "kva")
_MOST_TRIES = 50
_CLOSE = 1e-8
_BLOCK = 16


def shares(values: Floats) -> Floats:
    """The paths' last axis becomes one of independent estimates of their mean, whose own mean is exactly that."""
    count = values.shape[-1]
    sizes, mean = by_scrambling(np.ones(count)), values.mean(axis=-1, keepdims=True)
    return mean + (by_scrambling(values) - sizes * mean) * (SCRAMBLINGS / count)


def by_blocks(work: Callable[..., Floats], *arrays: Floats) -> Floats:
    """`work` on a few dates at a time, so that what it makes along the way stays small."""
    firsts = range(0, len(arrays[0]), _BLOCK)
    return np.concatenate([work(*(each[first : first + _BLOCK] for each in arrays)) for first in firsts])


class Discounted(NamedTuple):
    """[date, estimate]: expected amounts in today's money, none of them negative."""

    positive: Floats
    negative: Floats
    var: Floats
    initial: Floats
    """What a party posts, if it posts initial margin."""
    held: Floats
    posted: Floats
    value: Floats
    """This one has a sign."""

    @staticmethod
    def of(exposure: Exposure) -> "Discounted":
        def part(amounts: Floats, sign: float) -> Floats:
            return by_blocks(lambda each, by: shares(np.maximum(sign * each, 0.0) * by), amounts, exposure.deflator)

        value = by_blocks(lambda each, by: shares(each * by), exposure.value, exposure.deflator)
        claims, margins = ([part(each, 1), part(each, -1)] for each in (exposure.at_default, exposure.margin))
        var, fixed = part(exposure.var, 1), exposure.collateral.independent_amount
        initial = var if fixed is None else fixed * shares(exposure.deflator)
        return Discounted(claims[0], claims[1], var, initial, margins[0], margins[1], value)

    def mirrored(self) -> "Discounted":
        return Discounted(self.negative, self.positive, self.var, self.initial, self.posted, self.held, -self.value)


@dataclass(frozen=True, eq=False)
class Account:
    """Ours if `side` is 1, and the counterparty's if −1. `means`, `parties` and prices are from that side."""

    exposure: Exposure
    means: Discounted
    parties: Parties
    funding: Funding
    side: float = 1.0

    @property
    def value(self) -> float:
        return self.side * float(self.exposure.value[0, 0])

    @cached_property
    def on_initial_margin(self) -> Floats:
        given, borrowing = self.funding.initial_margin_spread, self.parties.us.borrowing
        posted = posts(self.exposure.collateral.initial_margin, "us" if self.side > 0 else "counterparty")
        return posted * (borrowing if given is None else np.full(len(borrowing), given))

    @cached_property
    def linear(self) -> dict[str, Floats]:
        """Estimates of the adjustments that do not depend on the cash."""
        parties, means = self.parties, self.means
        parts = {
            "cva": (-parties.them.spread, means.positive),
            "dva": (parties.us.spread, means.negative),
            "mva": (-self.on_initial_margin, means.initial),
            "colva": (np.array(-self.funding.collateral_spread), means.posted),
            "kva": (np.array(-self.funding.capital_charge), means.var),
        }
        return {name: parties.by_period(*each).sum(axis=0) for name, each in parts.items()}

    def run(self, price: float, ends: Floats | None = None) -> tuple[Floats, Floats]:
        """Estimates of the FCA where `price` is paid, and each path's funding cost (15.18) up to its time in `ends`."""
        from engine.risk.xva.kernels import run_account

        paths, funding, parties = self.exposure, self.funding, self.parties
        terms = [self.side, self.value - price, paths.collateral.reuse, funding.capital_in_cash]
        terms += [funding.lending_spread, funding.collateral_spread]
        periods = [paths.times[:-1], np.diff(paths.times), parties.annuity, parties.us.borrowing]
        fixed, cost = paths.collateral.independent_amount, self.on_initial_margin
        periods += [cost * (fixed is None) + funding.capital_charge, funding.cds_hedge * parties.them.spread]
        periods += [cost * (fixed or 0.0)]
        arrays = paths.deflator, paths.value, paths.var, paths.margin, paths.at_default
        ends = np.zeros(paths.value.shape[1]) if ends is None else ends
        expected, realised = run_account(*arrays, np.array(terms), np.column_stack(periods), ends)
        return shares(expected), realised

    def break_even(self, progress: Progress) -> Floats:
        """Estimates of the price that equals the fair value plus the FVA at that price (15.21), by secants."""
        rest = self.value + sum(self.linear.values(), np.zeros(1))
        price, slope, before = float(rest.mean()), 1.0, None
        for _ in range(_MOST_TRIES):
            progress.check()
            fca = self.run(price)[0]
            misses = rest + fca - price
            miss = float(misses.mean())
            if abs(miss) <= _CLOSE * slope * (abs(price) + np.abs(fca).max()):
                return price + misses / slope
            if before:
                slope = (before[1] - miss) / (price - before[0])
            price, before = price + miss / slope, (price, miss)
        raise InputError("no price covers its own funding at these spreads; check the borrowing and lending spreads")
