"""The search for the parameters that fit the smiles best."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from engine.fitting.best_fit import BestFit, best_fit
from engine.fitting.guided import guided_fit
from engine.fitting.parametric import Range
from engine.models.sabr_lmm.formulas import Formula, Projection
from engine.models.sabr_lmm.rates import Rates
from engine.models.sabr_lmm.shape import Shape
from engine.numerics.arrays import BP, Floats
from engine.progress import Progress
from engine.volatility.targets import Targets

# In bp of RMS miss for each unit of RMS departure from 1. It settles what the quotes leave open.
_SCALE_PENALTY = 3.0
# Of the miss. The formula is slow, and no hedge ratio differentiates this fit.
_SETTLED = 0.005
# A quote is an outlier if it misses by this share of itself, and the RMS miss falls so many times without it.
_GROSS_MISS, _GROSS_GAIN = 0.1, 4.0
_START_LEVELS = {"short_volatility": 0.9, "long_volatility": 0.7, "hump": 0.3}
_START = {"hump_decay": 0.4, "beta": 0.5, "rho": 0.0, "nu": 0.5, "nu_decay": 0.2, "loss_volatility": 0.3, "loss_rho": 0}


class Fitter:
    """Searches on rough prices, shifted in each round by how far they then are from the formula's."""

    def __init__(
        self, targets: Targets, shape: Shape, formula: Formula, given: dict[str, float], progress: Progress
    ) -> None:
        self._targets, self._shape, self._formula = targets, shape, formula
        self._given, self._progress = given, progress
        levels = {name: share * targets.level for name, share in _START_LEVELS.items()}
        self._start = _START | levels | dict.fromkeys(shape.scales, 1.0)
        self._rates = Rates(targets.parts, shape.process(self._start))
        self._kept = np.ones(len(targets.used), dtype=bool)

    @property
    def outliers(self) -> dict[int, str]:
        """Notes, by position."""
        return dict.fromkeys(self._targets.used[~self._kept].tolist(), "an outlier: far from what the others imply")

    def projection(self, found: Mapping[str, float]) -> Projection:
        return Projection(self._rates, self._shape.process({**self._given, **found}))

    def fit(self, free: dict[str, Range]) -> BestFit:
        if not free:
            return BestFit({})
        found = self._search(free)
        while better := self._without_outlier(free, found):
            found = better
        return guided_fit(
            partial(self._misses, exact=True), self._misses, free, [found.values], self._progress, _SETTLED
        )

    def _search(self, free: dict[str, Range]) -> BestFit:
        slow = {"hump": 0.05 * self._targets.level, "hump_decay": 0.1, "nu": 0.3, "nu_decay": 0.05}
        return best_fit(self._misses, free, [self._start, self._start | slow], self._progress, precision=1e-4)

    def _without_outlier(self, free: dict[str, Range], found: BestFit) -> BestFit | None:
        """A few parameters serve every smile, so one wrong quote would otherwise spoil them all."""
        targets, misses = self._targets, self._misses(found.values)[: len(self._kept)]
        worst, size = int(np.abs(misses).argmax()), np.linalg.norm(misses)
        share = abs(misses[worst]) / targets.shares[worst] * BP / targets.normal[targets.used[worst]]
        if self._kept.sum() <= 2 * len(free) or share < _GROSS_MISS or abs(misses[worst]) < size / 2:
            return None
        self._kept[worst] = False
        better = self._search(free)
        self._kept[worst] = _GROSS_GAIN * np.linalg.norm(self._misses(better.values)) > size
        return None if self._kept[worst] else better

    def _misses(self, found: dict[str, float], exact: bool = False) -> Floats:
        projection = self.projection(found)
        volatilities = projection.rough_volatilities()
        if exact:
            own = projection.volatilities(self._formula)
            volatilities = np.where(np.isnan(own), volatilities, own)
        # A search must be able to walk back from a negative volatility. If it ends on one, that is named.
        values = np.nan_to_num(projection.time_values(np.maximum(volatilities, 1e-6)))
        scales = np.array([found[name] - 1 for name in self._shape.scales])
        penalty = _SCALE_PENALTY * scales / math.sqrt(max(len(scales), 1))
        return np.append(self._targets.misses(values) * self._kept, penalty)
