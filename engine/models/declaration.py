"""The shape of a row of the catalog."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from engine.fitting.result import Result
from engine.fitting.settings import Settings
from engine.pricing.model import RateModel, Today
from engine.pricing.outcome import Valuation
from engine.pricing.valuation import PricingSettings
from engine.products.contracts import Contract
from engine.progress import Progress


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
    warm: bool = False
    history: Literal["none", "optional", "required"] = "none"
    """Unless none, `run` also takes `history=`: the index's curve quotes of its `kinds`, on every date."""
    rate_model: Callable[[Mapping[str, Any], Today], RateModel] | None = None
    """Rebuilds the model from a parameter set's `parameters`, to price with."""
    pricer: Callable[[Contract, Mapping[str, Any], Today, PricingSettings, Progress], Valuation] | None = None
    """For a market other than rates: values one of `contracts` from a parameter set's `parameters`."""
    contracts: tuple[type[Contract], ...] = ()
    """The types of trade that `pricer` takes. Listing them here makes them known to the trades file."""
