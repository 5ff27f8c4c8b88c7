"""The shape of a row of the catalog."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from engine.fitting.result import Result
from engine.fitting.settings import Settings
from engine.market.market import Day
from engine.numerics.arrays import Floats
from engine.pricing.model import RateModel, Today
from engine.pricing.outcome import Valuation
from engine.pricing.valuation import PricingSettings
from engine.products.contracts import Contract
from engine.progress import Progress
from engine.volatility.option_set import OptionSet

# From the rate model, the options, the paths and the seed to each option's time value and its standard error.
OptionSimulation = Callable[[Any, OptionSet, int, int, Progress], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Model:
    """`run(settings, day, progress, *results of needs)`. A warm one also takes `previous=`, its last result."""

    name: str
    title: str
    description: str
    settings: type[Settings]
    run: Callable[..., Result]
    kinds: frozenset[str]
    """The kinds of quote that it reads; an edit of any other leaves its result standing."""
    needs: tuple[str, ...] = ()
    sample: str = "gbp-1995"
    """A small sample that holds what it reads."""
    volatility: Literal["normal", "lognormal"] | None = None
    """Of the parameters named `volatility` or `sigma`, for the exports' units."""
    warm: bool = False
    history: Literal["none", "optional", "required"] = "none"
    """Unless none, `run` also takes `history=`: the index's curve quotes of its `kinds`, on every date."""
    needs_index: Callable[[Any, Day], bool] = lambda settings, day: False
    """For a model of credit or inflation: whether it reads the index's curve or options, besides the discount curve."""
    rate_model: Callable[[Mapping[str, Any], Today], RateModel] | None = None
    """Rebuilds the model from a parameter set's `parameters`, to price with."""
    option_simulations: Mapping[str, OptionSimulation] = field(default_factory=dict)
    """The witness's schemes, by name, for a rate model that moves no whole curve."""
    bump_share: float = 1.0
    """How much of a bump a hedge that recalibrates applies. A best fit's search stops too soon to feel less than 1."""
    pricer: Callable[[Contract, Mapping[str, Any], Today, PricingSettings, Progress], Valuation] | None = None
    """For a market other than rates: values one of `contracts` from a parameter set's `parameters`."""
    contracts: tuple[type[Contract], ...] = ()
    """The types of trade that `pricer` takes. Listing them here makes them known to the trades file."""
