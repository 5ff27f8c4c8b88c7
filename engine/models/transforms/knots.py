"""The unknowns of a fit, and the term structures that they make."""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import block_diag

from engine.fitting.parametric import Range
from engine.models.lmm.grid import Grid
from engine.models.transforms.model import TransformModel
from engine.models.transforms.settings import TransformSettings
from engine.numerics.arrays import Floats, Ints
from engine.numerics.interpolation import hat_functions

_FIXINGS = (0, 0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 40, 60)
_DATES = (0, 0.25, 0.5, 1, 2, 5, 10, 15, 20, 30, 40, 60)
_TIMES_LEFT = (0, 0.5, 1, 2, 3, 5, 10, 15, 20, 30, 40, 60)
_FACTOR = Range(0.05, 20.0, 0.0, 2.0)


class Knots:
    """Each term structure is linear between its knots; a volatility's logarithm is.

    A local volatility is σ, by the forward's fixing, and if `in_time` times a factor for the date and one for the
    time left. Each factor is 1 at its first knot.
    """

    def __init__(
        self, settings: TransformSettings, model: type[TransformModel], grid: Grid, last_expiry: float, in_time: bool
    ) -> None:
        self._model, self._ranges = model, settings.ranges()
        self._fixed = {name: settings.starts.get(name, 0.0) for name in self._ranges} | settings.given
        period, forward = grid.cells
        fixings, middles = grid.times[:-1], (grid.times[period] + grid.times[period + 1]) / 2
        self.free: dict[str, Range] = {name: each for name, each in settings.free.items() if name in model.scalars}
        self.names: dict[str, list[str]] = {}
        """Of each fitted term structure's knots."""
        steps = [np.zeros((0, 0))]

        def add(name: str, label: str, years: tuple[float, ...], points: Floats, last: float, pinned: bool) -> Floats:
            knots = np.array([*(year for year in years if year < 0.85 * last), last])
            names = [f"{label} {knot:.3g}Y" for knot in knots[int(pinned) :]]
            self.names.setdefault(name, []).extend(names)
            self.free |= dict.fromkeys(names, _FACTOR if pinned else self._ranges[name])
            unit = 4.0 if name == "sigma" else 4 * self._ranges[name].scale
            steps.append(np.diff(np.eye(len(knots)), axis=0)[:, int(pinned) :] * settings.smoothing / unit)
            return hat_functions(knots, points)[:, int(pinned) :]

        last, columns = round(float(fixings[-1]), 1) or float(fixings[-1]), [np.zeros((len(period), 0))]
        if "sigma" in settings.free:
            columns.append(add("sigma", "sigma at", _FIXINGS, fixings[forward], last, False))
            if in_time:
                columns.append(add("sigma", "the factor for the date", _DATES, middles, last_expiry, True))
                left = fixings[forward] - middles
                columns.append(add("sigma", "the factor for a time left of", _TIMES_LEFT, left, last, True))
        self._surface = np.hstack(columns)
        self._hats = {
            name: add(name, f"{name} at", _FIXINGS, fixings, last, False)
            for name in model.by_forward
            if name in settings.free
        }
        self.owners = {name: name for name in self.free} | {
            each: name for name, own in self.names.items() for each in own
        }
        """The parameter that each unknown is a part of."""
        self._forwards, self._steps = len(fixings), block_diag(*steps)

    def start(self, level: float) -> dict[str, float]:
        """Flat term structures, with every volatility at `level`."""
        flat = self._fixed | {"sigma": level}
        return {name: 1.0 if each is _FACTOR else flat[self.owners[name]] for name, each in self.free.items()}

    def volatility(self, values: Mapping[str, float], cells: Ints | slice = slice(None)) -> Floats:
        if "sigma" not in self.names:
            return np.full(len(self._surface), self._fixed["sigma"])[cells]
        return np.exp(self._surface @ self._of("sigma", values))[cells]

    def by_forward(self, values: Mapping[str, float]) -> dict[str, Floats]:
        return {
            name: np.clip(self._hats[name] @ self._of(name, values), *self._ranges[name][:2])
            if name in self._hats
            else np.full(self._forwards, self._fixed[name])
            for name in self._model.by_forward
        }

    def scalars(self, values: Mapping[str, float]) -> dict[str, float]:
        return {name: values.get(name, self._fixed[name]) for name in self._model.scalars}

    def roughness(self, values: Mapping[str, float]) -> Floats:
        """The steps between neighbouring knots, as shares of the RMS miss that they cost."""
        return self._steps @ np.concatenate([np.zeros(0), *(self._of(name, values) for name in self.names)])

    def _of(self, name: str, values: Mapping[str, float]) -> Floats:
        own = np.array([values[each] for each in self.names[name]])
        return np.log(own) if name == "sigma" else own
