"""An exercise rule, fitted by regressing what waiting earned on what was known at the time (Wu §6.6.3)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Bools, Floats
from engine.pricing.deal import Deal
from engine.pricing.model import Paths, States

# Standard deviations beyond which a polynomial is not trusted.
_REACH = 4.0
_PATHS_A_TERM = 10
# The share of a variable's variance that must be its own for it to count.
_LEAST_NOVELTY = 1e-5


class Choice(NamedTuple):
    """What is known at one exercise date, by path."""

    deflator: Floats
    gain: Floats
    """To the holder, in money of that day, so far as it is known then."""
    variables: Floats
    """[variable, path]"""


def variables_of(deal: Deal, paths: Paths) -> Floats:
    """Yields to the deal's end, to a third of the way and over a short while; the same abroad, with the FX rate."""
    to_go = max(deal.last - paths.time, 1e-6)
    lengths = np.array([to_go, min(to_go / 9, 0.5), to_go / 3])

    def yields(states: States, count: int) -> Floats:
        return -np.log(states.bonds(paths.time + lengths[:count])) / lengths[:count, None]

    found = [yields(paths, 3), paths.hidden()]
    if deal.two_currencies:
        found += [np.log(paths.fx())[None], yields(paths.foreign(), 2)]
    return np.concatenate(found)


@cache
def _powers(count: int) -> list[tuple[int, ...]]:
    """All products of two variables; of three among the first two; and the first one's fourth power."""
    products = [each for degree in range(3) for each in combinations_with_replacement(range(count), degree)]
    return [*products, *combinations_with_replacement(range(min(count, 2)), 3), *[(0, 0, 0, 0)][:count]]


@dataclass(frozen=True, eq=False)
class _Basis:
    """Polynomials in the variables, once each is rid of what those before it explain."""

    centre: Floats
    whitening: Floats
    terms: int

    @staticmethod
    def of(variables: Floats) -> "_Basis":
        centre = variables.mean(axis=1, keepdims=True)
        covariance = (variables - centre) @ (variables - centre).T / variables.shape[1]
        rows = np.empty((0, len(variables)))
        for at, unit in enumerate(np.eye(len(variables))):
            own = unit - rows.T @ (rows @ covariance[at])
            if (variance := own @ covariance @ own) > max(_LEAST_NOVELTY * covariance[at, at], 1e-20):
                rows = np.vstack([rows, own / np.sqrt(variance)])
        return _Basis(centre, rows, max(variables.shape[1] // _PATHS_A_TERM, 1))

    def __call__(self, variables: Floats) -> Floats:
        plain = np.clip(self.whitening @ (variables - self.centre), -_REACH, _REACH)
        powers = _powers(len(plain))[: self.terms]
        terms: dict[tuple[int, ...], Floats] = {(): np.ones(variables.shape[1])}
        for each in powers[1:]:
            terms[each] = terms[each[:-1]] * plain[each[-1]]
        return np.array(list(terms.values()))


class Decisions(NamedTuple):
    """What a rule did on each path of one simulation: by batch, the bits of [exercise, path]."""

    paths: int
    seed: int
    batches: Mapping[int, NDArray[np.uint8]]


@dataclass(frozen=True, eq=False)
class Rule:
    """For each exercise and each number of uses left, the cost of using one then: what is given up, less what is
    gained and not yet known. It reads only the curves of the day, so it also serves a bumped model."""

    fits: tuple[tuple[_Basis, Floats] | None, ...]
    gains_are_known: bool
    decisions: Decisions | None = None
    """A simulation of the same paths and seed repeats them. Under a small bump that changes the value only in second
    order, and keeps out the noise of paths that would change their minds."""

    def says(self, exercise: int, choice: Choice) -> Bools:
        """[uses left − 1, path]: whether to exercise. With one row, it holds for any number."""
        if (fit := self.fits[exercise]) is None:
            return choice.gain[None] > 0
        cost = fit[1] @ fit[0](choice.variables)
        return choice.gain > (np.maximum(cost, 0.0) if self.gains_are_known else cost)


def fit_rule(choices: list[Choice], later: Floats | None, uses: int) -> Rule:
    """`later` is [exercise, path]: the deflated gains to the holder that are not known on the day."""
    earned = np.zeros((uses + 1, len(choices[0].gain)))
    fits: list[tuple[_Basis, Floats] | None] = []
    for at in reversed(range(len(choices))):
        choice, unknown = choices[at], 0.0 if later is None else later[at]
        # Where the gain is known, only paths on which it is positive have a choice to make.
        open_to: Bools = choice.gain > 0 if later is None else np.ones(len(choice.gain), dtype=bool)
        fit = None
        if open_to.any() and (later is not None or fits):
            basis = _Basis.of(choice.variables[:, open_to])
            terms, cost = basis(choice.variables[:, open_to]), (np.diff(earned, axis=0) - unknown) / choice.deflator
            fit = basis, np.linalg.lstsq(terms @ terms.T, terms @ cost[:, open_to].T, rcond=1e-12)[0].T.astype(float)
        fits.insert(0, fit)
        used = Rule((fit,), later is None).says(0, choice)
        earned[1:] = np.where(used, earned[:-1] + choice.deflator * choice.gain + unknown, earned[1:])
    return Rule(tuple(fits), later is None)
