"""The `sabr-lmm` calibration: the risk premium from basis swaps, and then the volatilities from the smiles."""

from dataclasses import replace

import numpy as np

from engine.correlation.calibration import Correlation
from engine.curves.bootstrap import Curves
from engine.errors import InputError
from engine.fitting.target import missed_best_fit
from engine.market.market import Day
from engine.market.quote import Message, in_unit
from engine.market.tenor import Tenor
from engine.models.lmm.grid import Grid
from engine.models.sabr_lmm import doubts
from engine.models.sabr_lmm.fit import Fitter
from engine.models.sabr_lmm.losses import MODELLED, PREMIUM, fit_losses
from engine.models.sabr_lmm.result import SabrLmm
from engine.models.sabr_lmm.settings import SabrLmmSettings
from engine.models.sabr_lmm.shape import Shape
from engine.numerics.arrays import BP, Floats
from engine.pricing.model import Today
from engine.progress import Progress
from engine.volatility.shift import CLEAR_OF_THE_FLOOR, automatic_shift
from engine.volatility.smile_basket import choose_smile_basket, has_smile
from engine.volatility.targets import Targets

# An automatic shift keeps the floor so many deviations below the rates of the last expiry.
_DEVIATIONS = 2.0
_SMILE = ("beta", "rho", "nu", "nu_decay", "loss_volatility", "loss_rho")


def calibrate_sabr_lmm(
    settings: SabrLmmSettings, day: Day, progress: Progress, curves: Curves, correlation: Correlation
) -> SabrLmm:
    doubts.check_correlation(correlation)
    basket = choose_smile_basket(settings, day, curves)
    targets = Targets(basket, day, curves)
    # The shape holds beyond the quotes, so the forwards go as far as the horizon and the curve allow.
    months = min(settings.horizon.months, round(12 * curves.projection.times[-1]))
    end = max(basket.end, Tenor(months), key=lambda term: term.years)
    quarterly = day.index.model_copy(update={"cap_frequency": Tenor(MODELLED)})
    grid = Grid.build(quarterly, replace(curves, projection=curves.discount), correlation, end, ())
    loss_fit = fit_losses(settings, day, curves, grid.times[-1], progress)
    loss_rates = loss_fit.losses.rates(MODELLED, grid.times, grid.accruals) if loss_fit.losses else np.zeros(0)
    shift = _choose_shift(settings, grid, targets)
    if below := doubts.below_the_floor(targets, shift):
        problems = doubts.problems(targets, below, "It is left out; raise the shift, or set it to auto")
        basket = replace(basket, notes=basket.notes | below, messages=basket.messages + problems)
        targets = Targets(basket, day, curves)
    today = Today(day.index, curves.discount, curves.projection)
    shape = Shape(grid, today, shift, loss_rates, basket.end.years * (settings.volatility == "piecewise"))

    held, messages = _held(settings, targets, bool((loss_rates > 0).any()))
    free = {name: each for name, each in settings.free.items() if name not in (*PREMIUM, *held)}
    given = loss_fit.fit.values | settings.given | held
    fitter = Fitter(targets, shape, settings.formula, given, progress)
    fit = fitter.fit(shape.admissible(free, given if len(loss_rates) else given | {"loss_rho": 0.0}) | shape.scales)

    named = given | fit.values
    projection = fitter.projection(fit.values)
    volatilities = {each: projection.volatilities(each) for each in ("projected", "saddle-point")}
    values = {each: projection.time_values(found) for each, found in volatilities.items()}
    projected, expanded = (_normal(targets, found) for found in values.values())
    dropped = doubts.unpriced(targets, volatilities[settings.formula], values[settings.formula])
    failures = doubts.problems(targets, dropped, "It has no price; raise the shift, lower nu, or change the formula")
    if len(dropped) == len(targets.used):
        raise InputError(failures[0].text)
    rows = targets.rows(np.nan_to_num(values[settings.formula]), dropped=fitter.outliers | dropped)
    rows = tuple(
        row._replace(model=None, miss=None, suspicion=None) if at in dropped or at in below else row
        for at, row in enumerate(rows)
    )
    outliers = doubts.problems(targets, fitter.outliers, "It is left out; correct or exclude it")
    messages += [
        *outliers,
        *failures,
        *fit.messages,
        *doubts.negative_losses(grid, loss_rates),
        *doubts.frozen_volatility(named),
    ]
    messages += doubts.poor_formula(settings.formula, targets, projection, (expanded - projected) / BP)
    return SabrLmm(
        rows=(*rows, *loss_fit.rows),
        messages=(*targets.messages, *loss_fit.messages, *messages, *missed_best_fit(rows, settings.tolerance)),
        bounds=loss_fit.fit.bounds + fit.bounds,
        values={name: named[name] for name in settings.ranges()},
        unidentified=loss_fit.fit.unidentified + fit.unidentified,
        formula=settings.formula,
        shape=shape,
        process=projection.process,
        scales=shape.forward_scales(named),
        loss_fit=loss_fit,
        expansion_error=(expanded - projected) / BP,
    )


def _normal(targets: Targets, values: Floats) -> Floats:
    """Each quote's normal volatility; NaN where a part has no value."""
    return np.where(targets.options.total(np.isnan(values) * 1.0), np.nan, targets.volatilities(np.nan_to_num(values)))


def _choose_shift(settings: SabrLmmSettings, grid: Grid, targets: Targets) -> float:
    options, at = targets.options, int(grid.forwards.argmin())
    fitted = targets.weights[options.part_quote] > 0
    last = fitted & (options.root_time >= 0.9 * options.root_time[fitted].max())
    reached = np.median((options.forward - _DEVIATIONS * targets.normal[options.part_quote] * options.root_time)[last])
    automatic = max(
        automatic_shift(grid.forwards[at]),
        automatic_shift(options.lowest_rate()[targets.used].min(), CLEAR_OF_THE_FLOOR),
        automatic_shift(float(reached), 0.0),
    )
    if settings.shift == "auto":
        return automatic
    if grid.forwards[at] + settings.shift <= BP:
        raise InputError(
            f"the forward that starts on {grid.discount.dates[at]} is {in_unit(round(grid.forwards[at], 6), '%')}, too "
            f"low for a shift of {in_unit(settings.shift, '%')}; set shift={in_unit(automatic, '%')}, or shift=auto"
        )
    return settings.shift


def _held(settings: SabrLmmSettings, targets: Targets, has_losses: bool) -> tuple[dict[str, float], list[Message]]:
    """Values for the free parameters that this market cannot show."""
    idle = [] if has_losses else ["loss_volatility", "loss_rho"]
    idle += ["nu_decay", "rho", "loss_rho"] if settings.nu == 0 else []
    held = {name: 0.0 for name in idle if name in settings.free}
    if has_smile([targets.quotes[at] for at in targets.used]):
        return held, []
    blind = {name: 0.5 * (name == "beta") for name in _SMILE if name in settings.free and name not in held}
    text = "too few strikes: nothing is quoted at more than one, so the smile is not fitted, and "
    text += ", ".join(f"{name}={value:g}" for name, value in blind.items())
    return held | blind, [Message("warning", f"{text}. Give other values, or add strikes")] if blind else []
