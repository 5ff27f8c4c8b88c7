"""The settings of the dual-curve SABR-LMM."""

from typing import Literal

from pydantic import Field

from engine.correlation.calibration import CorrelationSettings
from engine.fitting.parametric import Free, ParametricSettings, Range, parameter
from engine.fitting.settings import Shift
from engine.models.sabr_lmm.formulas import Formula
from engine.volatility.smile_basket import SmileBasketSettings

_LEVEL = Range(0.0, 0.1, 0.0, 0.025, "bp")
_RHO = Range(-0.999, 0.999, -0.8, 0.8)


class SabrLmmSettings(ParametricSettings, SmileBasketSettings, CorrelationSettings):
    formula: Formula = Field(
        default="projected",
        title="Formula",
        description="saddle-point is the expansion of Wu §14.3-14.5, which is poor beyond 5 years. projected keeps "
        "its saddle point, and solves for the rate's density in place of its series in time.",
    )
    volatility: Literal["constant", "piecewise"] = Field(
        default="constant",
        title="Volatility",
        description="constant: the forwards' volatility has the same shape on every date. piecewise: each forward "
        "also has a scale of its own, linear between knots, which is always fitted.",
    )
    shift: Shift = Field(
        default="auto",
        title="Shift",
        description="Forwards stop at minus this. Write 3% or 0.03; auto is the least whole percentage that lifts "
        "forwards to 3% and strikes to 1%, and keeps the floor two deviations from the rates of the last expiry.",
        examples=["auto", "0%", "1%", "2%", "3%"],
    )
    short_volatility: Free = parameter(
        "Short volatility", "The normal volatility of a forward about to start: 0.01, 1% or 100bp.", _LEVEL
    )
    long_volatility: Free = parameter("Long volatility", "That of a forward far from its start.", _LEVEL)
    hump: Free = parameter(
        "Hump",
        "b in σ = long + (short − long + b x) exp(−c x), where x is the years to the forward's start.",
        Range(0.0, 0.2, 0.0, 0.02, "bp"),
    )
    hump_decay: Free = parameter("Hump decay", "c in the same, per year.", Range(0.01, 10.0, 0.05, 2.05))
    beta: Free = parameter(
        "β, backbone", "0 makes the shifted forwards and the loss rates normal, 1 lognormal.", Range(0, 1, 0, 1), 0.5
    )
    rho: Free = parameter("ρ, skew", "The forwards' correlation with their common volatility.", _RHO)
    nu: Free = parameter(
        "ν, curvature",
        "The volatility of the volatility, today. 0 with β = 1 is the lognormal model.",
        Range(0, 3, 0, 2),
    )
    nu_decay: Free = parameter("ν decay", "How fast ν falls, per year. 0 is Wu's model.", Range(0, 4, 0, 4))
    loss_volatility: Free = parameter(
        "Loss volatility",
        "The relative volatility of the loss rates, which options on one index hardly show. Idle on one curve.",
        Range(0, 2, 0, 1, "%"),
        0.3,
    )
    loss_rho: Free = parameter(
        "Loss ρ", "The loss rates' correlation with the common volatility. Idle on one curve.", _RHO, 0.0
    )
    premium: Free = parameter(
        "Risk premium",
        "a in θ = a exp(−b t), the premium for lending longer, which links the tenors' loss rates (Wu §14.2). It is "
        "fitted to basis swaps between term indices, and is 0 without them.",
        Range(-0.2, 0.2, 0.0, 0.02, "bp"),
    )
    premium_decay: Free = parameter("Premium decay", "b in the same, per year.", Range(0, 20, 0, 4))
    recovery: float = Field(
        default=0.4,
        ge=0,
        le=0.95,
        title="Recovery",
        description="The share that a lender to a panel bank recovers on its default. It scales the risk premium.",
    )
