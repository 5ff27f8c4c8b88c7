"""Which of their numbers the short-rate models leave to the fit, and what it minimises."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from engine.fitting.parametric import ParametricSettings
from engine.models.gaussian import g2
from engine.models.gaussian.fit import SIGMA, GaussianSettings, surroundings
from engine.models.gaussian.model import read_process
from engine.models.gaussian.options import Book
from engine.models.lattice.european import rough_time_values, time_values
from engine.models.lattice.fit import Chain, divide
from engine.models.lattice.model import SHAPES, read_short_rate
from engine.numerics.arrays import Floats
from engine.risk.inputs import Inputs
from engine.risk.response import Fitted, Parameters, Response
from engine.risk.responses.basket import NOT_FITTED, Formula, on_basket
from engine.risk.responses.least_squares import LeastSquares, Named
from engine.volatility.basket import BasketSettings
from engine.volatility.pieces import Pieces
from engine.volatility.targets import Targets

# A tree's price jumps a little where its shape changes.
_TREE_STEP = 0.02
_SIGMAS = ("sigma", "sigma_2")


def one_factor(name: str, fitted: Fitted) -> Response:
    """Hull-White, Ho-Lee, Black-Karasinski and BDT."""
    settings, held = fitted.settings, fitted.parameters
    assert isinstance(settings, GaussianSettings)
    if not any(fitted.used):
        return Response.held(held, fitted.inputs, NOT_FITTED)
    pieces = {f"piece {at}": each for at, each in enumerate(held["volatility"])}
    reversion = {"mean_reversion": held.get("mean_reversion", 0.0)}
    free = {each: within for each, within in settings.free.items() if each in reversion}
    earlier, steps = None, held.get("steps")

    def is_chain(targets: Targets) -> bool:
        return isinstance(divide(targets, SHAPES[name].scaled), Chain)

    if settings.volatility == "piecewise" and free and is_chain(targets := _targets(fitted)):
        wider, changes = _wider(fitted, targets)
        first = _refitted(fitted, changes | {"volatility": "constant" if is_chain(wider) else "piecewise"})
        earlier, free = one_factor(name, first), {}
    if "sigma" not in settings.given:
        free |= dict.fromkeys(pieces, settings.ranges()["sigma"])

    def build(named: Named) -> Parameters:
        return {**held, "mean_reversion": named["mean_reversion"], "volatility": [named[each] for each in pieces]}

    def formulas(targets: Targets, inputs: Inputs) -> tuple[Formula, Formula | None]:
        flows, today = targets.parts.flows, inputs.today
        book = Book(flows, today.discount)

        def rough(named: Named) -> Floats:
            if SHAPES[name].shift is None:
                return book.exact(read_process(build(named)))
            return rough_time_values(read_short_rate(name, build(named)), today, flows)

        if steps is None:
            return rough, None
        return lambda named: time_values(read_short_rate(name, build(named)), today, flows, steps), rough

    if earlier:
        # The first fit's pieces are not these.
        earlier = replace(earlier, names=tuple(each if each in reversion else "" for each in earlier.names))
    fit = LeastSquares(reversion | pieces, free, build, on_basket(fitted, formulas), earlier)
    return (replace(fit, step=_TREE_STEP) if steps else fit).response(fitted)


def two_factor(fitted: Fitted) -> Response:
    """G2++. Either kind of piecewise fit starts from a constant one."""
    settings, held = fitted.settings, fitted.parameters
    assert isinstance(settings, GaussianSettings)
    if not any(fitted.used):
        return Response.held(held, fitted.inputs, NOT_FITTED)
    table, free = np.array(held["volatility"]), settings.free
    values = dict(zip(("mean_reversion", "mean_reversion_2"), held["mean_reversion"], strict=True), rho=held["rho"])
    pieces: dict[str, float] = {}
    earlier, penalty = None, None
    constant = dict(zip(_SIGMAS, table[:, 0].tolist(), strict=True))

    def volatility(named: Named) -> Floats:
        sigmas, sizes = np.array([[named[each]] for each in _SIGMAS]), np.array([named[each] for each in pieces])
        if not pieces:
            return sigmas
        return sizes.reshape(2, -1) if penalty else sigmas / max(constant.values()) * sizes

    def changes_of_mix(named: Named, _inputs: Inputs) -> Floats:
        scale = np.maximum([named[each] for each in _SIGMAS], targets.level / 10)
        return np.asarray(g2.MIX_PENALTY * np.diff(np.array([1.0, -1.0]) / scale @ volatility(named)))

    if settings.volatility == "piecewise":
        is_chain = Pieces(targets := _targets(fitted)).one_quote_each
        first = _refitted(fitted, (_wider(fitted, targets)[1] if is_chain else {}) | {"volatility": "constant"})
        constant = {each: own[0] for each, own in zip(_SIGMAS, first.parameters["volatility"], strict=True)}
        earlier, sizes = two_factor(first), table.max(axis=0) if is_chain else table.ravel()
        pieces = {f"piece {at}": each for at, each in enumerate(sizes.tolist())}
        free = ({} if is_chain else free) | dict.fromkeys(pieces, SIGMA)
        if not is_chain:
            penalty = changes_of_mix
            earlier = replace(earlier, names=tuple(each if each in _SIGMAS else "" for each in earlier.names))

    def build(named: Named) -> Parameters:
        reversion = [named["mean_reversion"], named["mean_reversion_2"]]
        return {**held, "mean_reversion": reversion, "rho": named["rho"], "volatility": volatility(named).tolist()}

    def formulas(targets: Targets, inputs: Inputs) -> tuple[Formula, None]:
        book = Book(targets.parts.flows, inputs.today.discount)
        formula = book.exact if pieces and not penalty else book.hyperplane
        return lambda named: formula(read_process(build(named))), None

    objective = on_basket(fitted, formulas, penalty)
    return LeastSquares(values | constant | pieces, free, build, objective, earlier).response(fitted)


def _targets(fitted: Fitted) -> Targets:
    assert isinstance(fitted.settings, BasketSettings)
    return Targets(fitted.settings, fitted.inputs.day, fitted.inputs.curves)


def _wider(fitted: Fitted, targets: Targets) -> tuple[Targets, dict[str, object]]:
    """The quotes that settle what a bootstrap leaves open, and the settings that choose them."""
    assert isinstance(fitted.settings, GaussianSettings)
    wider = surroundings(fitted.settings, fitted.inputs.day, fitted.inputs.curves, targets)[0]
    end = max((targets.quotes[at].maturity for at in targets.used), key=lambda term: term.years)
    return wider, {} if wider is targets else {"basket": "all", "horizon": end}


def _refitted(fitted: Fitted, changes: Mapping[str, object]) -> Fitted:
    """A piecewise fit makes no use of a given sigma, and nor does the fit that it leans on."""
    assert isinstance(fitted.settings, ParametricSettings)
    idle = {name: "fit" for name in _SIGMAS if name in fitted.settings.ranges()}
    settings = fitted.settings.model_copy(update={**idle, **changes})
    result = fitted.calibrate(settings)
    used = [row.used for row in result.rows]
    return replace(fitted, settings=settings, parameters=result.parameters(), used=used, bounds=result.bounds)
