"""Least squares on a sketch of the model, corrected until the sketch agrees with the formula at the solution."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from engine.fitting.best_fit import BestFit, best_fit
from engine.models.transforms.frozen import Coefficients, Frozen
from engine.models.transforms.knots import Knots
from engine.models.transforms.model import TransformModel
from engine.numerics.arrays import BP, Floats
from engine.numerics.filon import Inversion, first_panels, matching_variance
from engine.progress import Progress
from engine.volatility.targets import Targets

_STEP = 1e-5
# In bp. Quotes are no more exact than this, so a smaller miss is no ground for a rougher fit.
_LEAST_WEIGHT = 0.25


def roughness_weight(miss: float) -> float:
    """Roughness is weighed against the RMS miss, so that it takes little from quotes that the model can meet."""
    return max(miss, _LEAST_WEIGHT)


class Search:
    """`model` is the one at `values`. It lends its loadings, and places the points of the inversion."""

    def __init__(self, targets: Targets, knots: Knots, model: TransformModel, values: Mapping[str, float]) -> None:
        self._targets, self._knots, self._model = targets, knots, model
        self._frozen = frozen = Frozen(model.lmm, targets.parts).thinned()
        self._cells = model.lmm.cells[frozen.periods]
        self._loadings = model.lmm.vectors[frozen.periods] / knots.volatility(values, self._cells)[:, :, None]
        variance = matching_variance(model.sketched(self._terms(values)), len(frozen.forward))
        self._inversion = Inversion(frozen.forward, frozen.strike, frozen.rate, first_panels(variance))
        self._least = model.resolution(targets.options.annuity, targets.options.forward)
        self._correction = np.zeros(len(targets.quotes))
        self._last: tuple[dict[str, float], Floats, Floats, Floats] | None = None

    def volatilities(self, values: Mapping[str, float]) -> Floats:
        """Each quote's, normal."""
        return self._evaluate(values)[2] + self._correction

    def correct(self, values: Mapping[str, float], part_values: Floats) -> None:
        """Make the sketch give these prices at `values`."""
        self._correction = self._targets.volatilities(self._resolved(part_values)) - self._evaluate(values)[2]

    def solve(
        self, start: Mapping[str, float], progress: Progress, precision: float, held: str = "", limit: float = np.inf
    ) -> tuple[BestFit, float]:
        """The fit, with all values, and its RMS miss. Beyond `limit` bp a miss counts for less."""
        targets, knots, used = self._targets, self._knots, self._targets.used
        free = {name: each for name, each in knots.free.items() if name != held}

        def softened(values: Mapping[str, float]) -> tuple[Floats, Floats]:
            miss = (self.volatilities(values) - targets.normal)[used] / BP
            if np.isinf(limit):
                return targets.shares * miss, targets.shares
            return targets.shares * limit * np.arcsinh(miss / limit), targets.shares / np.hypot(1, miss / limit)

        weight = roughness_weight(float(np.linalg.norm(softened(start)[0])))

        def misses(found: dict[str, float]) -> Floats:
            values = {**start, **found}
            return np.append(softened(values)[0], weight * knots.roughness(values))

        def slopes(found: dict[str, float]) -> Floats:
            values = {**start, **found}
            steps = np.array([_STEP * each.scale for each in free.values()])
            moved = [values | {name: values[name] + step} for name, step in zip(free, steps.tolist(), strict=True)]
            terms, rough = self._evaluate(values)[0], knots.roughness(values)
            base, changes = self._coefficients(values), []
            for each, name in zip(moved, free, strict=True):
                progress.check()
                changes.append(self._moved_terms(base, terms, each, name) - terms)
            by_unknown = np.reshape(changes, (len(free), -1)).T
            quotes = (self._term_slopes(values) @ by_unknown)[used] * (softened(values)[1] / BP)[:, None]
            bends = np.stack([knots.roughness(each) - rough for each in moved], axis=1)
            return np.vstack([quotes, weight * bends]) / steps

        fit = best_fit(misses, free, [start], progress, slopes, precision)
        values = {**start, **fit.values}
        return fit._replace(values=values), float(np.linalg.norm(softened(values)[0]))

    def _terms(self, values: Mapping[str, float]) -> Floats:
        return self._model.sketch(self._frozen, self._coefficients(values))

    def _moved_terms(self, base: Coefficients, terms: Floats, values: Mapping[str, float], unknown: str) -> Floats:
        """`base` and `terms` are from before one `unknown` moved. Only what depends on it is made again."""
        owner = self._knots.owners[unknown]
        coefficients = (
            replace(base, vectors=self._vectors(values))
            if owner == "sigma"
            else self._coefficients(values, base.vectors)
        )
        return self._model.resketch(self._frozen, coefficients, terms, owner)

    def _vectors(self, values: Mapping[str, float]) -> Floats:
        return self._loadings * self._knots.volatility(values, self._cells)[:, :, None]

    def _coefficients(self, values: Mapping[str, float], vectors: Floats | None = None) -> Coefficients:
        lists = {name: np.append(own, own[-1]) for name, own in self._knots.by_forward(values).items()}
        return Coefficients(self._vectors(values) if vectors is None else vectors, lists, self._knots.scalars(values))

    def _prices(self, terms: Floats) -> Floats:
        return self._resolved(self._frozen.annuity * self._inversion(self._model.sketched(terms)))

    def _resolved(self, part_values: Floats) -> Floats:
        """The rule's own error must not steer the search."""
        return np.hypot(np.maximum(part_values, 0), self._least)

    def _evaluate(self, values: Mapping[str, float]) -> tuple[Floats, Floats, Floats]:
        if self._last is None or self._last[0] != values:
            terms = self._terms(values)
            prices = self._prices(terms)
            self._last = dict(values), terms, prices, self._targets.volatilities(prices)
        return self._last[1:]

    def _term_slopes(self, values: Mapping[str, float]) -> sparse.csr_array:
        """∂ normal volatility / ∂ term. A price depends on its own rate's terms alone, so one bump serves all rates."""
        (terms, prices, normal), options, rate = self._evaluate(values), self._targets.options, self._frozen.rate
        vegas = np.maximum(options.values(normal, options.normal)[1], 1e-100)[options.part_quote]
        blocks = []
        for at, term in enumerate(terms):
            step = _STEP * (np.abs(term) + 0.01)
            moved = terms.copy()
            moved[at] += step
            slope = (self._prices(moved) - prices) / (step[rate] * vegas)
            blocks.append(sparse.csr_array((slope, (options.part_quote, rate)), (len(normal), len(term))))
        return sparse.hstack(blocks, format="csr")
