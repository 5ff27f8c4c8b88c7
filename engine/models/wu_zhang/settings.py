"""The settings of `wu-zhang`."""

from typing import ClassVar, Literal

from pydantic import Field

from engine.fitting.parametric import Free, Range, parameter
from engine.models.transforms.settings import TransformSettings


class WuZhangSettings(TransformSettings):
    strength: ClassVar = "nu"
    trials: ClassVar = (0.6, 1.2, 2.4)
    starts: ClassVar = {"rho": 0.0, "kappa": 0.25}

    rho: Free = parameter(
        "ρ, skew",
        "The correlation of the forwards with the variance. Fitted, it differs from forward to forward.",
        Range(-0.99, 0.99, -0.95, 0.95),
    )
    nu: Free = parameter(
        "ν, curvature", "The volatility of the variance, which starts at 1; 0 gives the plain LMM.", Range(0, 10, 0, 4)
    )
    kappa: Free = parameter(
        "κ, reversion",
        "How fast the variance reverts to 1, per year. More makes the smile fade sooner with the expiry.",
        Range(0.01, 10, 0.01, 2),
        0.25,
    )
    correlation_of: Literal["residuals", "rates"] = Field(
        default="residuals",
        title="Correlation of",
        description="What the correlation matrix is of. residuals: the forwards' moves apart from the variance's, "
        "which suits any ρ. rates: their whole moves (Wu 10.30), which only some ρ allow.",
    )

    def applies(self, name: str) -> bool:
        return super().applies(name) and (name != "correlation_of" or self.nu != 0)
