"""The nested calibration of Wu (10.29), for either model."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from engine.correlation.calibration import Correlation
from engine.curves.bootstrap import Curves
from engine.fitting.best_fit import BestFit
from engine.fitting.idle import idle_warnings
from engine.fitting.parametric import ParametricResult
from engine.fitting.target import missed_best_fit
from engine.market.market import Day
from engine.market.quote import Message, in_unit
from engine.models.lmm.grid import Grid
from engine.models.lmm.model import Lmm
from engine.models.transforms.knots import Knots
from engine.models.transforms.model import TransformModel
from engine.models.transforms.quotes import Quotes
from engine.models.transforms.search import Search, roughness_weight
from engine.models.transforms.settings import TransformSettings
from engine.numerics.arrays import BP, Floats
from engine.pricing.model import Today
from engine.progress import Progress
from engine.volatility.smile import Underlying

_MOST_ROUNDS, _MOST_HALVINGS = 10, 5
# Of the RMS miss, and in bp: a round that changes it by less than their sum ends it.
_SETTLED = 0.005, 0.001

Reloading = Callable[[Grid, Mapping[str, Floats]], tuple[Correlation, list[Message]]]
"""For a model whose loadings depend on its parameters by forward: the correlation that gives them."""


@dataclass(frozen=True, kw_only=True, eq=False)
class TransformResult(ParametricResult):
    """Of a term structure, `values` holds the mean."""

    plain: Lmm
    """The model with its smile taken away."""
    model: TransformModel
    profile: dict[float, float]
    """The outer layer's trials, and the miss that the inner layer left at each."""

    def smile(self, rate: Underlying, strikes: Floats) -> Floats:
        values = self.model.transform(rate.options(strikes))
        least = 100 * self.model.resolution(rate.annuity, rate.forward)
        return rate.normal_volatilities(strikes, np.where(values > least, values, 0.0))

    def parameters(self) -> dict[str, Any]:
        plain = {name: value for name, value in self.plain.parameters().items() if name != "swaption_formula"}
        return plain | self.model.numbers | {name: own[:-1].tolist() for name, own in self.model.lists.items()}

    def diagnostics(self) -> dict[str, Any]:
        profile = {"values": list(self.profile), "misses": list(self.profile.values())}
        return super().diagnostics() | {"profile": profile}

    def details(self) -> list[str]:
        ranges, model = self.model.settings.ranges(), self.model
        spans = []
        numbers = {name: np.array(value) for name, value in model.numbers.items()}
        for name, own in ({"sigma": self.plain.volatility} | model.lists | numbers).items():
            ends = (ranges[name].show(float(f"{end:.3g}")) for end in (np.min(own), np.max(own)))
            spans += [f"{name} {' to '.join(dict.fromkeys(ends))}"] * (name in self.values)
        return [f"{len(self.plain.grid.forwards)} forwards, shift {in_unit(model.shift, '%')}; {', '.join(spans)}"]

    def term_structures(self, times: Floats) -> dict[str, dict[str, Floats]]:
        """By the forward's fixing."""
        model = self.model
        forward = np.clip(model.structure.place(times)[0], 1, len(self.plain.grid.forwards) - 1)
        local = 100 * model.lmm.volatility[model.lmm.cells]
        charts = {"σ by fixing (%)": {"Today": local[0, forward], "At its fixing": local[forward, forward]}}
        for name, own in model.lists.items():
            charts[f"{model.settings.model_fields[name].title} by fixing"] = {name: own[forward]}
        return charts


class _Trial(NamedTuple):
    """The model at some values of the unknowns, priced by its own formula."""

    values: dict[str, float]
    plain: Lmm
    model: TransformModel
    prices: Floats
    miss: float
    doubts: list[Message]


class Calibrator:
    """Finds the term structures for each trial of the smile's strength, and then frees them all together."""

    def __init__(
        self,
        kind: type[TransformModel],
        settings: TransformSettings,
        day: Day,
        curves: Curves,
        correlation: Correlation,
        reloading: Reloading | None = None,
    ) -> None:
        self._kind, self._settings, self._reloading = kind, settings, reloading
        self._today = Today(day.index, curves.discount, curves.projection)
        self._quotes = quotes = Quotes(settings, day, curves, correlation)
        targets = quotes.targets
        swaptions = any(targets.quotes[at].kind == "swaption" for at in targets.used)
        last_expiry = max(round(float(targets.options.variance_time.max()), 1), 0.1)
        self._knots = Knots(settings, kind, quotes.grid, last_expiry, swaptions and settings.volatility == "piecewise")

    def run(self, progress: Progress) -> TransformResult:
        settings, profile = self._settings, dict[float, float]()
        if self._knots.free:
            values, profile = self._nested(progress)
            fit, (_, plain, model, prices, _, doubts) = self._settle(self._try(values), progress)
        else:
            fit, (_, plain, model, prices, _, doubts) = BestFit({}), self._try({})
        targets = self._quotes.targets
        least = targets.options.total(model.resolution(targets.options.annuity, targets.options.forward))
        if faint := [targets.quotes[at] for at in targets.used[(targets.options.total(prices) <= least)[targets.used]]]:
            text = "the model gives some quotes a time value too small to compute, and misses them by more than shown"
            doubts.append(Message("warning", f"{text}: {len(faint)}, such as {faint[0]}", faint[0]))
        # A knot that the quotes leave open follows its neighbours.
        fit = fit._replace(unidentified=fit.about(model.scalars).unidentified)
        rows = targets.rows(prices)
        means = {name: float(own.mean()) for name, own in {"sigma": plain.volatility, **model.lists}.items()}
        found = means | model.numbers | settings.given
        return TransformResult(
            rows=rows,
            messages=(
                *idle_warnings(settings),
                *targets.messages,
                *fit.messages,
                *doubts,
                *missed_best_fit(rows, settings.tolerance),
            ),
            bounds=fit.bounds,
            values={name: found[name] for name in settings.ranges() if settings.applies(name)},
            unidentified=fit.unidentified,
            plain=plain,
            model=model,
            profile=profile,
        )

    def _nested(self, progress: Progress) -> tuple[dict[str, float], dict[float, float]]:
        """A first solution, which a few bad quotes cannot sway, and the outer layer's misses."""
        settings, quotes, strength = self._settings, self._quotes, self._settings.strength
        values, found = self._knots.start(quotes.level), {}
        search = Search(quotes.targets, self._knots, self._try(values).model, values)
        limit = 0.2 * float(np.median(quotes.targets.normal[quotes.targets.used])) / BP
        for trial in settings.trials if strength in values else [settings.given[strength]]:
            start = values | {strength: trial} if strength in values else values
            fit, miss = search.solve(start, progress.within(f"{strength} {trial:g}"), 1e-2, strength, limit)
            values = fit.values
            found[trial] = miss, values
        values = min(found.values(), key=lambda each: each[0])[1]
        if "sigma" in settings.free:
            quotes.drop_out_of_line(search.volatilities(values))
        return values, {trial: miss for trial, (miss, _) in found.items()}

    def _settle(self, best: _Trial, progress: Progress) -> tuple[BestFit, _Trial]:
        """Each round corrects the sketch at the best point so far, and solves on it."""
        knots = self._knots
        for _ in range(_MOST_ROUNDS):
            search = Search(self._quotes.targets, knots, best.model, best.values)
            search.correct(best.values, best.prices)
            fit = search.solve(best.values, progress, 1e-4)[0]
            before, weight, values = best, roughness_weight(best.miss), fit.values
            allowed = _SETTLED[0] * best.miss + _SETTLED[1]
            ceiling = math.hypot(best.miss, *weight * knots.roughness(best.values)) + allowed
            # Where the sketch has misled the search, a part of its step still gains.
            for _ in range(_MOST_HALVINGS):
                trial = self._try(values)
                if math.hypot(trial.miss, *weight * knots.roughness(values)) <= ceiling:
                    best = trial
                    break
                values = {name: (value + best.values[name]) / 2 for name, value in values.items()}
            if abs(before.miss - best.miss) < allowed:
                if best.values is fit.values:
                    return fit, best
                break
        text = f"the search stopped at {best.miss:.2f} bp without settling, so a closer fit may exist"
        best.doubts.append(Message("warning", f"{text}; fix {self._settings.strength}, or raise smoothing"))
        return fit if best.values is fit.values else BestFit(best.values), best

    def _try(self, values: dict[str, float]) -> _Trial:
        grid, lists, doubts = self._quotes.grid, self._knots.by_forward(values), list[Message]()
        if self._reloading:
            correlation, doubts = self._reloading(grid, lists)
            grid = replace(grid, correlation=correlation)
        plain = Lmm(rows=(), grid=grid, shift=self._quotes.shift, volatility=self._knots.volatility(values))
        model = self._kind(plain.parameters() | lists | self._knots.scalars(values), self._today)
        targets = self._quotes.targets
        least = model.resolution(targets.options.annuity, targets.options.forward)
        prices = np.maximum(model.transform(targets.parts), least)
        return _Trial(values, plain, model, prices, float(np.linalg.norm(targets.misses(prices))), doubts)
