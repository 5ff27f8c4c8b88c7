"""What Hull-White and G2++ share: their settings, and the ways in which a process is fitted to a basket."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Literal

import numpy as np
from pydantic import Field

from engine.curves.bootstrap import Curves
from engine.errors import InputError
from engine.fitting.best_fit import BestFit, best_fit
from engine.fitting.parametric import ParametricSettings, Range
from engine.market.market import Day
from engine.market.quote import OPTION_KINDS
from engine.models.gaussian.options import Book, Linearised
from engine.models.gaussian.process import Process
from engine.numerics.arrays import Floats
from engine.progress import Progress
from engine.volatility.basket import BasketSettings
from engine.volatility.pieces import Bootstrap, Pieces, bootstrap, bootstrap_at_once
from engine.volatility.targets import Targets

SIGMA = Range(0.0, 0.2, 0.0, 0.03, "bp")


class GaussianSettings(ParametricSettings, BasketSettings):
    volatility: Literal["constant", "piecewise"] = Field(
        default="constant",
        title="Volatility",
        description="piecewise: constant between the basket's expiries. With one quote at each, as with caps or "
        "coterminal swaptions, it is bootstrapped and reprices them all; otherwise it is the best fit.",
    )

    def applies(self, name: str) -> bool:
        return super().applies(name) and not (name.startswith("sigma") and self.volatility == "piecewise")

    def need_no_quotes(self, day: Day) -> bool:
        """With every parameter given, a curve is enough to price on."""
        return self.volatility == "constant" and not self.free and not day.of_kind(OPTION_KINDS)


class Fitter:
    """Only the fitted quotes are priced while it searches."""

    def __init__(self, targets: Targets, progress: Progress) -> None:
        self.targets, self._progress = targets, progress
        self._flows, self._curve = targets.parts.flows, targets.parts.discount
        self._parts = np.flatnonzero(targets.weights[targets.options.part_quote])
        self.book = Book(self._flows, self._curve)
        self._all_fitted = len(self._parts) == len(self._flows)
        self.fitted = self._flows if self._all_fitted else self._flows.take(self._parts)
        self._fitted_book = self.book if self._all_fitted else Book(self.fitted, self._curve)

    def best(
        self,
        build: Callable[[dict[str, float]], Process],
        free: Mapping[str, Range],
        starts: Iterable[Mapping[str, float]],
        penalty: Callable[[Process], Floats] | None = None,
    ) -> BestFit:
        """Searches on rough prices, then settles on the hyperplane's.

        `penalty` is added to the misses, in bp. It and `build` are linear in the parameters.
        """
        zeros = dict.fromkeys(free, 0.0)
        origin, *units = (build(zeros | each) for each in [{}, *({name: 1.0} for name in free)])
        by_name = np.array([each.vector - origin.vector for each in units]).T
        fixed = np.array([penalty(each) - penalty(origin) for each in units]).T if penalty else None

        def search(
            formula: Callable[[Process], Linearised], starts: Iterable[Mapping[str, float]], precision: float
        ) -> BestFit:
            last: Linearised

            def misses(named: dict[str, float]) -> Floats:
                nonlocal last
                last = formula(process := build(named))
                found = self.targets.misses(self._of_all_parts(last.values))
                return np.append(found, penalty(process)) if penalty else found

            def slopes(_named: dict[str, float]) -> Floats:
                found = self.targets.slopes(*map(self._of_all_parts, (last.values, last.slopes() @ by_name)))
                return found if fixed is None else np.vstack([found, fixed])

            return best_fit(misses, free, starts, self._progress, slopes, precision)

        near = search(self._fitted_book.rough, starts, 1e-4).values
        return search(self._fitted_book.linearised, [near], 1e-8)

    def bootstrap(self, shape: Process, pieces: Pieces) -> tuple[Process, Bootstrap]:
        """Each piece scales all of the constant volatilities of `shape` alike."""
        part_quote = self.targets.options.part_quote
        largest = float(shape.volatility.max())
        mix = shape.volatility[0] / largest if largest else np.ones(shape.factors)

        def scaled(times: Floats, sizes: Floats) -> Process:
            return replace(shape, times=times, volatility=np.outer(sizes, mix))

        @cache
        def book(at: int) -> Book:
            return Book(self._flows.take(np.flatnonzero(part_quote == at)), self._curve)

        def value(at: int, times: Floats, sizes: Floats) -> float:
            return float(book(at).exact(scaled(times, sizes)).sum())

        def linearised(sizes: Floats) -> tuple[Floats, Callable[[], Floats]]:
            found = self._fitted_book.linearised(process := scaled(pieces.times, sizes))
            values = found.values if shape.factors == 1 else self._fitted_book.exact(process)

            def slopes() -> Floats:
                by_volatility = found.slopes()[:, shape.factors : -1].reshape(len(values), -1, shape.factors)
                return self._of_all_parts(by_volatility @ mix)

            return self._of_all_parts(values), slopes

        found = bootstrap_at_once(self.targets, pieces, linearised, largest, SIGMA.high) or bootstrap(
            self.targets, pieces, value, largest, SIGMA.high, self._progress
        )
        return scaled(found.times, found.volatility), found

    def _of_all_parts(self, of_fitted: Floats) -> Floats:
        if self._all_fitted:
            return of_fitted
        spread = np.zeros((len(self._flows), *of_fitted.shape[1:]))
        spread[self._parts] = of_fitted
        return spread


def surroundings(settings: GaussianSettings, day: Day, curves: Curves, targets: Targets) -> tuple[Targets, str]:
    """The quotes that settle what a bootstrap leaves open, and their description.

    A bootstrap reprices its basket at any mean reversion. It shows in how volatility falls with tenor, which takes
    the rest of the matrix.
    """
    end = max((targets.quotes[at].maturity for at in targets.used), key=lambda term: term.years)
    try:
        wider = Targets(settings.model_copy(update={"basket": "all", "horizon": end}), day, curves)
    except InputError:
        wider = targets
    if len(wider.used) <= len(targets.used):
        return targets, "the basket"
    return wider, f"the {len(wider.used)} quotes at the money within {end}"


def piece_names(name: str, pieces: Pieces) -> list[str]:
    """As messages about bounds call them."""
    return [f"{name} ({start:.3g}-{end:.3g}Y)" for start, end in pairwise([0.0, *pieces.ends])]
