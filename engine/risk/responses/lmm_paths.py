"""A simulated deal's hedge ratios under the LMM, by differentiating along its paths."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.curves.curve import Curve
from engine.errors import InputError
from engine.models.lmm.pathwise import pathwise_greeks
from engine.models.lmm.rate_model import LmmModel
from engine.numerics.arrays import Floats
from engine.pricing.deal import Deal
from engine.pricing.exposures import check_continuous
from engine.pricing.model import RateModel, Today
from engine.pricing.valuation import value
from engine.risk.inputs import Inputs
from engine.risk.repricing import Repricer, curve_bumps, on_curves

# What a pathwise delta leaves out is small, so a few paths measure it.
_FEW_PATHS = 2048


def along_paths(
    price: Repricer, model: RateModel, model_on: Callable[[Today], RateModel], inputs: Inputs, slopes: Floats
) -> Floats | None:
    """A `Pathwise`. None for a deal whose payoff jumps."""
    assert isinstance(model, LmmModel)
    if not _is_continuous(price.deal):
        return None
    greeks = pathwise_greeks(price.deal, model, price.fixed_settings, price.progress, rule=price.found.rule)
    by_forward, by_cell = (np.column_stack([each.mean, each.samples]) for each in (greeks.deltas, greeks.vegas))
    table = slopes.T @ by_cell
    table[-len(inputs.curves.used) :] += _pathwise_deltas(price, model, model_on, inputs, by_forward)
    return table


def _is_continuous(deal: Deal) -> bool:
    try:
        check_continuous(deal)
    except InputError:
        return False
    return True


@dataclass(frozen=True, eq=False)
class _Overlaid(Curve):
    """A curve, with a move that is log-linear between other nodes than its own."""

    move: tuple[Floats, Floats] = (np.zeros(1), np.zeros(1))

    def log_discount(self, times: Floats) -> Floats:
        return np.asarray(super().log_discount(times) + np.interp(times, *self.move))


def _pathwise_deltas(
    price: Repricer, model: LmmModel, model_on: Callable[[Today], RateModel], inputs: Inputs, by_forward: Floats
) -> Floats:
    """A forward's pathwise delta moves both curves alike, and evenly within its period. A quote does neither, so what
    is left of its bump is repriced."""
    structure, today = model.structure, model.today
    settings = price.fixed_settings.model_copy(update={"paths": min(price.settings.paths, _FEW_PATHS)})
    few = replace(
        price, settings=settings, found=value(price.deal, model, settings, price.progress, rule=price.found.rule)
    )
    table = np.zeros((len(inputs.curves.used), by_forward.shape[1]))
    for at, size in curve_bumps(price, inputs):
        price.progress.report(f"curve quote {at + 1}")
        # The difference is one-sided.
        size /= 100
        moved = on_curves(today, inputs.moved(at, size))
        logs = moved.projection.log_discount(structure.nodes) - today.projection.log_discount(structure.nodes)
        discount, projection = (
            _Overlaid(each.dates, each.log_discounts, each.day_count, each.interpolation, (structure.nodes, logs))
            for each in (today.discount, today.projection)
        )
        rest = few(model_on(moved)) - few(model_on(replace(today, discount=discount, projection=projection)))
        table[at] = (-np.diff(logs) * structure.growth / structure.accruals @ by_forward + rest) / size
    return table
