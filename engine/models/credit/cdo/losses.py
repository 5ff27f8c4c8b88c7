"""The distribution of a pool's number of defaults, date by date, under the static copula and under Wu's model."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import comb, expit, gammaln, log_ndtr, ndtr, ndtri

from engine.numerics.arrays import Floats
from engine.numerics.brownian import random_stream
from engine.numerics.interpolation import bracket
from engine.numerics.options import ROOT_TWO_PI
from engine.numerics.quadrature import legendre

Copula = Literal["static", "dynamic"]

COMMON_PATHS = 2048
_FAR, _LADDER_STEP = 7.5, 0.01
_BAD_PERIOD = -2.5
_ALMOST_ONE = 1 - 1e-12
# In log odds.
_SURE = 80.0
_LOG_ODDS = np.linspace(-36.0, 36.0, 2305)


@dataclass(frozen=True, eq=False)
class Pool:
    """`size` names, each with this cumulative hazard and this variance of its log hazard rates, from today on."""

    size: int
    cumulative: Floats
    variance: Floats
    copula: Copula

    @property
    def sampled(self) -> bool:
        return self.copula == "dynamic" and bool(self.variance[-2] > 0)

    def defaults(self, correlation: float, seed: int = 0) -> Floats:
        """[date after today, number of defaults]: probabilities. Only a `sampled` pool reads the seed."""
        correlation = min(max(correlation, 0.0), _ALMOST_ONE)
        if self.copula == "static":
            return _mix(self.size, *_conditional(-np.expm1(-self.cumulative[1:]), correlation))
        if not self.sampled:
            return self._chain(correlation)
        return _mix(self.size, *self._along_common_paths(correlation, seed))

    def _chain(self, correlation: float) -> Floats:
        """With fixed hazard rates the count is a Markov chain, since each period draws its own common factor."""
        counts = np.arange(self.size + 1)
        before, after = np.triu_indices(self.size + 1)
        ways, held, found = comb(self.size - before, after - before), np.eye(self.size + 1)[0], []
        for chances, weights in zip(*_conditional(-np.expm1(-np.diff(self.cumulative)), correlation), strict=True):
            logs = np.log(np.maximum([chances, 1 - chances], 1e-300))[:, :, None]
            # The floor is far below anything that counts, and keeps out denormal numbers, which are slow.
            powers = np.exp(np.maximum(logs * counts, -0.7 * self.size - 40))
            outcomes = (powers[0].T * weights) @ powers[1]
            held = np.bincount(after, held[before] * ways * outcomes[after - before, self.size - after])
            found.append(held)
        return np.array(found)

    @cached_property
    def _tree(self) -> tuple[Floats, Floats, Floats]:
        """A trinomial tree for a name's log odds of default: its nodes, each step's chance of a move up, and the
        levels at which it keeps to the survival curve. Those levels stand for the drift of Wu (13.28)."""
        steps = np.diff(self.variance)
        spacing = np.sqrt(3 * steps.max())
        reach = min(len(steps), int(5.5 * np.sqrt(self.variance[-1]) / spacing) + 1)
        nodes, moves = spacing * np.arange(-reach, reach + 1), steps / (2 * spacing**2)
        alive, levels = np.where(nodes == 0, 1.0, 0.0), []
        for chance, move in zip(-np.expm1(-np.diff(self.cumulative)), moves, strict=True):

            def excess(level: float, alive: Floats = alive, chance: float = chance) -> float:
                return float(alive @ expit(level + nodes) - chance)

            # With no hazard, or a certain default, there is no root.
            level = -_SURE if excess(-_SURE) >= 0 else _SURE if excess(_SURE) <= 0 else brentq(excess, -_SURE, _SURE)
            levels.append(level)
            alive = _spread(alive * expit(-level - nodes), move)
            alive /= alive.sum()
        return nodes, moves, np.array(levels)

    def _along_common_paths(self, correlation: float, seed: int) -> tuple[Floats, Floats]:
        """[date, path]: a name's chance of default, given the common shocks; and the paths' weights."""
        nodes, moves, levels = self._tree
        shared, own, centre = np.sqrt(correlation), np.sqrt(1 - correlation), len(nodes) // 2
        factors, shocks, weights = _common_draws(len(levels), seed)
        drift = np.cumsum(shared * np.sqrt(np.diff(self.variance))[:, None] * shocks, axis=0)
        alive, chances = np.zeros((len(nodes), COMMON_PATHS)), np.zeros((len(levels), COMMON_PATHS))
        alive[centre] = 1.0
        for step, level in enumerate(levels):
            reached = slice(max(centre - step, 0), centre + step + 1)
            log_odds = level + own * nodes[reached, None] + (drift[step - 1] if step else 0.0)
            alive[reached] *= ndtr((shared * factors[step] - _threshold(log_odds)) / own)
            chances[step] = 1 - alive.sum(axis=0)
            alive = _spread(alive, moves[step])
        # The sample is scaled to the pool's known expected loss. What the cap of one withholds goes to the survivors.
        wanted, chances = -np.expm1(-self.cumulative[1:, None]), np.maximum(chances, 0.0)
        chances = np.minimum(chances * wanted / np.maximum(chances @ weights[:, None], 1e-300), 1.0)
        mean = chances @ weights[:, None]
        return chances + (1 - chances) * np.maximum(wanted - mean, 0.0) / np.maximum(1 - mean, 1e-300), weights


def _spread(alive: Floats, move: float) -> Floats:
    flow = move * np.diff(alive, axis=0)
    alive[:-1] += flow
    alive[1:] -= flow
    return alive


@lru_cache(maxsize=8)
def _common_draws(periods: int, seed: int) -> tuple[Floats, Floats, Floats]:
    """[period, path] of the factor of defaults and of the shock to hazard rates, and each path's weight.

    Senior tranches lose by one very bad period, so half of the paths are given one, and count for less.
    """
    from scipy.stats import qmc

    draws = ndtri(qmc.Sobol(2 * periods, rng=random_stream(seed)).random(COMMON_PATHS).T + 2.0**-31)
    factors, half = draws[periods:], COMMON_PATHS // 2
    bad = np.arange(half) * periods // half
    factors[bad, half + np.arange(half)] += _BAD_PERIOD
    weights = 1 / (half + np.bincount(bad) @ np.exp(_BAD_PERIOD * factors - _BAD_PERIOD**2 / 2))
    # The first, and best, Sobol coordinates go to the motion's principal components.
    steps = np.arange(1, periods + 1)
    rotation = np.linalg.eigh(np.minimum.outer(steps, steps)[::-1, ::-1].astype(float))[1][:, ::-1]
    return factors, (rotation * np.sign(rotation[0])) @ draws[:periods], weights / weights.sum()


@cache
def _thresholds() -> tuple[Floats, Floats]:
    table = -np.sign(_LOG_ODDS) * ndtri(expit(-np.abs(_LOG_ODDS)))
    return table, np.append(np.diff(table), 0.0)


def _threshold(log_odds: Floats) -> Floats:
    """The normal quantile of the chance of default, from a table: it is most of the work."""
    table, slopes = _thresholds()
    place = np.clip((log_odds - _LOG_ODDS[0]) / (_LOG_ODDS[1] - _LOG_ODDS[0]), 0, len(table) - 1)
    at = place.astype(np.intp)
    return np.asarray(table[at] + slopes[at] * (place - at))


def _conditional(chances: Floats, correlation: float) -> tuple[Floats, Floats]:
    """[date, node]: the chance of default given the common factor (Wu 13.43), and the node's weight.

    The nodes span the factors at which the outcome is in doubt; two more hold the certain ends.
    """
    shared, own = max(np.sqrt(correlation), 1e-9), np.sqrt(1 - correlation)
    threshold = np.clip(ndtri(chances), -40.0, 40.0)[:, None]
    low, high = (np.clip((threshold + side * _FAR * own) / shared, -_FAR, _FAR) for side in (-1, 1))
    nodes, weights = legendre(1.0, 64)
    factors = low + (high - low) * nodes
    inner = (high - low) * weights * np.exp(-(factors**2) / 2) / ROOT_TWO_PI
    given = np.hstack([np.ones_like(low), ndtr((threshold - shared * factors) / own), np.zeros_like(low)])
    return given, np.hstack([ndtr(low), inner, ndtr(-high)])


@lru_cache(maxsize=4)
def _ladder(size: int) -> tuple[Floats, Floats]:
    """Chances of default from 0 to 1, and the binomial distribution at each."""
    quantiles, counts = np.arange(-_FAR, _FAR, _LADDER_STEP)[:, None], np.arange(size + 1)
    ways = gammaln(size + 1) - gammaln(counts + 1) - gammaln(size - counts + 1)
    inner = np.exp(ways + counts * log_ndtr(quantiles) + (size - counts) * log_ndtr(-quantiles))
    return np.concatenate([[0.0], ndtr(quantiles[:, 0]), [1.0]]), np.vstack([counts == 0, inner, counts == size])


def _mix(size: int, chances: Floats, weights: Floats) -> Floats:
    """Given the common factors the count is binomial. Each chance is shared between two rungs, keeping its mean."""
    rungs, binomials = _ladder(size)
    left, share = bracket(rungs, chances)
    cells, total = (left + len(rungs) * np.arange(len(chances))[:, None]).ravel(), len(chances) * len(rungs)
    held = np.bincount(cells, (weights * (1 - share)).ravel(), total)
    held += np.bincount(cells + 1, (weights * share).ravel(), total)
    return np.asarray(held.reshape(len(chances), -1) @ binomials)
