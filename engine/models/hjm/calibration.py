"""The `hjm` calibration: volatilities from history, from option quotes or as given, and their simulation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from engine.correlation.estimate import Estimate, history_setting
from engine.correlation.pca import WindowSettings, estimate_components
from engine.curves.bootstrap import Curves
from engine.errors import InputError
from engine.fitting.result import FitRow, Result
from engine.fitting.target import missed_best_fit
from engine.market.market import Day
from engine.market.quote import OPTION_KINDS, Message, Quote
from engine.models.hjm.fit import BOUNDS, DECAYS, BasketPricer, fit_two_factor
from engine.models.hjm.scenarios import Scenarios, simulate
from engine.models.hjm.volatility import Tabulated, TwoFactor, Volatility
from engine.numerics.arrays import BP
from engine.progress import Progress
from engine.volatility.basket import BasketSettings
from engine.volatility.targets import Targets

# Wu §4.5. They stand in where there is nothing to fit to.
_TEXTBOOK = {"a": 0.008, "b": 0.003, "k1": 0.0, "k2": 0.35}
_MOST_STANDARD_ERRORS = 3.0


def _parameter(name: str, title: str, meaning: str) -> Any:
    description = f"{meaning} A number, or fit; with no option quotes, fit takes the book's {_TEXTBOOK[name]:g}."
    return Field(default="fit", title=title, description=description, examples=["fit", f"{_TEXTBOOK[name]:g}"])


class HjmSettings(BasketSettings, WindowSettings):
    form: Literal["auto", "two-factor", "pca"] = Field(
        default="auto",
        title="Volatilities",
        description="two-factor: Wu (4.59). pca: the principal components of a history. auto takes the first there "
        "is of: a given a, b, k1 or k2; a given history; option quotes; the file's own history.",
    )
    a: Literal["fit"] | float = _parameter("a", "Level a", "σ1 = a exp(−k1 τ), a normal volatility: 0.008 or 0.8%.")
    k1: Literal["fit"] | float = _parameter("k1", "Decay k1", "How fast σ1 fades with maturity, per year.")
    b: Literal["fit"] | float = _parameter("b", "Tilt b", "σ2 = b (1 − 2 exp(−k2 τ)); 0 gives Hull-White.")
    k2: Literal["fit"] | float = _parameter("k2", "Decay k2", "How soon σ2 turns from −b to b, per year.")
    history: Estimate | None = history_setting("principal components are the volatilities")
    tolerance: float | None = Field(
        default=None,
        gt=0,
        title="Tolerance (bp)",
        description="If set, a weighted RMS miss above this, in bp of normal volatility, counts as a missed target.",
    )
    paths: int = Field(
        default=4000,
        ge=100,
        le=1_000_000,
        title="Paths",
        description="Simulated paths behind the fan and the check of the bonds, in antithetic pairs.",
    )
    seed: int = Field(default=1, ge=0, le=2**31 - 1, title="Seed", description="The same seed gives the same paths.")

    @field_validator(*BOUNDS, mode="before")
    @classmethod
    def _number_or_fit(cls, given: Any, info: ValidationInfo) -> Any:
        text = str(given).strip().lower()
        if given is None or text == "fit":
            return "fit"
        try:
            number = float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            number = math.nan
        low, high = BOUNDS[info.field_name or ""]
        if not low <= number <= high:
            raise ValueError(f"it should be fit, or a decimal from {low:g} to {high:g}")
        return number

    @property
    def given(self) -> dict[str, float]:
        return {name: value for name in BOUNDS if (value := getattr(self, name)) != "fit"}

    def applies(self, name: str) -> bool:
        idle = {"pca": (*BOUNDS, "tolerance"), "two-factor": ("history", *WindowSettings.model_fields)}
        return super().applies(name) and name not in idle.get(self.form, ())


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
    messages: list[Message] = []
    bounds: tuple[str, ...] = ()
    volatility: Volatility
    if quoted and not from_history and len(given) < len(BOUNDS):
        targets = Targets(settings, day, curves)
        volatility, values, bounds = fit_two_factor(BasketPricer(targets), given, progress)
        origin, rows = "Two factors, fitted", targets.rows(values)
        messages += [*targets.messages, *(Message("warning", bound) for bound in bounds)]
        if (count := len(targets.used)) < len(BOUNDS) - len(given):
            text = f"{len(BOUNDS) - len(given)} parameters need as many quotes, and the basket has {count}"
            messages.append(Message("warning", f"{text}; give some of a, b, k1 and k2, or widen the basket"))
        messages += missed_best_fit(rows, settings.tolerance)
    else:
        if from_history:
            volatility, origin = _from_history(settings, day, progress, history, messages)
        else:
            volatility, origin = _as_given(given, messages)
        note = "the volatilities come from history" if from_history else "the volatilities are given"
        rows = _compared(settings, day, curves, volatility, note, progress) if options else ()
    years = min(settings.horizon.years, float(curves.discount.times[-1]))
    scenarios = simulate(curves.discount, volatility, years, settings.paths, settings.seed, progress)
    if (worst := np.abs(scenarios.misses).max()) > _MOST_STANDARD_ERRORS:
        text = f"a simulated bond is {worst:.2g} standard errors from the curve"
        messages.append(Message("warning", f"{text}; raise paths, try another seed, or shorten the horizon"))
    return Hjm(
        rows=rows, messages=tuple(messages), bounds=bounds, volatility=volatility, origin=origin, scenarios=scenarios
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
    if settings.given:
        messages.append(Message("note", f"form=pca makes no use of {', '.join(settings.given)}"))
    values, vectors = estimate.components()
    kept = min(settings.factors, len(values))
    origin = f"{kept} principal components ({values[:kept].sum() / values.sum():.1%} of the variance) of {estimate}"
    return Tabulated(np.array(estimate.times), (vectors * np.sqrt(values))[:, :kept]), origin


def _as_given(given: dict[str, float], messages: list[Message]) -> tuple[Volatility, str]:
    idle = {decay for size, decay in DECAYS.items() if given.get(size) == 0}
    if lacking := [f"{name} = {value:g}" for name, value in _TEXTBOOK.items() if name not in {*given, *idle}]:
        text = f"there are no option quotes to fit to, so the example of Wu §4.5 supplies {', '.join(lacking)}"
        messages.append(Message("warning", f"{text}; give your own, or add option quotes or a history"))
    return TwoFactor(**_TEXTBOOK | given), f"Two factors, {'as given' if given else 'as in Wu §4.5'}"


def _compared(
    settings: HjmSettings, day: Day, curves: Curves, volatility: Volatility, note: str, progress: Progress
) -> tuple[FitRow, ...]:
    """The basket beside volatilities that were not fitted to it. An unusable basket is then no error."""
    try:
        pricer = BasketPricer(Targets(settings, day, curves))
    except InputError:
        return tuple(FitRow(quote, note=note) for quote in day.of_kind(OPTION_KINDS))
    return pricer.targets.rows(pricer.values(volatility, pricer.swaptions(volatility, progress)), note)
