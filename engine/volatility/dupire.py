"""Dupire's local volatility through the arbitrage-free smiles of one rate at rising expiries.

Each expiry is another rate, so they must be joined by assumption: the rate less its own forward, or the shifted rate
over it, is one driftless diffusion.

Between expiries each quantile Q(u) moves along a line. No density then turns negative, and Dupire's formula needs no
difference of prices: with L(u) the integral of Q above u, ∂C/∂t is the change in L, and the density is 1 / Q'(u).
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from engine.numerics.arrays import Bools, Floats, Ints
from engine.volatility.sabr_smiles import Smiles
from engine.volatility.smile import implied

Join = Literal["ratio", "difference"]
# The quantiles that are followed, as normal scores.
_SCORES = np.linspace(-4.5, 4.5, 361)
_LEVELS = ndtr(_SCORES)
# The surface is drawn within these quantiles.
_BODY = np.abs(_SCORES) <= 2.2
# Beyond these, SABR's tail may lie at rates of hundreds of percent, where a crossing is no ground to give up a smile.
_ORDERED = np.abs(_SCORES) <= 3.1
_FIRST_ATOM = 1e-4
# An option may be cheaper than the one before by this share of the value at the money, and count as equal.
_SLACK = 1e-3


class _Law(NamedTuple):
    """Of the joined variable, at `_LEVELS`."""

    quantile: Floats
    slope: Floats
    upper: Floats
    """L, the integral of the quantile from each level up."""
    absorbed: float = 0.0
    """The mass on the floor."""


class Crossing(NamedTuple):
    """Calendar arbitrage: between two strikes of the smile `skipped`, it is out of order with the smile `rival`."""

    skipped: int
    rival: int
    low: float
    high: float
    size: float
    """The most that its normal volatility would have to move there to be in order."""


@dataclass(frozen=True, eq=False)
class LocalVolatility:
    """The joined variable is (rate − forward) / scale. `times`, `forwards`, `scales` and `laws` start with today."""

    join: Join
    times: Floats
    forwards: Floats
    scales: Floats
    laws: tuple[_Law, ...]
    kept: Ints
    """The smiles that it passes through, which are its last laws."""
    crossings: tuple[Crossing, ...]

    @staticmethod
    def through(smiles: Smiles, weights: Floats, join: Join) -> "LocalVolatility":
        """Through the weightiest series of `smiles`, which are in order of time, that has no calendar arbitrage."""
        laws = _laws(smiles, join)
        uppers = np.array([law.upper for law in laws])
        crossed = _ORDERED & (uppers[:, None] - uppers > _SLACK * uppers.max(axis=1)[:, None, None])
        kept = _best_series(~crossed.any(axis=2), weights)
        crossings = []
        for at in np.setdiff1d(np.arange(len(laws)), kept).tolist():
            rivals = ((other, crossed[min(at, other), max(at, other)]) for other in kept[np.argsort(abs(kept - at))])
            rival, levels = next(each for each in rivals if each[1].any())
            # A crossing may run far out along a tail, where no one would look for it.
            near = levels & (np.abs(_SCORES) <= max(np.abs(_SCORES[levels]).min() + 0.2, _SCORES[_BODY][-1]))
            ends = smiles.forward[at] + _scales(smiles, join)[at] * laws[at].quantile[near][[0, -1]]
            size = _out_of_order(smiles, join, at, int(rival), np.linspace(ends[0], ends[1], 33))
            crossings.append(Crossing(at, int(rival), float(ends[0]), float(ends[1]), size))
        # Mass cannot reach the floor at once, so the first smile's own earlier laws lead up to it.
        series, laws = smiles.take(kept), [laws[at] for at in kept]
        while laws[0].absorbed > _FIRST_ATOM and series.time[0] > 1e-3:
            series = series.take(np.append(0, np.arange(len(series))))
            series = replace(series, time=np.append(series.time[0] / 2, series.time[1:]))
            laws = _laws(series.take(np.arange(1)), join) + laws
        forwards, scales = (np.append(each[0], each) for each in (series.forward, _scales(series, join)))
        today = _Law(0 * _LEVELS, 0 * _LEVELS, 0 * _LEVELS)
        return LocalVolatility(
            join, np.append(0.0, series.time), forwards, scales, (today, *laws), kept, tuple(crossings)
        )

    @property
    def assumption(self) -> str:
        joined = "shifted rate over" if self.join == "ratio" else "rate less"
        return (
            f"Each expiry is another rate. They are joined by taking the {joined} its own forward as one driftless "
            "diffusion, whose quantiles move linearly between expiries."
        )

    def variance(self, time: float) -> tuple[Floats, Floats]:
        """Rising values of the joined variable, and its local variance at them: hardly negative but far out."""
        at = int(np.clip(np.searchsorted(self.times, time), 1, len(self.times) - 1))
        before, after, span = self.laws[at - 1], self.laws[at], self.times[at] - self.times[at - 1]
        # The width's square is linear in time, as a constant volatility would have it.
        first, last, share = before.upper.max(), after.upper.max(), (time - self.times[at - 1]) / span
        width = np.sqrt(first**2 + share * (last**2 - first**2))
        moved, speed = share * (first + last) / (first + width), (first + last) / (2 * width * span)
        quantile, slope = ((1 - moved) * one + moved * other for one, other in zip(before[:2], after[:2], strict=True))
        return quantile, 2 * speed * (after.upper - before.upper) * slope

    def rates(self, time: float, joined: Floats) -> Floats:
        return np.interp(time, self.times, self.forwards) + np.interp(time, self.times, self.scales) * joined

    def reach(self, time: float) -> tuple[float, float]:
        """The strikes between which the rate lies but for about 3% of the time."""
        low, high = self.rates(time, self.variance(time)[0][_BODY][[0, -1]])
        return float(low), float(high)

    def normal(self, time: float, strikes: Floats) -> Floats:
        """The local normal volatility. NaN beyond `reach`."""
        joined, variance = (each[_BODY] for each in self.variance(time))
        found = np.interp(strikes, self.rates(time, joined), variance, np.nan, np.nan)
        return np.sqrt(np.maximum(found, 0)) * np.interp(time, self.times, self.scales)


def _out_of_order(smiles: Smiles, join: Join, at: int, rival: int, strikes: Floats) -> float:
    """By the rival's options at the same values of the joined variable."""
    scales, forward = _scales(smiles, join), smiles.forward[at]
    ratio, owner = scales[rival] / scales[at], np.full(len(strikes), at)
    bound = smiles.time_values(0 * owner + rival, smiles.forward[rival] + ratio * (strikes - forward)) / ratio
    moves = implied(forward, strikes, smiles.time[at], bound) - smiles.normal_volatilities(owner, strikes)
    return float(np.nanmax(np.sign(at - rival) * moves, initial=0.0))


def _best_series(in_order: Bools, weights: Floats) -> Ints:
    """`in_order[i, j]` says whether j may follow i."""
    totals, before = weights.astype(float), np.full(len(weights), -1)
    for at in range(1, len(weights)):
        offers = np.where(in_order[:at, at], totals[:at], 0.0)
        if offers.any():
            before[at], totals[at] = offers.argmax(), totals[at] + offers.max()
    series = [int(totals.argmax())]
    while before[series[-1]] >= 0:
        series.append(int(before[series[-1]]))
    return np.array(series[::-1])


def _scales(smiles: Smiles, join: Join) -> Floats:
    return smiles.forward + smiles.shift if join == "ratio" else np.ones(len(smiles))


def _laws(smiles: Smiles, join: Join) -> list[_Law]:
    terms = zip(map(smiles.distribution, range(len(smiles))), smiles.forward, _scales(smiles, join), strict=True)
    return [_law((edges - forward) / scale, mass) for (edges, mass), forward, scale in terms]


def _law(edges: Floats, mass: Floats) -> _Law:
    """From cells, and the masses on the two ends."""
    cells, centres = mass[1:-1], (edges[1:] + edges[:-1]) / 2
    below, above = np.cumsum(mass)[:-1], np.cumsum(mass[::-1])[::-1][1:]
    scores = np.where(below < 0.5, ndtri(np.clip(below, 1e-300, 0.5)), -ndtri(np.clip(above, 1e-300, 0.5)))
    quantile = np.interp(_SCORES, scores, edges)
    inside = (scores[0] < _SCORES) & (scores[-1] > _SCORES)
    slope = inside * np.exp(-np.interp(quantile, centres, np.log(np.maximum(cells / np.diff(edges), 1e-300))))
    # Out-of-the-money options, cell by cell: each side's is small there, and so keeps its precision.
    sides = np.where(quantile >= 0, 1.0, -1.0)[:, None]
    paid = np.maximum(sides * (edges - quantile[:, None]), 0)
    within = np.abs(np.diff(paid**2)) / (2 * np.diff(edges))
    value = within @ cells + paid[:, 0] * mass[0] + paid[:, -1] * mass[-1]
    return _Law(quantile, slope, value + quantile * np.where(quantile >= 0, ndtr(-_SCORES), -_LEVELS), mass[0])
