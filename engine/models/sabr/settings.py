"""The settings of the SABR cube."""

from typing import Literal

from pydantic import Field

from engine.fitting.parametric import Free, ParametricSettings, Range, parameter
from engine.fitting.settings import Shift
from engine.market.conventions import TenorText
from engine.market.tenor import Tenor
from engine.volatility.sabr_smiles import Formula
from engine.volatility.smile_basket import SmileBasketSettings

PARAMETERS = ("alpha", "beta", "rho", "nu")


class SabrSettings(SmileBasketSettings, ParametricSettings):
    formula: Literal["auto", Formula] = Field(
        default="auto",
        title="Formula",
        description="normal and black are Hagan's expansions as in Wu §10.1; the 2002 forms are QuantLib's. auto is in "
        "the quotes' own terms: 2002 for swaptions and caplets, the book's for caps. arbitrage-free solves for the "
        "density, which is then never negative.",
    )
    shift: Shift = Field(
        default="auto",
        title="Shift",
        description="The rate stays above minus this. Write 3% or 0.03; auto is the shift of Black quotes. For normal "
        "ones it is none if rates allow or that fits far better, else the least whole percentage that lifts forwards "
        "to 3% and strikes to 1%.",
        examples=["auto", "0%", "1%", "2%", "3%"],
    )
    alpha: Free = parameter(
        "α, level",
        "The volatility today. A fit matches each quote at the money exactly.",
        Range(1e-5, 10, 0.001, 0.201),
    )
    beta: Free = parameter("β, backbone", "0 makes the shifted rate normal, 1 lognormal.", Range(0, 1, 0, 1), 0.5)
    rho: Free = parameter("ρ, skew", "The rate's correlation with its volatility.", Range(-0.999, 0.999, -0.95, 0.95))
    nu: Free = parameter("ν, curvature", "The volatility of the volatility.", Range(0, 20, 0, 2))
    smoothing: float = Field(
        default=0.0,
        ge=0,
        le=1e4,
        title="Smoothing",
        description="0 fits each smile alone. At 1, a node that stands 0.1 from the line through its neighbours in ρ, "
        "β or log ν costs as much as an RMS miss of 1 bp there.",
        examples=["0", "0.1", "1", "10", "100"],
    )
    basket: str = Field(
        default="joint",
        title="Basket",
        description=SmileBasketSettings.model_fields["basket"].description,
        examples=["joint", "all", "caps", "coterminal:10Y"],
    )
    horizon: TenorText = Field(
        default=Tenor(1200), title="Horizon", description="The longest expiry plus tenor in the cube, such as 30Y."
    )

    @property
    def shaping(self) -> tuple[object, ...]:
        """What one smile's fit depends on, beside its own quotes."""
        return tuple(getattr(self, name) for name in PARAMETERS)
