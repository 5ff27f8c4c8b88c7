"""The settings of `ho-lee`, `black-karasinski` and `bdt`."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field, field_validator

from engine.fitting.parametric import Free, Range, parameter
from engine.fitting.settings import Shift
from engine.models.gaussian.fit import SIGMA, GaussianSettings
from engine.models.lattice.bond_volatilities import EXAMPLE, read_bond_volatilities
from engine.models.lattice.european import DEFAULT_STEPS

_LOGNORMAL_SIGMA = Range(0.0, 3.0, 0.0, 0.6, "%")
_REVERSION = Range(-0.1, 2.0, -0.1, 0.3)
_MOST_STEPS = 2_000


class HoLeeSettings(GaussianSettings):
    sigma: Free = parameter("Volatility σ", "The short rate's normal volatility: 0.01, 1% or 100bp.", SIGMA)
    steps: int | None = Field(
        default=None,
        ge=1,
        le=_MOST_STEPS,
        title="Steps to expiry",
        description="If set, each option is valued on a binomial tree with this many steps to its expiry. "
        "Otherwise by the formula that the tree converges to.",
        json_schema_extra={"blank": "formula"},
    )


class LognormalSettings(GaussianSettings):
    sigma: Free = parameter("Volatility σ", "Of the logarithm of the shifted rate: 0.2 or 20%.", _LOGNORMAL_SIGMA)
    shift: Shift = Field(
        default=0.0,
        title="Shift",
        description="The short rate plus the shift is lognormal. Write 3% or 0.03; auto is the least whole "
        "percentage that lifts every forward to 3%.",
        examples=["0%", "1%", "2%", "3%", "auto"],
    )
    steps: int = Field(
        default=DEFAULT_STEPS,
        ge=1,
        le=_MOST_STEPS,
        title="Steps to expiry",
        description="Each option is valued on a tree with this many steps to its expiry.",
    )


class BlackKarasinskiSettings(LognormalSettings):
    mean_reversion: Free = parameter("Mean reversion", "Per year; it may be zero or negative.", _REVERSION)


class BdtSettings(LognormalSettings):
    bond_volatilities: str = Field(
        default="",
        title="Bond volatilities",
        description=f"The price volatilities of zero bonds, like {EXAMPLE}. If given, the tree is fitted to these "
        "and not to options, with its steps running to the last maturity.",
    )

    @field_validator("bond_volatilities", mode="before")
    @classmethod
    def _read_bonds(cls, given: Any) -> str:
        text = ",".join(f"{term}:{size}" for term, size in given.items()) if isinstance(given, Mapping) else given or ""
        return ", ".join(f"{bond.maturity}:{100 * bond.given:.12g}%" for bond in read_bond_volatilities(str(text)))

    def applies(self, name: str) -> bool:
        return super().applies(name) and not (self.bond_volatilities and name in ("sigma", "volatility", "tolerance"))
