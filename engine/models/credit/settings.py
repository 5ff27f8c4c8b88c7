"""The settings of `credit`."""

import datetime as dt
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from engine.curves.bootstrap import CurveSettings
from engine.fitting.target import TargetSettings
from engine.models.credit.swaps import STANDARD_SINCE, Style
from engine.products.terms import Decimal, as_decimal

USUAL_RECOVERY = 0.4


class CreditSettings(TargetSettings, CurveSettings):
    fit: Literal["exact", "tolerance"] = Field(
        default="exact",
        title="Fit",
        description="exact: the bootstrap, with one hazard rate between successive maturities. tolerance: the "
        "smoothest hazard rates within the tolerance.",
    )
    tolerance: float = Field(
        default=0.5,
        ge=0.01,
        le=1000,
        title="Tolerance (bp)",
        description="The weighted RMS miss allowed for each name, in bp of spread. More gives a smoother curve.",
    )
    recovery: Literal["quoted", "fit"] | float = Field(
        default="quoted",
        title="Recovery",
        description="quoted: each name's own quote, else 0.4. A number, as 0.25 or 25%, is for every name. fit: a "
        "curve, fitted with the hazard rates to a name's CDS and bonds together (Wu §13.5).",
        examples=["quoted", "fit", "0.4", "0.25"],
    )
    instruments: Literal["auto", "cds", "bonds", "all"] = Field(
        default="auto",
        title="Instruments",
        description="What the curves are fitted to. auto: a name's CDS, else its hazard rates, else its bonds; "
        "or all, where recovery is fitted. The rest are listed with their miss.",
    )
    contract: Literal["auto", "standard", "wu"] = Field(
        default="auto",
        title="Contract",
        description="standard: the market's, with roll dates, ACT/360 and accrual on default. wu: the book's, in "
        "quarters from today (Wu 13.11). auto: the standard one from its start in April 2009, and Wu's before.",
    )
    bond_frequency: Literal["auto", "1", "2", "4"] = Field(
        default="auto",
        title="Bond coupons",
        description="Coupons a year of the quoted fixed-rate bonds. auto: one in EUR and CHF, else two.",
    )
    hazard_volatility: Decimal = Field(
        default=0.5,
        ge=0,
        le=3,
        title="Hazard volatility",
        description="The lognormal volatility of forward hazard rates (Wu 13.27), as 0.5 or 50%, for names with "
        "no CDS option quoted.",
    )

    @field_validator("recovery", mode="before")
    @classmethod
    def _a_word_or_a_share(cls, given: Any) -> Any:
        text = "quoted" if given is None else str(given).strip().lower()
        if text in ("quoted", "fit"):
            return text
        try:
            share = float(as_decimal(text))
        except ValueError:
            share = -1.0
        if not 0 <= share < 1:
            raise ValueError("it should be quoted, fit, or a share below one, such as 0.4 or 40%")
        return share

    @field_validator("bond_frequency", mode="before")
    @classmethod
    def _as_text(cls, given: Any) -> str:
        return str(given)

    @model_validator(mode="before")
    @classmethod
    def _a_tolerance_asks_for_smoothing(cls, values: Any) -> Any:
        return {"fit": "tolerance", **values} if "tolerance" in values else values

    @property
    def smoothed(self) -> bool:
        """A bootstrap cannot find a recovery too."""
        return self.fit == "tolerance" or self.recovery == "fit"

    def applies(self, name: str) -> bool:
        if name in ("fit", "tolerance"):
            return self.smoothed if name == "tolerance" else self.recovery != "fit"
        return super().applies(name)

    def style(self, date: dt.date) -> Style:
        if self.contract != "auto":
            return self.contract
        return "standard" if date >= STANDARD_SINCE else "wu"
