"""A covariance estimated from history, in the form that another calibration takes as a setting."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from engine.errors import InputError
from engine.market.market import Day
from engine.market.quote import Message
from engine.numerics.arrays import Floats


class Estimate(BaseModel):
    """Of forward-rate changes, a year. `times` are the years to each forward, or to the middle of its period."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str
    currency: str
    labels: tuple[str, ...]
    times: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _is_square(self) -> "Estimate":
        size = len(self.times)
        if size < 2 or {len(self.labels), len(self.covariance), *map(len, self.covariance)} != {size}:
            raise ValueError("its covariance does not match its times")
        if min(np.diff(self.times)) <= 0 or min(np.diag(self.covariance)) <= 0:
            raise ValueError("its times should rise and its variances be positive")
        return self

    def __str__(self) -> str:
        return self.name

    @staticmethod
    def from_parameters(name: str, parameters: Mapping[str, Any]) -> "Estimate":
        try:
            return Estimate.model_validate({field: parameters[field] for field in Estimate.model_fields})
        except (KeyError, ValueError):
            raise InputError(f"{name} holds no estimated covariance; give a parameter set of pca") from None

    @property
    def volatilities(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def correlation(self) -> Floats:
        return np.clip(np.array(self.covariance) / np.outer(self.volatilities, self.volatilities), -1.0, 1.0)

    def components(self) -> tuple[Floats, Floats]:
        """Eigenvalues, largest first, and unit eigenvectors as columns (Wu 4.49).

        Signs are fixed so that level rises, slope steepens and curvature lifts the middle.
        """
        values, vectors = np.linalg.eigh(self.covariance)
        values, vectors = np.maximum(values[::-1], 0.0), vectors[:, ::-1]
        position = np.linspace(-1, 1, len(values))
        shapes = np.polynomial.legendre.legvander(position, len(values) - 1) * np.where(
            np.arange(len(values)) == 2, -1, 1
        )
        return values, vectors * np.where((vectors * shapes).sum(axis=0) < 0, -1.0, 1.0)

    def doubts(self, day: Day) -> list[Message]:
        if self.currency == day.index.currency:
            return []
        text = f"the history ({self}) is not of {day.index.currency} rates; remove it unless it is meant as a proxy"
        return [Message("warning", text)]


def history_setting(use: str) -> Any:
    """The field by which a calibration takes an `Estimate`."""
    return Field(
        default=None,
        title="History",
        description=f"A parameter set of pca, whose {use}. It is stored whole in the settings.",
        json_schema_extra={"from_file": True},
    )
