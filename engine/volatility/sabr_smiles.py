"""Many SABR smiles at once, by one of the formulas: their volatilities, prices, Greeks and arbitrage."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from engine.numerics.arrays import BP, Floats, Ints
from engine.numerics.options import ROOT_TWO_PI, bachelier, black
from engine.volatility import hagan
from engine.volatility.smile import butterflies, implied, negative_ranges

Formula = Literal["normal", "black", "normal-2002", "black-2002", "arbitrage-free"]
LOGNORMAL = ("black", "black-2002")
# With these, a beta of 0 lets the rate fall without limit.
UNFLOORED = ("normal", "arbitrage-free")
COLUMNS = ("forward", "time", "shift", "alpha", "beta", "rho", "nu")


class Greeks(NamedTuple):
    """Of a call, per unit of annuity (Wu §10.1). A put's delta is 1 less; the others are the same."""

    value: Floats
    delta: Floats
    """By the forward, with the parameters held."""
    vega: Floats
    """By the normal volatility at the money, as alpha moves."""
    vanna: Floats
    """By rho."""
    volga: Floats
    """By nu."""


@dataclass(frozen=True, eq=False)
class Smiles:
    """Each array has an entry a smile. Methods take strikes in one list; `owner` says whose each one is.

    `volatilities` and `time_values` also take [smile, strike] with `by_row` as the owner, which is faster.
    """

    formula: Formula
    forward: Floats
    time: Floats
    shift: Floats
    alpha: Floats
    beta: Floats
    rho: Floats
    nu: Floats

    def __len__(self) -> int:
        return len(self.forward)

    def take(self, chosen: Ints) -> "Smiles":
        return Smiles(self.formula, *(getattr(self, name)[chosen] for name in COLUMNS))

    @property
    def by_row(self) -> Ints:
        return np.arange(len(self))[:, None]

    @property
    def floor(self) -> Floats:
        """The rate stays above this."""
        return np.where((self.beta == 0) & (self.formula in UNFLOORED), -np.inf, -self.shift)

    @property
    def backbone(self) -> Floats:
        """Times alpha, it is the normal volatility of the forward now."""
        return np.where(self.forward > self.floor, np.abs(self.forward + self.shift) ** self.beta, np.nan)

    def volatilities(self, owner: Ints, strikes: Floats) -> Floats:
        """In the formula's own terms: shifted Black or normal. An expansion's may be negative."""
        if self.formula == "arbitrage-free":
            values = self.time_values(owner, strikes)
            return np.where(values == 0, 0.0, implied(self.forward[owner], strikes, self.time[owner], values))
        own = self.take(owner)
        rates = own.forward + own.shift, strikes + own.shift
        expansion = hagan.volatility_2002 if self.formula.endswith("2002") else hagan.volatility
        return expansion(self.formula in LOGNORMAL, *rates, own.time, own.alpha, own.beta, own.rho, own.nu)

    def time_values(self, owner: Ints, strikes: Floats) -> Floats:
        """Undiscounted. NaN where an expansion has no positive volatility."""
        if self.formula == "arbitrage-free":
            from engine.volatility.sabr_density import time_values

            shifted, owner = (strikes + self.shift[owner]).ravel(), np.broadcast_to(owner, strikes.shape).ravel()
            rows, values = self._arguments, np.full(len(owner), np.nan)
            sound = np.flatnonzero((np.isfinite(rows).all(axis=1) & (self.forward > self.floor))[owner])
            order = sound[np.argsort(owner[sound], kind="stable")]
            values[order] = time_values(rows, owner[order], shifted[order])
            return values.reshape(strikes.shape)
        vols = self.volatilities(owner, strikes)
        deviation = np.where(vols > 0, vols, np.nan) * np.sqrt(self.time[owner])
        if self.formula not in LOGNORMAL:
            return bachelier(self.forward[owner], strikes, deviation)[0]
        shifted = np.where(vols > 0, strikes + self.shift[owner], np.nan)
        return black((self.forward + self.shift)[owner], shifted, deviation)[0]

    def normal_volatilities(self, owner: Ints, strikes: Floats) -> Floats:
        """NaN where there is none."""
        if self.formula in ("normal", "normal-2002"):
            vols = self.volatilities(owner, strikes)
            return np.where(vols > 0, vols, np.nan)
        return implied(self.forward[owner], strikes, self.time[owner], self.time_values(owner, strikes))

    @property
    def at_the_money(self) -> Floats:
        """The normal volatility there."""
        return self.time_values(np.arange(len(self)), self.forward) * ROOT_TWO_PI / np.sqrt(self.time)

    def matching(self, at_the_money: Floats) -> Floats:
        """The alphas that give these volatilities, in the formula's terms; NaN where none does."""
        if self.formula != "arbitrage-free":
            forward, lognormal = self.forward + self.shift, self.formula in LOGNORMAL
            return hagan.matching_alpha(lognormal, forward, self.time, at_the_money, self.beta, self.rho, self.nu)
        # Secants in the logarithms, between which the link is nearly straight.
        alpha, found = self.alpha.copy(), np.full(len(self), np.nan)
        live, step, before = np.arange(len(self)), np.ones(len(self)), None
        for _ in range(25):
            miss = np.log(replace(self, alpha=alpha).take(live).at_the_money / at_the_money[live])
            slope = 1.0 if before is None else np.clip((miss - before) / step, 0.05, 3)
            done = np.abs(miss) < 1e-11
            found[live[done]] = alpha[live[done]]
            going = ~done & np.isfinite(miss)
            live, step, before = live[going], np.clip(-miss / slope, -1, 1)[going], miss[going]
            if not len(live):
                break
            alpha[live] *= np.exp(step)
        return found

    def distribution(self, at: int) -> tuple[Floats, Floats]:
        """One smile's cell edges and masses by the density's equation; the first and last masses lie on the ends."""
        from engine.volatility.sabr_density import distribution

        edges, mass = distribution(*self._arguments[at])
        # Cells that crowd onto the floor would have no width once the shift is taken off.
        first = int(np.searchsorted(edges, edges[0] + 1e-13, side="right")) - 1
        return edges[first:] - self.shift[at], np.append(mass[: first + 1].sum(), mass[first + 1 :])

    def greeks(self, owner: Ints, strikes: Floats) -> Greeks:
        count, every = len(strikes), np.concatenate([owner, np.arange(len(self))])

        def slopes(name: str, size: Floats | float, low: float = -np.inf, high: float = np.inf) -> Floats:
            """Of the time values at the strikes, and then at each forward."""
            ends = [np.clip(getattr(self, name) + side * size, low, high) for side in (1, -1)]
            moved = [replace(self, **{name: end}) for end in ends]
            rates = np.concatenate([strikes, self.forward])
            up, down = (
                each.time_values(every, rates) + np.maximum(each.forward[every] - rates, 0) * (name == "forward")
                for each in moved
            )
            return (up - down) / (ends[0] - ends[1])[every]

        by_alpha = slopes("alpha", 1e-4 * self.alpha)
        return Greeks(
            self.time_values(owner, strikes) + np.maximum(self.forward[owner] - strikes, 0),
            slopes("forward", BP / 100)[:count],
            by_alpha[:count] * (np.sqrt(self.time) / ROOT_TWO_PI / by_alpha[count:])[owner],
            slopes("rho", 1e-4, -0.9999, 0.9999)[:count],
            slopes("nu", 1e-4, 0.0)[:count],
        )

    def scan(self, points: int, deviations: float = 6.0) -> Floats:
        """[smile, point]: rising strikes that cover the density, from near the floor if that is in reach."""
        reach = deviations * np.nan_to_num(self.alpha * self.backbone, nan=0.01) * np.sqrt(self.time)
        low = self.forward - np.minimum(reach, 0.99 * (self.forward - self.floor))
        return np.linspace(low, self.forward + reach, points, axis=1)

    def arbitrage(self) -> list[list[list[float]]]:
        """For each smile, the ranges of strike in which its density is negative, or its formula gives no price."""
        if self.formula == "arbitrage-free":
            return [[] for _ in range(len(self))]
        strikes = self.scan(97)
        masses = butterflies(self.forward[:, None], strikes, self.time_values(self.by_row, strikes))
        return negative_ranges(strikes[:, 1:-1], masses)

    @property
    def _arguments(self) -> Floats:
        return np.column_stack([self.forward + self.shift, self.time, self.alpha, self.beta, self.rho, self.nu])
