"""The settings of the `inflation` calibration."""

from typing import Literal

from pydantic import Field

from engine.curves.bootstrap import CurveSettings
from engine.fitting.parametric import Free, ParametricSettings, Range, parameter
from engine.fitting.settings import HorizonSettings
from engine.models.inflation.indices import Between, Frequency, Lag
from engine.products.inflation import IndexInterpolation

VOLATILITY = Range(1e-6, 0.3, 0.0, 0.02, "bp")
_RATE_VOLATILITY = Range(0.0, 0.1, 0.0, 0.02, "bp")
_REVERSION = Range(0.0, 3.0, 0.0, 0.5)
_CORRELATION = Range(-1.0, 1.0, -1.0, 1.0)
_OWN = {"blank": "the index's"}
_JARROW_YILDIRIM = ("jarrow-yildirim",)
_FORMS_OF = {
    "smile": ("market",),
    "decay": ("market",),
    "rho_nominal_inflation": ("market", "hjm"),
    "inflation_reversion": ("hjm",),
    "real_volatility": _JARROW_YILDIRIM,
    "real_reversion": _JARROW_YILDIRIM,
    "rho_nominal_real": _JARROW_YILDIRIM,
    "rho_nominal_index": _JARROW_YILDIRIM,
    "rho_real_index": _JARROW_YILDIRIM,
}


class InflationSettings(ParametricSettings, HorizonSettings, CurveSettings):
    price_index: str | None = Field(
        default=None,
        title="Price index",
        description="Such as EUHICPXT. Left blank, the one of the currency that has the most quotes.",
        json_schema_extra={"blank": "the most quoted"},
    )
    lag: Lag | None = Field(
        default=None,
        title="Index lag",
        description="How long before each date a swap reads the index, such as 3M.",
        json_schema_extra=dict(_OWN),
    )
    index_interpolation: Literal["auto", IndexInterpolation] = Field(
        default="auto",
        title="Within a month",
        description="flat: one level for the whole month. linear: by days, towards the next month's. "
        "auto: as the index's swaps have it.",
    )
    index_frequency: Frequency | None = Field(
        default=None,
        title="Published every",
        description="1M, or 3M for a quarterly index.",
        json_schema_extra=dict(_OWN),
    )
    breakeven_interpolation: Between = Field(
        default="log-linear",
        title="Between pillars",
        description="log-linear: constant forward inflation. linear-zero: a line through the breakeven rates.",
    )
    seasonality: bool = Field(default=True, title="Seasonality", description="Use the quoted seasonal factors.")
    yoy_basis: bool = Field(
        default=True,
        title="YoY basis",
        description="Add to the year-on-year forwards the basis that reprices the year-on-year swaps. "
        "Without it their gap to the model is only reported.",
    )
    form: Literal["market", "hjm", "jarrow-yildirim"] = Field(
        default="market",
        title="Form",
        description="market: lognormal yearly forwards (Wu 12.22). hjm: Gaussian nominal and inflation forward rates "
        "(12.26). jarrow-yildirim: Hull-White nominal and real rates, and a lognormal index (12.28).",
    )
    basket: Literal["all", "year-on-year", "zero-coupon"] = Field(
        default="all", title="Basket", description="Which caps and floors are fitted."
    )
    smile: bool = Field(
        default=True,
        title="SABR smile",
        description="Fit every strike by SABR with beta 1 (Wu 12.42). Without it, the strikes nearest the money.",
    )
    volatility: Literal["piecewise", "constant"] = Field(
        default="piecewise",
        title="Volatility",
        description="piecewise: a step for each quoted maturity. constant: one for all.",
    )
    inflation_volatility: Free = parameter(
        "Inflation vol",
        "Of the yearly forwards, of the instantaneous forwards under hjm, or of the index under jarrow-yildirim: "
        "0.006, 0.6% or 60bp. A number makes it constant.",
        VOLATILITY,
    )
    decay: Free = parameter(
        "Correlation decay",
        "The rate, a year of distance, at which the correlation of two forwards fades. It is fitted where both "
        "year-on-year and zero-coupon options are.",
        _REVERSION,
    )
    inflation_reversion: Free = parameter(
        "Inflation reversion",
        "The rate at which a forward's volatility fades with its time to go. It is fitted where both year-on-year "
        "and zero-coupon options are.",
        _REVERSION,
    )
    rho_nominal_inflation: Free = parameter(
        "Nominal-inflation ρ",
        "Of nominal rates with inflation forwards. Under hjm it can be fitted to the year-on-year swaps.",
        _CORRELATION,
        0.0,
    )
    nominal_volatility: Free = parameter(
        "Nominal vol", "Hull-White's σ of the nominal rate, fitted to its swaptions or caps.", _RATE_VOLATILITY
    )
    mean_reversion: Free = parameter(
        "Nominal reversion", "Hull-White's mean reversion of the nominal rate.", Range(-0.2, 5.0, -0.1, 0.3)
    )
    real_volatility: Free = parameter("Real vol", "Hull-White's σ of the real rate.", _RATE_VOLATILITY)
    real_reversion: Free = parameter(
        "Real reversion", "Hull-White's mean reversion of the real rate.", Range(-0.2, 3.0, -0.1, 0.3)
    )
    rho_nominal_real: Free = parameter("Nominal-real ρ", "The correlation of the two rates.", _CORRELATION)
    rho_nominal_index: float = Field(
        default=0.0, gt=-1, lt=1, title="Nominal-index ρ", description="Of the nominal rate with the index."
    )
    rho_real_index: float = Field(
        default=0.0, gt=-1, lt=1, title="Real-index ρ", description="Of the real rate with the index."
    )

    def applies(self, name: str) -> bool:
        if name in ("nominal_volatility", "mean_reversion"):
            # Uncorrelated, the nominal bonds' term of Wu 12.41 is of second order.
            return self.form != "market" or self.rho_nominal_inflation not in (0.0, "fit")
        if name == "volatility":
            return self.inflation_volatility == "fit"
        return self.form in _FORMS_OF.get(name, (self.form,))
