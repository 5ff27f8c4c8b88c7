"""The base of every calibration's settings.

A calibration's settings inherit those of the calibrations it needs, so users see one flat list.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator

from engine.errors import InputError
from engine.market.conventions import TenorText
from engine.market.quote import parse_shift
from engine.market.tenor import Tenor
from engine.products.terms import remedy_for

Shift = Annotated[
    Literal["auto"] | float,
    BeforeValidator(lambda given: "auto" if str(given).strip().lower() == "auto" else parse_shift(given)),
]


class Settings(BaseModel):
    """Each field has a title and a description, which become its label and tooltip."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Settings from Python values or from command-line text."""
        for name in values:
            if name not in cls.model_fields:
                # What the window calls it is the likeliest slip: volatility, for sigma.
                titled = [own for own, f in cls.model_fields.items() if (f.title or own).lower().split()[0] == name]
                remedy = remedy_for(titled[0] if titled else name, list(cls.model_fields), cutoff=0.6)
                raise InputError(f"'{name}' is not a setting here; {remedy}")
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            first = error.errors()[0]
            reason = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
            setting = f"{first['loc'][0]}={first['input']}" if first["loc"] else "the settings"
            raise InputError(f"{setting} cannot be used: {reason}") from None

    def spelling(self, name: str) -> str:
        """A setting as a person would type it."""
        value = getattr(self, name)
        if isinstance(value, float):
            return f"{value * 100:.10g}%" if name == "shift" else f"{value:.10g}"
        return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)

    def applies(self, name: str) -> bool:
        """False for a setting that the others make idle."""
        return True

    @classmethod
    def within(cls, settings: "Settings") -> Self:
        """This class's share of a downstream calibration's settings."""
        return cls.model_construct(**{name: getattr(settings, name) for name in cls.model_fields})


class HorizonSettings(Settings):
    horizon: TenorText = Field(
        default=Tenor(360),
        title="Horizon",
        description="The longest expiry plus tenor that the model covers, such as 30Y.",
    )

    @field_validator("horizon")
    @classmethod
    def _at_least_half_a_year(cls, horizon: Tenor) -> Tenor:
        if horizon.months < 6:
            raise ValueError("it should be at least 6M")
        return horizon
