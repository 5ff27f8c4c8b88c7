"""The `hjm` calibration: volatilities from history, from option quotes or as given, and their simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.correlation.pca import estimate_components
from engine.curves.bootstrap import Curves
from engine.errors import InputError
from engine.fitting.best_fit import BestFit
from engine.fitting.idle import idle_warnings
from engine.fitting.result import FitRow, Result
from engine.fitting.target import missed_best_fit
from engine.market.market import Day
from engine.market.quote import OPTION_KINDS, Message, Quote
from engine.models.hjm.fit import DECAYS, BasketPricer, fit_two_factor
from engine.models.hjm.scenarios import Scenarios, simulate
from engine.models.hjm.settings import TEXTBOOK, HjmSettings
from engine.models.hjm.volatility import Tabulated, TwoFactor, Volatility
from engine.numerics.arrays import BP
from engine.pricing.model import Today
from engine.progress import Progress
from engine.volatility.targets import Targets

# The standard errors come from 32 scramblings, so chance alone takes one of the bonds past 3 for one seed in twenty.
_MOST_STANDARD_ERRORS = 4.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Hjm(Result):
    volatility: Volatility
    origin: str
    scenarios: Scenarios

    def parameters(self) -> dict[str, Any]:
        return self.volatility.parameters()

    def diagnostics(self) -> dict[str, Any]:
        return super().diagnostics() | self.scenarios.diagnostics()

    def headline(self) -> str:
        return super().headline() if self.fitted else self.origin

    def details(self) -> list[str]:
        vol, scenarios = self.volatility, self.scenarios
        lines = []
        if isinstance(vol, TwoFactor):
            lines.append(f"a = {vol.a / BP:.1f} bp, k1 = {vol.k1:.4f}, b = {vol.b / BP:.1f} bp, k2 = {vol.k2:.4f}")
        worst = np.abs(scenarios.misses).max()
        return [
            *lines,
            f"Bonds to {scenarios.maturities[-1]:g} years on {scenarios.paths:,} paths are within {worst:.1f} "
            "standard errors of the curve",
        ]


def calibrate_hjm(settings: HjmSettings, day: Day, progress: Progress, curves: Curves, history: Sequence[Quote]) -> Hjm:
    options = day.of_kind(OPTION_KINDS)
    quoted, given = any(quote.active for quote in options), settings.given
    dated = any(quote.date != day.date for quote in history)
    from_history = settings.form == "pca" or (
        settings.form == "auto" and not given and (settings.history is not None or (dated and not quoted))
    )
    messages, fit = idle_warnings(settings), BestFit({})
    volatility: Volatility
    if quoted and not from_history and settings.free:
        pricer = BasketPricer(targets := Targets(settings, day, curves))
        volatility, fit = fit_two_factor(pricer, given, settings.free, progress)
        origin, rows = "Two factors, fitted", targets.rows(pricer.exact(volatility, progress))
        messages += [*targets.messages, *fit.messages, *missed_best_fit(rows, settings.tolerance)]
    else:
        if from_history:
            volatility, origin = _from_history(settings, day, progress, history, messages)
        else:
            volatility, origin = _as_given(given, messages)
        note = "the volatilities come from history" if from_history else "the volatilities are given"
        rows = _compared(settings, day, curves, volatility, note, progress) if options else ()
    years = min(settings.horizon.years, float(curves.discount.times[-1]))
    today = Today(day.index, curves.discount, curves.projection)
    scenarios = simulate(today, volatility, years, settings.paths, settings.seed, progress)
    if (worst := np.abs(scenarios.misses).max()) > _MOST_STANDARD_ERRORS:
        text = f"a simulated bond is {worst:.2g} standard errors from the curve"
        messages.append(Message("warning", f"{text}; raise paths, try another seed, or shorten the horizon"))
    return Hjm(
        rows=rows,
        messages=tuple(messages),
        bounds=fit.bounds,
        volatility=volatility,
        origin=origin,
        scenarios=scenarios,
    )


def _from_history(
    settings: HjmSettings, day: Day, progress: Progress, history: Sequence[Quote], messages: list[Message]
) -> tuple[Volatility, str]:
    estimate = settings.history
    if estimate is None:
        components = estimate_components(settings, day, progress, history)
        estimate = components.estimate
        messages += components.messages
    messages += estimate.doubts(day)
    values, vectors = estimate.components()
    kept = min(settings.factors, len(values))
    origin = f"{kept} principal components ({values[:kept].sum() / values.sum():.1%} of the variance) of {estimate}"
    return Tabulated(np.array(estimate.times), (vectors * np.sqrt(values))[:, :kept]), origin


def _as_given(given: dict[str, float], messages: list[Message]) -> tuple[Volatility, str]:
    idle = {decay for size, decay in DECAYS.items() if given.get(size) == 0}
    if lacking := [f"{name} = {value:g}" for name, value in TEXTBOOK.items() if name not in {*given, *idle}]:
        text = f"there are no option quotes to fit to, so the example of Wu §4.5 supplies {', '.join(lacking)}"
        messages.append(Message("warning", f"{text}; give your own, or add option quotes or a history"))
    return TwoFactor(**TEXTBOOK | given), f"Two factors, {'as given' if given else 'as in Wu §4.5'}"


def _compared(
    settings: HjmSettings, day: Day, curves: Curves, volatility: Volatility, note: str, progress: Progress
) -> tuple[FitRow, ...]:
    """The basket beside volatilities that were not fitted to it. An unusable basket is then no error."""
    try:
        pricer = BasketPricer(Targets(settings, day, curves))
    except InputError:
        return tuple(FitRow(quote, note=note) for quote in day.of_kind(OPTION_KINDS))
    return pricer.targets.rows(pricer.exact(volatility, progress), note)
