"""The settings of `vasicek`, `cir` and `affine`."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from engine.fitting.parametric import Free, ParametricSettings, Range, parameter
from engine.fitting.settings import Shift
from engine.models.affine.forms import parameter_names, rooted
from engine.volatility.basket import BasketSettings

_REVERSION = Range(0.001, 5.0, 0.001, 1.0)
_RATE = Range(-0.5, 1.0, 0.0, 0.1, "%")
_POSITIVE_RATE = _RATE._replace(low=0.0)
_NORMAL_VOL = Range(0.0, 0.1, 0.0, 0.02, "bp")
_SQUARE_ROOT_VOL = Range(0.0001, 1.0, 0.0001, 0.2)


class FormSettings(BasketSettings, ParametricSettings):
    fit_to: Literal["auto", "options", "curve"] = Field(
        default="auto",
        title="Fit to",
        description="options: the basket, with the shift δ0(t) matching the curve. curve: the curve's quotes alone, "
        "as an equilibrium model. auto: the options if there are any.",
    )
    one_factor_form: ClassVar[str]

    @property
    def shape(self) -> tuple[str, int]:
        """The form, and its number of factors."""
        return self.one_factor_form, 1

    def applies(self, name: str) -> bool:
        if name in self.ranges():
            return name in parameter_names(*self.shape)
        return super().applies(name) and (name != "basket" or self.fit_to != "curve")


class VasicekSettings(FormSettings):
    one_factor_form = "vasicek"
    mean_reversion: Free = parameter(
        "Mean reversion κ", "In dr = κ(θ − r) dt + σ dW, per year.", Range(-0.2, 5.0, -0.05, 0.5)
    )
    sigma: Free = parameter("Volatility σ", "The short rate's normal volatility: 0.01, 1% or 100bp.", _NORMAL_VOL)
    level: Free = parameter("Level θ", "The rate reverts to it. Only the curve bears on it.", _RATE)
    initial: Free = parameter("Initial rate", "Today's short rate. Only the curve bears on it.", _RATE)


class SquareRootSettings(FormSettings):
    shift: Shift = Field(
        default="auto",
        title="Shift",
        description="In a fit to the curve alone, the rate plus this is what cannot be negative. Write 2% or 0.02; "
        "auto is zero, or on negative rates the least whole percentage that lifts every zero rate to 1%.",
        examples=["auto", "0%", "1%", "2%", "3%"],
    )
    curve_weight: float = Field(
        default=0.003,
        ge=0,
        le=1,
        title="Curve weight",
        description="Options at the money hardly tell a square-root factor's level from its volatility, so a fit of "
        "its level or start also keeps δ0(t) small: 1 bp of shift counts as this many bp of miss. 0 turns that off.",
    )

    def applies(self, name: str) -> bool:
        if name == "shift":
            return self.fit_to != "options" and self.shape[0] == "cir"
        if name == "curve_weight":
            return self.fit_to != "curve" and any(getattr(self, each) == "fit" for each in rooted(*self.shape))
        return super().applies(name)


class CirSettings(SquareRootSettings):
    one_factor_form = "cir"
    mean_reversion: Free = parameter("Mean reversion κ", "In dX = κ(θ − X) dt + σ √X dW, per year.", _REVERSION)
    sigma: Free = parameter("Volatility σ", "Times √X, it is the short rate's normal volatility.", _SQUARE_ROOT_VOL)
    level: Free = parameter("Level θ", "X reverts to it. The short rate is X plus the shift δ0(t).", _POSITIVE_RATE)
    initial: Free = parameter("Initial X", "Today's value of X.", _POSITIVE_RATE)


def _of_factor(factor: int, title: str, meaning: str, within: Range, default: Free = "fit") -> Any:
    return parameter(f"{title}{factor}", f"{meaning} of CIR factor {factor}.", within, default)


class AffineSettings(SquareRootSettings):
    form: Literal["cir", "bdfs", "chen"] = Field(
        default="cir",
        title="Form",
        description="cir: a sum of independent square-root factors (Wu 9.88). bdfs: a rate with a moving variance "
        "and a Gaussian tendency (9.79). chen: the same with a square-root tendency and no correlation (9.83).",
    )
    factors: int | None = Field(
        default=None,
        ge=1,
        le=3,
        title="Factors",
        description="Of cir, which has two unless this is set; bdfs and chen always have three.",
        json_schema_extra={"blank": "the form's"},
    )

    mean_reversion: Free = parameter("Mean reversion κ", "Of the rate, or of CIR factor 1, per year.", _REVERSION)
    sigma: Free = parameter("Volatility σ", "The square-root volatility of CIR factor 1.", _SQUARE_ROOT_VOL)
    level: Free = parameter("Level θ", "What CIR factor 1, or the tendency, reverts to.", _RATE)
    initial: Free = parameter("Initial value", "Today's CIR factor 1, or today's rate, before the shift.", _RATE)
    mean_reversion_2: Free = _of_factor(2, "Mean reversion κ", "The mean reversion", _REVERSION)
    sigma_2: Free = _of_factor(2, "Volatility σ", "The square-root volatility", _SQUARE_ROOT_VOL)
    level_2: Free = _of_factor(2, "Level θ", "The long-run mean", _POSITIVE_RATE, 0.01)
    initial_2: Free = _of_factor(2, "Initial X", "Today's value", _POSITIVE_RATE)
    mean_reversion_3: Free = _of_factor(3, "Mean reversion κ", "The mean reversion", _REVERSION)
    sigma_3: Free = _of_factor(3, "Volatility σ", "The square-root volatility", _SQUARE_ROOT_VOL)
    level_3: Free = _of_factor(3, "Level θ", "The long-run mean", _POSITIVE_RATE, 0.01)
    initial_3: Free = _of_factor(3, "Initial X", "Today's value", _POSITIVE_RATE)

    rate_volatility: Free = parameter(
        "Rate vol today", "The root of today's variance, a normal volatility.", _NORMAL_VOL
    )
    long_rate_volatility: Free = parameter(
        "Long-run rate vol", "The root of what the variance reverts to.", _NORMAL_VOL
    )
    variance_reversion: Free = parameter("Variance reversion μ", "How fast the variance reverts, per year.", _REVERSION)
    variance_sigma: Free = parameter(
        "Variance volatility η",
        "The variance's square-root volatility. Options at the money hardly show it.",
        Range(0.0, 0.1, 0.0, 0.02),
        0.002,
    )
    rho: Free = parameter(
        "Correlation ρ",
        "Of the rate with its variance. Options at the money hardly show it.",
        Range(-0.99, 0.99, -0.99, 0.99),
        0.0,
    )
    tendency: Free = parameter("Tendency today", "The level that the rate now reverts to.", _RATE)
    tendency_reversion: Free = parameter("Tendency reversion ν", "How fast the tendency reverts, per year.", _REVERSION)
    tendency_sigma: Free = parameter(
        "Tendency volatility ζ", "A normal volatility in bdfs, a square-root one in chen.", Range(0.0, 1.0, 0.0, 0.1)
    )

    @property
    def shape(self) -> tuple[str, int]:
        return self.form, (self.factors or 2) if self.form == "cir" else 3

    def applies(self, name: str) -> bool:
        return self.form == "cir" or self.factors == 3 if name == "factors" else super().applies(name)

    @property
    def free(self) -> dict[str, Range]:
        """A fit keeps the model admissible."""
        return {name: _POSITIVE_RATE if name in rooted(*self.shape) else each for name, each in super().free.items()}
