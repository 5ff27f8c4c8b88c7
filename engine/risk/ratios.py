"""A deal's change in value for a bump of each quote: its slopes in the model, chained with the fit's response."""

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
from engine.pricing.outcome import Valuation
from engine.pricing.valuation import PricingSettings, value
from engine.progress import Progress
from engine.risk.inputs import Inputs
from engine.risk.response import Parameters, Response

Builder = Callable[[Parameters, Today], RateModel]
# Bumps of the parameters, in scales: for a smooth price, and for one on a tree or on paths.
_FINE, _COARSE = 1e-3, 0.02
# In bp. A curve quote's bump is shortened where it would move some forward rate by more than this.
_MOST_FORWARD_MOVE = 10.0
# Of the largest. A weaker pattern in the local volatilities' response is not worth a repricing.
_FAINT = 1e-4
# What a pathwise delta leaves out is small, so a few paths measure it.
_FEW_PATHS = 2048


def figures(found: Valuation) -> Floats:
    """The value, then its independent estimates if it was simulated."""
    return np.array([found.value, *found.samples])


def standard_errors(table: Floats) -> Floats:
    """Of each row of `figures`."""
    samples = table[:, 1:]
    return samples.std(axis=1, ddof=1) / np.sqrt(samples.shape[1]) if samples.size else np.zeros(len(table))


@dataclass(frozen=True, eq=False)
class Repricer:
    """Values a deal again as it was first valued: by the same method, on the same paths, with the same exercises."""

    deal: Deal
    found: Valuation
    settings: PricingSettings
    progress: Progress

    def __call__(self, model: RateModel, same_rule: bool = True) -> Floats:
        rule = self.found.rule if same_rule else None
        return figures(value(self.deal, model, self.fixed_settings, self.progress, rule=rule))

    @property
    def fixed_settings(self) -> PricingSettings:
        return self.settings.model_copy(update={"method": self.found.method, "bound": False})


def chained(
    price: Repricer, model: RateModel, build: Builder, response: Response, inputs: Inputs, pathwise: bool
) -> Floats:
    """[column of the response, figure]"""
    parameters, count = response.build(response.unknowns), len(inputs.curves.used)
    table = np.zeros((response.slopes.shape[1], len(figures(price.found))))
    if pathwise and isinstance(model, LmmModel) and price.found.samples and _is_continuous(price.deal):
        greeks = pathwise_greeks(price.deal, model, price.fixed_settings, price.progress, rule=price.found.rule)
        by_forward, by_cell = (np.column_stack([each.mean, each.samples]) for each in (greeks.deltas, greeks.vegas))
        table += response.slopes.T @ by_cell
        table[-count:] += _pathwise_deltas(price, model, lambda today: build(parameters, today), inputs, by_forward)
        return table
    if price.found.method != "curve":
        table += _through_parameters(price, lambda at: build(response.build(at), model.today), response)
    for at, size in _bumps(price, inputs):
        up, down = (price(build(parameters, _on(model.today, inputs.moved(at, each)))) for each in (size, -size))
        table[at - count] += (up - down) / (2 * size)
    return table


def _through_parameters(price: Repricer, model_at: Callable[[Floats], RateModel], response: Response) -> Floats:
    """Two repricings for each independent way in which the quotes move what the deal can see."""
    seen = response.seen_by(price.deal.last)
    left, sizes, right = np.linalg.svd(response.slopes[seen] / response.scales[seen, None], full_matrices=False)
    count = np.count_nonzero(sizes > (1e-12 if response.starts is None else _FAINT) * sizes.max(initial=0.0))
    smooth = not price.found.samples and price.found.method not in ("tree", "arrow-debreu")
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


def _bumps(price: Repricer, inputs: Inputs) -> list[tuple[int, float]]:
    """The curve quotes that move the curves within the deal's life, and the size of each one's bump in bp."""
    curves = inputs.curves
    # A tree or a tenor structure looks a little past the last payment.
    times = np.union1d(np.linspace(0, price.deal.last + 0.5, 200), np.append(curves.projection.times, 1 / 365))
    times = times[(times <= price.deal.last + 0.5) & (np.diff(times, prepend=-1.0) > 1e-4)]
    found = []
    for at in range(len(curves.used)):
        moved = inputs.moved(at, 1.0).curves
        pairs = (moved.discount, curves.discount), (moved.projection, curves.projection)
        rise = max(
            np.abs(np.diff(a.log_discount(times) - b.log_discount(times)) / np.diff(times)).max() for a, b in pairs
        )
        if rise > 1e-11:
            found.append((at, min(1.0, _MOST_FORWARD_MOVE * 1e-4 / rise)))
    return found


def _on(today: Today, inputs: Inputs) -> Today:
    """A second currency stays as it is."""
    return replace(today, discount=inputs.curves.discount, projection=inputs.curves.projection)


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
    few = replace(price, settings=settings, found=value(price.deal, model, settings, rule=price.found.rule))
    table = np.zeros((len(inputs.curves.used), by_forward.shape[1]))
    for at, size in _bumps(price, inputs):
        price.progress.report(f"curve quote {at + 1}")
        # The difference is one-sided.
        size /= 100
        moved = _on(today, inputs.moved(at, size))
        logs = moved.projection.log_discount(structure.nodes) - today.projection.log_discount(structure.nodes)
        discount, projection = (
            _Overlaid(each.dates, each.log_discounts, each.day_count, each.interpolation, (structure.nodes, logs))
            for each in (today.discount, today.projection)
        )
        rest = few(model_on(moved)) - few(model_on(replace(today, discount=discount, projection=projection)))
        table[at] = (-np.diff(logs) * structure.growth / structure.accruals @ by_forward + rest) / size
    return table
