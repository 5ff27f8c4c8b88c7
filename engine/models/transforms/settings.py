"""The settings that both models have."""

from typing import ClassVar, Literal

from pydantic import Field

from engine.fitting.parametric import Free, ParametricSettings, Range, parameter
from engine.fitting.settings import Shift
from engine.models.lmm.setup import MarketModelSettings
from engine.volatility.smile_basket import SmileBasketSettings


class TransformSettings(ParametricSettings, SmileBasketSettings, MarketModelSettings):
    strength: ClassVar[str]
    """The parameter that gives the plain model when it is zero. It is the outer layer of the nested fit."""
    trials: ClassVar[tuple[float, ...]]
    """The values of it that the outer layer tries."""
    starts: ClassVar[dict[str, float]]
    """Of the parameters that shape the smile, which are idle in the plain model."""

    shift: Shift = Field(
        default="auto",
        title="Shift",
        description="The model moves each forward plus the shift. Write 3% or 0.03; auto is the least whole "
        "percentage that lifts every forward and every strike to 3%.",
        examples=["auto", "0%", "1%", "2%", "3%"],
    )
    sigma: Free = parameter(
        "Volatility σ",
        "The lognormal volatility of the shifted forwards: 0.2 or 20%. Fitted, it differs from forward to forward.",
        Range(0.002, 3.0, 0.02, 0.5, "%"),
    )
    volatility: Literal["piecewise", "constant"] = Field(
        default="piecewise",
        title="Volatility in time",
        description="constant: each forward keeps one volatility, as in Wu §10.5. piecewise: where swaptions are "
        "fitted, it also varies with the date and with the time left to the fixing.",
    )
    smoothing: float = Field(
        default=1.0,
        ge=0.01,
        le=1000,
        title="Smoothing",
        description="Keeps the fitted term structures smooth. At 1, a step between neighbouring knots of 40% in a "
        "volatility, or of a tenth of a slider in any other parameter, costs as much as 1% of the squared miss.",
    )

    def applies(self, name: str) -> bool:
        idle = (name in self.starts and getattr(self, self.strength) == 0) or (
            name == "volatility" and self.sigma != "fit"
        )
        return super().applies(name) and not idle
