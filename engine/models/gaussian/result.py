"""A calibrated Gaussian model."""

from dataclasses import dataclass

import numpy as np

from engine.curves.curve import Curve
from engine.fitting.parametric import ParametricResult
from engine.market.quote import Message
from engine.models.gaussian.process import Process
from engine.numerics.arrays import BP, Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Gaussian(ParametricResult):
    process: Process
    curve: Curve

    def headline(self) -> str:
        return super().headline() if self.rows else "The parameters are given; there are no option quotes"

    def volatility_text(self, factor: int) -> str:
        own = self.process.volatility[:, factor] / BP
        return f"{own[0]:.1f} bp" if len(own) == 1 else f"{own.min():.1f} to {own.max():.1f} bp in {len(own)} pieces"

    def rates(self, times: Floats) -> dict[str, Floats]:
        """In percent. The mean is Lee's φ (33)."""
        forward = self.curve.forward_rate(times)
        mean = forward + self.process.mean(times).sum(axis=-1)
        deviation = np.sqrt(np.maximum(self.process.covariance(times).sum(axis=(-2, -1)), 0.0))
        lines = {"Forward": forward, "Mean": mean, "+1 st. dev.": mean + deviation, "−1 st. dev.": mean - deviation}
        return {name: 100 * line for name, line in lines.items()}


def negative_reversion(name: str, value: float) -> list[Message]:
    if value >= 0:
        return []
    text = f"{name} is negative, {value:.4g}: the model holds, but long rates move more than short ones, without limit"
    return [Message("warning", f"{text}. Fix it at 0 or above if that is not meant")]
