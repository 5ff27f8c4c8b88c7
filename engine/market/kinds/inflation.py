"""Inflation quotes."""

from engine.market.kinds.kind import Kind

KINDS = {
    "inflation_swap": Kind("Inflation", "inflation swap", "%", -0.2, 0.5, ("tenor",)),
}
