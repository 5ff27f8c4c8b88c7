"""The one interface through which every model prices contracts."""

from collections.abc import Collection
from typing import NamedTuple, Protocol

from engine.products.contracts import Contract
from engine.progress import Progress


class Method(NamedTuple):
    """`name` is auto, the model's most accurate way, or one of its `methods`."""

    name: str
    paths: int
    seed: int


class Price(NamedTuple):
    """Today's value of the whole notional. Only a simulation has a standard error."""

    value: float
    stderr: float = 0.0


class Pricer(Protocol):
    """A catalog row builds one from a parameter set alone, so a loaded set prices as the original does."""

    @property
    def types(self) -> Collection[str]:
        """The types of contract that it prices."""

    @property
    def methods(self) -> Collection[str]:
        """Its ways of pricing, beside auto."""

    def price(self, contract: Contract, method: Method, progress: Progress) -> tuple[Price, list[str]]:
        """The price, and any warnings about it. Raises `InputError` for terms that it cannot value."""
