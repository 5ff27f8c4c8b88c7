"""The settings of `levy`."""

from typing import ClassVar

from engine.fitting.parametric import Free, Range, parameter
from engine.models.transforms.settings import TransformSettings


class LevySettings(TransformSettings):
    strength: ClassVar = "intensity"
    trials: ClassVar = (0.1, 0.3, 1.0)
    starts: ClassVar = {"jump_mean": 0.0, "jump_volatility": 0.2}

    intensity: Free = parameter(
        "Jump rate", "Jumps a year, each of which moves every forward; 0 gives the plain LMM.", Range(0, 10, 0, 2)
    )
    jump_mean: Free = parameter(
        "Jump mean",
        "The mean of a jump in the logarithm of a shifted forward, which skews the smile. Fitted, it differs from "
        "forward to forward.",
        Range(-1.5, 1.0, -0.3, 0.3),
    )
    jump_volatility: Free = parameter(
        "Jump volatility",
        "The standard deviation of that jump, which bends the smile. Fitted, it differs from forward to forward.",
        Range(0.0, 1.0, 0.0, 0.6),
    )
