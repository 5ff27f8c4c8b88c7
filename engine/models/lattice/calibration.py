"""The `ho-lee`, `black-karasinski` and `bdt` calibrations."""

from dataclasses import replace

import numpy as np

from engine.curves.bootstrap import Curves
from engine.curves.rate_options import FlowOptions
from engine.errors import MissingQuotes
from engine.fitting.best_fit import BestFit
from engine.fitting.idle import idle_warnings
from engine.fitting.target import missed_best_fit
from engine.market.market import Day
from engine.market.quote import Message, in_unit
from engine.models.gaussian.fit import GaussianSettings, surroundings
from engine.models.gaussian.options import Book
from engine.models.gaussian.process import Process
from engine.models.gaussian.result import negative_reversion
from engine.models.lattice.bond_volatilities import fit_bond_volatilities, read_bond_volatilities
from engine.models.lattice.european import rough_time_values, time_values
from engine.models.lattice.fit import Chain, Fitter, divide
from engine.models.lattice.model import SHAPES
from engine.models.lattice.result import Lattice
from engine.models.lattice.settings import BdtSettings, BlackKarasinskiSettings, HoLeeSettings, LognormalSettings
from engine.models.lattice.shift import choose_shift
from engine.models.lattice.short_rate import ShortRate
from engine.numerics.arrays import Floats
from engine.pricing.model import Today
from engine.progress import Progress
from engine.volatility.targets import Targets

_USUAL_REVERSION = 0.03
# A lognormal volatility above this says that the rates are too near the model's floor.
_STRAINED = 1.0


def calibrate_ho_lee(settings: HoLeeSettings, day: Day, progress: Progress, curves: Curves) -> Lattice:
    return _calibrate(SHAPES["ho-lee"], settings, day, progress, curves)


def calibrate_black_karasinski(
    settings: BlackKarasinskiSettings, day: Day, progress: Progress, curves: Curves
) -> Lattice:
    return _calibrate(SHAPES["black-karasinski"], settings, day, progress, curves)


def calibrate_bdt(settings: BdtSettings, day: Day, progress: Progress, curves: Curves) -> Lattice:
    if not settings.bond_volatilities:
        return _calibrate(SHAPES["bdt"], settings, day, progress, curves)
    today, sigma = Today(day.index, curves.discount, curves.projection), settings.ranges()["sigma"]
    bonds = read_bond_volatilities(settings.bond_volatilities)
    try:
        targets = Targets(settings, day, curves)
    except MissingQuotes:
        targets = None
    last = max(bonds[-1].maturity.years, targets.parts.flows.times.max() if targets else 0.0)
    flat = replace(SHAPES["bdt"], shift=choose_shift(settings.shift, curves.discount, last))
    model, bonds, messages = fit_bond_volatilities(flat, today, bonds, settings.steps, sigma.high, progress)
    idle = "not fitted: the bond volatilities set the tree"
    return Lattice(
        rows=targets.rows(time_values(model, today, targets.parts.flows, settings.steps), idle) if targets else (),
        messages=(*idle_warnings(settings), *messages),
        values={},
        model=model,
        today=today,
        steps=settings.steps,
        sigma=sigma,
        bonds=tuple(bonds),
    )


def _calibrate(
    shape: ShortRate, settings: HoLeeSettings | LognormalSettings, day: Day, progress: Progress, curves: Curves
) -> Lattice:
    today = Today(day.index, curves.discount, curves.projection)
    if settings.need_no_quotes(day):
        return _as_given(shape, settings, today)
    targets = Targets(settings, day, curves)
    flows, level = targets.parts.flows, targets.level
    if isinstance(settings, LognormalSettings):
        last = float(flows.times.max())
        shape = replace(shape, shift=(shift := choose_shift(settings.shift, curves.discount, last)))
        level = min(level / (float(curves.discount.zero_rate(np.array(last))) + shift), _STRAINED)

    def rough(model: ShortRate, options: FlowOptions) -> Floats:
        if model.shift is not None:
            return rough_time_values(model, today, options)
        return Book(options, curves.discount).exact(Process.hull_white(0.0, model.breaks, model.volatility))

    def precise(model: ShortRate, options: FlowOptions) -> Floats:
        return time_values(model, today, options, settings.steps) if settings.steps else rough(model, options)

    fitter, free, sigma = Fitter(targets, precise, rough, progress), settings.free, settings.ranges()["sigma"]
    start = {"mean_reversion": _USUAL_REVERSION, "sigma": level}
    pieces = divide(targets, shape.scaled) if settings.volatility == "piecewise" else shape.breaks
    fit, said = BestFit({}), []
    dropped: dict[int, str] = {}
    if not isinstance(pieces, Chain):
        model, fit = _best(fitter, replace(shape, breaks=pieces), settings, start)
    else:
        model = replace(shape, mean_reversion=settings.given.get("mean_reversion", 0.0), volatility=np.array([level]))
        if free:
            wider, which = surroundings(settings, day, curves, targets)
            own = divide(wider, shape.scaled)
            guide = shape if isinstance(own, Chain) else replace(shape, breaks=own)
            model, fit = _best(Fitter(wider, precise, rough, progress), guide, settings, start)
            text = f"a bootstrap reprices its basket at any mean reversion; it takes that of the best fit to {which}"
            fit, said = fit.about(free), [Message("note", f"{text}. Set mean_reversion to choose another")]
        model, dropped, problems = fitter.bootstrap(model, pieces, sigma.high)
        said += problems
    values = settings.given | {name: fit.values[name] for name in free}
    rows = targets.rows(precise(model, flows), dropped=dropped)
    messages = [*targets.messages, *idle_warnings(settings), *said, *fit.messages]
    messages += [*negative_reversion("mean_reversion", model.mean_reversion), *_strain(model, today, flows)]
    return Lattice(
        rows=rows,
        messages=(*messages, *missed_best_fit(rows, settings.tolerance)),
        bounds=fit.bounds,
        values=values,
        unidentified=fit.unidentified,
        model=model,
        today=today,
        steps=settings.steps,
        sigma=sigma,
    )


def _as_given(shape: ShortRate, settings: HoLeeSettings | LognormalSettings, today: Today) -> Lattice:
    given = settings.given
    model = replace(shape, mean_reversion=given.get("mean_reversion", 0.0), volatility=np.array([given["sigma"]]))
    if isinstance(settings, LognormalSettings):
        last = min(settings.horizon.years, float(today.discount.times[-1]))
        model = replace(model, shift=choose_shift(settings.shift, today.discount, last))
    return Lattice(
        rows=(),
        messages=tuple(negative_reversion("mean_reversion", model.mean_reversion)),
        values=given,
        model=model,
        today=today,
        steps=settings.steps,
        sigma=settings.ranges()["sigma"],
    )


def _best(
    fitter: Fitter, shape: ShortRate, settings: GaussianSettings, start: dict[str, float]
) -> tuple[ShortRate, BestFit]:
    """With a volatility for each piece between the breaks of `shape`."""
    given = settings.given
    names = [f"sigma (from {each:.3g}Y)" for each in (0, *shape.breaks)] if len(shape.breaks) else ["sigma"]

    def build(found: dict[str, float]) -> ShortRate:
        named = {"mean_reversion": 0.0} | given | found
        return replace(shape, mean_reversion=named["mean_reversion"], volatility=np.array([named[n] for n in names]))

    free = settings.free | {name: settings.ranges()["sigma"] for name in names if name not in given}
    fit = fitter.best(build, free, start | dict.fromkeys(names, start["sigma"]))
    return build(fit.values), fit


def _strain(model: ShortRate, today: Today, flows: FlowOptions) -> list[Message]:
    if model.shift is None or model.volatility.max() <= _STRAINED:
        return []
    better = choose_shift("auto", today.discount, float(flows.times.max()))
    text = (
        f"the volatility reaches {100 * model.volatility.max():.0f}%, since rates come near the model's floor of "
        f"{in_unit(0.0 - model.shift, '%')}; try shift={in_unit(better, '%')}"
    )
    return [Message("warning", text)] if better > model.shift else []
