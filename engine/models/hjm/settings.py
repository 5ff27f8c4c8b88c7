"""The settings of `hjm`."""

from typing import Any, Literal

from pydantic import Field

from engine.correlation.estimate import Estimate, history_setting
from engine.correlation.pca import WindowSettings
from engine.fitting.parametric import Free, ParametricSettings, Range, parameter
from engine.volatility.basket import BasketSettings

# Wu §4.5. They stand in where there is nothing to fit to.
TEXTBOOK = {"a": 0.008, "b": 0.003, "k1": 0.0, "k2": 0.35}
_SIZE = Range(0.0, 0.1, 0.0, 0.03, "bp")


def _parameter(name: str, title: str, meaning: str, within: Range) -> Any:
    return parameter(
        title, f"{meaning} With no option quotes, fit takes the book's {within.show(TEXTBOOK[name])}.", within
    )


class HjmSettings(ParametricSettings, BasketSettings, WindowSettings):
    form: Literal["auto", "two-factor", "pca"] = Field(
        default="auto",
        title="Volatilities",
        description="two-factor: Wu (4.59). pca: the principal components of a history. auto takes the first there "
        "is of: a given a, b, k1 or k2; a given history; option quotes; the file's own history.",
    )
    a: Free = _parameter("a", "Level a", "σ1 = a exp(−k1 τ), a normal volatility: 0.008, 0.8% or 80bp.", _SIZE)
    k1: Free = _parameter("k1", "Decay k1", "How fast σ1 fades with maturity, per year.", Range(0.0, 2.0, 0.0, 0.4))
    b: Free = _parameter("b", "Tilt b", "σ2 = b (1 − 2 exp(−k2 τ)); 0 gives Hull-White.", _SIZE)
    k2: Free = _parameter("k2", "Decay k2", "How soon σ2 turns from −b to b, per year.", Range(0.0, 10.0, 0.0, 3.0))
    history: Estimate | None = history_setting("principal components are the volatilities")
    paths: int = Field(
        default=4000,
        ge=100,
        le=1_000_000,
        title="Paths",
        description="Simulated paths behind the fan and the check of the bonds.",
    )
    seed: int = Field(default=1, ge=0, le=2**31 - 1, title="Seed", description="The same seed gives the same paths.")

    def applies(self, name: str) -> bool:
        idle = {"pca": (*TEXTBOOK, "tolerance"), "two-factor": ("history", *WindowSettings.model_fields)}
        return super().applies(name) and name not in idle.get(self.form, ())
