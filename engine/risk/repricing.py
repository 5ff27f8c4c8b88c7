"""Valuing a deal again, under a model or on curves that have moved a little."""

from dataclasses import dataclass, replace

import numpy as np

from engine.numerics.arrays import BP, Floats
from engine.pricing.batches import error_of
from engine.pricing.deal import Deal
from engine.pricing.model import RateModel, Today
from engine.pricing.outcome import Valuation
from engine.pricing.valuation import PricingSettings, value
from engine.progress import Progress
from engine.risk.inputs import Inputs

# In bp. A curve quote's bump is shortened where it would move some forward rate by more than this.
_MOST_FORWARD_MOVE = 10.0


def figures(found: Valuation) -> Floats:
    """The value, then its independent estimates if it was simulated."""
    return np.array([found.value, *found.samples])


def standard_errors(table: Floats) -> Floats:
    """Of each row of `figures`."""
    samples = table[:, 1:]
    return error_of(samples) if samples.size else np.zeros(len(table))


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


def curve_bumps(price: Repricer, inputs: Inputs) -> list[tuple[int, float]]:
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
            found.append((at, min(1.0, _MOST_FORWARD_MOVE * BP / rise)))
    return found


def on_curves(today: Today, inputs: Inputs) -> Today:
    """A second currency stays as it is."""
    return replace(today, discount=inputs.curves.discount, projection=inputs.curves.projection)
