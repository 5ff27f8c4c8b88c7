"""A deal's change in value for a bump of each quote: its slopes in the model, chained with the fit's response."""

from collections.abc import Callable
from functools import partial

import numpy as np

from engine.numerics.arrays import Floats
from engine.pricing.model import LATTICE_METHODS, RateModel, Today
from engine.risk.inputs import Inputs
from engine.risk.repricing import Repricer, curve_bumps, figures, on_curves
from engine.risk.response import Parameters, Response

Builder = Callable[[Parameters, Today], RateModel]
# Bumps of the parameters, in scales: for a smooth price, and for one on a tree or on paths.
_FINE, _COARSE = 1e-3, 0.02
# Of the largest. A weaker pattern in the local volatilities' response is not worth a repricing.
_FAINT = 1e-4


def chained(
    price: Repricer, model: RateModel, build: Builder, response: Response, inputs: Inputs, pathwise: bool
) -> Floats:
    """[column of the response, figure]"""
    parameters, count = response.build(response.unknowns), len(inputs.curves.used)
    model_on = partial(build, parameters)
    if pathwise and response.pathwise and price.found.samples:
        found = response.pathwise(price, model, model_on, inputs, response.slopes)
        if found is not None:
            return found
    table = np.zeros((response.slopes.shape[1], len(figures(price.found))))
    if price.found.method != "curve":
        table += _through_parameters(price, lambda at: build(response.build(at), model.today), response)
    for at, size in curve_bumps(price, inputs):
        up, down = (price(model_on(on_curves(model.today, inputs.moved(at, each)))) for each in (size, -size))
        table[at - count] += (up - down) / (2 * size)
    return table


def _through_parameters(price: Repricer, model_at: Callable[[Floats], RateModel], response: Response) -> Floats:
    """Two repricings for each independent way in which the quotes move what the deal can see."""
    seen = response.seen_by(price.deal.last)
    left, sizes, right = np.linalg.svd(response.slopes[seen] / response.scales[seen, None], full_matrices=False)
    count = np.count_nonzero(sizes > (1e-12 if response.starts is None else _FAINT) * sizes.max(initial=0.0))
    smooth = not price.found.samples and price.found.method not in LATTICE_METHODS
    slopes = np.zeros((count, len(figures(price.found))))
    for at in range(count):
        price.progress.report(f"parameters, {at + 1} of {count}")
        move = np.zeros(len(seen))
        move[seen] = left[:, at] * response.scales[seen]
        reach = np.minimum((_FINE if smooth else _COARSE) * response.scales, response.room / 2)
        step = 1 / np.abs(move / reach).max()
        up, down = (price(model_at(response.unknowns + each * move)) for each in (step, -step))
        slopes[at] = (up - down) / (2 * step)
    return np.asarray(right[:count].T * sizes[:count] @ slopes)
