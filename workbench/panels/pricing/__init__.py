"""Trades: their prices under each model, and their hedges."""

from workbench.panels.base import Panel
from workbench.panels.pricing.panel import PricingPanel

PANELS: tuple[type[Panel], ...] = (PricingPanel,)
