"""The `vasicek`, `cir` and `affine` calibrations."""

import math
from collections.abc import Mapping

import numpy as np

from engine.curves.bootstrap import Curves
from engine.curves.curve import Curve
from engine.errors import InputError
from engine.fitting.best_fit import BestFit
from engine.fitting.idle import idle_warnings
from engine.fitting.result import FitRow
from engine.fitting.target import missed_best_fit
from engine.market.market import Day
from engine.market.quote import OPTION_KINDS, Message, in_unit
from engine.models.affine import forms
from engine.models.affine.curve_quotes import CurveQuotes
from engine.models.affine.fit import exact_values, fit_curve, fit_options, starts
from engine.models.affine.model import finite_until
from engine.models.affine.process import Process
from engine.models.affine.result import AffineResult
from engine.models.affine.settings import FormSettings, SquareRootSettings
from engine.models.gaussian.result import negative_reversion
from engine.progress import Progress
from engine.volatility.shift import CLEAR_OF_THE_FLOOR, automatic_shift
from engine.volatility.targets import Targets

# To start a fit to the curve from: a usual one, and one high enough to bend a curve into a hump.
_VOLATILITIES = (0.01, 0.08)


def calibrate_affine(settings: FormSettings, day: Day, progress: Progress, curves: Curves) -> AffineResult:
    has_options = any(quote.active for quote in day.of_kind(OPTION_KINDS))
    to_options = settings.fit_to == "options" or (settings.fit_to == "auto" and has_options)
    fit = (_OptionsFit if to_options else _CurveFit)(settings, day, curves, progress)
    messages = [*idle_warnings(settings), *fit.messages, *fit.found.messages, *_remarks(fit.process, fit.values)]
    return AffineResult(
        rows=fit.rows,
        messages=(*messages, *missed_best_fit(fit.rows, settings.tolerance)),
        bounds=fit.found.bounds,
        values={name: fit.values[name] for name in forms.parameter_names(*settings.shape)},
        unidentified=fit.found.unidentified,
        form=settings.shape[0],
        process=fit.process,
        discount=curves.discount,
        fitted_to="options" if to_options else "curve",
        shift=fit.shift,
        end=fit.end,
    )


class _Fit:
    found: BestFit
    rows: tuple[FitRow, ...]
    end: float
    shift = 0.0

    def __init__(self, settings: FormSettings, day: Day, curves: Curves, progress: Progress) -> None:
        self._settings, self._form, self._progress = settings, settings.shape[0], progress
        self._day, self._curves = day, curves
        self.messages: list[Message] = []
        self._run()

    def _run(self) -> None:
        raise NotImplementedError

    def _starts(self, volatility: float) -> list[dict[str, float]]:
        short, long = (self._curves.discount.zero_rate(np.array([0.25, self.end])) + self.shift).tolist()
        found = [each | self._settings.given for each in starts(*self._settings.shape, short, long, volatility)]
        forms.admissible(self._form, found[0])
        return found

    def _settle(self, values: Mapping[str, float]) -> None:
        self.values, self.process = values, forms.admissible(self._form, values)
        if not np.isfinite(self.process.log_discount(np.array([self.end]))[0]):
            last = finite_until(self.process)
            raise InputError(
                f"the moving variance makes bond prices infinite beyond {last:g} years, and the quotes reach "
                f"{self.end:.3g}; lower variance_sigma, raise variance_reversion or mean_reversion, or shorten horizon"
            )


class _OptionsFit(_Fit):
    def _run(self) -> None:
        settings, form = self._settings, self._form
        targets = Targets(settings, self._day, self._curves)
        self.end, self.messages = float(targets.parts.flows.times.max()), list(targets.messages)
        free, tries = settings.free, self._starts(targets.level)
        of_curve = {name: free.pop(name) for name in forms.CURVE_PARAMETERS[form] if name in free}
        weight = 0.0
        if isinstance(settings, SquareRootSettings) and settings.applies("curve_weight"):
            weight = settings.curve_weight
        self.found = fit_options(form, free, tries, targets, weight, self._progress)
        self._settle(tries[0] | self.found.values)
        part_values = exact_values(self.process, self._curves.discount, targets)
        if not (np.isfinite(part_values).all() and np.isfinite(targets.misses(part_values)).all()):
            raise InputError(
                "the options cannot be priced under these parameters: a volatility is huge, or a square-root factor "
                "all but stays at zero. Lower its volatility, or raise its start or its level"
            )
        self.rows = targets.rows(part_values)
        if of_curve:
            quotes = CurveQuotes(settings, self._day, self._curves)
            quotes.require_some()
            means = fit_curve(form, of_curve, [dict(self.values)], quotes, 0.0, self._progress)
            self._settle({**self.values, **means.values})
            text = f"no option's price depends on {' or '.join(of_curve)}: the fit to the curve keeps δ0(t) small"
            self.messages.append(Message("note", "; ".join([text, *means.bounds])))
        if isinstance(settings, SquareRootSettings) and settings.shift != "auto" and settings.applies("shift"):
            text = "shift is for a fit to the curve alone, and is not used: δ0(t) shifts the rate as far as it must"
            self.messages.append(Message("warning", text))


class _CurveFit(_Fit):
    def _run(self) -> None:
        settings = self._settings
        quotes = CurveQuotes(settings, self._day, self._curves)
        quotes.require_some()
        self.end = quotes.end
        if isinstance(settings, SquareRootSettings) and self._form == "cir":
            self._choose_shift(settings.shift, self._curves.discount)
        tries = [each for volatility in _VOLATILITIES for each in self._starts(volatility)]
        self.found = fit_curve(self._form, settings.free, tries, quotes, self.shift, self._progress)
        self._settle(tries[0] | self.found.values)
        self.rows = quotes.rows(self.process, self.shift)
        if lost := [row.quote for row in self.rows if row.model is None and not row.note]:
            raise InputError(f"{lost[0]} has no finite value under these parameters; raise mean_reversion")
        if any("sigma" in name or "vol" in name for name in settings.free):
            text = "the volatility comes from the curve's convexity alone; fix it, or fit to options, to price options"
            self.messages.append(Message("warning", text))

    def _choose_shift(self, shift: float | str, discount: Curve) -> None:
        times = discount.times[1:]
        rates = discount.zero_rate(times[: max(np.count_nonzero(times <= self.end + 1e-9), 1)])
        lowest = float(rates.min())
        automatic = automatic_shift(lowest, CLEAR_OF_THE_FLOOR) if lowest <= 0 else 0.0
        self.shift = automatic if isinstance(shift, str) else shift
        cause = f"the zero rate to {discount.dates[1 + rates.argmin()]} is {in_unit(round(lowest, 5), '%')}"
        if lowest + self.shift <= 0:
            raise InputError(
                f"{cause}, and CIR with a shift of {in_unit(self.shift, '%')} has only rates above "
                f"{in_unit(0.0 - self.shift, '%')}; set shift={in_unit(automatic, '%')} or shift=auto, or use vasicek"
            )
        if automatic and isinstance(shift, str):
            text = f"{cause}, which CIR cannot have, so the model is of the rate plus {in_unit(automatic, '%')}"
            self.messages.append(Message("warning", text))


def _remarks(process: Process, values: Mapping[str, float]) -> list[Message]:
    said = [
        f"the Feller test fails for {name} (2κθ/σ² is {ratio:.3g}, below 1), so it can touch zero; prices still hold"
        for name, ratio in process.feller_ratios().items()
        if ratio < 1
    ]
    if math.isfinite(last := finite_until(process)):
        said.append(f"the moving variance makes bond prices infinite beyond {last:g} years; no longer trade is priced")
    return [Message("warning", text) for text in said] + negative_reversion("mean_reversion", values["mean_reversion"])
