"""Models of a few named parameters, each of which the user may fix or leave to the fit."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from pydantic import Field, ValidationInfo, field_validator
from pydantic.fields import FieldInfo

from engine.fitting.result import Result
from engine.fitting.target import BestFitSettings
from engine.market.quote import UNITS
from engine.numerics.arrays import Floats
from engine.products.terms import as_decimal

Free = Literal["fit"] | float


class Range(NamedTuple):
    """A parameter's bounds, and the part of them that a slider covers. `unit` is how it is shown: bp, % or decimal."""

    low: float
    high: float
    usual_low: float
    usual_high: float
    unit: str = "decimal"

    @property
    def scale(self) -> float:
        """A change that would make it another model."""
        return (self.usual_high - self.usual_low) / 4

    def show(self, value: float) -> str:
        shown = round(value / UNITS[self.unit], {"bp": 1, "%": 3}.get(self.unit, 4)) + 0.0
        return f"{shown:g}" + {"bp": " bp", "%": "%"}.get(self.unit, "")


def parameter(title: str, meaning: str, within: Range, default: Free = "fit") -> Any:
    """The field of a setting that is a number, or fit."""
    return Field(
        default=default,
        title=title,
        description=f"{meaning} A number, or fit.",
        examples=["fit"],
        json_schema_extra={"range": list(within)},
    )


def _range_of(field: FieldInfo) -> Range | None:
    extra: Any = field.json_schema_extra
    return Range(*extra["range"]) if extra and "range" in extra else None


class ParametricSettings(BestFitSettings):
    @classmethod
    def ranges(cls) -> dict[str, Range]:
        """Of each field that `parameter` made."""
        return {name: within for name, field in cls.model_fields.items() if (within := _range_of(field))}

    @property
    def given(self) -> dict[str, float]:
        """The parameters that the user has fixed, but for those that other settings make idle."""
        return {name: value for name in self.ranges() if (value := getattr(self, name)) != "fit" and self.applies(name)}

    @property
    def free(self) -> dict[str, Range]:
        return {
            name: each for name, each in self.ranges().items() if getattr(self, name) == "fit" and self.applies(name)
        }

    @field_validator("*", mode="before")
    @classmethod
    def _number_or_fit(cls, given: Any, info: ValidationInfo) -> Any:
        within = _range_of(cls.model_fields[info.field_name or ""])
        if within is None:
            return given
        text = str(given).strip().lower()
        if given is None or text == "fit":
            return "fit"
        try:
            number = float(as_decimal(text))
        except ValueError:
            number = math.nan
        if not within.low <= number <= within.high:
            raise ValueError(f"it should be fit, or a decimal from {within.low:g} to {within.high:g}")
        return number


@dataclass(frozen=True, kw_only=True, eq=False)
class ParametricResult(Result):
    values: dict[str, float]
    """Each parameter that applies, fitted or given, under its setting's name."""
    unidentified: tuple[str, ...] = ()
    """The names of the fitted parameters that the quotes do not pin down."""

    def term_structures(self, times: Floats) -> dict[str, dict[str, Floats]]:
        """What to plot: named lines, under each chart's title and unit."""
        return {}

    def comparisons(self) -> dict[str, Floats]:
        """Other formulas' errors against the model's own, in bp of normal volatility, for the first so many rows."""
        return {}

    def diagnostics(self) -> dict[str, Any]:
        return super().diagnostics() | {"unidentified": list(self.unidentified)}
