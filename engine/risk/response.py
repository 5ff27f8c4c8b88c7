"""How a calibration's parameters follow its quotes, to first order (Wu §7.5)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.fitting.result import Result
from engine.fitting.settings import Settings
from engine.market.quote import Quote
from engine.numerics.arrays import Bools, Floats
from engine.pricing.model import RateModel, Today
from engine.progress import Progress
from engine.risk.inputs import Inputs
from engine.risk.repricing import Repricer

Parameters = Mapping[str, Any]
Pathwise = Callable[[Repricer, RateModel, Callable[[Today], RateModel], Inputs, Floats], Floats | None]
"""A simulated deal's ratios with no bumps, if it allows that: from the model, that on other curves, and `slopes`."""


@dataclass(frozen=True, eq=False)
class Fitted:
    """A calibration, as its parameter set tells it."""

    settings: Settings
    parameters: Parameters
    used: Sequence[bool]
    """For each row of the fit."""
    bounds: Sequence[str]
    inputs: Inputs
    upstream: Sequence[Result]
    """The results of the calibrations that it needs."""
    calibrate: Callable[[Settings], Result]
    """The same model on the same quotes. A fit that leans on another does not keep that one's parameters."""
    progress: Progress


@dataclass(frozen=True, eq=False)
class Response:
    """`slopes` has a row for each unknown; its columns are a bump of each of `quotes`, then of each curve quote."""

    unknowns: Floats
    build: Callable[[Floats], Parameters]
    slopes: Floats
    quotes: list[Quote]
    """The fitted options."""
    scales: Floats
    """A change in each unknown that would make it another model."""
    room: Floats
    """How far each is from its nearer bound."""
    names: tuple[str, ...] = ()
    starts: Floats | None = None
    """Where there are very many unknowns, the years that a deal must last to depend on each."""
    notes: tuple[str, ...] = ()
    pathwise: Pathwise | None = None

    @staticmethod
    def held(parameters: Parameters, inputs: Inputs, why: str) -> "Response":
        """Of parameters that follow no quote."""
        none = np.zeros(0)
        return Response(
            none, lambda _: parameters, np.zeros((0, len(inputs.curves.used))), [], none, none, notes=(why,)
        )

    def seen_by(self, last: float) -> Bools:
        return np.ones(len(self.unknowns), dtype=bool) if self.starts is None else self.starts < last
